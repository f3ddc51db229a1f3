"""Credible intervals of answers by double-loop Monte Carlo, which keeps epistemic uncertainty apart from aleatory.

Every draw of the parameters meets the same sample of the inputs, so the sample's own error moves all the answers
together instead of spreading them. What little spread it does add is measured, from two halves of that sample.
"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ..execution.evaluator import Evaluator
from ..execution.points import values_at
from ..execution.workers import run_in_order
from ..reliability.limit_state import Account, LimitState
from ..reliability.strategy import Strategy
from ..reliability.thresholds import tail_proposal
from ..sampling.designs import Design
from ..sampling.parameters import at_medians, parameter_draws
from ..studies.failure import Failure
from ..studies.space import Space
from ..studies.study import Study

OUTER = 256
"""Draws of the parameters at which the model is run."""
REPEATS = 8
"""Each is paired with this many draws of the parameters that the model does not use."""

_MOST_INNER, _TOGETHER, _MOST_PILOTS, _TRIAL = 2_000_000, 8, 8, 4096
_TAIL_POINTS = 4096
_ENOUGH_BEYOND = 20
_FARTHEST = 9.0  # as a normal score
_EXTREMES = 140  # In each half, at either end that matters, this many of the most extreme samples are all kept.


@dataclass(frozen=True)
class DoubleLoop:
    """Outputs and weights as (draw of the parameters, sample of the inputs). `first` marks one half of the samples.

    Each estimate has three rows: from the whole sample, and from each half. NaN counts as the worst outcome.
    `pilots` are the outputs at typical parameters, for all the samples and for the ones that were kept here. What they
    differ by is the error of the thinning, and is taken off.
    """

    parameters: dict[str, np.ndarray]
    outputs: dict[str, np.ndarray]
    weights: np.ndarray
    first: np.ndarray
    pilots: tuple["DoubleLoop", ...] = ()

    def exceedance(self, output: str, threshold: float, above: bool) -> np.ndarray:
        x = self.outputs[output]
        failed = ~(x <= threshold) if above else ~(x >= threshold)
        with np.errstate(invalid="ignore"):
            found = np.array([(weights * failed).sum(1) / weights.sum(1) for weights in self._halves()])
        if self.pilots:
            full, thin = (pilot.exceedance(output, threshold, above) for pilot in self.pilots)
            # On the odds, so that a probability stays within 0 to 1.
            with np.errstate(invalid="ignore", divide="ignore"):
                ratio = np.nan_to_num(full * (1 - thin) / (thin * (1 - full)), nan=1.0, posinf=1.0)
                ratio[ratio == 0] = 1.0
                found = found * ratio / (1 - found + found * ratio)
        return found

    def quantiles(self, output: str, levels: np.ndarray, *, unsolved_high: bool = False) -> np.ndarray:
        """At `levels`, which has a row for each draw of the parameters."""
        x, found = self.outputs[output], np.full((3, *levels.shape), np.nan)
        order = np.argsort(x, axis=1)
        for part, weights in enumerate(self._halves()):
            for i, rows in enumerate(order):
                rows = rows[(weights[i, rows] > 0) & (unsolved_high | ~np.isnan(x[i, rows]))]
                if len(rows):
                    share = weights[i, rows] / weights[i, rows].sum()
                    found[part, i] = np.interp(levels[i], np.cumsum(share) - share / 2, x[i, rows])
        if self.pilots:
            full, thin = (
                each.quantiles(output, levels.reshape(1, -1), unsolved_high=unsolved_high) for each in self.pilots
            )
            found += np.nan_to_num(full - thin, posinf=0.0, neginf=0.0).reshape(found.shape)
        return found

    def log_exceedance(self, criterion: Failure, size: int) -> tuple[np.ndarray, float]:
        """The log probability of failure at each draw, and the share of the draws at which it is extrapolated.

        Where too few of the `size` samples fail, the output's quantiles are continued as a line in their normal scores.
        """
        counted = self.exceedance(criterion.output, criterion.threshold, criterion.above)[0]
        tails = np.minimum(_ENOUGH_BEYOND / min(size, _MOST_INNER) * np.array([30, 1]), [0.4, 0.2])
        levels = np.tile(1 - tails if criterion.above else tails, (len(counted), 1))
        (near, far), scores = criterion.margin(self.quantiles(criterion.output, levels)[0].T), -special.ndtri(tails)
        with np.errstate(all="ignore"):
            beta = scores[1] + np.nan_to_num(far / (near - far), nan=np.inf) * (scores[1] - scores[0])
            thin = counted < tails[1]
            return np.where(thin, special.log_ndtr(-beta.clip(scores[1], _FARTHEST)), np.log(counted)), thin.mean()

    def _halves(self) -> list[np.ndarray]:
        return [self.weights, self.weights * self.first, self.weights * ~self.first]


def double_loop(study: Study, tails: Sequence[tuple[str, bool]], design: Design) -> DoubleLoop:
    """The outputs at each draw of the parameters. `tails` names them, and says if it is the upper end that matters.

    The inputs are the design's, thinned: a pilot run ranks the samples, and the milder a sample, the less likely it is
    to be kept and the more it then weighs. That is unbiased for every draw, and spends the effort on the tails.
    """
    run = _InnerLoop(study, list(dict.fromkeys(name for name, _ in tails)), design.seed, unit=True)
    outputs, unknown, draws = run.outputs, run.unknown, run.draws
    points = design.points(range(min(design.blocks, -(-_MOST_INNER // design.block_size))))[:, run.varying]
    pilot = {name: x[0] for name, x in run([{name: np.median(draws[name]) for name in unknown}], points).items()}
    first = np.arange(len(points)) % 2 == 0
    whole = DoubleLoop({}, {name: pilot[name][None] for name in outputs}, pilot[""][None] * 1.0, first)
    if not unknown:
        return whole
    # Where the parameters change which samples are the severe ones, their extremes are piloted too.
    ends = [np.argsort(draws[name])[place] for name in unknown for place in (OUTER // 20, -1 - OUTER // 20)]
    far = [{name: draws[name][i] for name in unknown} for i in ends[:_MOST_PILOTS]]
    some = run(far, points[:_TRIAL])
    far = [x for i, x in enumerate(far) if any(_reorders(pilot[k][:_TRIAL], some[k][i], upper) for k, upper in tails)]
    guides = [pilot, *({name: x[0] for name, x in run([given], points).items()} for given in far)]
    weights, random = np.zeros(len(points)), np.random.default_rng(design.seed)
    for half in map(np.flatnonzero, (first, ~first)):
        ranks = [_ranks(guide[name][half], upper) for guide in guides for name, upper in tails]
        order = np.argsort(ranks[0])
        extremes = max(_EXTREMES, len(half) / 360) * (1.5 if far else 1)
        chance = np.minimum(extremes / (1 + np.min(ranks, axis=0)[order]), 1)
        taken = np.diff(np.floor(np.cumsum(np.append(random.random(), chance)))) > 0
        weights[half[order[taken]]] = 1 / chance[taken]
    chosen = np.flatnonzero(weights)
    stacked = run.at_every_draw(points[chosen])
    kept = {name: x[:, chosen] for name, x in whole.outputs.items()}
    pilots = (whole, DoubleLoop({}, kept, (whole.weights * weights)[:, chosen], first[chosen]))
    return DoubleLoop(draws, stacked, stacked.pop("") * weights[chosen], first[chosen], pilots)


def tail_loop(study: Study, output: str, probabilities: Sequence[float], budget: int, seed: int) -> DoubleLoop:
    """For upper quantiles of an output that are exceeded with these small `probabilities`, by importance sampling.

    The proposal is found with the parameters at their medians, and serves every draw of them.
    """
    run = _InnerLoop(study, [output], seed, unit=False)
    typical = at_medians(study)
    points, weights = np.zeros((2, 0)), np.ones(2)
    if run.varying:
        strategy = Strategy(LimitState(typical, [[Failure(output, True, 0.0)]], Account(budget)), seed)
        proposal = tail_proposal(strategy, np.array(probabilities))
        size = min(_TAIL_POINTS, budget // 64) if run.unknown else budget // 4
        points = strategy.random.permutation(proposal.draw(size, strategy.random))
        weights = proposal.weights(points)
    found = run.at_every_draw(points)
    return DoubleLoop(run.draws, found, found.pop("") * weights, np.arange(len(points)) % 2 == 0)


class _InnerLoop:
    """Runs the model over points of its `varying` coordinates, with its `unknown` parameters held at given values."""

    def __init__(self, study: Study, outputs: list[str], seed: int, *, unit: bool) -> None:
        self.evaluator, self.outputs, self._unit, self._space = Evaluator(study), outputs, unit, study.space
        self.unknown = [name for name in study.space.names if name in study.parameters]
        self.varying = [i for i, name in enumerate(study.space.names) if name not in self.unknown]
        self.draws = parameter_draws(study, self.unknown, OUTER if self.unknown else 1, seed)
        self._moving = [name for name in study.inputs if {*self.unknown} & {*study.space_of([name]).names}]

    def __call__(
        self, draws: Sequence[Mapping[str, Any]], points: np.ndarray, steady: Mapping[str, Any] | None = None
    ) -> dict[str, np.ndarray]:
        """The outputs, and under "" the kept mask, with a row for each draw. They run together, to fill the batches."""
        steady, count = steady or self._steady(points), len(points)
        parts = [{**steady, **self._values(given, points, self._moving)} for given in draws]
        values = {k: np.concatenate([np.broadcast_to(x[k], count) for x in parts]) for k in self.evaluator.inputs}
        found = self.evaluator.evaluate(values, count * len(draws), self.outputs)
        columns = {name: found.outputs[name] for name in self.outputs} | {"": found.kept}
        return {name: x.astype(float).reshape(-1, count) for name, x in columns.items()}

    def at_every_draw(self, points: np.ndarray) -> dict[str, np.ndarray]:
        rows = [{name: self.draws[name][i] for name in self.unknown} for i in range(OUTER if self.unknown else 1)]
        tasks = (rows[start : start + _TOGETHER] for start in range(0, len(rows), _TOGETHER))
        task = partial(self, points=points, steady=self._steady(points))
        with closing(run_in_order(task, tasks, threads=self.evaluator.traceable)) as parts:
            found = list(parts)
        return {name: np.concatenate([part[name] for part in found]) for name in found[0]}

    def _steady(self, points: np.ndarray) -> dict[str, Any]:
        """The inputs that are the same at every draw."""
        given = {name: self.draws[name][0] for name in self.unknown}
        return self._values(given, points, [name for name in self.evaluator.inputs if name not in self._moving])

    def _values(self, given: Mapping[str, Any], points: np.ndarray, inputs: Sequence[str]) -> dict[str, Any]:
        space = self._space
        names = tuple(space.names[i] for i in self.varying)
        dependences = tuple(each for each in space.dependences if each.names[0] not in self.unknown)
        entries = space.entries | {name: float(given[name]) for name in self.unknown}
        return values_at(Space(names, space.order, entries, dependences), points, unit=self._unit, only=inputs)


def _ranks(x: np.ndarray, upper: bool) -> np.ndarray:
    """0 for the most severe."""
    return np.argsort(np.argsort(np.nan_to_num(-x if upper else x, nan=-np.inf), kind="stable"))


def _reorders(typical: np.ndarray, other: np.ndarray, upper: bool) -> bool:
    """Whether over a tenth of the other's most severe samples are mild ones at typical parameters."""
    severe = _ranks(other, upper) <= 0.02 * len(other)
    return bool(np.mean(_ranks(typical, upper)[severe] > 0.15 * len(other)) > 0.1)


def credible(estimates: np.ndarray) -> dict[str, Any]:
    """The middle 95 % of an answer over the parameters, and the share of that variance that is only sampling error."""
    whole, first, second = estimates.reshape(3, -1)
    if not np.all(np.isfinite(whole)):
        ends = np.quantile(np.nan_to_num(whole, nan=1e300, posinf=1e300, neginf=-1e300), [0.025, 0.975])
        return {"credible_interval": np.where(np.abs(ends) < 1e200, ends, np.nan), "noise_share": None}
    noise = np.nanvar(first - second) / 4 / np.var(whole) if np.ptp(whole) > 0 else 0.0
    return {"credible_interval": np.quantile(whole, [0.025, 0.975]), "noise_share": min(noise, 1.0)}
