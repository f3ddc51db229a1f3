"""The runs of the true model that a surrogate learns from, within its budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError, whole_number
from ..execution.evaluator import Evaluator
from ..execution.progress import RunsBar
from ..runs.account import clusters
from ..runs.store import key_of
from ..studies.model import BuiltIn
from ..studies.model_error import array_library
from ..studies.study import Study

Columns = Mapping[str, Any]

BUDGET = 200
MOST_RUNS = 2000
_FEWEST = 16
_TRIAL_CALLS = 4  # A Python function has been called up to so often before its first run, to see what kind it is.


@dataclass(frozen=True)
class Features:
    """The inputs that vary, each scaled by its spread. One that is nearly lognormal, and wide, enters by its log.

    One that is `listed` takes only a few values.
    """

    names: tuple[str, ...]
    logged: tuple[bool, ...]
    centre: tuple[float, ...]
    scale: tuple[float, ...]
    listed: tuple[bool, ...]
    fixed: Mapping[str, float]

    @classmethod
    def of(cls, sample: Mapping[str, np.ndarray]) -> "Features":
        varying = {name: x for name, x in sample.items() if np.ptp(x) > 1e-12 * np.abs(x).max()}
        if not varying:
            raise InputError("no input of the model varies, so there is nothing for a surrogate to learn")
        logged = [_is_lognormal(x) for x in varying.values()]
        columns = [np.log(x) if log else x for x, log in zip(varying.values(), logged, strict=True)]
        fixed = {name: float(x[0]) for name, x in sample.items() if name not in varying}
        return cls(
            tuple(varying),
            tuple(logged),
            tuple(map(np.mean, columns)),
            tuple(map(np.std, columns)),
            tuple(len(np.unique(x)) <= len(x) / 20 for x in columns),
            fixed,
        )

    def __call__(self, values: Columns) -> Any:
        """A point from one sample, or a row for each from columns."""
        xp = array_library(*values.values())
        each = zip(self.names, self.logged, self.centre, self.scale, strict=True)
        return xp.stack(
            [((xp.log(xp.maximum(values[x], 1e-300)) if log else values[x]) - c) / s for x, log, c, s in each], axis=-1
        )

    def cover(self, values: Columns) -> Any:
        """Whether the inputs that do not vary have the values that they had in the runs."""
        found: Any = True
        for name, x in self.fixed.items():
            found = found & (abs(values[name] - x) <= 1e-9 * abs(x))
        return found


class TrueRuns:
    """Runs of a study's model, without any error that the study gives it. `sample` shows how the inputs vary.

    `x` has a row of features for each run, and `outputs` a column of each. Where a run `failed`, those are NaN. One
    that is set `aside` serves neither to learn from nor as a check. Runs that were brought from elsewhere come first,
    and cost nothing. With `others`, every flag and label is noted too; otherwise only `keep` and the flags that warn.
    """

    def __init__(
        self, study: Study, wanted: Sequence[str], sample: Columns, budget: int | None, *, others: bool = False
    ) -> None:
        keep, study = study.keep, study.bare
        self.study, self.wanted, self.evaluator = study, list(wanted), Evaluator(study, by_rows=True)
        self._noted = [
            name for name, kind in study.kinds.items() if name == keep or (others and kind in ("flag", "label"))
        ]
        count = max(np.size(x) for x in sample.values())
        possible = np.broadcast_to(study.possible(sample), count)
        self.features = Features.of({name: np.broadcast_to(sample[name], count)[possible] for name in study.inputs})
        self.x, self.failed = np.empty((0, len(self.features.names))), np.empty(0, bool)
        self.inputs, self.aside = {name: np.empty(0) for name in study.inputs}, np.empty(0, bool)
        self.outputs: dict[str, np.ndarray] = {}
        self.calls, self.notes, self._keys = 0, list[str](), set[str]()
        self._take_imported()
        self.imported = len(self.x)
        least = 0 if self.imported >= _FEWEST else _FEWEST + 4
        if budget is not None and budget < least and (self.imported or self.notes or budget == 0):
            needs = f"a surrogate needs a budget of {least}, or {_FEWEST} runs made elsewhere, and has {self.imported}."
            raise InputError(" ".join([needs, *self.notes]))
        self.budget = whole_number("a surrogate's budget", BUDGET if budget is None else budget, least, MOST_RUNS)
        function = study.declared.function
        self._spare = 0 if isinstance(function, BuiltIn) or study.declared.trusted else _TRIAL_CALLS
        self._spare += study.spare_runs
        if self.evaluator.runner and (ledger := self.evaluator.ledger):
            ledger.resource("bar", partial(RunsBar, ledger.progress)).allow(self.left)

    @property
    def left(self) -> int:
        return max(self.budget - self._spare - self.calls, 0)

    def make(self, columns: Columns, most: int) -> np.ndarray:
        """Run the first so many of some samples, passing over impossible ones and repeats. Returns their new rows."""
        count, chosen = max(np.size(x) for x in columns.values()), list[int]()
        table = {name: np.broadcast_to(columns[name], count) for name in self.study.inputs}
        for row in np.flatnonzero(np.broadcast_to(self.study.possible(table), count)):
            if len(chosen) >= min(most, self.left):
                break
            if (key := key_of({name: float(x[row]) for name, x in table.items()})) not in self._keys:
                self._keys.add(key)
                chosen.append(int(row))
        if chosen:
            table = {name: x[chosen] for name, x in table.items()}
            found = self.evaluator.evaluate(table, len(chosen), [*self.wanted, *self._noted])
            self.calls += len(chosen)
            self._add(table, {name: found.numbers(name) for name in found.outputs if not name.startswith(":")})
        return np.arange(len(self.x) - len(chosen), len(self.x))

    @property
    def fail_in_a_region(self) -> bool:
        """Whether the runs that failed cluster, or include the farthest out in some input."""
        farthest = np.append(self.x.argmin(axis=0), self.x.argmax(axis=0))
        return bool(self.failed[farthest].any() or clusters(self.evaluator.ledger) or self.failed.mean() > 0.25)

    def nearest_failed(self, x: np.ndarray, reach: float = 1.0) -> np.ndarray:
        """For each point, whether a run that failed is nearer than `reach` times the nearest that worked."""
        from scipy.spatial import KDTree

        if not self.failed.any():
            return np.zeros(len(x), bool)
        return KDTree(self.x[self.failed]).query(x)[0] < reach * KDTree(self.x[~self.failed]).query(x)[0]

    def may_fail(self, x: np.ndarray) -> np.ndarray:
        """The edge of a region of failed runs may lie anywhere short of the runs that worked."""
        return self.nearest_failed(x, 3.0 if self.fail_in_a_region else 1.0)

    def _add(self, table: Columns, outputs: Mapping[str, np.ndarray]) -> None:
        numbers = [name for name in self.wanted if outputs[name].ndim == 1] or self.wanted
        lost = [~np.isfinite(outputs[name]).reshape(len(outputs[name]), -1).any(axis=1) for name in numbers]
        self.outputs = {
            name: np.concatenate([self.outputs.get(name, np.full((len(self.x), *y.shape[1:]), np.nan)), y])
            for name, y in outputs.items()
        }
        self.inputs = {name: np.append(x, table[name]) for name, x in self.inputs.items()}
        self.aside = np.append(self.aside, np.zeros(len(lost[0]), bool))
        self.x, self.failed = np.vstack([self.x, self.features(table)]), np.append(self.failed, np.any(lost, axis=0))

    def _take_imported(self) -> None:
        runner = self.evaluator.runner
        brought = runner.imported() if runner else []
        fitting = [
            x for x in brought if x and x.inputs.keys() == self.study.inputs.keys() and self.features.cover(x.inputs)
        ]
        used, numbers = fitting[:MOST_RUNS], [x for x in self.wanted if self.study.kinds[x] != "history"]
        if len(used) < len(brought):
            self.notes.append(
                f"{len(brought) - len(used):,} of the {len(brought):,} runs made elsewhere were not used: they have "
                f"other fixed inputs or other outputs, or come after the first {MOST_RUNS:,}."
            )
        if used and len(numbers) == len(self.wanted):
            self._keys |= {key_of(x.inputs) for x in used}
            names = dict.fromkeys([*numbers, *self._noted, *self.evaluator.flags])
            outputs = {name: np.array([(x.outputs or {}).get(name, np.nan) for x in used], float) for name in names}
            self._add({name: np.array([x.inputs[name] for x in used]) for name in self.study.inputs}, outputs)
        elif used:
            self.notes.append("The runs made elsewhere were not used, since they hold no histories.")


def _is_lognormal(x: np.ndarray) -> bool:
    low, middle, high = np.quantile(x, [0.02, 0.5, 0.98])
    if not 0 < x.min() <= low < middle < high:
        return False
    return bool(
        high - middle > 2.2 * (middle - low) and abs(np.log(np.log(high / middle) / np.log(middle / low))) < 0.4
    )
