"""Figures and reports of linear models."""
