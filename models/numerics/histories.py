"""What is read from a history: its peak so far, and when it first falls through zero.

Both loop over the times, which leaves a batch of samples as the vector.
"""

import jax
import jax.numpy as jnp
from jax import lax


def running_peak(values: jax.Array) -> jax.Array:
    """The greatest value so far, at each time."""
    return lax.scan(lambda peak, value: (jnp.maximum(peak, value),) * 2, values[0], values)[1]


def time_of_zero(time: jax.Array, margin: jax.Array) -> jax.Array:
    """When a `margin` that never rises falls through 0: at once if it starts below, and last if it never does."""

    def add(total: jax.Array, step: tuple[jax.Array, ...]) -> tuple[jax.Array, None]:
        duration, before, after = step
        return total + duration * jnp.clip(before / jnp.maximum(before - after, 1e-9), 0, 1), None

    return lax.scan(add, jnp.asarray(time[0], float), (jnp.diff(time), margin[:-1], margin[1:]))[0]
