"""Nominal furnace curves: gas temperature in °C at a time in s."""

import jax
import jax.numpy as jnp
import numpy as np

from ..fire import STEPS, Fire
from ..numerics.arrays import AMBIENT, Scalar, safe_sqrt


@jax.jit
def iso_834(time: Scalar) -> jax.Array:
    """The standard fire in °C at `time` s (ISO 834; EN 1991-1-2 equation 3.4)."""
    return AMBIENT + 345 / jnp.log(10.0) * jnp.log(8 * time / 60 + 1)


def standard_fire(duration: Scalar, steps: int = STEPS) -> Fire:
    """ISO 834 for `duration` s, in steps that are short where it bends. It ends at its hottest, as a test does."""
    time = 7.5 * jnp.expm1(jnp.log1p(duration / 7.5) * np.linspace(0, 1, steps + 1) ** 0.7)
    return Fire(time, iso_834(time))


@jax.jit
def astm_e119(time: Scalar) -> jax.Array:
    """Lie's closed form of ASTM E119, in °C at `time` s.

    The standard's table is 24 K hotter at 10 min, and within 5 K from 30 to 120.
    """
    root_hours = safe_sqrt(time / 3600)
    return AMBIENT + 750 * (1 - jnp.exp(-3.79553 * root_hours)) + 170.41 * root_hours


@jax.jit
def hydrocarbon(time: Scalar) -> jax.Array:
    """The hydrocarbon fire in °C at `time` s (EN 1991-1-2 equation 3.6)."""
    minutes = time / 60
    return AMBIENT + 1080 * (1 - 0.325 * jnp.exp(-0.167 * minutes) - 0.675 * jnp.exp(-2.5 * minutes))


@jax.jit
def external(time: Scalar) -> jax.Array:
    """The external fire in °C at `time` s (EN 1991-1-2 equation 3.5)."""
    minutes = time / 60
    return AMBIENT + 660 * (1 - 0.687 * jnp.exp(-0.32 * minutes) - 0.313 * jnp.exp(-3.8 * minutes))
