"""The members, one a file."""
