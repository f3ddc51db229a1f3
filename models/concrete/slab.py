"""A solid slab that is heated from below: its temperatures, and its resistance to a sagging moment.

Lengths are in m and strengths in MPa, for a strip 1 m wide, so moments come in MN m/m. The partial factors are 1.
Nothing spalls, and there is no membrane action and no restraint.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..conduction.enthalpy import Medium, probe_temperatures
from ..face import Face
from ..fire import Fire
from ..numerics.arrays import Scalar, safe_sqrt
from .properties import bar_critical_temperature, bar_reduction, concrete_reduction

_EMISSIVITY = 0.7  # EN 1992-1-2, 2.2(2)
_LOSS = 9.0  # W/(m² K) from the unexposed face, with its radiation: EN 1991-1-2, 3.1(5)
_SOAKING = 1e6  # s/m² of the thickness squared. The unexposed face has passed its peak this long after any fire.
_FEWEST_STEPS, _STEPS_AFTER = 48, 24

# Six cells lie below the bars, as shares of the axis distance. Both they and those above widen away from the fire.
_BELOW, _CELLS_ABOVE = np.diff(np.linspace(0, 1, 7) * np.linspace(0.7, 1, 7)), 10


class SlabTemperatures(NamedTuple):
    """°C at each `time` in s: of the `bars`, under the `compression` zone, and of the `unexposed` face."""

    time: jax.Array
    bars: jax.Array
    compression: jax.Array
    unexposed: jax.Array


class Slab(NamedTuple):
    """A slab of this `thickness` and `material`, with the axes of its bars at `axis_distance` from the heated face."""

    thickness: Scalar
    axis_distance: Scalar
    material: Medium

    def followed(self, fire: Fire) -> Fire:
        """The fire, and then its last temperature for as long as any part of the slab can go on heating."""
        return fire.extended(_SOAKING * self.thickness**2, _STEPS_AFTER)

    def heated(self, fire: Fire, convection: Scalar, compression_depth: Scalar = 0.0) -> SlabTemperatures:
        """By conduction, for a `convection` in W/(m² K). The bars are as hot as the concrete at their axes."""
        fire = fire.refined(-(-_FEWEST_STEPS // (len(fire.time) - 1)))
        below, above = self.axis_distance * _BELOW, self.thickness - self.axis_distance
        # Over this span of widths, the first cell above the bars is about as wide as the last one below.
        growth = jnp.maximum(above / (_CELLS_ABOVE * below[-1]), 1) ** np.linspace(0, 1.6, _CELLS_ABOVE)
        widths = jnp.append(below, above * growth / growth.sum())
        passed = jnp.clip((self.thickness - compression_depth - jnp.cumsum(widths)) / widths + 1, 0, 1)
        between, nodes = jnp.append(1.0, passed) - jnp.append(passed, 0.0), np.eye(len(widths) + 1)
        probes = jnp.stack([nodes[len(_BELOW)], between, nodes[-1]])
        found = probe_temperatures(fire, self.material, widths, probes, Face(convection, _EMISSIVITY), _LOSS)
        return SlabTemperatures(fire.time, *found.T)


class Strip(NamedTuple):
    """The section in bending: its effective `depth`, the bars' yield `force` in MN/m and the concrete's `strength`.

    The last two hold at 20 °C. The concrete carries a rectangular block of stress, as in EN 1992-1-2, Annex B.1.
    """

    depth: Scalar
    force: Scalar
    strength: Scalar
    bar_kind: str
    aggregate: str

    @property
    def compression_depth(self) -> Scalar:
        """At 20 °C. Hot bars need less."""
        return self.force / self.strength

    def resistance(self, bars: Scalar, compression: Scalar) -> jax.Array:
        """M = F d − F² / (2 f_c), at these temperatures. The bars cannot pull more than the whole depth can push."""
        strength = self._hot_strength(compression)
        force = jnp.minimum(self.force * bar_reduction(bars, self.bar_kind), strength * self.depth)
        return force * (self.depth - force / (2 * strength))

    def critical_temperature(self, moment: Scalar, compression: Scalar) -> jax.Array:
        """°C of the bars at which the resistance is just the `moment`; 0 if cold bars could not carry it."""
        spare = 1 - 2 * moment / (self._hot_strength(compression) * self.depth**2)
        needed = 2 * moment / (self.depth * (1 + safe_sqrt(spare)))
        return jnp.where(spare < 0, 0.0, bar_critical_temperature(needed / self.force, self.bar_kind))

    def _hot_strength(self, compression: Scalar) -> jax.Array:
        return self.strength * jnp.maximum(concrete_reduction(compression, self.aggregate), 1e-9)
