"""A plant as an FMI 2.0 co-simulation unit."""
