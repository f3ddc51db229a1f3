"""What is read from a history: its peak, its peak so far, and when a margin that depends on that runs out.

The last two loop over the times, which leaves a batch of samples as the vector.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax


@jax.custom_jvp
def peak_of(values: jax.Array) -> jax.Array:
    """The greatest value. JAX's own derivative of that is 0/0 where XLA computes the values twice, and rounds anew."""
    return values.max()


peak_of.defjvp(lambda primals, tangents: (peak_of(primals[0]), tangents[0][jnp.argmax(primals[0])]))


def running_peak(values: jax.Array) -> jax.Array:
    """The greatest value so far, at each time."""
    return lax.scan(lambda peak, value: (jnp.maximum(peak, value),) * 2, values[0], values)[1]


def time_of_zero(time: jax.Array, margin: Callable[..., jax.Array], *histories: jax.Array) -> jax.Array:
    """When the `margin` falls below 0: at the first time if it starts there, and never, which is inf, if it does not.

    It takes the peak so far of each of the `histories`, and must not rise with any. It is straight between times.
    """

    def add(carried: tuple[Any, ...], step: tuple[Any, ...]) -> tuple[Any, None]:
        (total, before, peaks), (duration, values) = carried, step
        after = margin(*(peaks := tuple(map(jnp.maximum, peaks, values))))
        return (total + duration * jnp.clip(before / jnp.maximum(before - after, 1e-9), 0, 1), after, peaks), None

    first, later = tuple(x[0] for x in histories), tuple(x[1:] for x in histories)
    total, last, _ = lax.scan(add, (jnp.asarray(time[0], float), margin(*first), first), (jnp.diff(time), later))[0]
    return jnp.where(last >= 0, jnp.inf, total)
