"""The resistance of carbon steel members at one temperature (EN 1993-1-2, 3.2.1, 4.2.3 and 4.2.4).

Lengths are in m and strengths in MPa, so forces come in MN and moments in MN m. The partial factor is 1. Sections of
class 4, which buckle locally, are not covered.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..numerics.arrays import AMBIENT, Scalar
from ..numerics.bracketed import rising_root
from ..numerics.magnitudes import in_si_units
from .sections import Section

ELASTIC_MODULUS = 210e3
"""MPa at 20 °C."""

_TEMPERATURES = np.arange(100.0, 1201.0, 100.0)
_CORNERS = np.append(AMBIENT, _TEMPERATURES)
_TABLE = (
    np.array([1, 1, 1, 1, 0.78, 0.47, 0.23, 0.11, 0.06, 0.04, 0.02, 0]),
    np.array([1, 0.807, 0.613, 0.42, 0.36, 0.18, 0.075, 0.05, 0.0375, 0.025, 0.0125, 0]),
    np.array([1, 0.9, 0.8, 0.7, 0.6, 0.31, 0.13, 0.09, 0.0675, 0.045, 0.0225, 0]),
)


class Reduction(NamedTuple):
    """k_y, k_p and k_E: the shares of the yield strength, the proportional limit and the stiffness that remain."""

    strength: jax.Array
    proportional_limit: jax.Array
    stiffness: jax.Array


def steel_reduction(temperature: Scalar) -> Reduction:
    """Table 3.1, from 20 to 1200 °C."""
    return Reduction(*(jnp.interp(temperature, _TEMPERATURES, row) for row in _TABLE))


@in_si_units
def critical_temperature(utilisation: Scalar) -> jax.Array:
    """°C at which a member fails that carries this share of its resistance at the fire's start (equation 4.22).

    It does not hold where the member can buckle. A utilisation below 0.013 counts as 0.013, as the clause says.
    One above 1 gives 0 °C: that member has failed before the fire.
    """
    share = jnp.clip(utilisation, 0.013, 1)
    return jnp.where(utilisation > 1, 0.0, 39.19 * jnp.log(1 / (0.9674 * share**3.833) - 1) + 482)


def failure_temperature(resistance: Callable[[jax.Array], jax.Array], load: Scalar) -> jax.Array:
    """The lowest °C at which a `resistance` falls below the `load`, up to 1200. It is 0 for a member that fails cold.

    The resistance is a function of temperature, which is smooth between the rows of Table 3.1.
    """
    spare = jax.lax.stop_gradient(resistance(jnp.asarray(_CORNERS)) - load)
    row = jnp.clip(jnp.argmax(jnp.append(spare[:-1], -1.0) < 0), 1, None)
    low, high = jnp.asarray(_CORNERS)[row - 1], jnp.asarray(_CORNERS)[row]
    guess = low + (high - low) * spare[row - 1] / jnp.maximum(spare[row - 1] - spare[row], 1e-300)
    found = rising_root(lambda temperature: load - resistance(temperature), low, high, guess, 1e-4)
    return jnp.where(spare[0] < 0, 0.0, found + 0 * spare[0])


def least_resistance(resistance: Callable[[jax.Array], jax.Array], peak: jax.Array) -> jax.Array:
    """The least of a `resistance` on the way from 20 °C to the `peak`. A calibrated law need not fall all the way."""
    passed = jnp.where(peak[..., None] > _CORNERS, resistance(jnp.asarray(_CORNERS)), jnp.inf).min(-1)
    return jnp.where(passed < resistance(peak), passed, resistance(peak))


@in_si_units
def tension_resistance(section: Section, strength: Scalar, temperature: Scalar) -> jax.Array:
    """MN (equation 4.3)."""
    return steel_reduction(temperature).strength * strength * section.area


@in_si_units
def column_resistance(section: Section, strength: Scalar, temperature: Scalar, buckling_length: Scalar) -> jax.Array:
    """MN in flexural buckling about the weaker axis (equations 4.5 to 4.7)."""
    slenderness = buckling_length / (np.pi * section.gyration) * jnp.sqrt(strength / ELASTIC_MODULUS)
    return buckling_factor(slenderness, strength, temperature) * tension_resistance(section, strength, temperature)


@in_si_units
def beam_resistance(
    section: Section,
    strength: Scalar,
    temperature: Scalar,
    *,
    adaptation: Scalar = 1.0,
    critical_moment: Scalar | None = None,
    elastic: bool = False,
) -> jax.Array:
    """MN m in bending: plastic for sections of class 1 and 2, or `elastic` for class 3 (4.2.3.3 and 4.2.3.4).

    `adaptation` is κ₁κ₂, for a temperature that is not uniform; it cannot raise the resistance above the cold one.
    For a beam that can twist, give its elastic `critical_moment` at 20 °C instead (equations 4.11 to 4.15).
    """
    cold, left = (
        strength * (section.elastic_modulus if elastic else section.plastic_modulus),
        steel_reduction(temperature),
    )
    restrained = cold * jnp.minimum(left.strength / adaptation, 1)
    if critical_moment is None:
        return restrained
    return buckling_factor(jnp.sqrt(cold / critical_moment), strength, temperature) * left.strength * cold


def is_compact(
    depth: Scalar, width: Scalar, web: Scalar, flange: Scalar, root: Scalar, *, strength: Scalar
) -> jax.Array:
    """Whether an I section in bending is of class 1 or 2 in fire (4.2.2; EN 1993-1-1, Table 5.2)."""
    epsilon = 0.85 * jnp.sqrt(235 / strength)
    return ((width - web) / 2 - root <= 10 * epsilon * flange) & (depth - 2 * (flange + root) <= 83 * epsilon * web)


def is_slender_in_compression(
    depth: Scalar, width: Scalar, web: Scalar, flange: Scalar, root: Scalar, *, strength: Scalar
) -> jax.Array:
    """Whether an I section in compression is of class 4 in fire (4.2.2; EN 1993-1-1, Table 5.2)."""
    epsilon = 0.85 * jnp.sqrt(235 / strength)
    return (width - web - 2 * root > 2 * 14 * epsilon * flange) | (depth - 2 * (flange + root) > 42 * epsilon * web)


def yield_reduction(temperature: Scalar) -> jax.Array:
    """k_y of Table 3.1."""
    return steel_reduction(temperature).strength


def buckling_factor(
    slenderness: Scalar, strength: Scalar, temperature: Scalar, k_y: Callable[[Scalar], jax.Array] = yield_reduction
) -> jax.Array:
    """χ in fire (equations 4.6 and 4.7), from the slenderness at 20 °C."""
    below = jnp.minimum(temperature, 1100)  # The ratio is constant from here to 0/0 at 1200 °C.
    hot = slenderness * jnp.sqrt(k_y(below) / steel_reduction(below).stiffness)
    phi = (1 + 0.65 * jnp.sqrt(235 / strength) * hot + hot**2) / 2
    return 1 / (phi + jnp.sqrt(phi**2 - hot**2))
