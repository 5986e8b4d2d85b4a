"""The closed loop, metrics, results, sweeps and tuning."""
