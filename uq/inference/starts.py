"""Where chains start. Climbing from draws of the prior keeps them out of minor modes, and finds the major ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..errors import InputError

_CLIMBS = 10
_NEGLIGIBLE = 8.0  # A mode whose log density is so far below the best is taken to hold no probability.

_Gradient = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Starts(NamedTuple):
    """`points` lie on the flanks of the `modes`, about as far out as a draw of the posterior would."""

    points: np.ndarray
    modes: np.ndarray

    @classmethod
    def of(cls, density: _Gradient, prior: Callable[[int], np.ndarray]) -> "Starts":
        for count in (3 * _CLIMBS, 1000):
            draws = prior(count)
            usable = [x for x in draws if all(np.isfinite(part).all() for part in density(x))][:_CLIMBS]
            if len(usable) >= _CLIMBS // 2:
                break
        else:
            raise InputError(
                "the likelihood or its gradient is zero or NaN over nearly all of the prior; check the data's units "
                "and the priors, or use the SMC sampler, which needs no gradient"
            )
        scale = np.subtract(*np.quantile(draws, [0.84, 0.16], axis=0)) / 2 + 1e-300
        climbs = [(x, *_climb(density, x, scale)) for x in usable]
        best = max(height for _, _, height in climbs)
        kept = [climb for climb in climbs if climb[2] > best - _NEGLIGIBLE]
        return cls(np.array([_flank(density, *climb) for climb in kept]), np.array([top for _, top, _ in kept]))

    def missed_by(self, draws: np.ndarray) -> bool:
        """Whether a mode lies well clear of all the draws, which are one a row."""
        room = 2 * draws.std(0)
        return bool(np.any((self.modes < draws.min(0) - room) | (self.modes > draws.max(0) + room)))


def _climb(density: _Gradient, start: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, float]:
    floor = density(start)[0]

    def descent(step: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = density(start + scale * step)
        if np.isfinite(value) and np.isfinite(slope).all():
            return -value, -slope * scale
        return abs(floor) - floor + 1, np.zeros_like(step)

    found = optimize.minimize(descent, np.zeros_like(start), jac=True, method="L-BFGS-B", options={"maxfun": 120})
    top = start + scale * found.x
    return (top, height) if (height := density(top)[0]) >= floor else (start, floor)


def _flank(density: _Gradient, start: np.ndarray, top: np.ndarray, height: float) -> np.ndarray:
    for share in 0.5 ** np.arange(30):
        value, slope = density(point := top + share * (start - top))
        if value > height - len(top) - 2 and np.isfinite(slope).all():
            return point
    return top
