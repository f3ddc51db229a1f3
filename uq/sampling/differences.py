"""The difference between the figures of two runs on common random numbers, with an interval of its own.

Both runs have the same independent replicates. They are split into halves in every balanced way (McCarthy 1969), and
how far the difference varies from half to half gives its error, in which whatever the runs share has cancelled.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from ..studies.failure import Failure
from .designs import GROUPS
from .estimates import Empirical, Estimate, binomial_interval
from .result import MonteCarloResult

_HALVES = np.stack([linalg.hadamard(GROUPS)[1:] == side for side in (1, -1)])
"""Whether each replicate is in the one half, or the other, of each split."""

_ENOUGH_BEYOND = 50  # samples past a quantile
_ENOUGH_DISCORDANT = 100  # samples that fail in one run and not in the other


@dataclass(frozen=True)
class Figure:
    """An `estimate`, and half the gap between its values in the two halves of each split, if enough samples allow."""

    estimate: Estimate
    gaps: np.ndarray | None = None

    @classmethod
    def ratio(cls, estimate: Estimate, sums: np.ndarray, sizes: np.ndarray) -> "Figure":
        """A mean or a probability, from its totals in each replicate."""
        return cls(estimate, _gaps(_HALVES @ sums / (_HALVES @ sizes)) if sizes.all() else None)

    @classmethod
    def mean(cls, samples: Empirical, estimate: Estimate) -> "Figure":
        finite = np.isfinite(samples.values)
        groups, counts = samples.groups[finite], samples.counts[finite]
        totals = (np.bincount(groups, x, GROUPS) for x in (counts * samples.values[finite], counts))
        return cls(estimate) if samples.binned else cls.ratio(estimate, *totals)

    @classmethod
    def quantiles(cls, samples: Empirical, levels: Sequence[float]) -> list["Figure"]:
        estimates = [samples.quantile(level) for level in levels]
        # Where values are rounded or missing, the halves would agree more closely than the answer is known.
        if samples.binned or samples.unsolved.any() or samples.size < 2 * _ENOUGH_BEYOND:
            return [cls(x) for x in estimates]
        halves = (samples.values[half[samples.groups]] for half in _HALVES.reshape(-1, GROUPS))
        found = np.array([x[np.ceil(np.multiply(levels, len(x)) - 1e-9).astype(int) - 1] for x in halves])
        beyond = samples.size * np.minimum(levels, np.subtract(1, levels))
        usable = (beyond >= _ENOUGH_BEYOND) & np.isfinite(found).all(axis=0)
        return [
            cls(x, _gaps(own.reshape(2, -1)) if fit else None)
            for x, own, fit in zip(estimates, found.T, usable, strict=True)
        ]

    def less(self, other: "Figure") -> Estimate:
        if self.gaps is None or other.gaps is None:
            return apart(self.estimate, other.estimate)
        value = self.estimate.value - other.estimate.value
        half = special.stdtrit(GROUPS - 1, 0.975) * math.sqrt(np.mean((self.gaps - other.gaps) ** 2))
        return Estimate(value, (value - half, value + half))


def _gaps(halves: np.ndarray) -> np.ndarray:
    return (halves[0] - halves[1]) / 2


@dataclass(frozen=True)
class Failures:
    """A failure probability. If the run kept its samples, `failed` marks each; `whole` says that none is left out."""

    figure: Figure
    failed: np.ndarray | None = None
    whole: bool = False

    @classmethod
    def of(cls, run: MonteCarloResult) -> "Failures":
        entry, criterion = run.summary["failure"], Failure.parse(run.study["failure"])
        estimate = Estimate(entry["pf"] or 0.0, tuple(entry["pf_interval"]))
        if run.summary["streamed"]:
            return cls(Figure(estimate))
        kept, groups = (run.arrays[f"design/{key}"][1] for key in ("kept", "group"))
        failed = kept & ~(criterion.margin(run.arrays[f"outputs/{criterion.output}"][1].astype(float)) >= 0)
        return cls(
            Figure.ratio(estimate, *(np.bincount(groups, x, GROUPS) for x in (failed, kept))), failed, bool(kept.all())
        )

    def less(self, other: "Failures") -> Estimate:
        if self.failed is None or other.failed is None:
            return apart(self.figure.estimate, other.figure.estimate)
        only = [int(np.count_nonzero(a & ~b)) for a, b in ((self.failed, other.failed), (other.failed, self.failed))]
        if sum(only) >= _ENOUGH_DISCORDANT:
            return self.figure.less(other.figure)
        if not (self.whole and other.whole):
            return apart(self.figure.estimate, other.figure.estimate)
        # So few say little of their own spread, but samples that fail in both runs still cancel.
        return apart(*(Estimate(x / len(self.failed), binomial_interval(x, len(self.failed))) for x in only))


def apart(first: Estimate, second: Estimate) -> Estimate:
    """The difference of independent estimates, from their own intervals (Zou and Donner 2008).

    For estimates that share their random numbers, and so err together, it is wider than it need be.
    """
    (a, (a_low, a_high)), (b, (b_low, b_high)) = first, second
    below, above = math.hypot(a - a_low, b_high - b), math.hypot(a_high - a, b - b_low)
    return Estimate(a - b, (a - b - below, a - b + above))
