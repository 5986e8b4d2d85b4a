"""PID, MPC, targets and identification."""
