"""The figures by which a comparison's table and plot show its cases."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ....uq.results import plotting
from ...risk.tables import highest

REQUIRED = {"required": False, "required_sprinklered": True}
"""The keys of the minutes behind the highest rating, by whether it is with sprinklers."""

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

    @property
    def is_probability(self) -> bool:
        return self.key in ("pf", "annual_pf")

    @property
    def is_flat(self) -> bool:
        return len(set(self.values)) == 1


def measures_of(cases: Cases) -> list[Measure]:
    """A fractile of each main output, the minutes behind the highest ratings, and last the failure probability."""
    found, gaps = list[Measure](), [case["difference"] or {} for case in cases]
    shown = [(x["output"], x["outputs"][x["output"]]["unit"], x["level"]) if x["output"] else None for x in cases]
    for name, unit, level in dict.fromkeys(filter(None, shown)):
        alike = [x is not None and x[:2] == (name, unit) for x in shown]
        entries: list[Any] = [case["outputs"][name] if own else {} for case, own in zip(cases, alike, strict=True)]
        changes = [gap if own else {} for gap, own in zip(gaps, alike, strict=True)]
        rows = [
            [x.get(key, {}).get(level) for x in each]
            for each in (entries, changes)
            for key in ("quantiles", "quantile_intervals")
        ]
        key = f"{name}_p{100 * float(level):g}"
        words = f"{100 * float(level):g} % fractile of {plotting.label(name, unit)}"
        found.append(Measure(f"{key}_{unit}" if key in [x.key for x in found] else key, words, unit, *rows))
    for key, fitted in REQUIRED.items() if any("ratings" in case for case in cases) else ():
        rated = highest_of(cases, fitted)
        rows = [[x.get(own) for x in rated] for own in ("required_min", "required_interval")]
        rows += [[x.get(own) for x in gaps] for own in (f"{key}_min", f"{key}_interval")]
        found.append(Measure(f"{key}_min", f"required, {'with' if fitted else 'no'} sprinklers (min)", "min", *rows))
    if any(failures := [case.get("failure", {}) for case in cases]):
        criteria = {x["criterion"] for x in failures if x}
        rows = [[x.get(key) for x in each] for each in (failures, gaps) for key in ("pf", "pf_interval")]
        found.append(Measure("pf", f"P({criteria.pop() if len(criteria) == 1 else 'failure'})", "", *rows))
    return found


def leading(cases: Cases) -> list[Measure]:
    """The measures, the most telling first: the annual probability, if the cases differ in their fires a year."""
    found = sorted(measures_of(cases), key=lambda x: (not x.is_probability, x.key.removesuffix("_min") not in REQUIRED))
    if len({x["fires"] for x in annual_of(cases) if x}) > 1:
        found.insert(0, annual_measure(cases))
    return sorted(found, key=lambda x: x.is_flat)


def highest_of(cases: Cases, sprinklered: bool) -> list[Mapping[str, Any]]:
    return [highest(case["ratings"], sprinklered) if "ratings" in case else {} for case in cases]


def annual_of(cases: Cases) -> list[Mapping[str, Any]]:
    return [case.get("failure", {}).get("annual", {}) for case in cases]


def annual_measure(cases: Cases) -> Measure:
    values, intervals = ([x.get(key) for x in annual_of(cases)] for key in ("pf", "pf_interval"))
    return Measure("annual_pf", "probability of failure a year", "1/year", values, intervals, [], [])
