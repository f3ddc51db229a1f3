"""Far quantiles of an output by importance sampling."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ..errors import InputError
from ..execution.flags import shares_among
from ..sampling.estimates import Estimate
from ..studies.failure import Failure
from ..studies.study import Study
from .exploration import adapted, first_proposal, scout
from .left_out import ROUGH_CALLS, ROUGH_COV, impossible_warnings, without_keep
from .limit_state import Account, LimitState, OutOfCalls, unsolved_warnings
from .proposal import Proposal, fit
from .strategy import Strategy
from .subset import descend


def thresholds(
    study: Study, criterion: Failure, targets: Sequence[float], cov: float, account: Account, seed: int
) -> tuple[list[Estimate], list[np.ndarray], list[str]]:
    """The thresholds that are passed with each target probability, all from one importance sample.

    With them come the flagged shares of the samples beyond each, and any warnings.
    """
    limit = LimitState(study, [[criterion._replace(threshold=0.0)]], account)
    strategy = Strategy(limit, seed)
    (share, share_cov), size, random = strategy.kept_share(cov), strategy.size, strategy.random
    wanted = share * np.array(targets)
    proposal, values, weights, reached = tail_proposal(strategy, wanted), np.empty(0), np.empty(0), math.inf
    spare = min(ROUGH_CALLS, account.left // 4) if study.keep else 0
    flagged = strategy.pilot.flagged[:, :0]
    while reached > cov and (count := int(min(max(2 * size, len(values) / 2), 2**17, account.left - spare))):
        new = limit.sample(proposal.draw(count, random))
        values, weights = np.append(values, new.values), np.append(weights, proposal.weights(new.points))
        flagged = np.hstack([flagged, new.flagged.T])
        order = np.argsort(values)
        below = np.cumsum(weights[order]) / len(values)
        error = np.sqrt(np.maximum(np.cumsum(weights[order] ** 2) / len(values) - below**2, 0) / len(values))
        error = np.hypot(error, share_cov * below)
        at = np.searchsorted(below, wanted).clip(max=len(values) - 1)
        reached = float(np.max(error[at] / wanted))
    if not len(values):
        raise InputError(f"the budget of {account.budget:,} model calls is too small for this target")
    ranked = np.concatenate([[-np.inf], values[order], [np.inf]])
    found, unsolved = [], weights[values == -np.inf].sum() / len(values)
    for target, i in zip(wanted, at, strict=True):
        # If the samples that gave NaN are safe, so much more of the rest may fail.
        last = min(int(np.searchsorted(below, target + unsolved)), len(values) - 1)
        ends = np.searchsorted(below, [target - 1.96 * error[i], target + unsolved + 1.96 * error[last]]) + np.arange(2)
        value, *interval = (-1 if criterion.above else 1) * ranked[[i + 1, *ends]]
        found.append(Estimate(float(value), (float(min(interval)), float(max(interval)))))
    ran_out = f"The budget of {account.budget:,} model calls ran out; the interval is the one reached."
    shares = [shares_among(flagged[:, order[: i + 1]], weights[order[: i + 1]]) for i in at]
    rarest = int(np.argmin(targets))
    warnings = [ran_out] * (reached > cov) + impossible_warnings(limit, targets[rarest])
    warnings += without_keep(study, account, partial(_compare, study, criterion, targets[rarest], found[rarest], seed))
    part = f" It has a probability of {unsolved / share:.2g}, and the interval allows for its being safe."
    warnings += unsolved_warnings(account, part * bool(unsolved)) + strategy.pilot.counts.flag_warnings(
        study, "pilot samples"
    )
    return found, shares, warnings


def _compare(
    study: Study, criterion: Failure, target: float, kept: Estimate, seed: int, every: Study, account: Account
) -> list[str]:
    """A warning if the threshold lies clearly farther out among `every` sample than among those that are `kept`."""
    if account.left < ROUGH_CALLS / 10:
        raise OutOfCalls
    (whole,) = thresholds(every, criterion, [target], ROUGH_COV, account, seed)[0]
    farther = whole.interval[0] > kept.value if criterion.above else whole.interval[1] < kept.value
    change = f"the {criterion.output} of {kept.value:.4g} becomes about {whole.value:.3g}"
    return [f"keep = {study.keep} leaves out severe samples: without it, {change}."] if farther else []


def tail_proposal(strategy: Strategy, wanted: np.ndarray) -> Proposal:
    """A mixture that covers the bulk, and the regions of least g that have each of the `wanted` probabilities."""
    limit, size, random = strategy.limit, strategy.size, strategy.random
    parts = [(Proposal.around([np.zeros(limit.dimensions)]), 1.0 if wanted.max() > 0.01 else 0.2)]
    with suppress(OutOfCalls):
        levels = descend(limit, size, random, down_to=wanted.min()).levels
        parts += [
            (fit(x.points, len(x.points) / 4, random), 1.0) for x in levels[1:] if x.probability < 30 * wanted.max()
        ]
        last = levels[-1]
        rough = np.quantile(last.values, min(1.5 * wanted.min() / last.probability, 1), method="lower")
        if np.isfinite(rough) and (last.values < rough).any():
            deepest = limit.moved(float(rough))
            clouds = [last.points[last.values < rough], scout(deepest, size, random)]
            parts.append((adapted(deepest, first_proposal(clouds, [], random), size, random)[0], 2.0))
    return Proposal.blend(parts)
