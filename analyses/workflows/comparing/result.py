"""The result of a comparison: one table and one plot."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from ....uq.results import plotting
from ....uq.results.result import OWN_ERROR, Result
from ....uq.results.tables import Table, number, span
from ....uq.sampling.result import chance
from ....uq.studies.display import described
from ...risk.tables import marked, meanings
from .cases import Case
from .measures import REQUIRED, Measure, annual_measure, annual_of, highest_of, leading, measures_of
from .plot import plot_cases

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_MEETS = {True: "yes", False: "no", None: "unsure"}
_COVERS = (
    "Intervals are at 95 %, and cover sampling error. That of a change from the first case is narrow because the cases "
    f"share their random numbers. They leave out {OWN_ERROR}any error in the inputs' distributions."
)


class ComparisonResult(Result):
    """`cases` has each case's figures as `run` gives them, with its `changes` and its `difference` from the first."""

    kind = "comparison"

    @classmethod
    def of_cases(
        cls, summary: dict[str, Any], cases: Sequence[Case], first: Result, settings: Mapping[str, Any]
    ) -> Self:
        with_error = [bool(case.study.acting_errors) for case in cases]
        covers = _COVERS.replace(OWN_ERROR, "") if all(with_error) else _COVERS
        summary["notes"].append(
            covers.replace(OWN_ERROR, "the model's own error where a case has none, and ")
            if any(with_error)
            else covers
        )
        summary |= {"settings": dict(settings)}
        names = list(dict.fromkeys(case.name for case in cases if case.name))
        study = (
            {"title": f"{len(names)} studies compared", "model": first.study["model"], "inputs": {}}
            if names
            else first.study
        )
        return cls(summary, study, first.seed, first.units, first.versions)

    @property
    def cases(self) -> list[dict[str, Any]]:
        return self.summary["cases"]

    def headline(self) -> list[str]:
        lines = []
        for measure in leading(self.cases)[:1]:
            bounded = [measure.is_probability and x for x in measure.intervals]
            known = [i for i, x in enumerate(measure.values) if x is not None or bounded[i]]
            ranked = sorted(known, key=lambda i: measure.values[i] or 0.0)
            ends = [f"{_in_words(measure, i)} for {self.cases[i]['label']}" for i in (ranked[:1] + ranked[-1:])]
            name = measure.name if measure.key == "pf" else f"The {measure.name}".replace("required,", "time required,")
            if ends and len(ranked) > 1:
                widest = max(ranked, key=lambda i: measure.intervals[i][1]) if all(bounded) else ranked[0]
                same = f"{name} is {_in_words(measure, widest)} in every case."
                lines.append(same if measure.is_flat else f"{name} runs from {ends[0]} to {ends[1]}.")
            if lost := [self.cases[i]["label"] for i, x in enumerate(measure.intervals) if x and i not in known]:
                lines.append(f"{name} is unbounded or unknown for {'; '.join(lost)}.")
        if verdicts := [x["meets_target"] for x in annual_of(self.cases) if x.get("target")]:
            unsure = f", and may or may not be in {verdicts.count(None)}" * (None in verdicts)
            some = " that have one" * (len(verdicts) < len(self.cases))
            lines.append(
                f"The annual target is met in {verdicts.count(True)} of the {len(verdicts)} cases{some}{unsure}."
            )
        rare = sum(bool(case.get("failure", {}).get("model_calls")) for case in self.cases)
        more = f" In {rare} of them, the probability is from rare-event sampling." * bool(rare)
        return [*lines, f"{len(self.cases)} cases of {self.summary['n']:,} samples, seed {self.seed}.{more}"]

    def tables(self) -> list[Table]:
        columns, notes, measures = self._identity(), [], measures_of(self.cases)
        rated = [x for x in measures if x.key.removesuffix("_min") in REQUIRED]
        fractiles = [x for x in measures if x not in rated and not x.is_probability]
        # Ratings are fractiles themselves, and a row has no room for more.
        for measure in (x for x in measures if not (rated and x in fractiles and all(rated[0].intervals))):
            head = measure.name.replace("required, with", "with").replace(", no sprinklers", "")
            if measure.is_probability or fractiles == [measure]:
                head = "pf" if measure.is_probability else measure.name.partition(" of ")[0]
                notes.append(
                    f"pf is {measure.name}."
                    if head == "pf"
                    else f"The fractile is of {measure.name.partition(' of ')[2]}."
                )
            columns[head] = ["" if y is None else x for x, y in zip(measure.values, measure.intervals, strict=True)]
            if measure.is_probability or len(measures) == 1:
                columns[_unique("95 % interval", columns)] = [x or "" for x in measure.intervals]
            if any(measure.change_intervals):
                columns[_unique("change", columns)] = list(map(_change, measure.changes, measure.change_intervals))
            if measure in rated:
                rows = highest_of(self.cases, REQUIRED[measure.key.removesuffix("_min")])
                columns[_unique("rating", columns)] = [marked(x) if x else "" for x in rows]
        columns |= self._annual_columns()
        notes.append("A change is from the first case, ± its 95 % sampling error.")
        if rated and any(len(case.get("ratings", ())) > 2 for case in self.cases):
            notes.append("A rating is that of the building which needs most.")
        cells = list(zip(*columns.values(), strict=True))
        marks = meanings([x for name, x in columns.items() if name.strip() == "rating"])
        return [Table("Cases", list(columns), cells, " ".join([*notes, marks]).strip())]

    def _annual_columns(self) -> dict[str, list[Any]]:
        annual = annual_of(self.cases)
        columns = {"pf a year": [x["pf"] if x else "" for x in annual]} if any(annual) else {}
        if targets := {x["target"] for x in annual if x.get("target")}:
            columns |= {"target": [x.get("target") or "" for x in annual]} if len(targets) > 1 else {}
            head = "meets it" if len(targets) > 1 else f"meets {number(min(targets), 2)}"
            columns[head] = [_MEETS[x["meets_target"]] if x.get("target") else "" for x in annual]
        return columns

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each case. Each figure has the ends of its interval, `_low` and `_high`, and its `_change`."""
        import pandas

        columns: dict[str, list[Any]] = {"study": [x["study"] for x in self.cases]} if self.cases[0]["study"] else {}
        for name in self.summary["varied"]:
            values = (case["changes"][name] for case in self.cases)
            columns[name] = [described(x) if isinstance(x, dict | list) else x for x in values]
        units = {name: self.units.get(name.partition(".")[0], "") for name in columns if not name.endswith(".cov")}

        def add(key: str, values: Sequence[Any], intervals: Sequence[Any], unit: str) -> None:
            ends = [x or (None, None) for x in intervals]
            found = {key: values, f"{key}_low": [x[0] for x in ends], f"{key}_high": [x[1] for x in ends]}
            columns.update({name: [float("nan") if x is None else x for x in each] for name, each in found.items()})
            units.update(dict.fromkeys(found, unit))

        for measure in measures_of(self.cases):
            add(measure.key, measure.values, measure.intervals, measure.unit)
            add(f"{measure.key}_change", measure.changes, measure.change_intervals, measure.unit)
        for key, fitted in REQUIRED.items() if any("ratings" in case for case in self.cases) else ():
            rows, word = highest_of(self.cases, fitted), key.removeprefix("required")
            columns[f"frr{word}_min"] = [x.get("frr_min") for x in rows]
            columns[f"enough_samples{word}"] = [x.get("enough_samples") for x in rows]
        if any(annual := annual_of(self.cases)):
            yearly = annual_measure(self.cases)
            add(yearly.key, yearly.values, yearly.intervals, yearly.unit)
            columns |= {key: [x.get(key) for x in annual] for key in ("target", "meets_target")}
        frame = pandas.DataFrame(columns)
        frame.attrs["units"] = {name: unit for name, unit in units.items() if unit}
        return frame

    def plots(self) -> dict[str, "Figure"]:
        labels = {
            name: plotting.label(name, "" if name.endswith(".cov") else self.units.get(name.partition(".")[0], ""))
            for name in self.summary["varied"]
        }
        return {"cases": plot_cases(self.cases, labels)}

    def _identity(self) -> dict[str, list[Any]]:
        found = {"study": [x["study"] for x in self.cases]} if self.cases[0]["study"] else {}
        found |= {name: [described(x["changes"][name]) for x in self.cases] for name in self.summary["varied"]}
        criteria = [x.get("failure", {}).get("criterion", "") for x in self.cases]
        return found | ({"failure": criteria} if len(set(criteria) - {""}) > 1 else {})


def _in_words(measure: Measure, i: int) -> str:
    value, interval = measure.values[i], measure.intervals[i]
    if measure.is_probability:
        return chance({"pf": value, "pf_interval": interval})
    return number(value) + " or more" * (interval[1] is None)


def _change(value: float | None, interval: Sequence[Any] | None) -> str:
    """With the longer side of an uneven interval, and as many figures as that leaves worth giving."""
    if value is None or not interval or None in interval:
        return span(interval) if interval else ""
    half = max(value - interval[0], interval[1] - value)
    digits = min(max(2 + math.floor(math.log10(abs(value) / half)), 2), 4) if value and half > 0 else 3
    return f"{'+' * (value > 0)}{number(value, digits)} ± {number(half if half > 1e-9 * abs(value) else 0, 2)}"


def _unique(head: str, taken: Mapping[str, Any]) -> str:
    while head in taken:
        head += " "
    return head
