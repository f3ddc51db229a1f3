"""A compartment with layered linings and several openings (Schleich et al. 2002, chapter 3)."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .conduction.materials import Layer, check_layers, curves, known
from .numerics.arrays import AMBIENT, Scalar
from .numerics.magnitudes import in_si_units
from .room import Room

FALLOUT_RANGE = 50.0
"""K, over which glazing goes from whole to gone."""

_ROUNDING = 1 + 1e-9


class Opening(NamedTuple):
    """A `number` of like openings in the walls, each `width` by `height` m, with its `sill` so high above the floor.

    With a `fallout_temperature` in °C it is glazed: the glass, which lags the hot gas by a minute, starts to fall at
    that and has all gone 50 K higher. Without one it is open from the start.
    """

    width: Scalar
    height: Scalar
    sill: Scalar = 0.0
    fallout_temperature: Scalar | None = None
    number: Scalar = 1.0

    @property
    def area(self) -> Scalar:
        return self.number * self.width * self.height

    def after(self, hottest: Scalar) -> "Opening":
        """What stands open, as one opening, once the gas has been at `hottest` °C."""
        glazed = self.fallout_temperature
        share = 1.0 if glazed is None else jnp.clip((hottest - glazed) * (1 / FALLOUT_RANGE), 0, 1)
        return Opening(share * self.number * self.width, self.height, self.sill)


class Enclosure(NamedTuple):
    """A rectangular compartment. Lengths are in m, and each lining is a list of layers from the inside out.

    `roof_opening` is in m². Fans blow in a `supply` of fresh air and draw an `extraction` from under the ceiling, in
    m³/s, until the gas reaches `fan_limit` °C. The top `ceiling_return` m of the walls are lined as the ceiling is.
    """

    depth: Scalar
    breadth: Scalar
    height: Scalar
    walls: Sequence[Layer]
    ceiling: Sequence[Layer]
    floor: Sequence[Layer]
    openings: Sequence[Opening] = ()
    roof_opening: Scalar = 0.0
    supply: Scalar = 0.0
    extraction: Scalar = 0.0
    fan_limit: Scalar = 600.0
    ceiling_return: Scalar = 0.0

    @property
    def floor_area(self) -> Scalar:
        return self.depth * self.breadth

    @property
    def perimeter(self) -> Scalar:
        return 2 * (self.depth + self.breadth)

    def lined_areas(self) -> tuple[Scalar, Scalar, Scalar]:
        """The m² under the lining of the walls, of the ceiling and of the floor, without the openings."""
        solid = jnp.maximum(self.perimeter * self.height - sum(opening.area for opening in self.openings), 0)
        returned = jnp.minimum(self.perimeter * self.ceiling_return, solid)
        return solid - returned, jnp.maximum(self.floor_area - self.roof_opening, 0) + returned, self.floor_area

    @in_si_units
    def thermal_inertia(self, heating_time: Scalar = 1200.0) -> jax.Array:
        """The linings' mean √(kρc) in J/(m² s^½ K), in a fire that heats for `heating_time` s (EN 1991-1-2, A.5)."""
        areas, linings = self.lined_areas(), (self.walls, self.ceiling, self.floor)
        each = [area * thermal_inertia(layers, heating_time) for area, layers in zip(areas, linings, strict=True)]
        return jnp.asarray(sum(each) / sum(areas))

    def room(self, heating_time: Scalar = 1200.0) -> Room:
        """The room for a parametric fire, with all its glazing gone (Schleich et al., 3.4). Fans have no part in it.

        A roof opening enlarges the wall openings by the factor of that section.
        """
        self.check()
        if not self.openings:
            raise ValueError("a parametric fire needs an opening in a wall")
        area = sum(opening.area for opening in self.openings)
        ventilation = sum(opening.area * jnp.sqrt(opening.height) for opening in self.openings)
        middle = sum(opening.area * (opening.sill + opening.height / 2) for opening in self.openings) / area
        y = 2 * self.roof_opening * jnp.sqrt(self.height - middle) / ventilation + 1
        enlarged, height = area * (1 + 0.03 * (y - 1)) * y, (ventilation / area) ** 2
        return Room(self.depth, self.breadth, self.height, enlarged, height, self.thermal_inertia(heating_time))

    def faults(self, names: Sequence[str] = ()) -> Iterator[tuple[Any, str]]:
        """Whether the geometry is impossible in each of several ways, and in what words. NaN is never at fault."""
        names = names or [f"opening {i + 1}" for i in range(len(self.openings))]
        for name, opening in zip(names, self.openings, strict=True):
            wide, top = opening.width / _ROUNDING, (opening.sill + opening.height) / _ROUNDING
            yield (wide > self.depth) & (wide > self.breadth), f"{name} is wider than the longest wall"
            yield (opening.area != 0) & (top > self.height), f"{name} reaches above the ceiling"
            level = opening.sill + 1e-6
            beside = sum(x.number * x.width * ((x.sill < level) & (level < x.sill + x.height)) for x in self.openings)
            yield beside / _ROUNDING > self.perimeter, "the openings side by side are wider than all the walls"
        yield self.roof_opening / _ROUNDING > self.floor_area, "roof_opening is larger than the roof"
        yield self.ceiling_return > self.height, "ceiling_return is more than the height"

    def possible(self) -> jax.Array:
        """Whether the geometry has no fault."""
        return ~jnp.stack([jnp.asarray(fault) for fault, _ in self.faults()]).any()

    def check(self) -> None:
        """Refuse impossible geometry by name, as far as its numbers are fixed and not traced by JAX."""
        for name in ("walls", "ceiling", "floor"):
            check_layers(name, getattr(self, name))
        if isinstance(self.openings, Opening):
            raise ValueError("openings must be a list")
        found = [f"{x} must be above 0" for x in self._fields[:3] if not np.all(known(getattr(self, x)) > 0)]
        sizes = {name: getattr(self, name) for name in ("roof_opening", "supply", "extraction", "ceiling_return")}
        for i, opening in enumerate(self.openings, 1):
            sizes |= {f"opening {i}'s {x}": getattr(opening, x) for x in ("width", "height", "sill", "number")}
        found += [f"{name} must be 0 or more" for name, size in sizes.items() if not np.all(known(size) >= 0)]
        fixed = jax.tree.map(lambda x: np.nan if isinstance(x, jax.core.Tracer) else np.asarray(x), self)
        if found := found or [words for fault, words in fixed.faults() if fault]:
            raise ValueError("; ".join(dict.fromkeys(found)))


def thermal_inertia(layers: Sequence[Layer], heating_time: Scalar = 1200.0) -> jax.Array:
    """A lining's effective √(kρc) at 20 °C, in a fire that heats for `heating_time` s (EN 1991-1-2, A.3 and A.4).

    A layer counts alone if it is lighter than what lies behind it, or thicker than the heat reaches. The rule is for
    two layers; more are taken in pairs from the back.
    """
    conductivity, capacity = (curve(AMBIENT) for curve in curves(layers[0].material))
    own = jnp.sqrt(conductivity * capacity)
    if len(layers) == 1:
        return own
    share = jnp.minimum(layers[0].thickness / jnp.sqrt(heating_time * conductivity / capacity), 1)
    return share * own + (1 - share) * jnp.minimum(own, thermal_inertia(layers[1:], heating_time))
