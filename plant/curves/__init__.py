"""Contours, operating curves and grind curves."""
