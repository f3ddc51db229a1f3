"""How far a fire stirs one zone, and what a member near the ceiling then feels.

One zone supposes that flames and smoke fill the room. That holds when the fire burns all the air that the openings can
give, or when a draught runs through. A smaller fire behind one opening draws less air than Bernoulli's flow, and its
gas is clearer, so that a member sees the linings: they lag a growing fire, and stay hot after it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp

from ..face import EXPOSED, Face
from ..numerics.arrays import KELVIN, Scalar
from .air import OXYGEN_HEAT, OXYGEN_SHARE
from .flows import Flows
from .smoke import STILL_AIR

_IDLE = 0.0025  # as a share of the air limit, the fire that would draw as much air as warm linings do


class Exponents(NamedTuple):
    """Fitted to NIST's tests by `benchmarks/validation/61_zone_exponents.py`.

    The air drawn grows as the power `draught` of the heat release, and the gas's opacity as the power `opacity` of it.
    """

    draught: Scalar = 0.65
    opacity: Scalar = 3.7


class Stirring(NamedTuple):
    """The share of Bernoulli's inflow that is `drawn`, and the gas's `opacity`. Both are 1 in a room that is full."""

    drawn: jax.Array
    opacity: jax.Array

    @classmethod
    def of(cls, flows: Flows, power: Scalar, mixed: Scalar, exponents: Exponents) -> "Stirring":
        """For a fire of `power` W. Only the counterflow falls off, and only as far as the layers have `mixed`."""
        air = flows.inflow + flows.exchange + 1e-9
        burnt = jnp.minimum(power / (OXYGEN_HEAT * OXYGEN_SHARE * air), 1)
        slack = 1 - (_IDLE + (1 - _IDLE) * burnt) ** exponents.draught
        drawn = 1 - mixed * slack * jnp.minimum(flows.counterflow / air, 1)
        return cls(drawn, drawn ** (exponents.opacity / exponents.draught))

    def face(self, full: Face) -> Face:
        """How a surface meets the gas, if that is how it would in a room that is full."""
        still = STILL_AIR / EXPOSED.convection
        return Face(full.convection * (still + (1 - still) * self.drawn), full.emissivity * self.opacity)

    def felt(self, gas: jax.Array, areas: Sequence[Scalar], linings: Sequence[jax.Array]) -> jax.Array:
        """The adiabatic surface temperature, in the gas and in sight of linings of those areas and temperatures."""
        seen = sum(area * (x + KELVIN) ** 4 for area, x in zip(areas, linings, strict=True)) / (sum(areas) + 1e-12)
        radiant = jnp.sqrt(jnp.sqrt(self.opacity * (gas + KELVIN) ** 4 + (1 - self.opacity) * seen + 1)) - KELVIN
        by_radiation = Face(0.0, EXPOSED.emissivity).transfer(radiant, radiant)
        return gas + (radiant - gas) * by_radiation / (by_radiation + self.face(EXPOSED).convection)
