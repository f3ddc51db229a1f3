"""Chooses the distribution that stands for one parameter's draws: the simplest that they do not contradict.

A few thousand draws say little of a tail, and a flexible curve passes their noise on to it. So the usual families
compete with curves of rising flexibility, by the Bayesian information criterion. A free spline is the last resort.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from ..distributions.base import Distribution
from ..distributions.bounded import Beta
from ..distributions.unbounded import Gamma, Lognormal, Normal
from .marginal import Fitted, ramps, unbounded

_REACH, _KNOTS = 4.0, 33  # A curve bends as far as this normal score, and then runs on straight.
_GRID = np.linspace(-9, 9, 721)
_MOST_DEGREE = 4
_MOST_FITTED = 4000
_SEARCH = {"eps": 1e-6, "gtol": 3e-4, "maxiter": 40}


class Marginal(NamedTuple):
    """A distribution with so many `free` parameters, and each draw's normal score and log density under it."""

    distribution: Distribution
    free: int
    scores: np.ndarray
    log_densities: np.ndarray


def simplest(draws: np.ndarray, lower: float, upper: float, effective: float) -> Marginal | None:
    """For draws that are worth `effective` independent ones, within the ends. None if only a spline follows them."""
    if not np.ptp(draws) > 0 or draws.min() <= lower or draws.max() >= upper:
        return None

    def criterion(each: Marginal) -> float:
        return np.nan_to_num(each.free * math.log(effective) - 2 * effective * each.log_densities.mean(), nan=np.inf)

    with np.errstate(all="ignore"):
        best = min((*_families(draws, lower, upper), *_curves(draws, lower, upper)), key=criterion)
    gap = np.abs(special.ndtr(np.sort(best.scores)) - (np.arange(len(draws)) + 0.5) / len(draws)).max()
    return best if gap < 1.4 / math.sqrt(effective) else None


def _families(x: np.ndarray, lower: float, upper: float) -> Iterator[Marginal]:
    def candidate(distribution: Distribution, same: "stats.rv_continuous", values: np.ndarray = x) -> Marginal:
        below, above = same.cdf(values), same.sf(values)
        scores = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        return Marginal(distribution, 2, scores, same.logpdf(values))

    mean, sd = x.mean(), x.std()
    if min(mean - lower, upper - mean) > 4 * sd:  # Then the truncation changes no figure, and only keeps it possible.
        yield candidate(Normal(mean=mean, sd=sd, min=lower, max=upper), stats.norm(mean, sd))
    if math.isfinite(lower) and math.isfinite(upper):
        share = (mean - lower) / (upper - lower)
        a, b = np.array([share, 1 - share]) * ((mean - lower) * (upper - mean) / sd**2 - 1)
        if 0.5 < min(a, b) < 1e5:
            yield candidate(Beta(alpha=a, beta=b, lower=lower, upper=upper), stats.beta(a, b, lower, upper - lower))
    elif math.isfinite(lower):
        excess, shift = x - lower, lower or None
        mu, sigma = np.log(excess).mean(), np.log(excess).std()
        yield candidate(Lognormal(mu=mu, sigma=sigma, shift=shift), stats.lognorm(sigma, 0, math.exp(mu)), excess)
        if 1e-2 < sigma < 3:
            shape, _, scale = stats.gamma.fit(excess, floc=0)
            yield candidate(Gamma(shape=shape, scale=scale, shift=shift), stats.gamma(shape, 0, scale), excess)


def _curves(x: np.ndarray, lower: float, upper: float) -> Iterator[Marginal]:
    """Curves of the normal score whose log slope is a polynomial, by maximum likelihood.

    The first degree gives skewness, and the second heavy or light tails.
    """
    ends = {name: end for name, end in (("lower", lower), ("upper", upper)) if math.isfinite(end)}
    free = unbounded(x, ends, np)
    centre, scale = free.mean(), free.std()
    stretch = np.log(sum(1 / np.abs(x - end) for end in ends.values()) if ends else 1.0) - math.log(scale)
    y, basis = (free - centre) / scale, ramps(_GRID, _KNOTS, np, _REACH)
    rates, places = np.gradient(basis, _GRID, axis=0), np.linspace(-1, 1, _KNOTS + 1)
    some = np.sort(y[:: -(-len(y) // _MOST_FITTED)])

    def slopes(p: np.ndarray) -> np.ndarray:
        return np.exp(np.polynomial.polynomial.polyval(places, p[1:]).clip(-20, 20))

    def at(p: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        curve = p[0] + basis @ slopes(p)
        scores, rate = np.interp(values, curve, _GRID), np.interp(values, curve, np.log(rates @ slopes(p)))
        outside = np.abs(values - values.clip(curve[0], curve[-1]))
        return scores, -(scores**2 + math.log(2 * math.pi)) / 2 - rate - 10 * outside

    p = np.zeros(1)
    for degree in range(_MOST_DEGREE + 1):
        p = np.append(p, 0.0)
        if degree:
            p = optimize.minimize(lambda p: -at(p, some)[1].mean(), p, method="BFGS", options=_SEARCH).x
        if np.isfinite(p).all():
            scores, log_densities = at(p, y)
            curve = Fitted(intercept=centre + scale * p[0], slopes=scale * slopes(p), reach=_REACH, **ends)  # type: ignore[arg-type]
            yield Marginal(curve, degree + 2, scores, log_densities + stretch)
