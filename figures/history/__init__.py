"""The reports of a fit to a log, and of a replay."""
