"""The lumped benchmark circuit."""
