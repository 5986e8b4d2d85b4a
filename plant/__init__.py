"""Size distributions, unit models, flowsheets and instruments."""
