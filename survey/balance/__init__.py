"""Reconciling a survey's samples."""
