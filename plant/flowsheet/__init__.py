"""Flowsheets of any shape, at steady state and in motion."""
