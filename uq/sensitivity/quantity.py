"""The quantity of interest in a sensitivity analysis, and the factors among which its variance is divided."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, unknown
from ..execution.evaluation import SampleCounts
from ..execution.evaluator import Evaluator
from ..execution.flags import described_shares, flag_warnings, shares_among
from ..execution.progress import progress_bar
from ..execution.timed import TimedEvaluator, horizon, is_open_ended
from ..execution.workers import run_in_order
from ..runs.account import clusters
from ..runs.ledger import current
from ..sampling.designs import Design
from ..studies.study import Study

FAILURE = "failure"
MOST_VALUES = 200_000_000
_LATER_TIMES, _PILOT = 20, 1024
_FEWEST_GROUPS = 4

Groups = Mapping[str, Sequence[str]]


class Usable(NamedTuple):
    """The `values` that can be used, the mask of those, and as `doubts` the result's `warnings` and `flagged`.

    If some runs failed, `each_way` has the values with those as the least that was found, and as the greatest, and
    `with_failed` is the mask of these.
    """

    values: np.ndarray
    used: np.ndarray
    doubts: dict[str, Any]
    each_way: tuple[np.ndarray, ...]
    with_failed: np.ndarray


@dataclass(frozen=True)
class Quantity:
    """An output, or the failure indicator, as a function of the unit cube."""

    study: Study
    evaluator: Evaluator
    name: str
    output: str

    @classmethod
    def of(cls, study: Study, name: str | None) -> "Quantity":
        return cls(study, Evaluator(study), *chosen(study, name))

    def until_out(self, seed: int) -> "Quantity":
        """The same, with an open-ended history carried on past its usual times if the study's fires last longer."""
        if not is_open_ended(self.study, self.output):
            return self
        usual: Any = self.study.declared.output(self.output).times
        timed, pilot = (
            TimedEvaluator(self.study, usual, _LATER_TIMES),
            Design("lhs", _PILOT, len(self.study.space.names), seed),
        )
        end = horizon(timed.at(pilot.points(range(pilot.blocks)), [self.output], unit=True))
        return replace(self, evaluator=timed.reaching(end))

    @property
    def times(self) -> Any:
        """Those of a history, in minutes, or None if the model gives none."""
        return getattr(self.evaluator, "times", self.study.declared.output(self.output).times)

    @property
    def is_history(self) -> bool:
        return self.study.kinds[self.output] == "history"

    def describe(self, method: str, n: int, groups: Groups | None, **more: Any) -> dict[str, Any]:
        """The start of a result's summary."""
        indicator = self.name != self.output
        unit = "" if indicator else self.study.declared.output(self.output).unit
        label, asked = str(self.study.criterion()) if indicator else self.name, {"method": method, "n": n}
        settings = {"command": "sensitivity", **asked, "output": self.name, "group": groups, **more}
        return {**asked, "output": self.name, "unit": unit, "label": label, "settings": settings}

    def _doubts(self, values: np.ndarray, flagged: np.ndarray, counts: SampleCounts) -> dict[str, Any]:
        study, keep = self.study, self.study.keep
        ignored = f"This method cannot leave samples out, so it ignores keep = {keep}. The tornado does not."
        warnings = [ignored] if keep else []
        if self.name != self.output:
            shares, subject = shares_among(flagged, values), "the failures"
        else:
            squares = np.square(values - values.mean(axis=0)).reshape(len(values), -1).sum(axis=1)
            shares, subject = shares_among(flagged, squares), "the variance comes from samples that"
        warnings += (
            counts.impossible_warnings(study) + counts.flag_warnings(study) + flag_warnings(study, shares, subject)
        )
        return {"warnings": warnings, "flagged": described_shares(study, shares)}

    def evaluate(
        self, design: Callable[[range], np.ndarray], rows: int, each: int, progress: bool, client: Any
    ) -> Usable:
        """The quantity at the points of a design, of which each of `rows` gives `each`."""
        traceable = self.evaluator.traceable
        step = max(1, (8 * self.evaluator.model.batch if traceable else 256) // each)
        if self.evaluator.runner is not None:  # It spreads the runs itself, and shows their progress.
            step, client, progress = rows, None, False
        if client is None:
            self.evaluator.prepare([self.output], unit=True)
        work = (design(range(start, min(start + step, rows))) for start in range(0, rows, step))
        parts, finished = run_in_order(self._at, work, threads=traceable, client=client), []
        with progress_bar("Evaluating", rows * each, progress) as advance, closing(parts):
            for part in parts:
                if part[0][0].size * rows * each > MOST_VALUES:
                    raise InputError(
                        f"this design would hold more than the limit of {MOST_VALUES:,} values; use a smaller n"
                    )
                finished.append(part)
                advance(len(part[0]))
        values, flagged = np.concatenate([x[0] for x in finished]), np.hstack([x[1] for x in finished])
        possible = np.concatenate([x[3] for x in finished])
        return self.usable(values, flagged, reduce(add, (x[2] for x in finished)), possible, each)

    def usable(
        self, values: np.ndarray, flagged: np.ndarray, counts: SampleCounts, possible: np.ndarray, each: int = 1
    ) -> Usable:
        """A group of `each` samples in which one is impossible is left out whole, which truncates that input's range.

        So is one in which a run failed, if enough others are left.
        """
        whole = np.repeat(possible.reshape(-1, each).all(axis=1), each)
        failed = np.isnan(values.reshape(len(values), -1)).any(axis=1) & possible
        used = whole & ~np.repeat(failed.reshape(-1, each).any(axis=1), each)
        enough = whole.mean() > 0.9 and failed.mean() < 0.5 and used.sum() >= min(_FEWEST_GROUPS * each, whole.sum())
        require_finite(self.name, values[used] if enough else values, +counts.outside)
        doubts, each_way = self._doubts(values[used], flagged[:, used], counts), ()
        if failed[whole].any():
            ends = (values[used].min(axis=0), values[used].max(axis=0))
            each_way = tuple(np.where(np.isnan(values), end, values)[whole] for end in ends)  # type: ignore[assignment]
            lost = f"{(whole.sum() - used.sum()) // each:,} of the {whole.sum() // each:,}"
            doubts["warnings"].insert(
                0,
                f"{self.output} is NaN in {failed.sum():,} of {len(values):,} samples, so the estimates leave out "
                f"{lost} points of the design. That biases them unless those runs fail at random.",
            )
        return Usable(values[used], used, doubts, each_way, whole)

    def _at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, SampleCounts, np.ndarray]:
        found = self.evaluator.at(points.clip(2.0**-54, 1 - 2.0**-53), [self.output], unit=True)
        values = found.numbers(self.output)
        values[~found.possible] = np.nan
        if self.name != self.output:
            values = np.where(np.isnan(values), np.nan, self.study.criterion().margin(values) < 0)
        return values, found.flagged, found.counts, found.possible


def chosen(study: Study, name: str | None) -> tuple[str, str]:
    """The quantity's name, and the output that it comes from."""
    if not study.space.names:
        raise InputError("no input has a distribution, so there is no variance to explain")
    if name == FAILURE and name not in study.kinds:
        return FAILURE, study.criterion().output
    kinds = ("number",) if name is None and "number" in study.kinds.values() else ("number", "flag", "history")
    output = study.choose_output(name, kinds)
    return output, output


def require_finite(name: str, values: np.ndarray, outside: Mapping[str, int] | None = None) -> None:
    if bad := np.count_nonzero(~np.isfinite(values.reshape(len(values), -1)).all(axis=1)):
        causes = "".join(f"; {key} is outside its range in {n:,}, so truncate it" for key, n in (outside or {}).items())
        raise InputError(
            f"{name} is NaN or infinite in {bad:,} of {len(values):,} samples, which would bias the result{causes}"
        )


def require_variance(name: str, values: np.ndarray) -> None:
    if np.all(np.ptp(values, axis=0) <= 1e-13 * np.abs(values).max(axis=0)):
        advice = "; use more samples or a likelier criterion" if name == FAILURE else ""
        same = f"is {values.flat[0]:g}" if values.ndim == 1 else "is the same"
        raise InputError(f"{name} {same} in all {len(values):,} samples, so no input has any effect to measure{advice}")


def factors(study: Study, groups: Groups | None) -> tuple[dict[str, list[int]], list[str]]:
    """Each factor's coordinates, and notes. Variables that depend on one another always share a factor."""
    names, notes = study.space.names, []
    home = {name: name for name in names}
    for group, members in (study.sections.get("groups", {}) if groups is None else groups).items():
        if isinstance(members, str) or (group in names and group not in members):
            raise InputError(f"the group {group} needs a list of inputs, and a name that no other input has")
        for member in members:
            if member not in study.inputs and member not in study.parameters:
                raise InputError(f"group {group}: {unknown('input', member, names)}")
            if home.get(member, member) != member:
                raise InputError(f"{member} is in both {home[member]} and {group}")
            if member in home:
                home[member] = group
    for dependence in study.space.dependences:
        parts = list(dict.fromkeys(home[name] for name in dependence.names))
        if len(parts) > 1:
            home = {name: "+".join(parts) if factor in parts else factor for name, factor in home.items()}
            notes.append(
                f"{', '.join(parts)} are correlated, so they count as one factor; separate indices would be invalid."
            )
    if any(name in study.parameters for name in names):
        notes.append(
            "An input's factor is its variability alone; what is not known about it belongs to its parameters."
        )
    return {factor: [i for i, name in enumerate(names) if home[name] == factor] for factor in home.values()}, notes


def rare_values(study: Mapping[str, Any], least: float, remedy: str) -> list[str]:
    """A warning for each entry of a study file that has a discrete value or a component too rare for the method."""
    entries = {**study.get("parameters", {}), **study["inputs"]}
    weights = {name: np.array(x["weights"]) for name, x in entries.items() if isinstance(x, dict) and "weights" in x}
    return [
        f"{name} has a value or a component of probability {rarest:.2g}, which these samples seldom or never reach. "
        f"Its effect may be far greater than is shown, or than the interval allows; {remedy}."
        for name, x in weights.items()
        if (rarest := x[x > 0].min() / x.sum()) < least
    ]


def add_bounds(summary: dict[str, Any], key: str, each_way: Sequence[Any]) -> None:
    """Add KEY_bounds, which span a measure with the failed runs counted low, left out and counted high.

    Unless those runs are known to fail at random, the interval is widened to span them too.
    """
    if not each_way:
        return
    table = np.array([list(summary[key].values()), *each_way])
    summary[f"{key}_bounds"] = bounds = dict(
        zip(summary[key], zip(table.min(0), table.max(0), strict=True), strict=True)
    )
    if (ledger := current()) is None or not ledger.failed or clusters(ledger):
        for name, (low, high) in summary[f"{key}_interval"].items():
            moved = np.subtract(bounds[name], summary[key][name])
            summary[f"{key}_interval"][name] = (low + moved[0], high + moved[1])
