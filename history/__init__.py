"""From a site's own log to a fitted plant, and to a scenario that replays its ore."""
