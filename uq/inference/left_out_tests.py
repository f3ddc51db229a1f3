"""Leave-one-out cross-validation of a calibration on tables: each test predicted without it, or without its group.

The fit's own draws are reweighted (Vehtari, Gelman and Gabry 2017). Where Pareto's k shows that one test or group sways
the fit too much for that, it is left out and the fit is made again.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize, special

from ..interrupts import heeded
from ..likelihoods.measured_outputs import from_scale
from . import compat
from .calibration import BAND
from .samplers import Draws, LogDensity, SamplerSettings
from .tested_output import TestedOutput

_MOST_K, _MOST_REFITS, _LEAST_OVERLAP = 0.7, 12, 2.0
_MOST_DRAWS, _POINTS, _SIMULATED = 2400, 16, 4000


@dataclass(frozen=True)
class LeftOut:
    """For each test: the low edge, median and high edge of its predictive `band`, and the chance of a result `below`.

    That is of one below the measured value or bound, or of a no. `scores` are the log predictive densities of the
    groups, or of the tests. `rough` counts those that rest on too few draws. `fitted` is each test's centre in the fit.
    """

    band: np.ndarray
    below: np.ndarray
    scores: np.ndarray
    fitted: np.ndarray
    refits: int
    rough: int


def leave_out(tested: TestedOutput, target: LogDensity, draws: Draws, settings: SamplerSettings) -> LeftOut:
    predictor, units = Predictor(tested, settings.seed), tested.measured.units
    every = predictor(draws)
    with compat.quiet():
        scores, shapes = (np.array(x) for x in compat.leave_one_out(every["terms"].reshape(2, -1, units.max() + 1)))
    # Truncation keeps a few draws from taking all the weight (Ionides 2008).
    weights = special.softmax(-every["terms"], axis=0).clip(max=len(every["terms"]) ** -0.5)
    swaying = [unit for unit in np.argsort(-shapes) if shapes[unit] > _MOST_K and np.ptp(every["terms"][:, unit]) > 1]
    again = swaying[:_MOST_REFITS] if draws.diagnostics.sampler == "nuts" else []
    less = target.without(lambda x: tested.log_likelihood(x := predictor.fixed | dict(x), tested.centre(x, x)))
    brief, random = replace(settings, draws=400, tune=200, chains=2), np.random.default_rng(settings.seed)
    band, below, rough = np.empty((3, len(units))), np.empty(len(units)), len(swaying) - len(again)
    for unit in range(units.max() + 1):
        own, chances = every, weights[:, unit]
        if unit in again:
            with heeded(), compat.quiet():
                refit = less(unit).run(brief, "nuts")
            own = predictor(refit)
            chances = np.ones(len(own["terms"]))
            scores[unit], overlap = _bridged(every["terms"][:, unit], own["terms"][:, unit])
            rough += refit.diagnostics.max_rhat > 1.1 or overlap < _LEAST_OVERLAP
        for row in np.flatnonzero(units == unit).tolist():
            band[:, row], below[row] = _predict(tested, row, own, chances / chances.sum(), random)
    return LeftOut(band, below, scores, np.median(every["centre"], axis=0), len(again), rough)


@dataclass(frozen=True, eq=False)
class Predictor:
    """At each draw: every test's centre and sd on the error's scale, and the log likelihood of every unit.

    A test that is left out says nothing of its own unknown inputs, so their effect is taken from their distributions,
    as a normal of the same mean and variance.
    """

    tested: TestedOutput
    seed: int

    @cached_property
    def fixed(self) -> dict[str, Any]:
        medians = self.tested.tables[0].study.prior_medians
        return {name: medians[name] for name in self.tested.parameters if name in medians}

    def __call__(self, draws: Draws) -> dict[str, np.ndarray]:
        flat = draws.flat()
        count = len(next(iter(flat.values())))
        most = min(_MOST_DRAWS // (3 if self.tested.scores else 1), count) // 2 * 2
        rows = np.linspace(0, count - 1, most).astype(int)
        found = self.kernel({name: flat[name][rows] for name in self.tested.parameters if name in flat})
        return {key: np.asarray(x) for key, x in found.items()}

    @cached_property
    def kernel(self) -> Any:
        tested, random = self.tested, np.random.default_rng(self.seed)
        levels = special.ndtri((np.arange(_POINTS) + 0.5) / _POINTS)
        points = {
            name: random.permuted(np.tile(levels / levels.std(), (len(x.rows), len(x.unknown), 1)), axis=2)
            for name, x in tested.scores.items()
        }

        def one(drawn: Mapping[str, jax.Array]) -> dict[str, jax.Array]:
            values = self.fixed | dict(drawn)
            if points:
                centres = jax.vmap(lambda scores: tested.centre(values, scores), 2)(points)
                centre, extra = jnp.nanmean(centres, 0), jnp.nanvar(centres, 0)
            else:
                extra = jnp.zeros_like(centre := tested.centre(values, {}))
            sd = jnp.sqrt(tested.terms(values)["scatter"] ** 2 + extra)
            return {"centre": centre, "sd": sd, "terms": tested.log_likelihood(values, centre, extra)}

        return jax.jit(lambda drawn: jax.lax.map(one, drawn))


def _bridged(fitted: np.ndarray, left_out: np.ndarray) -> tuple[float, float]:
    """The log predictive density of a unit, from its log likelihood at draws that were fitted with it and without.

    Bridge sampling (Meng and Wong 1996) uses both, and so reaches a unit that the second set of draws hardly expects.
    The second figure counts the draws that might have come from either fit. The score's variance is about its inverse.
    """
    ratio = np.log(len(fitted) / len(left_out))

    def excess(score: float) -> float:
        return special.expit(left_out - score + ratio).sum() - special.expit(score - fitted - ratio).sum()

    ends = np.clip([min(fitted.min(), left_out.min()) - 50, max(fitted.max(), left_out.max()) + 50], -1e30, 1e30)
    score = float(optimize.brentq(excess, *ends, maxiter=500))
    chances = special.expit(np.concatenate([fitted, left_out]) - score + ratio)
    return score, float(chances @ (1 - chances))


def _predict(
    tested: TestedOutput, row: int, found: Mapping[str, np.ndarray], chances: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, float]:
    measured, levels = tested.measured, (np.arange(_SIMULATED) + 0.5) / _SIMULATED
    chosen = np.searchsorted(np.cumsum(chances), levels).clip(max=len(chances) - 1)
    z, noise = (random.permutation(special.ndtri(levels)) for _ in range(2))
    made = from_scale(measured.form, found["centre"][chosen, row] + found["sd"][chosen, row] * z)
    made = made + measured.error[row] * noise
    below = 1 - made.mean() if measured.form == "odds" else np.mean(made < measured.observed[row])
    return np.quantile(made, [(1 - BAND) / 2, 0.5, (1 + BAND) / 2]), float(below)


def covered(below: np.ndarray, side: np.ndarray) -> np.ndarray:
    """Whether each result lies in its band. For one that is only a bound, the chance that the whole result would."""
    low, high, below = (1 - BAND) / 2, (1 + BAND) / 2, below.clip(1e-9, 1 - 1e-9)
    under = (below.clip(low, high) - low) / below
    over = (high - below.clip(low, high)) / (1 - below)
    return np.where(side > 0, over, np.where(side < 0, under, (below >= low) & (below <= high)))


def stacking_weights(scores: np.ndarray) -> np.ndarray:
    """The mixture of rivals, one a row, with the best leave-one-out score (Yao, Vehtari, Simpson and Gelman 2018)."""
    densities, count = np.exp(scores - scores.max(axis=0)) + 1e-300, len(scores)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        # The optimum of this has weights that add up to 1, so it needs no constraint but their sign.
        mixed = weights @ densities + 1e-300
        return weights.sum() - np.log(mixed).mean(), 1 - (densities / mixed).mean(axis=1)

    limits = {"ftol": 1e-14, "gtol": 1e-9}
    found = optimize.minimize(loss, np.full(count, 1 / count), jac=True, bounds=[(1e-9, 1)] * count, options=limits).x
    return found / found.sum()
