"""The fires as SFEPRAPY computed them in September 2020, for recovering Wade and Baker's (2022) published figures.

All five departures from the corrected equations are here and nowhere else. They are not for design: together they
understate the severe fires. Each function has the signature of its corrected namesake.
"""

import jax
import jax.numpy as jnp

from ..fire import Course
from ..numerics.arrays import Scalar
from ..room import Room
from . import din_parametric, en_parametric, travelling

STEPS = 120
"""More than the corrected fires need, because this travelling fire jumps."""


def en_course(room: Room, fire_load: Scalar, limit_time: Scalar, reitgruber: bool) -> Course:
    # The limit time in hours was read as seconds, so that no fire is fuel controlled.
    return en_parametric.en_course(room, fire_load, limit_time / 3600, reitgruber, STEPS)


def din_course(room: Room, fire_load: Scalar, growth_time: Scalar, power_factor: Scalar) -> Course:
    right = din_parametric.din_reference(room, growth_time, power_factor)
    starved, energy = right.ventilation_controlled, din_parametric.REFERENCE_LOAD * room.floor_area
    # Fuel controlled: the energy released during growth was a constant.
    t2 = jnp.where(starved, right.t2, right.t1 + (0.7 * energy - 105.3) / right.power)
    reference = right._replace(
        t2=t2,
        # Ventilation controlled: the decay time was not divided by the power, and θ₂ was capped at 1134, not 1340.
        t3=t2 + 0.6 * energy / jnp.where(starved, 1.0, right.power),
        theta2=jnp.where(starved, jnp.minimum(right.theta2, 1134), right.theta2),
    )
    return din_parametric.din_curve(reference, fire_load * room.floor_area).course(STEPS)


def travelling_course(
    room: Room, fire_load: Scalar, spread: travelling.Spread, position: Scalar, height: Scalar
) -> Course:
    return _WideNearField.of(room, fire_load, spread, position, height).course(STEPS)


class _WideNearField(travelling.TravellingCurve):
    """The near-field value held out to 0.8 of the height, not 0.18."""

    def at(self, time: Scalar) -> jax.Array:
        distance = jnp.abs(self.offset(time))
        near = distance < 0.8 * self.height
        return self.ceiling_jet(time, jnp.where(near, travelling.NEAR_FIELD * self.height, distance))

    def kinks(self) -> list[Scalar]:
        """A node goes on each side of both jumps."""
        jumps = [*self.passes(lambda _: 0.7999 * self.height), *self.passes(lambda _: 0.8001 * self.height)]
        return super().kinks() + jumps
