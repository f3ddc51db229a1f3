"""How noisy or how coarsely rounded an output is, which sets the step of its finite differences.

The noise is read from the high differences of a few values along a line (Moré and Wild 2011).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Along = Callable[[np.ndarray], np.ndarray]
"""From distances along a line to a row of outputs at each. A distance of 1 is a typical change of the inputs."""

_LINE = np.arange(7.0)
_ORDER = 4
_LONGEST = 0.5
_MOST_DIGITS = 9


class Noise(NamedTuple):
    """Its `sd`, beside the `change` of the output over a distance of 1."""

    sd: float = 0.0
    change: float = 0.0

    def step(self, least: float, *, central: bool) -> float:
        """The one that balances the noise against the curvature, taking that to be as large as the change."""
        share = self.sd / self.change if self.change else float(self.sd > 0)
        return float(np.clip((3 * share) ** (1 / 3) if central else 2 * math.sqrt(share), least, _LONGEST))


def noise_of(along: Along, spacing: float) -> Noise:
    """The line is lengthened from the given `spacing` until the output moves along it."""
    while True:
        values = np.asarray(along(spacing * _LINE), float).reshape(len(_LINE), -1)
        steps = np.diff(values, axis=0)
        if np.mean((steps != 0).any(axis=1) & ~np.isnan(steps).all(axis=1)) > 0.7 or spacing * 10 > _LONGEST:
            break
        spacing *= 10
    high = np.diff(values, _ORDER, axis=0)
    known = values[np.isfinite(values)]
    spread = math.sqrt(np.mean(high[np.isfinite(high)] ** 2) / 70) if np.isfinite(high).any() else 0.0
    sd = max(spread, _last_digit(known) / math.sqrt(12)) if len(known) and np.ptp(known) else 0.0
    if sd <= 1e-12 * np.abs(known).max(initial=0):
        return Noise()
    ends = np.asarray(along(np.array([-0.3, 0.3])), float).reshape(2, -1)
    slopes = np.abs(np.append(np.diff(ends, axis=0) / 0.6, 0.0))
    return Noise(sd, float(np.nanmax(slopes)))


def _last_digit(values: np.ndarray) -> float:
    """The unit of the last decimal that the numbers were printed with, or 0 if they have all their digits."""
    size = math.floor(math.log10(np.abs(values).max()))
    for power in range(size, size - _MOST_DIGITS, -1):
        scaled = values / 10.0**power
        if np.allclose(scaled, np.round(scaled), rtol=1e-14, atol=0):
            return 10.0**power
    return 0.0


def relative_step(function: Callable[[Any], Any], start: np.ndarray, sizes: np.ndarray) -> float:
    """The step for forward differences of a function near `start`, as a share of the `sizes` of its inputs."""
    direction = 0.1 * sizes * (np.cos(1 + 2.4 * np.arange(start.shape[-1])) / 2 + 1)
    noise = noise_of(lambda distances: np.array([function(start + x * direction) for x in distances]), 1e-5)
    return 0.1 * noise.step(1e-5, central=False)
