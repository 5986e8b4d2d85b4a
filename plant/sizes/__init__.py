"""Size classes and size distributions."""
