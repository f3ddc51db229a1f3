"""Steel behind fire protection (EN 1993-1-2, 4.2.5.2)."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ..fire import Fire
from ..numerics.arrays import AMBIENT, Scalar, quick_exp
from ..numerics.magnitudes import in_si_units
from .lumped import advance, level_of, midway, stretch, temperature_of
from .properties import DENSITY, steel_specific_heat


class ProtectedMember(NamedTuple):
    """A steel section and the material that protects it, of any thickness.

    `section_factor` A_p/V is in 1/m. The protection's `conductivity`, `density` and `specific_heat` are in SI units.
    """

    section_factor: Scalar
    conductivity: Scalar
    density: Scalar
    specific_heat: Scalar
    steel_density: Scalar = DENSITY


class Coating(NamedTuple):
    """What the protection amounts to for each kg of steel: a `conductance` in W/K, and `stored` heat, φ c, in J/K."""

    conductance: Scalar
    stored: Scalar

    @classmethod
    def of(cls, member: ProtectedMember, thickness: Scalar) -> "Coating":
        per_mass = member.section_factor / member.steel_density
        return cls(
            member.conductivity * per_mass / thickness, member.density * member.specific_heat * thickness * per_mass
        )


@in_si_units
@partial(jax.jit, static_argnames="lag_term")
def protected_steel(
    fire: Fire, member: ProtectedMember, thickness: Scalar, *, initial: Scalar = AMBIENT, lag_term: bool = True
) -> jax.Array:
    """The steel's temperature at each of the fire's times, behind `thickness` m of protection (equation 4.27).

    The steel does not cool while the gas heats. `lag_term=False` leaves out the e^(φ/10) term. That term is meant for
    light protection: for φ above about 1.5 it heats the steel unduly while the gas cools.
    """
    start, coating = level_of(initial), Coating.of(member, thickness)

    def step(level: jax.Array, gas: tuple[jax.Array, ...]) -> tuple[jax.Array, jax.Array]:
        level += level_change(level, gas, coating, lag_term)[0]
        return level, level

    return temperature_of(jnp.append(start, lax.scan(step, start, fire.steps())[1]))


@in_si_units
@partial(jax.jit, static_argnames="lag_term")
def protected_steel_peak(fire: Fire, member: ProtectedMember, thickness: Scalar, *, lag_term: bool = True) -> jax.Array:
    """The highest temperature of `protected_steel`, between the fire's times as well as at them."""
    return temperature_of(peak_level(fire, member, thickness, lag_term))


def peak_level(fire: Fire, member: ProtectedMember, thickness: Scalar, lag_term: bool, stride: Any = None) -> jax.Array:
    """The peak as a level (see `lumped`), which varies more evenly with thickness than the temperature does."""
    start, coating = level_of(AMBIENT), Coating.of(member, thickness)

    def step(state: tuple[jax.Array, jax.Array], gas: tuple[jax.Array, ...]) -> tuple[jax.Array, jax.Array]:
        level, peak = state
        change, bend = level_change(level, gas, coating, lag_term)
        return level + change, jnp.maximum(peak, level + _crest(change, bend, gas[2])[1])

    return fire.fold(step, (start, start), stride)[1]


def peak_time(fire: Fire, member: ProtectedMember, thickness: Scalar, lag_term: bool) -> jax.Array:
    """When the steel is hottest, in s after the fire's first time."""
    start, zero, coating = level_of(AMBIENT), jnp.zeros(()), Coating.of(member, thickness)

    def step(state: tuple[jax.Array, ...], gas: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        level, time, peak, when = state
        change, bend = level_change(level, gas, coating, lag_term)
        share, crest = _crest(change, bend, gas[2])
        when = jnp.where(level + crest > peak, time + share * gas[0], when)
        return level + change, time + gas[0], jnp.maximum(peak, level + crest), when

    return fire.fold(step, (start, zero, start, zero))[3]


def level_change(
    level: jax.Array, gas: tuple[jax.Array, ...], coating: Coating, lag_term: bool
) -> tuple[jax.Array, jax.Array]:
    """The change in level over one of a fire's steps, and about how much its rate falls off on the way."""
    (duration, start, rise), stored = gas, coating.stored
    exposure = coating.conductance * duration
    middle = midway(level, start + rise / 2, exposure, stored * (1 / 3), 0.15 * stored * rise if lag_term else 0.0)
    steel_heat = steel_specific_heat(temperature_of(middle))
    heat = steel_heat + stored * (1 / 3)
    lag = quick_exp(0.1 * stored / steel_heat) - 1 if lag_term else 0.0
    change = advance(level, middle, start, rise, exposure, heat, lag)
    change = jnp.where((change < 0) & (rise > 0), 0.0, change)
    return change, (change * stretch(middle) - rise) * exposure / (stretch(middle) * (2 * heat + exposure))


def _crest(change: jax.Array, bend: jax.Array, gas_rise: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Where the parabola (change + bend) u − bend u² tops out within a step, or else u = 1, and its height there."""
    turns = (bend > jnp.abs(change) + 1e-9) & (gas_rise <= 0)
    share = (change + bend) / jnp.where(turns, 2 * bend, 1)
    return jnp.where(turns, share, 1.0), jnp.where(turns, share * (change + bend) / 2, change)
