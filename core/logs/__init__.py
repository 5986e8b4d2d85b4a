"""Reading logged plant data."""
