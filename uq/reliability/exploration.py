"""Finds every part of the failure region, and builds a proposal that covers them all."""

from collections.abc import Sequence

import numpy as np

from .limit_state import LimitState
from .proposal import Proposal, fit
from .subset import wander

_SPREADS = (1.6, 2.2, 3.0)
_REDRAWS, _SCOUT_STEPS = 16, 24
_MOST_REFITS = 4
_GOOD_ENOUGH = 15.0  # squared coefficient of variation of one sample; 3 % then takes 17,000


def scout(limit: LimitState, size: int, random: np.random.Generator) -> np.ndarray:
    """Failures found by sampling with a widened spread, then walked in towards the origin.

    FORM and subset simulation follow g downhill. This does not, so it also finds a region that lies behind a jump.
    """
    points = np.concatenate([spread * random.standard_normal((size, limit.dimensions)) for spread in _SPREADS])
    sample = limit.sample(points)
    failed = np.flatnonzero(sample.values < 0)
    if not len(failed):
        return np.empty((0, limit.dimensions))
    chains = max(size // 16, 4)
    nearest = failed[np.argsort(np.linalg.norm(points[failed], axis=1))]
    chosen = np.resize([*nearest[: chains // 2], *random.permutation(nearest[chains // 2 :])], chains)
    sample = sample.take(chosen)
    # In many dimensions a walk is slow to forget the widened spread, so coordinates are first redrawn where possible.
    for _ in range(_REDRAWS):
        shape = sample.points.shape
        trial = limit.sample(np.where(random.random(shape) < 0.25, random.standard_normal(shape), sample.points))
        sample = sample.moved_to(trial, trial.values < 0)
    states = wander(limit, sample, 0.0, _SCOUT_STEPS, 0.4, random)[0].points
    return states[len(states) * 2 // 3 :]


def first_proposal(
    clouds: Sequence[np.ndarray], design_points: Sequence[np.ndarray], random: np.random.Generator
) -> Proposal:
    """A mixture over clouds of failures from Markov chains, and over design points."""
    parts = [(fit(cloud, len(cloud) / 4, random), 1.0) for cloud in clouds if len(cloud)]
    return Proposal.blend(parts + ([(Proposal.around(design_points), 0.5)] if len(design_points) else []))


def adapted(limit: LimitState, proposal: Proposal, size: int, random: np.random.Generator) -> tuple[Proposal, float]:
    """The proposal after some rounds of refitting, and the squared coefficient of variation of one of its samples."""
    spread = np.inf
    for _ in range(_MOST_REFITS):
        points = proposal.draw(2 * size, random)
        failures = points[limit(points) < 0]
        weights = proposal.weights(failures)
        if not weights.sum() > 0:
            break
        spread = len(points) * np.square(weights / weights.sum()).sum() - 1
        proposal = proposal.refitted(failures, weights)
        if spread < _GOOD_ENOUGH:
            break
    return proposal, float(spread)
