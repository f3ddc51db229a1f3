"""A fire that travels along the room, with Alpert's ceiling jet for the far field (Wade and Baker 2022, 7.5)."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from ..fire import STEPS, Course, Fire, along, phase_progress
from ..numerics.arrays import AMBIENT, Scalar, safe_power, two_thirds_power
from ..numerics.magnitudes import in_si_units
from ..room import Room

NEAR_FIELD = 0.18
"""Alpert's correlation is level within this distance of the fire, as a share of the height."""

AIR_LIMIT = 1.5
"""MW that can burn in a room for each m^(5/2) of A_w √h: about 0.5 kg/s of air, at 3 MJ/kg."""


class Spread(NamedTuple):
    """How a fire travels: `hrr_density` in MW/m², `speed` in m/s, and the flames' temperature in °C."""

    hrr_density: Scalar
    speed: Scalar
    near_field_temperature: Scalar

    def burnout_time(self, fire_load: Scalar) -> jax.Array:
        """How long any one spot burns, in s: at least 15 minutes."""
        return jnp.maximum(fire_load / self.hrr_density, 900.0)


class TravellingCurve(NamedTuple):
    """A travelling fire as seen from a point `distance` m along the room and `height` m above the fuel.

    Its power grows by `ramp` kW/s until the time `rise`, and is gone at `end`.
    """

    depth: Scalar
    speed: Scalar
    ramp: Scalar
    rise: Scalar
    end: Scalar
    flames: Scalar
    distance: Scalar
    height: Scalar

    @classmethod
    def of(cls, room: Room, fire_load: Scalar, spread: Spread, position: Scalar, height: Scalar) -> Self:
        burnout, crossing = spread.burnout_time(fire_load), room.depth / spread.speed
        ramp, rise = 1e3 * spread.hrr_density * room.breadth * spread.speed, jnp.minimum(burnout, crossing)
        flames = spread.near_field_temperature
        return cls(room.depth, spread.speed, ramp, rise, burnout + crossing, flames, position * room.depth, height)

    def power(self, time: Scalar) -> jax.Array:
        """kW."""
        return self.ramp * jnp.clip(jnp.minimum(time, self.end - time), 0, self.rise)

    def offset(self, time: Scalar) -> jax.Array:
        """How far the fire's centre has passed the point, in m."""
        front = jnp.minimum(self.speed * time, self.depth)
        back = jnp.clip(self.speed * (time - self.rise), 0, self.depth)
        return (front + back) / 2 - self.distance

    def ceiling_jet(self, time: Scalar, radius: Scalar) -> jax.Array:
        """Alpert's temperature at `radius` m from the fire's centre, no hotter than the flames."""
        return jnp.minimum(AMBIENT + 5.38 / self.height * two_thirds_power(self.power(time) / radius), self.flames)

    def at(self, time: Scalar) -> jax.Array:
        """The gas temperature at any time."""
        return self.ceiling_jet(time, jnp.maximum(jnp.abs(self.offset(time)), NEAR_FIELD * self.height))

    def passes(self, radius: Callable[[Scalar], Scalar]) -> tuple[jax.Array, jax.Array]:
        """When the centre first comes within `radius(time)` of the point, and when it last leaves."""
        rise, decay, back_arrives, end = self._corners()
        times = [0.0, rise, jnp.minimum(decay, back_arrives), jnp.maximum(decay, back_arrives), end]
        arrives = _first_crossing(times, [radius(time) + self.offset(time) for time in times])
        return arrives, _first_crossing(times[::-1], [radius(time) - self.offset(time) for time in times[::-1]])

    def kinks(self) -> list[Scalar]:
        """The times at which the curve changes slope: the fire's own corners, and the flames' coming and going."""
        reach = safe_power(5.38 / (self.height * (self.flames - AMBIENT)), 1.5)
        flames, level = self.passes(lambda t: reach * self.power(t)), self.passes(lambda _: NEAR_FIELD * self.height)
        return [*self._corners(), jnp.minimum(flames[0], level[0]), jnp.maximum(flames[1], level[1])]

    def course(self, steps: int = STEPS) -> Course:
        """The curve until the fire burns out, with nodes at its kinks and closer together near them."""
        lengths = _gaps(self.kinks())
        progress = phase_progress(steps, [1] * len(lengths))

        def node(share: jax.Array) -> tuple[jax.Array, jax.Array]:
            time = along(lengths, share)
            return time, self.at(time)

        return Course(node, 0.3 * progress + 0.7 * (1 - np.cos(np.pi * progress)) / 2)

    def _corners(self) -> tuple[Scalar, Scalar, Scalar, Scalar]:
        """Full power, the start of decay, the back edge at the far wall, and the end."""
        return self.rise, self.end - self.rise, self.depth / self.speed + self.rise, self.end


@in_si_units
@partial(jax.jit, static_argnames="steps")
def travelling_fire(
    room: Room, fire_load: Scalar, spread: Spread, *, position: Scalar, height: Scalar, steps: int = STEPS
) -> Fire:
    """The gas temperature at `position`, a share of the room's depth, and `height` m above the fuel.

    `fire_load` is what burns, in MJ per m² of floor. The model states no range of validity.
    """
    return travelling_course(room, fire_load, spread, position, height, steps).fire()


def travelling_course(
    room: Room, fire_load: Scalar, spread: Spread, position: Scalar, height: Scalar, steps: int = STEPS
) -> Course:
    return TravellingCurve.of(room, fire_load, spread, position, height).course(steps)


def sudden_places(steps: int) -> list[float]:
    """For `with_nodes`. Each of the six phases may start with a step far longer than the last, or end steeply."""
    length = steps / 6
    within = (0.04, 0.12, 0.28, 0.56, 1.5, length - 2.5, length - 1.5)
    return [round(phase * length) + place for phase in range(6) for place in within]


def exceeds_air(room: Room, fire_load: Scalar, spread: Spread) -> jax.Array:
    """Whether the peak heat release needs more air than the open windows let in. The model takes no account of them."""
    curve = TravellingCurve.of(room, fire_load, spread, 0.0, 0.0)
    return curve.power(curve.rise) > 1e3 * AIR_LIMIT * room.ventilation


def exceeds_fuel(fire_load: Scalar, spread: Spread) -> jax.Array:
    """Whether the fire releases more energy than its fuel holds, because each spot burns for at least 15 minutes."""
    return spread.burnout_time(fire_load) > fire_load / spread.hrr_density * (1 + 1e-9)


def _gaps(times: list[Scalar]) -> list[Scalar]:
    """The intervals from 0 through the times in order. Swapping so few in place is faster than a sort."""
    times = list(times)
    for last in range(1, len(times)):
        for i in range(last, 0, -1):
            swap, (a, b) = times[i - 1] > times[i], times[i - 1 : i + 1]
            times[i - 1 : i + 1] = jnp.where(swap, b, a), jnp.where(swap, a, b)
    return [end - start for start, end in pairwise([0.0, *times])]


def _first_crossing(times: list[Scalar], values: list[Scalar]) -> jax.Array:
    """Where the straight lines through the points first reach zero from below; the last time if they never do."""
    crossing = times[-1]
    for (start, before), (end, after) in reversed(list(pairwise(zip(times, values, strict=True)))):
        crosses = (before < 0) & (after >= 0)
        crossing = jnp.where(crosses, start - (end - start) * before / jnp.where(crosses, after - before, 1), crossing)
    return jnp.where(values[0] >= 0, times[0], crossing)
