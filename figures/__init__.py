"""Plots and the report, from finished results."""
