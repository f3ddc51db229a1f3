"""Normal-weight concrete and reinforcing bars against temperature (EN 1992-1-2, 3.2 and 3.3).

The tables of strength and the limits of conductivity are from magnelPy's transcription of the standard.
"""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np

from ..conduction.enthalpy import Medium
from ..conduction.materials import Curve
from ..numerics.arrays import Scalar

_TEMPERATURES = np.arange(100.0, 1201.0, 100.0)
AGGREGATES = {
    "siliceous": np.array([1, 0.95, 0.85, 0.75, 0.6, 0.45, 0.3, 0.15, 0.08, 0.04, 0.01, 0]),
    "calcareous": np.array([1, 0.97, 0.91, 0.85, 0.74, 0.6, 0.43, 0.27, 0.15, 0.06, 0.02, 0]),
}
BARS = {
    "hot-rolled": np.array([1, 1, 1, 1, 0.78, 0.47, 0.23, 0.11, 0.06, 0.04, 0.02, 0]),
    "cold-worked": np.array([1, 1, 1, 0.94, 0.67, 0.4, 0.12, 0.11, 0.08, 0.05, 0.03, 0]),
}

_LOWER, _UPPER = (1.36, -0.136e-2, 0.0057e-4), (2.0, -0.2451e-2, 0.0107e-4)
_COLD_HEAT = 900.0  # J/(kg K)
_KNOTS = np.array([100.0, 130.0, 165.0, 200.0, 400.0, 1200.0])  # °C. The enthalpy is exact here, and straight between.


def concrete_reduction(temperature: Scalar, aggregate: str = "siliceous") -> jax.Array:
    """The share of its strength that "siliceous" or "calcareous" concrete keeps (EN 1992-1-2, Table 3.1)."""
    return Curve.of(_row(AGGREGATES, "aggregate", aggregate), _TEMPERATURES)(jnp.asarray(temperature, float))


def bar_reduction(temperature: Scalar, kind: str = "hot-rolled") -> jax.Array:
    """The share of their strength that "hot-rolled" or "cold-worked" bars keep (EN 1992-1-2, Table 3.2a, class N)."""
    return Curve.of(_row(BARS, "kind", kind), _TEMPERATURES)(jnp.asarray(temperature, float))


def bar_critical_temperature(utilisation: Scalar, kind: str) -> jax.Array:
    """°C at which bars keep just this share of their strength. A share above 1 gives 0 °C: they fail cold."""
    row = _row(BARS, "kind", kind)
    falling = slice(np.count_nonzero(row == 1) - 1, None)
    return jnp.where(utilisation > 1, 0.0, Curve.of(_TEMPERATURES[falling], -row[falling])(-jnp.asarray(utilisation)))


def concrete(density: Scalar, moisture: Scalar, conductivity_share: Scalar) -> Medium:
    """Concrete of this `density` at 20 °C, whose conductivity is a share of the way from the lower limit to the upper.

    The `moisture`, a share of the weight, is the peak of specific heat of 3.3.2(2). The parabola here passes through
    its 900, 1470 and 2020 J/(kg K) at 0, 1.5 and 3 %.
    """
    percent = 100 * moisture
    peak = _COLD_HEAT + percent * (1160 / 3 - percent * 40 / 9)
    low, high = _enthalpies(_COLD_HEAT), _enthalpies(2 * _COLD_HEAT)
    knots = [a + (b - a) * (peak / _COLD_HEAT - 1) for a, b in zip(low, high, strict=True)]
    slopes = [1.0, *(rise / (knots[i + 1] - knots[i]) for i, rise in enumerate(np.diff(_KNOTS)))]
    bends = [slopes[i + 1] - slopes[i] for i in range(len(slopes) - 1)]
    constant, linear, square = (a + conductivity_share * (b - a) for a, b in zip(_LOWER, _UPPER, strict=True))
    return Medium((constant, linear, square), density * _COLD_HEAT, tuple(knots[:-1]), tuple(bends))


def _enthalpies(peak: float) -> np.ndarray:
    """The integral of density times specific heat (3.3.2) up to each knot, in kelvins of cold concrete."""
    middles = np.arange(_KNOTS[0], _KNOTS[-1]) + 0.5
    density = np.interp(middles, [115, 200, 400, 1200], [1, 0.98, 0.95, 0.88])
    heat = np.interp(middles, [115, 200, 400], [peak, 1000, 1100])
    gained = np.append(0, np.cumsum(density * heat / _COLD_HEAT))
    return _KNOTS[0] + gained[(_KNOTS - _KNOTS[0]).astype(int)]


def _row(table: Mapping[str, np.ndarray], name: str, choice: str) -> np.ndarray:
    if choice not in table:
        raise ValueError(f"{name} must be {' or '.join(map(repr, table))}, not {choice!r}")
    return table[choice]
