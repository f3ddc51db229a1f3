"""How fast the fuel burns in a zone model, and so how long each step is."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp

from ..enclosure import Enclosure
from ..fires.heat_release import DECAY_SPAN, STEADY_SHARE, WOOD, DesignFire
from ..numerics.arrays import Scalar, safe_sqrt
from .air import OUTSIDE, OXYGEN_HEAT, OXYGEN_SHARE
from .fuel import law_rate

_ROUNDING = 0.04  # of the fuel's clock
BURNT_OUT = STEADY_SHARE + DECAY_SPAN + _ROUNDING
"""The fuel's clock runs at the undecayed power over the fuel's energy. It shows this when the fire goes out."""

_FADE = 0.6  # The steps lengthen gradually for this much more of the fuel's clock.
_FUEL_STEPS = 0.4  # the share of the steps that follow the fuel's clock; the rest follow log(1 + t / _EARLY)
_STIRRING = 30.0  # s, the time scale on which the room's own oxygen reaches the fire
_EARLY, _HORIZON = 120.0, 12 * 3600.0


class Oxygen(NamedTuple):
    """The `gas` in the room in kg, its `share` of oxygen, and the kg/s of fresh air that come in."""

    gas: Scalar
    share: jax.Array
    inflow: jax.Array

    @property
    def supply(self) -> jax.Array:
        """The W that the incoming air alone can feed: the limit of a fire that ventilation controls."""
        return OXYGEN_HEAT * OXYGEN_SHARE * self.inflow

    def power(self, duration: Scalar) -> jax.Array:
        """The most W that can be released over a step."""
        return self.supply + OXYGEN_HEAT * self.gas * self.share / (duration + _STIRRING)

    def after(self, duration: Scalar, power: Scalar, fuel: Scalar) -> jax.Array:
        """The share that is left."""
        held = self.gas / duration
        return (held * self.share + (self.supply - power) * (1 / OXYGEN_HEAT)) / (held + self.inflow + fuel)


class Burning(NamedTuple):
    """A step's `duration`, its mean `power` in W and the fire's `area`.

    For a design fire, the fuel's `clock` after the step, its `advance` in the step, and the undecayed `level` in W.
    """

    duration: jax.Array
    power: jax.Array
    area: jax.Array
    clock: jax.Array
    advance: jax.Array
    level: jax.Array

    def within(self, oxygen: Oxygen) -> "Burning":
        """The same step, with no more power than there is oxygen for."""
        allowed = jnp.minimum((oxygen.power(self.duration) + 1e-9) / (self.power + 1e-9), 1)
        advance = allowed * self.advance
        return self._replace(power=allowed * self.power, clock=self.clock - self.advance + advance, advance=advance)


def depth_limit(room: Enclosure) -> jax.Array:
    """The most W that a design fire releases in a deep room, where only the fuel near the openings gets air.

    It is Law's rate, for openings in the shorter wall as far as they fit there. It comes in as the room's depth goes
    from two to three times its front. A roof opening and fans count as the window that would give as much air.
    """
    area, width = (sum(x) for x in zip((0.0, 0.0), *((x.area, x.number * x.width) for x in room.openings), strict=True))
    ventilation = sum(x.area * safe_sqrt(x.height) for x in room.openings) + 2 * room.roof_opening * room.height**0.5
    ventilation += 2 * OUTSIDE * (room.supply + room.extraction) + 1e-6
    front = jnp.maximum(jnp.minimum(room.depth, room.breadth), width)
    slenderness, lined = room.floor_area / front**2, 2 * room.floor_area + room.perimeter * room.height - area
    power = jnp.maximum(WOOD * law_rate(ventilation, lined, slenderness), 1)
    return 1e6 * power / jnp.clip(slenderness - 2, 1e-6, 1)


def burn(
    fire: DesignFire, most: jax.Array, last: Burning, time: jax.Array, flashover: jax.Array, oxygen: Oxygen, steps: int
) -> Burning:
    """The next step of a design fire of at `most` so many W. Fuel that lacks oxygen burns later, as in OZone.

    However long the fire, `steps` of these cover it and its cooling to over 10 h: they are spread over two clocks.
    """
    energy, plateau = 1e6 * fire.fire_load * fire.area + 1e-3, jnp.minimum(1e6 * fire.hrr_density * fire.area, most)

    def undecayed(duration: jax.Array) -> jax.Array:
        growing = jnp.minimum(1e6 * ((time + duration / 2) / fire.growth_time) ** 2, plateau)
        jump = jnp.maximum(jnp.minimum(plateau, oxygen.supply) - growing, 0)
        wanted = jnp.minimum(growing + flashover * jump, oxygen.power(duration))
        before_decay = jnp.clip((STEADY_SHARE - last.clock) * energy / (wanted * duration + 1e-9), 0, 1)
        return last.level + before_decay * (wanted - last.level)

    by_time = (1 - _FUEL_STEPS) / (math.log1p(_HORIZON / _EARLY) * (_EARLY + time))
    fading = jnp.clip((BURNT_OUT + _FADE - last.clock) * (1 / _FADE), 0, 1)
    by_fuel = _FUEL_STEPS / (BURNT_OUT + _FADE / 2) * fading * undecayed(last.duration) / energy
    duration = 1 / (steps * (by_time + by_fuel))
    level = undecayed(duration)
    advance = level * duration / energy
    wanted = energy * jnp.maximum(burnt(last.clock + advance) - burnt(last.clock), 0) / duration
    area = level / (1e6 * fire.hrr_density)
    return Burning(duration, wanted, area, last.clock + advance, advance, level).within(oxygen)


def burnt(clock: jax.Array) -> jax.Array:
    """The share of the fuel that has gone."""

    def unrounded(at: Scalar) -> jax.Array:
        """The share's integral over the clock, for a straight decay."""
        decayed, over = (jnp.maximum(at - start, 0) for start in (STEADY_SHARE, STEADY_SHARE + DECAY_SPAN))
        return at**2 / 2 - (decayed**3 - over**3) / (6 * DECAY_SPAN)

    # Averaging over a few steps rounds the decay's corners, so that results do not ripple as the steps slide past them.
    at = jnp.minimum(clock, BURNT_OUT)
    return (unrounded(at + _ROUNDING) - unrounded(at - _ROUNDING)) * (0.5 / _ROUNDING)
