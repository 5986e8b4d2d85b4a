"""The control that sites run without a model."""
