"""Updating a study from the data that it names, and what that does to its answers."""
