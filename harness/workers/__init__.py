"""Runs as jobs that other processes carry out."""
