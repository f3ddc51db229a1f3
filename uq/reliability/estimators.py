"""Sampling estimates of a failure probability. Each goes on to a coefficient of variation, or to the budget's end."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from ..sampling.estimates import binomial_interval
from .limit_state import LimitState, OutOfCalls, Sample
from .proposal import Proposal
from .subset import Descent, descend

_LARGEST_DRAW = 65_536
_FEWEST_RUNS = 8
_HEAVIEST = 0.01  # No one sample may carry more of the estimate than this, or its variance is not yet known.


class Probability(NamedTuple):
    """An estimate with its 95 % interval. `unsolved` is the part of it at which the model gives NaN.

    `flagged` is the part of it that raises each of the model's flags.
    """

    method: str
    value: float
    interval: tuple[float, float]
    cov: float
    unsolved: float
    flagged: np.ndarray

    @classmethod
    def from_cov(
        cls, method: str, value: float, cov: float, unsolved: float, flagged: np.ndarray, multiple: float = 1.96
    ) -> "Probability":
        """The interval is symmetric in the logarithm, as such estimates are skewed."""
        factor = math.exp(min(multiple * cov, 700))
        return cls(method, value, (value / factor, min(value * factor, 1.0)), cov, unsolved, flagged)


def by_counting(sample: Sample) -> Probability:
    """From independent samples."""
    counts = np.count_nonzero([sample.values < 0, sample.values == -np.inf], axis=1)
    return _from_counts(counts[0], counts[1], sample.flagged_failures(), len(sample.values))


def plain(limit: LimitState, cov: float, size: int, random: np.random.Generator) -> Probability:
    counts, total, flagged = np.zeros(2, int), 0, np.zeros(())
    while limit.account.left >= 1 and (counts[0] < 20 or (1 - counts[0] / total) / counts[0] > cov**2):
        needed = 1.05 * (total - counts[0]) / counts[0] / cov**2 - total if counts[0] >= 20 else total
        count = int(min(max(needed, size), _LARGEST_DRAW, limit.account.left))
        sample = limit.sample(random.standard_normal((count, limit.dimensions)))
        values, flagged = sample.values, flagged + sample.flagged_failures()
        counts, total = counts + np.count_nonzero([values < 0, values == -np.inf], axis=1), total + count
    if not total:
        raise OutOfCalls
    return _from_counts(counts[0], counts[1], flagged, total)


def _from_counts(failures: int, unsolved: int, flagged: np.ndarray, total: int) -> Probability:
    share = float(failures / total)
    cov = math.sqrt((1 - share) / failures) if failures else math.inf
    return Probability("monte-carlo", share, binomial_interval(failures, total), cov, unsolved / total, flagged / total)


def importance(
    limit: LimitState, proposal: Proposal, cov: float, size: int, random: np.random.Generator, most: float
) -> Probability | None:
    """From at most `most` fresh samples of a fixed proposal; None if too few of them fail."""
    weights, unsolved, total, needed, reached = np.empty(0), 0.0, 0, 2.0 * size, math.inf
    flagged = np.zeros(())
    while needed > total and (
        count := int(min(max(needed - total, size), _LARGEST_DRAW, limit.account.left, most - total))
    ):
        points, values, _ = sample = limit.sample(proposal.draw(count, random))
        new = proposal.weights(points[values < 0])
        flagged = flagged + sample.flagged_failures(new)
        weights, total = np.append(weights, new), total + count
        unsolved += new[values[values < 0] == -np.inf].sum()
        if len(weights) < 10 or not weights.sum() > 0:
            needed = 2 * total
            continue
        shares = weights / weights.sum()
        reached = math.sqrt(max(shares @ shares - 1 / total, 0))
        shortfall = max((reached / cov) ** 2, shares.max() / _HEAVIEST)
        needed = total * min(1.1 * shortfall, 4) if shortfall > 1 else 0
    if reached == math.inf:
        return None
    # Few effective samples know their own variance poorly.
    multiple = float(special.stdtrit(max(1 / (shares.max() * 4), 2), 0.975))
    return Probability.from_cov(
        "importance", weights.sum() / total, reached, unsolved / total, flagged / total, multiple
    )


def subsets(limit: LimitState, first: Descent, cov: float, size: int, random: np.random.Generator) -> Probability:
    """The mean of independent runs, whose spread gives an interval that the usual formula would make too narrow."""
    runs, reached = [(first.pf, first.unsolved, *first.flagged)], first.rough_cov
    with suppress(OutOfCalls):
        while len(runs) < _FEWEST_RUNS or reached > cov:
            run = descend(limit, size, random)
            runs.append((run.pf, run.unsolved, *run.flagged))
            estimates = np.array(runs)[:, 0]
            reached = estimates.std(ddof=1) / math.sqrt(len(runs)) / estimates.mean() if estimates.any() else math.inf
    (value, unsolved), flagged = np.split(np.mean(runs, axis=0), [2])
    if len(runs) < 4:
        return Probability.from_cov(
            "subset", value, max(reached, first.rough_cov / math.sqrt(len(runs))), unsolved, flagged, 3.0
        )
    return Probability.from_cov(
        "subset", value, reached, unsolved, flagged, float(special.stdtrit(len(runs) - 1, 0.975))
    )


def bound(descent: Descent) -> Probability:
    """No failure was found, even in the last level reached: the probability is at most a small part of that level's."""
    last = descent.levels[-1]
    unseen = binomial_interval(0, len(last.values) / (4 if len(descent.levels) > 1 else 1))[1]
    factor = math.exp(2 * descent.rough_cov) if len(descent.levels) > 1 else 1.0
    return Probability(
        "subset", 0.0, (0.0, min(last.probability * unseen * factor, 1.0)), math.inf, 0.0, descent.flagged
    )
