"""Searches for a controller's settings."""
