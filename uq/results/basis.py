"""The lines of a headline that say what an answer rests on, where that is a surrogate or runs that failed."""

from collections.abc import Mapping
from typing import Any

from .tables import number


def calls_in_words(summary: Mapping[str, Any]) -> str:
    if not (found := summary.get("surrogate")):
        return f"{summary['model_calls']:,} model calls"
    more = f" and {found['imported']:,} made elsewhere" * bool(found["imported"])
    doubt = "" if found["trusted"] else ", which cannot be trusted"
    return f"a surrogate of {summary['model_calls']:,} runs of the true model{more}{doubt}"


def bounds_lines(failure: Mapping[str, Any]) -> list[str]:
    if not (bounds := failure.get("pf_bounds")):
        return []
    return [
        f"It is {number(bounds[0])} if every run that failed counts as safe, and {number(bounds[1])} if as a failure."
    ]
