"""The natural fire of DIN EN 1991-1-2/NA, Annex AA (Zehfuss and Hosser 2007)."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..fire import STEPS, Course, Fire, along, phase_progress
from ..numerics.arrays import AMBIENT, Scalar, safe_power, safe_sqrt
from ..numerics.magnitudes import in_si_units
from ..room import Room, flashover_power

_GROWTH_TIME = 300.0
"""s to reach 1 MW, for a medium growth rate."""

REFERENCE_LOAD = 1300.0
"""MJ/m² of floor."""

_LONGEST_RUN_ON = 24 * 3600.0


class DinReference(NamedTuple):
    """The room's fire at the reference load: peak power in MW, and its corners in s and °C."""

    power: jax.Array
    ventilation_controlled: jax.Array
    growth_time: Scalar
    flashover: jax.Array
    t1: jax.Array
    t2: jax.Array
    t3: jax.Array
    theta1: jax.Array
    theta2: jax.Array
    theta3: jax.Array


class DinCurve(NamedTuple):
    """The fire at the actual load: the end of growth, the peak, and the point where the fuel runs out."""

    t1: jax.Array
    t2: jax.Array
    t3: jax.Array
    theta1: jax.Array
    theta2: jax.Array
    theta3: jax.Array

    def course(self, steps: int = STEPS) -> Course:
        """The curve until the room is cold. The last branch runs on past t₃, where the gas can still heat steel.

        It is followed for a day at most. With very little fuel or slit windows θ₃ can exceed θ₂, and the branch would
        heat for ever; it then ends at t₃.
        """
        growth, burning, decay = phase_progress(steps, (2, 3, 4))
        decay_time, drop = self.t3 - self.t2, self.theta2 - self.theta3
        longest = jnp.sqrt(jnp.maximum((_LONGEST_RUN_ON - self.t2) / decay_time, 1))
        rise = jnp.maximum(self.theta2 - AMBIENT, 0)
        cools = drop * longest > rise
        reach = jnp.where(cools, rise / jnp.where(cools, drop, 1), jnp.where(drop > 0, longest, 1))
        durations = (self.t1, self.t2 - self.t1, decay_time * reach**2)
        rises = (self.theta1 - AMBIENT, self.theta2 - self.theta1, -drop * reach)

        def node(share: jax.Array) -> tuple[jax.Array, jax.Array]:
            return along(durations, share[:3]), AMBIENT + jnp.maximum(along(rises, share[3:]), 0)

        # Growth goes as the square of time, and both later branches as its root.
        return Course(node, np.stack([growth**0.75, burning**2, decay**2, growth**1.5, burning, decay]))


def din_reference(room: Room, growth_time: Scalar = _GROWTH_TIME, power_factor: Scalar = 1.0) -> DinReference:
    """The reference fire. `power_factor` is the annex's partial factor γ on the peak power."""
    opening, b = room.opening_factor, room.thermal_inertia
    by_air, by_fuel = 1.21 * room.ventilation, 0.25 * room.floor_area
    starved, power = by_air <= by_fuel, power_factor * jnp.minimum(by_air, by_fuel)
    solid_area = jnp.maximum(room.enclosure_area - room.window_area, 1e-6)
    k = safe_power(power**2 / (room.ventilation * solid_area * b), 1 / 3)
    energy, t1 = REFERENCE_LOAD * room.floor_area, growth_time * jnp.sqrt(power)
    t2 = t1 + (0.7 * energy - _growth_energy(t1, growth_time)) / power
    return DinReference(
        power=power,
        ventilation_controlled=starved,
        growth_time=growth_time,
        flashover=jnp.minimum(t1, growth_time * jnp.sqrt(flashover_power(room))),
        t1=t1,
        t2=t2,
        t3=t2 + 0.6 * energy / power,
        theta1=jnp.where(starved, 1175 - 8.75 / opening - 0.1 * b, jnp.minimum(980, 24000 * k + 20)),
        theta2=jnp.minimum(1340, jnp.where(starved, 2175 + (0.004 * b - 17) / opening - 0.4 * b, 33000 * k + 20)),
        theta3=jnp.where(starved, 1060 - 5 / opening - 0.16 * b, jnp.minimum(660, 16000 * k + 20)),
    )


def din_curve(reference: DinReference, energy: Scalar) -> DinCurve:
    """The reference fire cut down to the `energy` that burns, in MJ."""
    r, energy = reference, jnp.maximum(energy, 1e-6)
    steady_time = (0.7 * energy - _growth_energy(r.t1, r.growth_time)) / r.power
    levels_off = steady_time > 0
    t2 = jnp.where(levels_off, r.t1 + steady_time, safe_power(2.1 * energy * r.growth_time**2, 1 / 3))
    theta2 = jnp.where(
        levels_off,
        r.theta1 + (r.theta2 - r.theta1) * safe_sqrt(steady_time / (r.t2 - r.t1)),
        AMBIENT + (r.theta1 - AMBIENT) * (t2 / r.t1) ** 2,
    )
    t3 = t2 + 0.6 * energy / r.power
    # Fuel that starts to run out before flashover cuts the growth short.
    t1 = jnp.minimum(r.flashover, t2)
    theta1 = AMBIENT + (r.theta1 - AMBIENT) * (t1 / r.flashover) ** 2
    return DinCurve(t1, t2, t3, theta1, theta2, r.theta3 * jnp.log(t3 / 60 + 1) / jnp.log(r.t3 / 60 + 1))


@in_si_units
@partial(jax.jit, static_argnames="steps")
def din_fire(
    room: Room, fire_load: Scalar, *, growth_time: Scalar = _GROWTH_TIME, power_factor: Scalar = 1.0, steps: int = STEPS
) -> Fire:
    """DIN EN 1991-1-2/NA Annex AA, for the `fire_load` that burns, in MJ per m² of floor.

    It holds up to 400 m² and 5 m high, for windows of 12.5 to 50 % of the floor and for 100 to 1300 MJ/m².
    """
    return din_course(room, fire_load, growth_time, power_factor, steps).fire()


def din_course(room: Room, fire_load: Scalar, growth_time: Scalar, power_factor: Scalar, steps: int = STEPS) -> Course:
    return din_curve(din_reference(room, growth_time, power_factor), fire_load * room.floor_area).course(steps)


DIN_LIMITS = (
    "a floor area above 400 m²",
    "a height above 5 m",
    "open windows outside 12.5 to 50 % of the floor",
    "a fire load below 100 MJ/m²",
    "a fire load above 1300 MJ/m²",
    "a curve that never cools",
)


def din_limits_broken(room: Room, fire_load: Scalar) -> list[Any]:
    """Whether the room lies beyond each of `DIN_LIMITS`.

    The last is not Annex AA's own. Slit windows, very heavy linings or little fuel in a large room can meet the others
    and still give such a curve.
    """
    curve = din_curve(din_reference(room), fire_load * room.floor_area)
    return [
        room.floor_area > 400 + 1e-9,
        room.height > 5,
        jnp.logical_not(din_windows_in_range(room)),
        fire_load < 100,
        fire_load > REFERENCE_LOAD,
        ~((curve.theta2 > curve.theta3) & (curve.theta1 > AMBIENT)),
    ]


def din_windows_in_range(room: Room) -> jax.Array:
    """Whether the open windows are 12.5 to 50 % of the floor. The limits belong to the range, rounding aside."""
    share = room.window_area / room.floor_area
    return (share >= 0.125 - 1e-12) & (share <= 0.5 + 1e-12)


def _growth_energy(time: Scalar, growth_time: Scalar) -> Scalar:
    return time**3 / (3 * growth_time**2)
