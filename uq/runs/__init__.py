"""Single runs of a slow model: making them, storing them, and accounting for those that fail."""
