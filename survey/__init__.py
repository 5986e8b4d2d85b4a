"""Balancing surveys and fitting models to them."""
