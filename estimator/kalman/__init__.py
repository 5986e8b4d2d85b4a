"""Estimators on a plant's own dynamic equations."""
