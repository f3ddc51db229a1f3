"""The result of a comparison: one table and one plot."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from ....uq.results import plotting
from ....uq.results.result import OWN_ERROR, Result
from ....uq.results.tables import Table, number
from ....uq.sampling.result import chance
from ....uq.studies.display import described
from ...risk.tables import highest, marked
from .cases import Case
from .measures import Measure, measures_of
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
        for measure in measures_of(self.cases)[-1:]:
            bounded = [measure.key == "pf" and x for x in measure.intervals]
            known = [i for i, x in enumerate(measure.values) if x is not None or bounded[i]]
            ranked = sorted(known, key=lambda i: measure.values[i] or 0.0)
            ends = [f"{self._in_words(measure, i)} for {self.cases[i]['label']}" for i in (ranked[:1] + ranked[-1:])]
            lines += [f"{measure.name} runs from {ends[0]} to {ends[1]}."] if ends else []
        annual = [x for case in self.cases if (x := case.get("failure", {}).get("annual")) and x["target"]]
        if annual:
            verdicts = [x["meets_target"] for x in annual]
            unsure = f", and {verdicts.count(None)} may or may not" * (None in verdicts)
            lines.append(f"Of {len(annual)} cases, {verdicts.count(True)} meet the annual target{unsure}.")
        rare = sum(bool(case.get("failure", {}).get("model_calls")) for case in self.cases)
        more = f" In {rare} of them, the probability is from rare-event sampling." * bool(rare)
        return [*lines, f"{len(self.cases)} cases of {self.summary['n']:,} samples, seed {self.seed}.{more}"]

    def tables(self) -> list[Table]:
        columns, notes = self._identity(), []
        measures = measures_of(self.cases)
        for measure in measures:
            head = "pf" if measure.key == "pf" else measure.name
            notes += [f"pf is {measure.name}."] * (head == "pf")
            columns[head] = ["" if y is None else x for x, y in zip(measure.values, measure.intervals, strict=True)]
            if measure.key == "pf" or len(measures) == 1:
                columns[_unique("95 % interval", columns)] = [x or "" for x in measure.intervals]
            if any(measure.changes):
                columns[_unique("change (95 %)", columns)] = [x or "" for x in measure.change_intervals]
            if measure.key == "required_min":
                columns["rating (min)"] = [marked(highest(x["ratings"])) if "ratings" in x else "" for x in self.cases]
        annual = [case.get("failure", {}).get("annual") for case in self.cases]
        if any(annual):
            columns["a year"] = [x["pf"] if x else "" for x in annual]
            if targets := {x["target"] for x in annual if x and x["target"]}:
                if len(targets) > 1:
                    columns["target"] = [x["target"] if x else "" for x in annual]
                head = "meets it" if len(targets) > 1 else f"meets {number(min(targets), 2)}"
                columns[head] = [_MEETS[x["meets_target"]] if x and x["target"] else "" for x in annual]
        notes.append("A change is from the first case.")
        return [Table("Cases", list(columns), list(zip(*columns.values(), strict=True)), " ".join(notes))]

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
        if any("ratings" in case for case in self.cases):
            columns["frr_min"] = [highest(x["ratings"])["frr_min"] if "ratings" in x else None for x in self.cases]
        if any(annual := [case.get("failure", {}).get("annual", {}) for case in self.cases]):
            add("annual_pf", [x.get("pf") for x in annual], [x.get("pf_interval") for x in annual], "1/year")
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
        return found | {name: [described(x["changes"][name]) for x in self.cases] for name in self.summary["varied"]}

    def _in_words(self, measure: Measure, i: int) -> str:
        return chance(self.cases[i]["failure"]) if measure.key == "pf" else number(measure.values[i])


def _unique(head: str, taken: Mapping[str, Any]) -> str:
    while head in taken:
        head += " "
    return head
