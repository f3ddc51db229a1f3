"""Exposed timber as added fire load, as SFEPRAPY models it.

The timber chars at a constant rate for as long as the fire lasts, and what chars makes the fire last longer. Falling
lamellae, flaming outside the windows and smouldering are not modelled.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ..numerics.arrays import Scalar

_LONGEST_CHARRING = 24 * 3600.0
_TOLERANCE = 0.05  # s
_MOST_STEPS = 200


class Timber(NamedTuple):
    """`area` exposed in m², `charring_rate` in m/s, `density` in kg/m³ and `heat_of_combustion` in MJ/kg."""

    area: Scalar
    charring_rate: Scalar
    density: Scalar
    heat_of_combustion: Scalar

    def energy(self, duration: Scalar) -> Scalar:
        """The MJ in what chars in `duration` s."""
        return self.charring_rate * duration * self.area * self.density * self.heat_of_combustion


class Charring(NamedTuple):
    """How long the timber chars, in s.

    It has not `settled` where the fire model switches and no duration gives itself back; it is then the longer one
    beside the switch. Unless the fire `burns_out`, the timber feeds it for more than a day.
    """

    duration: jax.Array
    settled: jax.Array
    burns_out: jax.Array


def charring(timber: Timber, lasts: Callable[[Scalar], jax.Array]) -> Charring:
    """The shortest duration that equals `lasts(energy)`, the fire's length in s with that many MJ added."""

    def gap(duration: jax.Array) -> jax.Array:
        return lasts(timber.energy(duration)) - duration

    def solve(gap: Callable[[jax.Array], jax.Array], start: jax.Array) -> tuple[jax.Array, jax.Array]:
        def unfinished(state: Any) -> jax.Array:
            _, short, long, miss, steps = state
            open_ = (jnp.abs(miss) > _TOLERANCE) & (long - short > _TOLERANCE)
            return open_ & (short < _LONGEST_CHARRING) & (steps < _MOST_STEPS)

        def step(state: Any) -> Any:
            """Plain iteration climbs to the first solution. If it ever overshoots, bisection takes over."""
            duration, short, long, _, steps = state
            miss = gap(duration)
            short, long = jnp.where(miss > 0, duration, short), jnp.where(miss > 0, long, duration)
            following = jnp.where(jnp.isinf(long), duration + miss, (short + long) / 2)
            return jnp.where(jnp.abs(miss) > _TOLERANCE, following, duration), short, long, miss, steps + 1

        first_miss = jnp.where(lax.stop_gradient(timber.energy(1.0)) > 0, jnp.inf, 0.0)
        duration, _, long, miss, _ = lax.while_loop(
            unfinished, step, (start, start, start + jnp.inf, first_miss, start)
        )
        at_switch = (jnp.abs(miss) > _TOLERANCE) & jnp.isfinite(long)
        return jnp.where(at_switch, long, duration), jnp.stack([jnp.abs(miss), at_switch])

    duration, (miss, at_switch) = lax.custom_root(gap, jnp.zeros(()), solve, lambda f, y: y / f(1.0), has_aux=True)
    # The steel's peak is found on a grid, so a jump of a few seconds is no switch.
    settled = miss <= jnp.where(at_switch > 0, 0.01 * duration, _TOLERANCE)
    return Charring(duration, settled, settled | (at_switch > 0))
