"""The algebraic soft sensors and their uncertainty."""
