"""From a survey or nameplate data to a plant file."""
