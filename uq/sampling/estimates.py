"""Probabilities and quantiles from samples, with 95 % intervals that hold for the design used."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..errors import InputError
from .designs import GROUPS
from .tally import lower_edges

_FEW_EVENTS = 100  # With fewer, the spread between replicates is too rough to justify a narrower interval.


class Estimate(NamedTuple):
    """A value and its 95 % confidence interval. An end that the samples cannot bound is infinite."""

    value: float
    interval: tuple[float, float]


def binomial_interval(events: float, trials: float) -> tuple[float, float]:
    """Clopper and Pearson's interval."""
    low = special.betaincinv(events, trials - events + 1, 0.025) if events > 0 else 0.0
    high = special.betaincinv(events + 1, trials - events, 0.975) if events < trials else 1.0
    return float(low), float(high)


def _effective_size(events: np.ndarray, trials: np.ndarray, independent: bool) -> float:
    """How many independent samples would be as precise as these replicates (Korn and Graubard 1998)."""
    total, count, groups = float(trials.sum()), float(events.sum()), np.count_nonzero(trials)
    if independent or groups < 2 or min(count, total - count) < _FEW_EVENTS:
        return total
    share = count / total
    # Stratification can make all replicates agree, though each could have differed by one event.
    squares = max(float(np.sum((events - share * trials) ** 2)), groups / 4)
    variance = squares * groups / (groups - 1) / total**2
    return share * (1 - share) / variance * float(special.ndtri(0.975) / special.stdtrit(groups - 1, 0.975)) ** 2


def proportion(events: np.ndarray, trials: np.ndarray, independent: bool) -> Estimate:
    """The share of events, from their counts in each replicate."""
    if not trials.sum():
        return Estimate(math.nan, (0.0, 1.0))
    share, size = float(events.sum() / trials.sum()), _effective_size(events, trials, independent)
    return Estimate(share, binomial_interval(share * size, size))


@dataclass(frozen=True)
class Empirical:
    """An output's samples: rising `values`, with the replicate and the count of each.

    `unsolved` counts, for each replicate, the samples whose output is NaN. They could lie anywhere, so each interval
    is widened to cover both extremes. Likewise a value that is `binned` could lie anywhere in its bin. Each
    interval also spans that of the `others`, which are the same samples at the ends of a surrogate's band.
    """

    values: np.ndarray
    groups: np.ndarray
    counts: np.ndarray
    unsolved: np.ndarray
    independent: bool
    binned: bool = False
    others: tuple["Empirical", ...] = ()

    @classmethod
    def of(
        cls,
        values: np.ndarray,
        groups: np.ndarray,
        counts: np.ndarray | None,
        independent: bool,
        *,
        binned: bool = False,
    ) -> "Empirical":
        order, solved = np.argsort(values), np.count_nonzero(~np.isnan(values))
        values, groups = values[order], groups[order]
        counts = np.ones(len(values)) if counts is None else counts[order].astype(float)
        unsolved = np.bincount(groups[solved:], counts[solved:], GROUPS)
        return cls(values[:solved], groups[:solved], counts[:solved], unsolved, independent, binned)

    @cached_property
    def _cumulative(self) -> np.ndarray:
        return np.cumsum(self.counts)

    @cached_property
    def _solved(self) -> np.ndarray:
        return np.bincount(self.groups, self.counts, GROUPS)

    @property
    def size(self) -> float:
        return float(self._solved.sum() + self.unsolved.sum())

    def exceedance(self, threshold: float) -> Estimate:
        """The probability of a value above `threshold`. Unsolved samples count as above it."""
        above, trials = self._above(threshold), self._solved + self.unsolved
        following = self.values[np.searchsorted(self.values, threshold, side="right") :][:1]
        straddles = self.binned and len(following) and lower_edges(following)[0] < threshold
        surely = self._above(following[0]) if straddles else above
        most, least = (proportion(events, trials, self.independent) for events in (above + self.unsolved, surely))
        own = Estimate(most.value, (min(least.interval[0], most.interval[0]), most.interval[1]))
        return _spanning(own, [x.exceedance(threshold) for x in self.others])

    def quantile(self, level: float, *, unsolved_high: bool = False) -> Estimate:
        """The value with a share `level` of the solved samples at or below it; of all samples, if `unsolved_high`."""
        if not 0 < level < 1:
            raise InputError(f"a quantile's level must lie between 0 and 1, not {level}")
        solved, unsolved = self._solved.sum(), self.unsolved.sum()
        if not solved:
            return Estimate(math.nan, (-math.inf, math.inf))
        value = self._ranked(level * (self.size if unsolved_high else solved))
        size = _effective_size(self._above(value), self._solved, self.independent) * self.size / solved
        low, high = (rank * self.size / size for rank in _rank_interval(level, size))
        # Order statistics bound the quantile without any assumption about the distribution.
        ends = self._ranked(math.floor(low + 1e-9) - unsolved), self._ranked(high)
        low = min(ends[0], value)
        own = Estimate(value, (float(lower_edges(np.array([low]))[0]) if self.binned else low, max(ends[1], value)))
        return _spanning(own, [x.quantile(level, unsolved_high=unsolved_high) for x in self.others])

    def curve(self, points: int = 400) -> tuple[np.ndarray, np.ndarray]:
        """Values and their exceedance probabilities, spaced to draw both tails well."""
        levels = special.ndtr(np.linspace(-6.5, 6.5, points)) * self._solved.sum()
        values = np.unique(self.values[np.searchsorted(self._cumulative, levels).clip(0, len(self.values) - 1)])
        return values, 1 - self._cumulative[np.searchsorted(self.values, values, side="right") - 1] / self.size

    def _above(self, threshold: float) -> np.ndarray:
        start = np.searchsorted(self.values, threshold, side="right")
        return np.bincount(self.groups[start:], self.counts[start:], GROUPS)

    def _ranked(self, rank: float) -> float:
        """The sample of this rank, counted from 1 and rounded up."""
        index = np.searchsorted(self._cumulative, rank * (1 - 1e-14))
        return -math.inf if rank <= 0 else math.inf if index >= len(self.values) else float(self.values[index])


def _spanning(own: Estimate, others: list[Estimate]) -> Estimate:
    lows, highs = zip(*(x.interval for x in (own, *others)), strict=True)
    return Estimate(own.value, (min(lows), max(highs)))


def _rank_interval(level: float, size: float) -> tuple[float, float]:
    """The ranks, among `size` independent samples, that lie below and above the quantile 97.5 % of the time each."""

    def least_count(probability: float) -> int:
        low, high = -1, math.ceil(size)
        while high - low > 1:
            middle = (low + high) // 2
            reached = special.betainc(size - middle, middle + 1, 1 - level) >= probability
            low, high = (low, middle) if reached else (middle, high)
        return high

    return least_count(0.025), least_count(0.975) + 1
