"""Inferential models, Kalman filters and uncertainty."""
