"""Unprotected steel (EN 1993-1-2, 4.2.5.1)."""

import jax
import jax.numpy as jnp
from jax import lax

from ..face import Face
from ..fire import Fire, parts_needed
from ..numerics.arrays import AMBIENT, KELVIN, STEFAN_BOLTZMANN, Scalar
from ..numerics.magnitudes import in_si_units
from .lumped import advance, level_of, temperature_of
from .properties import DENSITY, steel_specific_heat
from .records import takes_records

_PARTS = 4  # Radiation makes this equation less linear than the protected one, so each of the fire's steps is split.


@takes_records
@in_si_units
@jax.jit
def bare_steel(
    fire: Fire,
    section_factor: Scalar,
    *,
    emissivity: Scalar = 0.7,
    convection: Scalar = 25.0,
    shadow_factor: Scalar = 1.0,
    specific_heat: Scalar | None = None,
    initial: Scalar = AMBIENT,
) -> jax.Array:
    """The steel's temperature at each of the fire's times (equation 4.25), for a `section_factor` of 10 1/m or more.

    `convection` is in W/(m² K): 25 for the standard fire and 35 for a natural one (EN 1991-1-2, 3.2.1 and 3.3.1.1).
    The specific heat follows the steel's temperature unless a constant is given.
    """

    def step(level: jax.Array, gas: tuple[jax.Array, ...]) -> tuple[jax.Array, jax.Array]:
        duration, start, rise = gas

        def change(middle: jax.Array) -> jax.Array:
            steel = temperature_of(middle)
            transfer = Face(convection, emissivity).transfer(start + rise / 2, steel)
            exposure = shadow_factor * section_factor / DENSITY * transfer * duration
            heat = steel_specific_heat(steel) if specific_heat is None else specific_heat
            return advance(level, middle, start, rise, exposure, heat, 0.0)

        level += change(level + change(level) / 2)
        return level, level

    start, parts = level_of(initial), _PARTS * parts_needed(fire)
    return temperature_of(jnp.append(start, lax.scan(step, start, fire.refined(parts).steps())[1][parts - 1 :: parts]))


@in_si_units
@jax.jit
def adiabatic_surface_temperature(
    incident_flux: Scalar, gas: Scalar = AMBIENT, *, emissivity: Scalar = 0.7, convection: Scalar = 25.0
) -> jax.Array:
    """The one temperature that heats a surface as `incident_flux` W/m² of radiation and `gas` °C do together.

    It makes a `Fire` of any heat flux, for a member of the same emissivity and convection (Wickström 2008).
    """
    gain = emissivity * incident_flux + convection * (gas + KELVIN)
    kelvin = (gain / (emissivity * STEFAN_BOLTZMANN)) ** 0.25  # Above the root, from where Newton cannot overshoot.
    for _ in range(8):
        radiated = emissivity * STEFAN_BOLTZMANN * kelvin**3
        kelvin = (gain + 3 * radiated * kelvin) / (4 * radiated + convection)
    return jnp.asarray(kelvin - KELVIN)
