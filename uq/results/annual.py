"""A failure probability a year, in words. A study's [annual] table adds one beside each probability in a fire."""

from collections.abc import Mapping
from typing import Any

from .tables import number, span

_VERDICTS = {True: "meets", False: "misses", None: "may or may not meet"}


def annual_lines(holder: Mapping[str, Any]) -> list[str]:
    """The line of the entry that holds a `pf`, if it has an `annual` one."""
    if not (x := holder.get("annual")):
        return []
    ends = x.get("credible_interval") or x["pf_interval"]
    # An update's brackets are credible intervals, so one that has only the sampling error must say so.
    kind = "sampling error " * ("credible_interval" in holder and "credible_interval" not in x)
    interval = f" ({kind}{span(ends)})" if ends else ""
    chance = number(x["pf"]) + interval if x["pf"] else f"below {number(x['pf_interval'][1], 2)}"
    verdict = f", which {_VERDICTS[x['meets_target']]} the target of {number(x['target'], 2)}" if x["target"] else ""
    return [f"With {number(x['fires'])} fires a year, that is {chance} a year{verdict}."]
