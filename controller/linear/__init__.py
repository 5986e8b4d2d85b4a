"""Linear models of a plant, and their analysis."""
