"""Steel sections from their dimensions: area, moduli and section factors (EN 1993-1-2, Tables 4.2 and 4.3)."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp

from ..numerics.arrays import Scalar
from ..numerics.magnitudes import in_si_units
from .rolled import rolled_dimensions

_FILLET = 1 - math.pi / 4  # a root fillet's area over r²,
_FILLET_ARM = (10 - 3 * math.pi) / (12 - 3 * math.pi)  # its centroid's distance from each plate over r,
_FILLET_INERTIA = 1 - 5 * math.pi / 16 - _FILLET * _FILLET_ARM**2  # and its own second moment over r⁴


class Section(NamedTuple):
    """A cross-section in m: its `area`, its `perimeter` and that of the `box` around it, and the `top` under a slab.

    The moduli, in m³, are for bending about the major axis. `gyration` is the least radius of gyration.
    """

    area: Scalar
    perimeter: Scalar
    box: Scalar
    top: Scalar
    plastic_modulus: Scalar
    elastic_modulus: Scalar
    gyration: Scalar

    @classmethod
    @in_si_units
    def i_section(cls, depth: Scalar, width: Scalar, web: Scalar, flange: Scalar, root: Scalar = 0.0) -> "Section":
        """An I or H section, from the thickness of its `web` and `flange` and its `root` radius."""
        clear, fillets = depth - 2 * flange, 4 * _FILLET * root**2
        arm, own = clear / 2 - _FILLET_ARM * root, 4 * _FILLET_INERTIA * root**4
        area = 2 * width * flange + clear * web + fillets
        major = (width * depth**3 - (width - web) * clear**3) / 12 + own + fillets * arm**2
        minor = (2 * flange * width**3 + clear * web**3) / 12 + own + fillets * (web / 2 + _FILLET_ARM * root) ** 2
        return cls(
            area,
            2 * depth + 4 * width - 2 * web - (8 - 2 * math.pi) * root,
            2 * (depth + width),
            width,
            width * flange * (depth - flange) + web * clear**2 / 4 + fillets * arm,
            2 * major / depth,
            jnp.sqrt(jnp.minimum(major, minor) / area),
        )

    @classmethod
    def rolled(cls, name: str) -> "Section":
        """A rolled section of the IPE, HE A, HE B, HE M, UB or UC series, such as "HEB180" or "UC254x254x73"."""
        return cls.i_section(*(size / 1000 for size in rolled_dimensions(name)))

    @classmethod
    @in_si_units
    def rectangular_hollow(cls, depth: Scalar, width: Scalar, wall: Scalar) -> "Section":
        """A box with square corners, bent in the plane of its `depth`."""
        deep, wide = depth - 2 * wall, width - 2 * wall
        area, around = depth * width - deep * wide, 2 * (depth + width)
        major, minor = (width * depth**3 - wide * deep**3) / 12, (depth * width**3 - deep * wide**3) / 12
        plastic = (width * depth**2 - wide * deep**2) / 4
        return cls(area, around, around, width, plastic, 2 * major / depth, jnp.sqrt(jnp.minimum(major, minor) / area))

    @classmethod
    @in_si_units
    def circular_hollow(cls, diameter: Scalar, wall: Scalar) -> "Section":
        """A tube, or a round bar if its `wall` is half its diameter."""
        bore = diameter - 2 * wall
        area, inertia = math.pi / 4 * (diameter**2 - bore**2), math.pi / 64 * (diameter**4 - bore**4)
        plastic = (diameter**3 - bore**3) / 6
        return cls(
            area, math.pi * diameter, 4 * diameter, 0.0, plastic, 2 * inertia / diameter, (inertia / area) ** 0.5
        )

    def section_factor(self, sides: int = 4, *, boxed: bool = False) -> Scalar:
        """Heated perimeter over area in 1/m, on 4 `sides` or 3: that of the steel, or of boards `boxed` around it."""
        if sides not in (3, 4):
            raise ValueError(f"sides must be 3 or 4, not {sides!r}")
        return ((self.box if boxed else self.perimeter) - (4 - sides) * self.top) / self.area

    def shadow_factor(self, sides: int = 4) -> jax.Array:
        """For `bare_steel`, by equation 4.26b. An I section in a nominal fire may take 0.9 of it (4.26a)."""
        return jnp.minimum(self.section_factor(sides, boxed=True) / self.section_factor(sides), 1)
