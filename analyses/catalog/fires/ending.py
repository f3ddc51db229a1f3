"""The end of a fire whose history runs on through hours of cooling."""

import jax
import jax.numpy as jnp

from ....models.fire import Fire
from ..parts import FIRE_OUT


def end_of(fire: Fire) -> jax.Array:
    """When the gas falls below `FIRE_OUT` for the last time. Later warmth would go on adding to the radiant energy."""
    duration, start, rise = fire.steps()
    share = jnp.clip((start - FIRE_OUT) / jnp.maximum(-rise, 1e-9), 0, 1)
    return jnp.max(jnp.where(start > FIRE_OUT, fire.time[:-1] + share * duration, 0.0))
