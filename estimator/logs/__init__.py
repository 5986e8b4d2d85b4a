"""Soft sensors over logged data."""
