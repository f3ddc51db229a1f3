"""A study's failure criteria as one function of standard normal space, with a count of its calls."""

import copy
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError, Problems, counted
from ..execution.evaluation import Evaluation
from ..execution.evaluator import Evaluator
from ..studies.checks import output_names
from ..studies.failure import Failure
from ..studies.study import Study

CutSets = Sequence[Sequence[Failure]]
"""A system fails when all the criteria of any one set do."""


class OutOfCalls(Exception):
    """The next evaluation would exceed the budget."""


class Account:
    """The model calls spent, and what they met."""

    def __init__(self, budget: float) -> None:
        self.budget, self.calls, self.unsolved, self.excluded = budget, 0, 0, 0
        self.outside = Counter[str]()

    @property
    def left(self) -> float:
        return self.budget - self.calls

    def spend(self, calls: int) -> None:
        if calls > self.left:
            raise OutOfCalls
        self.calls += calls


def unsolved_warnings(account: Account, more: str = "") -> list[str]:
    said = f"The model gave NaN in {counted(account.unsolved, 'call')}. NaN counts as failure.{more}"
    return [said] if account.unsolved else []


class Sample(NamedTuple):
    """Points, one a row, with g and the model's flags (as in `Evaluation.flagged`, but a row a point) at each."""

    points: np.ndarray
    values: np.ndarray
    flagged: np.ndarray

    def take(self, rows: np.ndarray) -> "Sample":
        return Sample(*(x[rows] for x in self))

    def moved_to(self, other: "Sample", accepted: np.ndarray) -> "Sample":
        return Sample(*(np.where(accepted, new.T, old.T).T for new, old in zip(other, self, strict=True)))

    def flagged_failures(self, weights: np.ndarray | None = None) -> np.ndarray:
        """For each flag, the number of failures that raise it, or the sum of their `weights`."""
        failed = self.flagged[self.values < 0]
        return failed.sum(axis=0) if weights is None else weights @ failed


class LimitState:
    """g(u), negative where the system fails.

    It is −∞ where the model gives NaN, which so counts as failure. It is +∞ at a sample that the study leaves out,
    through `keep` or an impossible input; probabilities must be divided by the share that is kept.
    """

    def __init__(self, study: Study, cut_sets: CutSets, account: Account) -> None:
        if not study.space.names:
            raise InputError("no input has a distribution, so there is no probability to find")
        self.study, self.cut_sets, self.account = study, cut_sets, account
        self.dimensions, self.offset, self.flipped = len(study.space.names), 0.0, False
        self.criteria = list(dict.fromkeys(criterion for each in cut_sets for criterion in each))
        self.evaluator = Evaluator(study)
        self._scales = dict.fromkeys(self.criteria, 1.0)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self.combine(self.evaluate(points))

    def sample(self, points: np.ndarray) -> Sample:
        found = self.evaluate(points)
        return Sample(points, self.combine(found), found.flagged.T)

    def evaluate(self, points: np.ndarray) -> Evaluation:
        self.account.spend(len(points))
        return self.evaluator.at(points, [c.output for c in self.criteria], unit=False, threads=True)

    def _margins(self, found: Evaluation) -> dict[Failure, np.ndarray]:
        return {c: c.margin(found.numbers(c.output)) for c in self.criteria}

    def combine(self, found: Evaluation) -> np.ndarray:
        margins, kept = self._margins(found), found.kept
        scaled = {
            c: np.nan_to_num(x / self._scales[c], nan=-np.inf, posinf=1e300, neginf=-1e300) for c, x in margins.items()
        }
        g = np.min([np.max([scaled[c] for c in each], axis=0) for each in self.cut_sets], axis=0) - self.offset
        self.account.unsolved += int(np.count_nonzero(kept & np.isinf(g)))
        self.account.outside += Counter() if found.possible.all() else found.counts.outside
        self.account.excluded += int(np.count_nonzero(~kept))
        if self.flipped:
            g = np.where(g == 0, -np.finfo(float).tiny, -g)
        return np.where(kept, g, np.inf)

    def balance(self, found: Evaluation) -> None:
        """Put the criteria of a system on one scale, so that none hides the others from the search."""
        for criterion, values in self._margins(found).items() if len(self.criteria) > 1 else ():
            finite = values[np.isfinite(values)]
            self._scales[criterion] = float(finite.std() if len(finite) else 0) or 1.0

    def moved(self, offset: float = 0.0, *, flipped: bool = False) -> "LimitState":
        """The limit state of g < `offset`, or if `flipped` of its complement. It shares this one's account."""
        other = copy.copy(self)
        other.offset, other.flipped = offset, flipped
        return other

    def __str__(self) -> str:
        texts = [" and ".join(map(str, each)) for each in self.cut_sets]
        return " or ".join(f"({text})" if len(texts) > 1 and " and " in text else text for text in texts)


def cut_sets(study: Study, series: Sequence[str | Sequence[str]], parallel: Sequence[str]) -> CutSets:
    """The study's own criterion; or a system that fails with any entry of `series`, or with all of `parallel`."""
    if isinstance(series, str) or isinstance(parallel, str):
        raise InputError("series and parallel are lists of criteria")
    given = [[entry] if isinstance(entry, str) else entry for entry in (*series, parallel) if entry]
    if not given:
        return [[study.criterion()]]
    problems = Problems()
    for text in (text for each in given for text in each):
        with problems.about():
            output_names(study.kinds, Failure.parse(text), None)
    problems.raise_any()
    return [[Failure.parse(text) for text in each] for each in given]
