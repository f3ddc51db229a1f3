"""The time equivalence formula of EN 1991-1-2 Annex F, as C/VM2 uses it (Wade and Baker 2022, equations 6 and 7)."""

import jax
import jax.numpy as jnp

from ..numerics.arrays import Scalar
from ..numerics.magnitudes import in_si_units

WINDOW_LIMITS = (0.025, 0.25)
"""The range of window area over floor area. A ratio beyond it is held at the limit."""

_LEAST_VENTILATION_FACTOR = 0.5
"""Annex F's floor, which only a space over 12 m high can reach."""


@in_si_units
@jax.jit
def formula_equivalence(
    fire_load: Scalar, conversion: Scalar, height: Scalar, window_ratio: Scalar, roof_ratio: Scalar = 0.0
) -> jax.Array:
    """q k_b w_f in minutes, for a design `fire_load` in MJ per m² of floor and a `conversion` factor in min m²/MJ.

    The ratios are the areas of the openings in the walls and in the roof over that of the floor. The first is held
    within 0.025 to 0.25. The formula is not for composite or timber construction, and unprotected steel needs a further
    factor.
    """
    factor = jnp.maximum(_ventilation_factor(height, window_ratio, roof_ratio), _LEAST_VENTILATION_FACTOR)
    return fire_load * conversion * factor


def _ventilation_factor(height: Scalar, window_ratio: Scalar, roof_ratio: Scalar) -> jax.Array:
    """w_f by equation 7."""
    windows = jnp.clip(window_ratio, *WINDOW_LIMITS)
    b_v = 12.5 * (1 + 10 * windows - windows**2)
    return (6 / height) ** 0.3 * (0.62 + 90 * (0.4 - windows) ** 4 / (1 + b_v * roof_ratio))


@in_si_units
def conversion_factor(thermal_inertia: Scalar) -> jax.Array:
    """C/VM2's k_b, interpolated in Table 25. The table starts at 400 J/(m² s^½ K), and its first value holds below."""
    inertias, factors = jnp.array([400.0, 700, 1100, 1700, 2500]), jnp.array([0.10, 0.09, 0.08, 0.065, 0.04])
    return jnp.interp(thermal_inertia, inertias, factors)
