"""Fits of breakage, selection and partition curves."""
