"""The figures by which a comparison's table and plot show its cases."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ....uq.results import plotting
from ...risk.tables import highest

Cases = Sequence[Mapping[str, Any]]


class Measure(NamedTuple):
    """A figure of each case, and its change from the first. A case that lacks the figure has None for its interval."""

    key: str
    name: str
    unit: str
    values: Sequence[Any]
    intervals: Sequence[Any]
    changes: Sequence[Any]
    change_intervals: Sequence[Any]


def measures_of(cases: Cases) -> list[Measure]:
    """A fractile of each main output, then the minutes behind the highest rating, and last the failure probability."""
    found, gaps = [], [case["difference"] or {} for case in cases]
    for name, level in dict.fromkeys((case["output"], case["level"]) for case in cases if case["output"]):
        entries = [case["outputs"][name] if case["output"] == name else {} for case in cases]
        own = [gap if entry else {} for gap, entry in zip(gaps, entries, strict=True)]
        rows = [
            [x.get(key, {}).get(level) for x in each]
            for each in (entries, own)
            for key in ("quantiles", "quantile_intervals")
        ]
        unit, share = next(x["unit"] for x in entries if x), f"{100 * float(level):g}"
        found.append(Measure(f"{name}_p{share}", f"{share} % fractile of {plotting.label(name, unit)}", unit, *rows))
    if any(rated := [highest(case["ratings"]) if "ratings" in case else {} for case in cases]):
        rows = [[x.get(key) for x in each] for each in (rated, gaps) for key in ("required_min", "required_interval")]
        found.append(Measure("required_min", "highest required (min)", "min", *rows))
    if any(failures := [case.get("failure", {}) for case in cases]):
        criteria = {x["criterion"] for x in failures if x}
        rows = [[x.get(key) for x in each] for each in (failures, gaps) for key in ("pf", "pf_interval")]
        found.append(Measure("pf", f"P({criteria.pop() if len(criteria) == 1 else 'failure'})", "", *rows))
    return found
