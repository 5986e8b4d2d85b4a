"""Tuning in a browser."""
