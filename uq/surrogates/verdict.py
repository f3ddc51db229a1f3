"""How far a surrogate can be trusted, and the result that says so."""

import copy
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError, counted
from ..results.result import Array, Result
from ..results.tables import number, per_cent
from ..runs.ledger import current
from ..studies.study import Study
from .learning import Learnt, doubt_of
from .stand_in import UNCOVERED, stand_in
from .true_runs import Columns

UNTRUSTED = "The surrogate cannot be trusted"
_POOR = 0.15  # the error, in the output's sd
_RUNS_FOR_AN_INPUT = 10
_MUCH_WIDER = 4.0
_UNKNOWN = 0.005  # the share of the samples that may lie where runs fail

_R = TypeVar("_R", bound=Result)


class Verdict:
    """`errors` has, for each output, a bound on its rms error over the `sample`, in its sd there.

    `doubts` are the reasons not to trust it, to which a method may add.
    """

    def __init__(self, study: Study, learnt: Learnt, sample: Columns, *, overall: bool = True) -> None:
        """Unless it is meant to be good `overall`, its error is only reported, and judged by the method."""
        self.study, self.learnt, runs = study, learnt, learnt.runs
        self.doubts, self.errors, self.outputs = list[str](), dict[str, float](), dict[str, Any]()
        self.counts = Counter(budget=runs.budget, runs=runs.calls, imported=runs.imported, learnt_from=len(learnt.rows))
        points = runs.features(sample)
        self.near_failed = float(runs.may_fail(points).mean())
        self.clustered = runs.fail_in_a_region
        for name in learnt.fits:
            self._measure(name, points)
            self.doubts += self._doubts_of_output(name, overall)
        if study.keep in runs.outputs and not runs.outputs[study.keep][~runs.failed].any():
            raise InputError(f"keep: none of the surrogate's {len(runs.x)} runs has {study.keep} true; leave keep out")
        self.doubts += self._doubts_of_runs(overall)

    def _measure(self, name: str, points: np.ndarray) -> None:
        """Enter an output in `errors` and `outputs`."""
        fit, check = self.learnt.fits[name], self.learnt.checks[name]
        (doubt, variance), rms = doubt_of(fit, points), check["rms_error"]
        sd, relative = np.sqrt(variance) if fit.varies else 0.0, None
        if rms is not None:
            relative = rms / sd if sd else float(rms > 1e-9)
        # The rms of n normal errors is seldom less than their sd by more than this factor.
        measured = (relative or 0.0) * (1 + 2 / np.sqrt(max(check["runs"], 1)))
        self.errors[name] = float(max(measured, np.sqrt(doubt.mean()) / sd if sd else 0.0))
        about = {"unit": self.study.bare.declared.output(name).unit, "components": len(fit.processes)}
        self.outputs[name] = check | about | {"relative_error": relative, "widening": fit.widening, "jumps": fit.jumps}

    def _doubts_of_output(self, name: str, overall: bool) -> list[str]:
        found = self.outputs[name]
        if found["jumps"]:
            return [f"{name} jumps"]
        if not found["runs"]:
            return [f"no run was left to check {name} on"]
        if overall and self.errors[name] > _POOR:
            return [f"the budget is too small, or {name} jumps: its error may be {self.errors[name]:.2g} sd"]
        if found["widening"] > _MUCH_WIDER and not self.learnt.is_met and found["relative_error"] > 0.02:
            return [f"its error in {name} is {found['widening']:.0f} times what it expected"]
        return []

    def _doubts_of_runs(self, overall: bool) -> Iterator[str]:
        count, inputs = len(self.learnt.rows), self.learnt.runs.x.shape[1]
        if count < _RUNS_FOR_AN_INPUT * inputs and not self.learnt.is_met:
            yield f"the budget is too small, with {count} runs for {counted(inputs, 'input')}"
        if self.study.keep:
            yield f"keep = {self.study.keep} is taken from the nearest run"
        if self.clustered and overall and self.near_failed > _UNKNOWN:
            yield f"it only guesses at the {per_cent(self.near_failed)} of the samples that lie where runs fail"

    @staticmethod
    def joined(verdicts: Sequence[tuple[str, "Verdict"]]) -> "Verdict":
        """One for the surrogates of several named tests."""
        whole = copy.copy(verdicts[0][1])
        if len(verdicts) > 1:
            whole.doubts = [f"in {test}, {doubt}" for test, each in verdicts for doubt in each.doubts]
            whole.outputs = {f"{name} of {test}": x for test, each in verdicts for name, x in each.outputs.items()}
            whole.counts = Counter({key: sum(each.counts[key] for _, each in verdicts) for key in whole.counts})
        return whole

    def stand_in(self) -> Study:
        worst = per_cent(min(max(self.errors.values()), 1.0))
        return stand_in(
            self.study,
            self.learnt,
            f"{UNCOVERED} from {len(self.learnt.rows)} runs, and not the true model. Its own error, about {worst} of "
            "an output's sd where it has learnt and more elsewhere, is in none of these intervals.",
        )

    def add_to(self, summary: dict[str, Any]) -> None:
        """Make a summary from the `stand_in`, whose intervals have been widened, say what it rests on."""
        runs, ledger = self.learnt.runs, current()
        summary["surrogate"] = {**self.counts, "outputs": self.outputs, "trusted": not self.doubts}
        summary["model_calls"] = max(self.counts["runs"], ledger.total if ledger and not runs.imported else 0)
        doubt = (
            f"{UNTRUSTED}: {'; '.join(self.doubts)}. The intervals are widened for that, and may still be too narrow."
        )
        others = [x for x in summary["warnings"] if not x.startswith(UNCOVERED)]
        summary["warnings"] = [doubt] * bool(self.doubts) + others
        checks = "; ".join(_check_in_words(name, x) for name, x in self.outputs.items() if x["runs"])
        said = [f"The surrogate's rms error on runs that it did not learn from is {checks}."] * bool(checks)
        kept = [x for x in summary["notes"] if not x.startswith(("Intervals are at 95", "This rests on"))]
        summary["notes"] = [*said, *runs.notes, *kept]
        summary.pop("runs", None)
        if "settings" in summary:
            summary["settings"] |= {"surrogate": True, "budget": self.counts["budget"]}

    def stamped(self, result: _R, arrays: Mapping[str, Array] | None = None) -> _R:
        """The `stand_in`'s result as one of the true study. Whatever it works out later still uses the surrogate."""
        self.add_to(result.summary)
        made = type(result).of(self.study, result.summary, {**result.arrays, **(arrays or {})}, seed=result.seed)
        vars(made)["_live"] = result.live
        return made


def widen(summary: Any, others: Sequence[Any], key: str = "") -> Any:
    """The summary, in which each interval also spans the same interval of the `others`. None is no bound."""
    if isinstance(summary, dict):
        inherited = key if key.endswith("intervals") else ""
        return {
            k: widen(x, [y[k] for y in others if isinstance(y, dict) and k in y], inherited or k)
            for k, x in summary.items()
        }
    if isinstance(summary, list) and key.endswith(("interval", "intervals")):
        ends = zip(summary, *filter(None, others), strict=True)
        return [None if None in each else pick(each) for pick, each in zip((min, max), ends, strict=True)]
    if isinstance(summary, list):
        return [widen(x, [y[i] for y in others if isinstance(y, list) and i < len(y)]) for i, x in enumerate(summary)]
    return summary


def _check_in_words(name: str, check: Mapping[str, Any]) -> str:
    size = f"{number(check['rms_error'], 2)} {check['unit']}".strip()
    return f"{size} in {name} ({check['relative_error']:.2g} of its sd, over {check['runs']} runs)"
