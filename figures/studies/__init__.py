"""Figures and reports of sweeps and searches."""
