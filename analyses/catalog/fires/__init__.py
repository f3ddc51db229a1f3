"""The fires, one a file."""
