"""Errors, units, and the reading and writing of files."""
