"""Time equivalence by cumulative radiant energy (Wade and Frank 2019, 4.2.2)."""

import math

import jax
import jax.numpy as jnp
from jax import lax

from ..fire import Fire
from ..numerics.arrays import AMBIENT, KELVIN, STEFAN_BOLTZMANN, Scalar
from ..numerics.magnitudes import in_si_units
from ..steel.records import takes_records

_START, _SLOPE = AMBIENT + KELVIN, 345 / math.log(10)  # ISO 834 in K is _START + _SLOPE ln(1 + t / 7.5 s).


@jax.jit
def radiant_energy(fire: Fire, record: Scalar | None = None) -> jax.Array:
    """σ ∫ T⁴ dt in J/m² (equation 4-26, for an emissivity of 1). Time spent at 20 °C or below is no part of a fire.

    With a `record` in s, the integral runs for just that long instead, hot or cold.
    """
    if record is not None:
        time = jnp.append(jnp.minimum(fire.time, record), record)
        fire = Fire(time, jnp.where(time < record, jnp.append(fire.temperature, 0.0), fire.at(record)))
    duration, start, rise = fire.steps()
    a, b = start + KELVIN, start + rise + KELVIN
    mean = (a**4 + a**3 * b + a**2 * b**2 + a * b**3 + b**4) / 5
    cold = (jnp.maximum(a, b) <= _START + 1e-6) & (record is None)
    return STEFAN_BOLTZMANN * jnp.sum(jnp.where(cold, 0.0, mean * duration))


@takes_records
@in_si_units
@jax.jit
def radiant_equivalence(fire: Fire, *, record: Scalar | None = None) -> jax.Array:
    """The minutes of ISO 834 that radiate as much energy as the whole of `fire`, or as its first `record` s.

    The emissivity is the same in both, and cancels. The measure ignores what the fire heats: it was proposed for the
    integrity of light walls, and credits no member for shedding heat in a long, cool fire.
    """
    dose = radiant_energy(fire, record) / STEFAN_BOLTZMANN

    def newton(seconds: jax.Array, _: None) -> tuple[jax.Array, None]:
        return seconds - (_furnace_dose(seconds) - dose) / _furnace(seconds) ** 4, None

    # The furnace's dose is convex in time, so the steps close in from above.
    return lax.scan(newton, dose / _START**4, length=12)[0] / 60


def _furnace(seconds: jax.Array) -> jax.Array:
    return _START + _SLOPE * jnp.log1p(seconds / 7.5)


def _furnace_dose(seconds: jax.Array) -> jax.Array:
    """∫ T⁴ dt of ISO 834, integrated by parts."""

    def series(kelvin: jax.Array | float) -> jax.Array | float:
        return sum(math.perm(4, k) * (-_SLOPE) ** k * kelvin ** (4 - k) for k in range(5))

    return (seconds + 7.5) * series(_furnace(seconds)) - 7.5 * series(_START)
