"""Localised fires: Heskestad's plume and Hasemi's flames under a ceiling (EN 1991-1-2, Annex C).

Power is in MW and lengths are in m. The correlations hold for a diameter up to 10 m and a power up to 50 MW.
"""

import math

import jax
import jax.numpy as jnp

from ..fire import Fire
from ..numerics.arrays import AMBIENT, KELVIN, STEFAN_BOLTZMANN, Scalar, safe_power, safe_sqrt
from ..numerics.magnitudes import in_si_units
from ..steel.bare import adiabatic_surface_temperature
from .heat_release import HeatRelease


def diameter_of(area: Scalar) -> jax.Array:
    return safe_sqrt(area * (4 / math.pi))


def flame_length(power: Scalar, diameter: Scalar) -> jax.Array:
    """Equation C.1. It is negative for a wide, weak fire, which has no single flame."""
    return 0.0148 * safe_power(1e6 * power, 0.4) - 1.02 * diameter


def virtual_origin(power: Scalar, diameter: Scalar) -> jax.Array:
    """The height of the point source that gives the same plume (equation C.3)."""
    return 0.00524 * safe_power(1e6 * power, 0.4) - 1.02 * diameter


def heskestad_temperature(power: Scalar, diameter: Scalar, height: Scalar) -> jax.Array:
    """°C on the plume's axis, `height` above the fire's base (equation C.2)."""
    distance = jnp.maximum(height - virtual_origin(power, diameter), 1e-6)
    return jnp.minimum(AMBIENT + 0.25 * safe_power(0.8e6 * power, 2 / 3) * distance ** (-5 / 3), 900.0)


def hasemi_flux(power: Scalar, diameter: Scalar, height: Scalar, distance: Scalar = 0.0) -> jax.Array:
    """W/m² into a cold ceiling `height` above the fire's base, at a `distance` from its axis (equations C.4 to C.8)."""
    diameter = jnp.maximum(diameter, 1e-6)
    strength = power / (1.11 * diameter**2.5)
    source = (
        2.4
        * diameter
        * jnp.where(
            strength < 1, safe_power(strength, 0.4) - safe_power(strength, 2 / 3), 1 - safe_power(strength, 0.4)
        )
    )
    reach = 2.9 * height * safe_power(power / (1.11 * height**2.5), 0.33)
    y = (distance + height + source) / jnp.maximum(reach + source, 1e-6)
    return jnp.where(y <= 0.3, 100e3, jnp.where(y < 1, 136.3e3 - 121e3 * y, 15e3 * jnp.maximum(y, 1) ** -3.7))


@in_si_units
@jax.jit
def localised_fire(
    release: HeatRelease, height: Scalar, *, distance: Scalar = 0.0, emissivity: Scalar = 0.7, convection: Scalar = 25.0
) -> Fire:
    """The fire at a member under a ceiling `height` m above the floor, `distance` m from the fire's axis.

    While the flames fall short of the ceiling this is Heskestad's temperature, which falls off with distance as in
    CFAST's ceiling jet. Once they touch it, it is the gas temperature that gives Hasemi's flux (equation C.9) to a
    member of this `emissivity` and `convection`. The temperature jumps between the two. A fire at or above the
    ceiling gives NaN.
    """
    power, diameter = jnp.asarray(release.power, float), diameter_of(jnp.asarray(release.area, float))
    clear = jnp.where(height > release.elevation, height - release.elevation, jnp.nan)
    spread = (0.279 / (0.225 + 0.27 * jnp.maximum(distance / clear, 0.2))) ** (4 / 3)
    plume = AMBIENT + spread * (heskestad_temperature(power, diameter, clear) - AMBIENT)
    incident = hasemi_flux(power, diameter, clear, distance) / emissivity + STEFAN_BOLTZMANN * (AMBIENT + KELVIN) ** 4
    flames = adiabatic_surface_temperature(incident, emissivity=emissivity, convection=convection)
    return Fire(jnp.asarray(release.time, float), jnp.where(flame_length(power, diameter) >= clear, flames, plume))


def localised_in_range(release: HeatRelease) -> jax.Array:
    """Whether the fire stays within Annex C's limits."""
    return jnp.all(diameter_of(jnp.asarray(release.area)) <= 10) & jnp.all(jnp.asarray(release.power) <= 50)
