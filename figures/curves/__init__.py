"""Figures of steady states."""
