"""Steady-state flowsheets of any shape."""
