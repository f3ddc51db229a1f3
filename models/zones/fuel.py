"""The heat release of the natural fire, as a function of the share of its fuel that has burnt.

Every limit is joined to the next by a rounded corner, so the fire changes smoothly with every input.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp

from ..fires.heat_release import STEADY_SHARE, WOOD
from ..fires.travelling import Spread
from ..numerics.arrays import Scalar, inverse_sqrt, soft_max, soft_min, two_thirds_power
from ..room import Room, flashover_power

_FLASHOVER_WINDOW = 900.0  # s of spread in which a fire may flash over (Wade and Baker 2022, 7.5)
_TRACE = 1e-12  # MJ, so that an empty room needs no formula of its own


class Coefficients(NamedTuple):
    """The three that were chosen with fire tests in view; `benchmarks/validation/59_natural_coefficients.py` fits them.

    Fuel too scant to last `least_burn` s does not cover the floor. Each kg of Law's cribs gives `crib_heat` MJ. The
    share `oxygen_use` of the incoming oxygen can burn inside, which makes DIN's 1.21 A √h MW.
    """

    least_burn: Scalar = 300.0
    crib_heat: Scalar = WOOD
    oxygen_use: Scalar = 0.8


def _air_limit(room: Room) -> jax.Array:
    """The MW that the openings' air can feed (EN 1991-1-2, E.6, for wood)."""
    return 0.1 * WOOD * room.ventilation


def law_rate(ventilation: Scalar, lined_area: Scalar, slenderness: Scalar) -> jax.Array:
    """The kg/s of Law's correlation of the CIB's crib fires (EN 1991-1-2, B.4), for A √h and depth over width."""
    return -0.18 * jnp.expm1(-0.036 * lined_area / ventilation) * ventilation / jnp.sqrt(slenderness)


def crib_rate(room: Room) -> jax.Array:
    """Law's kg/s, with the windows in a wall of the room's breadth.

    Those too wide for it go round the corner, and the room counts as that much wider, until it is square.
    """
    front = soft_max(room.breadth, soft_min(room.window_area / room.window_height + 1e-9, jnp.sqrt(room.floor_area)))
    lined = room.enclosure_area - soft_min(room.window_area + 1e-9, room.enclosure_area - 2 * room.floor_area)
    return law_rate(room.ventilation, lined, room.floor_area / front**2)


class Fuel(NamedTuple):
    """`energy` MJ, which burn at up to `plateau` MW. The last share `embers` of them burns ever more slowly.

    The fire reaches 1 MW after `growth_time` s, and runs away at `flashover` MW. `involved` is the share of the floor
    that would be alight at once if the air allowed.
    """

    energy: jax.Array
    plateau: jax.Array
    embers: jax.Array
    growth_time: Scalar
    flashover: jax.Array
    involved: jax.Array

    @classmethod
    def of(cls, room: Room, fire_load: Scalar, spread: Spread, growth_time: Scalar, chosen: Coefficients) -> Self:
        energy, flashover = fire_load * room.floor_area + _TRACE, flashover_power(room)
        whole_floor, burnout = spread.hrr_density * room.floor_area, energy / (spread.hrr_density * room.floor_area)
        # A travelling fire is alight over the strip that its front has crossed since its back was lit.
        crossed = spread.speed / room.depth
        strip = soft_min(crossed * burnout, 1.0)
        reached = whole_floor * soft_min(crossed * _FLASHOVER_WINDOW, 1.0)
        involved = 1 - (1 - strip) / (1 + (reached / flashover) ** 4)
        fuel_limit = soft_min(involved * whole_floor + _TRACE, energy / chosen.least_burn)
        plateau = soft_min(fuel_limit, soft_min(_air_limit(room), chosen.crib_heat * crib_rate(room)))
        return cls(energy, plateau, (1 - STEADY_SHARE) * involved + 1e-6, growth_time, flashover, involved)

    @property
    def duration(self) -> jax.Array:
        """Roughly how many s the fire lasts."""
        return self.energy / self.level(0.5) + 1.0

    def level(self, burnt: Scalar) -> jax.Array:
        """The MW before any decay: growth as t² (EN 1991-1-2, E.5), flashover, and then the plateau."""
        growing = two_thirds_power(3 * self.energy / self.growth_time * burnt)
        return soft_min(growing * (1 + (growing * (1 / self.flashover)) ** 4), self.plateau)

    def vigour(self, burnt: Scalar) -> jax.Array:
        """The share of that level which is left. Embers burn in proportion to their mass, so decay is exponential."""
        left = (1 - burnt) * (1 / self.embers)
        return left * jnp.sqrt(inverse_sqrt(1 + left**4))
