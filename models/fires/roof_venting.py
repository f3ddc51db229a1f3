"""A parametric fire whose roof opens when its bare steel fails (Wade and Frank 2019, 4.1.2 to 4.1.4)."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..fire import Fire, phase_progress
from ..numerics.arrays import AMBIENT, Scalar
from ..numerics.magnitudes import in_si_units
from ..room import Room
from ..steel.bare import bare_steel
from .en_parametric import LIMIT_TIME, EnCurve, en_curve

OPENING_LIMITS = (0.01, 0.2)
"""m^½. An opening factor beyond these is held at the limit (section 5)."""

_STEPS = 120


class Roof(NamedTuple):
    """A roof that opens by `vent_area` m² when its unprotected steel fails.

    `section_factor` is in 1/m, and `load_ratio` is the load in fire over the capacity when cold.
    """

    vent_area: Scalar
    section_factor: Scalar
    load_ratio: Scalar
    specific_heat: Scalar = 540.0

    @property
    def failure_temperature(self) -> Scalar:
        """°C, by equation 4-19."""
        return 950 - 690 * self.load_ratio


class VentedFire(NamedTuple):
    """The combined curve. The roof stays closed for `closed_time` s: until it has `vented`, or else the fire is out."""

    fire: Fire
    vented: jax.Array
    closed_time: jax.Array


def vented_opening_factor(room: Room, vent_area: Scalar) -> jax.Array:
    """The opening factor of walls and roof together (equations 4-16 and 4-17), for windows at mid-height."""
    y = 2 * vent_area * jnp.sqrt(room.height / 2) / room.ventilation + 1
    return room.opening_factor * (1 + 0.03 * (y - 1)) * y


@in_si_units
@partial(jax.jit, static_argnames="venting")
def vented_fire(
    room: Room, fire_load: Scalar, roof: Roof, *, limit_time: Scalar = LIMIT_TIME, venting: bool = True
) -> VentedFire:
    """EN 1991-1-2 Annex A with Reitgruber's coefficient, for the `fire_load` that burns, in MJ per m² of floor.

    The gas follows the curve for the walls' openings until the roof fails. It then follows the curve for all the
    openings, delayed so that its rising branch passes through that point. The fuel burnt before is not subtracted.
    It holds for 50 to 1000 MJ/m² of enclosure and a thermal inertia of 100 to 2200. Each opening factor is held
    within 0.01 to 0.2 m^½. The result has the `fire`, whether the roof has `vented`, and its `closed_time` in s.
    """

    def curve(opening_factor: jax.Array) -> EnCurve:
        opening, load = jnp.clip(opening_factor, *OPENING_LIMITS), room.load_per_enclosure_area(fire_load)
        return en_curve(opening, load, room.thermal_inertia, limit_time=limit_time, reitgruber=True)

    closed = curve(room.opening_factor)
    history = closed.course(_STEPS).fire()
    if not venting:
        return VentedFire(history, jnp.array(False), history.time[-1])
    vented, time = _roof_failure(history, roof)
    return VentedFire(_joined(closed, curve(vented_opening_factor(room, roof.vent_area)), time, vented), vented, time)


def _roof_failure(fire: Fire, roof: Roof) -> tuple[jax.Array, jax.Array]:
    """Whether the steel reaches its limit (equation 4-18), and when; otherwise the fire's last time."""
    steel = bare_steel(fire, roof.section_factor, convection=35.0, specific_heat=roof.specific_heat)
    reached = steel >= roof.failure_temperature
    fails, after = reached.any(), jnp.maximum(jnp.argmax(reached), 1)
    share = (roof.failure_temperature - steel[after - 1]) / jnp.where(fails, steel[after] - steel[after - 1], 1.0)
    return fails, jnp.where(fails, fire.time[after - 1] + share * jnp.diff(fire.time)[after - 1], fire.time[-1])


def _joined(closed: EnCurve, opened: EnCurve, time: jax.Array, vented: jax.Array) -> Fire:
    """`closed` until `time`, and then, if `vented`, `opened` from where it passes the same temperature."""
    gas, first_peak = closed.at(time), jnp.minimum(time, closed.peak_time)
    # Every heating branch is one curve of Γt. Newton's method climbs a concave curve without overshooting.
    standard = EnCurve(jnp.ones(()), closed.peak_time, closed.cooling_rate)

    def newton(x: jax.Array, _: None) -> tuple[jax.Array, None]:
        value, slope = jax.jvp(standard.heating, (x,), (jnp.ones(()),))
        return x + (gas - value) / jnp.maximum(slope, 1e-12), None

    progress = jnp.where(time <= closed.peak_time, closed.gamma * time, lax.scan(newton, jnp.zeros(()), length=16)[0])
    start = jnp.minimum(progress / jnp.maximum(opened.gamma, 1e-12), opened.peak_time)
    reheating = jnp.where(vented, opened.peak_time - start, 0.0)
    fall = jnp.where(vented, jnp.maximum(opened.heating(opened.peak_time), gas) - AMBIENT, 0.0)

    heat, cool, reheat, recool = phase_progress(_STEPS, (4, 2, 2, 2))
    before = first_peak * heat**2.5 + (time - first_peak) * cool**1.5
    again = reheating * reheat**2
    hottest = jnp.where(np.asarray(reheat > 0) & vented, jnp.maximum(opened.heating(start + again), gas), 0.0)
    temperature = jnp.where(hottest > 0, hottest - fall * recool**1.5, closed.at(before))
    return Fire(before + again + fall / opened.cooling_rate * recool**1.5, temperature)
