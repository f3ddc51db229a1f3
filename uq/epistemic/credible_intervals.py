"""Credible intervals of answers by double-loop Monte Carlo, which keeps epistemic uncertainty apart from aleatory.

Every draw of the parameters meets the same sample of the inputs, so the sample's own error moves all the answers
together instead of spreading them. What little spread it does add is measured, from two halves of that sample.
"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..execution.evaluator import Evaluator
from ..execution.points import values_at
from ..execution.workers import run_in_order
from ..sampling.designs import Design
from ..sampling.parameters import parameter_draws
from ..studies.space import Space
from ..studies.study import Study

OUTER = 256
"""Draws of the parameters at which the model is run."""
REPEATS = 8
"""Each is paired with this many draws of the parameters that the model does not use."""

_MOST_INNER, _TOGETHER, _MOST_PILOTS, _TRIAL = 2_000_000, 8, 8, 4096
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

    def _halves(self) -> list[np.ndarray]:
        return [self.weights, self.weights * self.first, self.weights * ~self.first]


def double_loop(study: Study, tails: Sequence[tuple[str, bool]], design: Design) -> DoubleLoop:
    """The outputs at each draw of the parameters. `tails` names them, and says if it is the upper end that matters.

    The inputs are the design's, thinned: a pilot run ranks the samples, and the milder a sample, the less likely it is
    to be kept and the more it then weighs. That is unbiased for every draw, and spends the effort on the tails.
    """
    space, outputs = study.space, list(dict.fromkeys(name for name, _ in tails))
    evaluator = Evaluator(study)
    unknown = [name for name in space.names if name in study.parameters]
    draws = parameter_draws(study, unknown, OUTER if unknown else 1, design.seed)
    varying = [i for i, name in enumerate(space.names) if name not in unknown]
    points = design.points(range(min(design.blocks, -(-_MOST_INNER // design.block_size))))[:, varying]
    dependences = tuple(each for each in space.dependences if each.names[0] not in unknown)

    def run(draws: Sequence[Mapping[str, Any]], points: np.ndarray) -> dict[str, np.ndarray]:
        """A row for each draw. Several draws go through the model together, to fill its batches."""
        names, count = tuple(space.names[i] for i in varying), len(points)
        spaces = (
            Space(names, space.order, space.entries | {k: float(x[k]) for k in unknown}, dependences) for x in draws
        )
        parts = [values_at(each, points, unit=True) for each in spaces]
        values = {name: np.concatenate([np.broadcast_to(x[name], count) for x in parts]) for name in study.inputs}
        found = evaluator.evaluate(values, count * len(draws), outputs)
        return {
            name: x.astype(float).reshape(-1, count)
            for name, x in ({k: found.outputs[k] for k in outputs} | {"": found.kept}).items()
        }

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
    rows, thinned = [{name: draws[name][i] for name in unknown} for i in range(OUTER)], points[chosen]
    tasks = (rows[start : start + _TOGETHER] for start in range(0, OUTER, _TOGETHER))
    with closing(run_in_order(lambda given: run(given, thinned), tasks, threads=evaluator.traceable)) as parts:
        found = list(parts)
    stacked = {name: np.concatenate([part[name] for part in found]) for name in found[0]}
    kept = {name: x[:, chosen] for name, x in whole.outputs.items()}
    pilots = (whole, DoubleLoop({}, kept, (whole.weights * weights)[:, chosen], first[chosen]))
    return DoubleLoop(draws, stacked, stacked.pop("") * weights[chosen], first[chosen], pilots)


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
