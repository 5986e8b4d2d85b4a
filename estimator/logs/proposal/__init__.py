"""Working out which column of a log is which signal."""
