"""The SAG mill and its primary circuit."""
