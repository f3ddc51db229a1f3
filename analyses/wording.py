"""Counts in messages and labels."""


def counted(count: int, noun: str) -> str:
    """A count and its noun, as in "1 run" and "1,200 runs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
