"""Subset simulation (Au and Beck 2001) with adaptive conditional sampling (Papaioannou et al. 2015)."""

import math
from typing import NamedTuple

import numpy as np

from .limit_state import LimitState, Sample

_CHAIN_LENGTH = 10  # Each level is also about this much rarer than the last.
_RAREST = 1e-13


class Level(NamedTuple):
    """Points spread over g < `threshold`, a region of the given `probability`."""

    threshold: float
    probability: float
    sample: Sample

    @property
    def points(self) -> np.ndarray:
        return self.sample.points

    @property
    def values(self) -> np.ndarray:
        return self.sample.values


class Descent(NamedTuple):
    """One run. `levels` go from the whole space down to the last one reached."""

    levels: list[Level]

    @property
    def failures(self) -> np.ndarray:
        return self.levels[-1].points[self.levels[-1].values < 0]

    @property
    def pf(self) -> float:
        return self.levels[-1].probability * float(np.mean(self.levels[-1].values < 0))

    @property
    def unsolved(self) -> float:
        """The part of `pf` at which the model gives NaN."""
        return self.levels[-1].probability * float(np.mean(self.levels[-1].values == -np.inf))

    @property
    def flagged(self) -> np.ndarray:
        """The part of `pf` that raises each of the model's flags."""
        last = self.levels[-1]
        return last.probability * last.sample.flagged_failures() / len(last.values)

    @property
    def rough_cov(self) -> float:
        """A generous guess at the run's coefficient of variation, for chains that repeat themselves fourfold."""
        reached = np.array([level.probability for level in self.levels] + [self.pf] * (self.pf > 0))
        return math.sqrt(4 * np.sum(reached[:-1] / reached[1:]) / len(self.levels[-1].values))


def descend(limit: LimitState, size: int, random: np.random.Generator, down_to: float | None = None) -> Descent:
    """Go down level by level to failure or, if `down_to` is given, to a level of that probability."""
    chains = max(size // _CHAIN_LENGTH, 2)
    points = random.standard_normal((chains * _CHAIN_LENGTH, limit.dimensions))
    levels, stride = [Level(math.inf, 1.0, limit.sample(points))], 0.6
    while (last := levels[-1]).probability > (_RAREST if down_to is None else down_to * _CHAIN_LENGTH / 2):
        threshold = np.partition(last.values, chains)[chains]
        if down_to is None and np.count_nonzero(last.values < 0) >= chains:
            break
        if not (last.values < threshold).any():  # The lowest values are tied; try all of them, if that is any gain.
            threshold = last.values[last.values > threshold].min(initial=math.inf)
        seeds = np.flatnonzero(last.values < threshold)
        if len(seeds) in (0, len(last.values)):
            break  # g is flat here. Trying again until something turned up would bias the estimate upwards.
        chosen = np.resize(random.permutation(seeds), chains)
        sample, stride = wander(limit, last.sample.take(chosen), threshold, _CHAIN_LENGTH, stride, random)
        levels.append(Level(threshold, last.probability * len(seeds) / len(last.values), sample))
    return Descent(levels)


def wander(
    limit: LimitState, now: Sample, threshold: float, steps: int, stride: float, random: np.random.Generator
) -> tuple[Sample, float]:
    """Markov chains on the standard normal within g < `threshold`: every state, and the tuned stride."""
    states = []
    for _ in range(steps):
        # A mix of strides serves both the narrow and the open parts of a region.
        each = np.minimum(stride * np.exp(0.5 * random.standard_normal((len(now.points), 1))), 1.0)
        trial = limit.sample(np.sqrt(1 - each**2) * now.points + each * random.standard_normal(now.points.shape))
        accepted = trial.values < threshold
        now, stride = now.moved_to(trial, accepted), min(stride * math.exp(accepted.mean() - 0.4), 2.0)
        states.append(now)
    return Sample(*map(np.concatenate, zip(*states, strict=True))), stride
