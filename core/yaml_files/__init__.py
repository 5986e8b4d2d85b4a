"""Reading YAML files so that errors name their line."""
