"""How long a member lasts: in the study's fire, and in the standard one."""

from collections.abc import Callable, Mapping

import jax
import jax.numpy as jnp

from ...models.fires.nominal import standard_fire
from ...models.numerics.histories import time_of_zero
from ...uq.studies.model import Costly, Output
from ...uq.studies.with_errors import Adjust, unchanged
from .parts import Exposure

LONGEST = 1440.0
"""The minutes that stand for never. An infinite time would count as a sample that failed to solve."""

_FURNACE_STEPS = 96  # Its chords lie below the curve, which makes a time about 0.1 % too long.


def held_minutes(meaning: str) -> Costly:
    """Declares an output of `minutes_to_zero`."""
    return Costly("min", meaning, reason=f"runs from 0, and is capped at {LONGEST:g} min", ends=(0, LONGEST))


ENDURANCE: Mapping[str, Output] = {
    "time_to_failure": held_minutes(f"in this fire; 0 if it fails cold, and {LONGEST:g} if it never fails, or later"),
    "fire_resistance": held_minutes(f"time to failure in the ISO 834 fire, under the same load, up to {LONGEST:g}"),
}


def furnace(adjust: Adjust = unchanged) -> Exposure:
    """The standard fire, for the longest time that is told from never."""
    return Exposure(standard_fire(60 * LONGEST, _FURNACE_STEPS), {}, adjust=adjust, nominal=True)


def minutes_to_zero(time: jax.Array, margin: Callable[..., jax.Array], *temperatures: jax.Array) -> jax.Array:
    """When a `margin` falls below 0, for a `time` in s. It takes the highest so far of each of the `temperatures`."""
    return jnp.minimum(time_of_zero(time, margin, *temperatures) / 60, LONGEST)


def past_peak(time: jax.Array, temperature: jax.Array) -> jax.Array:
    """A time in s by which a member is plainly cooling."""
    return 1.3 * time[jnp.argmax(temperature > temperature.max() - 0.01)]
