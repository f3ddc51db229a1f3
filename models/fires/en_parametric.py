"""The parametric fire of EN 1991-1-2, Annex A."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..fire import STEPS, Course, Fire, phase_progress
from ..numerics.arrays import AMBIENT, Scalar
from ..numerics.magnitudes import in_si_units
from ..room import Room

LIMIT_TIME = 1200.0
"""s, for a medium growth rate (A.10)."""


class EnCurve(NamedTuple):
    """An Annex A curve: Γ while it heats, the time of its peak in s, and its cooling rate in K/s."""

    gamma: jax.Array
    peak_time: jax.Array
    cooling_rate: jax.Array

    def heating(self, time: Scalar) -> jax.Array:
        """Equation A.1."""
        t = self.gamma * time / 3600
        return AMBIENT + 1325 * (1 - 0.324 * jnp.exp(-0.2 * t) - 0.204 * jnp.exp(-1.7 * t) - 0.472 * jnp.exp(-19 * t))

    def at(self, time: Scalar) -> jax.Array:
        """The gas temperature at any time."""
        cooled = self.cooling_rate * jnp.maximum(time - self.peak_time, 0)
        return jnp.maximum(self.heating(jnp.minimum(time, self.peak_time)) - cooled, AMBIENT)

    def course(self, steps: int = STEPS) -> Course:
        """The curve until the room is cold."""
        heating, cooling = phase_progress(steps, (7, 2))
        cooling_time = (self.heating(self.peak_time) - AMBIENT) / self.cooling_rate

        def node(share: jax.Array) -> tuple[jax.Array, jax.Array]:
            time = self.peak_time * share[0] + cooling_time * share[1]
            return time, self.at(time)

        return Course(node, np.stack([heating**2.5, cooling**1.5]))


def en_curve(
    opening_factor: Scalar,
    enclosure_load: Scalar,
    thermal_inertia: Scalar,
    *,
    limit_time: Scalar = LIMIT_TIME,
    reitgruber: bool = False,
) -> EnCurve:
    """Equations A.2 to A.12, for a fire load in MJ per m² of enclosure.

    Reitgruber's modification (Wade and Frank 2019, 4.1.2) puts 0.14e-3 for both 0.2e-3 and 0.1e-3, which removes the
    jump between the fuel-controlled and the ventilation-controlled fire.
    """
    burning, limiting = (0.14e-3, 0.14e-3) if reitgruber else (0.2e-3, 0.1e-3)
    hours, limit_hours = burning * enclosure_load / opening_factor, limit_time / 3600
    gamma = _gamma(opening_factor, thermal_inertia)
    gamma_limit = _gamma(limiting * enclosure_load / limit_hours, thermal_inertia)
    gamma_limit *= jnp.maximum(_small_load_factor(opening_factor, enclosure_load, thermal_inertia), 0)
    return EnCurve(
        gamma=jnp.where(hours < limit_hours, gamma_limit, gamma),
        peak_time=3600 * jnp.maximum(hours, limit_hours),
        cooling_rate=gamma * 250 * jnp.clip(3 - gamma * hours, 1, 2.5) / 3600,
    )


@in_si_units
@partial(jax.jit, static_argnames=("reitgruber", "steps"))
def en_fire(
    room: Room, fire_load: Scalar, *, limit_time: Scalar = LIMIT_TIME, reitgruber: bool = False, steps: int = STEPS
) -> Fire:
    """EN 1991-1-2 Annex A, for the `fire_load` that burns, in MJ per m² of floor.

    It holds up to 500 m² and 4 m high, for an opening factor of 0.02 to 0.2 m^½, a thermal inertia of 100 to 2200, and
    50 to 1000 MJ per m² of enclosure.
    """
    return en_course(room, fire_load, limit_time, reitgruber, steps).fire()


def en_course(room: Room, fire_load: Scalar, limit_time: Scalar, reitgruber: bool, steps: int = STEPS) -> Course:
    load = room.load_per_enclosure_area(fire_load)
    curve = en_curve(room.opening_factor, load, room.thermal_inertia, limit_time=limit_time, reitgruber=reitgruber)
    return curve.course(steps)


EN_LIMITS = (
    "a floor area above 500 m²",
    "a height above 4 m",
    "an opening factor below 0.02 m^½",
    "an opening factor above 0.2 m^½",
    "a thermal inertia outside 100 to 2200",
    "less than 50 MJ per m² of enclosure",
    "more than 1000 MJ per m² of enclosure",
    "a negative factor k, with which the room never heats",
)


def en_limits_broken(room: Room, fire_load: Scalar) -> list[Any]:
    """Whether the room lies beyond each of `EN_LIMITS`: Annex A's own, and the corner of them in which A.10 fails."""
    opening, load, inertia = room.opening_factor, room.load_per_enclosure_area(fire_load), room.thermal_inertia
    return [
        room.floor_area > 500 + 1e-9,
        room.height > 4,
        opening < 0.02,
        opening > 0.2,
        (inertia < 100) | (inertia > 2200),
        load < 50,
        load > 1000,
        _small_load_factor(opening, load, inertia) <= 0,
    ]


def _gamma(opening_factor: Scalar, thermal_inertia: Scalar) -> jax.Array:
    return jnp.square(opening_factor / thermal_inertia * 1160 / 0.04)


def _small_load_factor(opening_factor: Scalar, load: Scalar, inertia: Scalar) -> jax.Array:
    """Equation A.10, which differs from 1 only for large openings, a small load and light linings together."""
    return 1 + jnp.maximum(opening_factor / 0.04 - 1, 0) * jnp.minimum(load / 75 - 1, 0) * jnp.maximum(
        1 - inertia / 1160, 0
    )
