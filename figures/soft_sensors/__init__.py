"""Figures and reports of the soft sensors."""
