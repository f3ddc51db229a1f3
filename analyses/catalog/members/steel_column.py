"""A steel column under an axial force, which fails by flexural buckling (EN 1993-1-2, 4.2.3.2).

It is at one temperature, and free to expand. Bending, and the force that restraint would add, are left out.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar

import jax
import jax.numpy as jnp

from ....models.numerics.arrays import AMBIENT, Scalar
from ....models.numerics.histories import peak_of, running_peak
from ....models.steel.resistance import (
    ELASTIC_MODULUS,
    buckling_factor,
    failure_temperature,
    is_slender_in_compression,
    least_resistance,
)
from ....uq.studies.model import Input, Option, Output
from ..endurance import ENDURANCE
from ..parts import PLAUSIBLE_FACTOR, Curve, Exposure, Outputs, curve_output
from .loads import ResistanceFactor, member_in_range
from .steel_member import HEATING_OUTPUTS, PEAK_STEEL_TEMPERATURE, STEEL_LIMITS, SteelMember


class SteelColumn(SteelMember):
    elastic_modulus: Annotated[
        Scalar, Input("MPa", "of the steel at 20 °C", default=ELASTIC_MODULUS, above=0, plausible=(150e3, 250e3))
    ]
    buckling_length: Annotated[Scalar, Input("m", "of the column in the fire", above=0, plausible=(0.3, 40))]
    axial_load: Annotated[
        Scalar, Input("kN", "force in the fire, besides that of the floors", default=0, at_least=0, plausible=(5, 1e5))
    ]
    tributary_area: Annotated[
        Scalar, Input("m²", "floor that it carries, over all the storeys", default=0, at_least=0, plausible=(1, 20_000))
    ]
    permanent_load: Annotated[
        Scalar, Input("kN/m²", "permanent load on that floor", default=0, at_least=0, plausible=(0.05, 50))
    ]
    imposed_load: Annotated[
        Scalar, Input("kN/m²", "imposed load on it at the time of the fire", default=0, at_least=0, plausible=(0, 100))
    ]
    load_factor: Annotated[
        Scalar, Input("", "multiplies the force, for model uncertainty", default=1, above=0, plausible=PLAUSIBLE_FACTOR)
    ]
    resistance_factor: ResistanceFactor
    heated_sides: Annotated[int, Option(4, "4, or 3 with one flange against a wall", choices=(3, 4))]
    axis: Annotated[
        str,
        Option("minor", "about which it buckles; major only if it is held the other way", choices=("minor", "major")),
    ]

    listed_last = SteelMember.order(
        *("elastic_modulus", "buckling_length", "axial_load", "tributary_area"),
        *("permanent_load", "imposed_load", "load_factor", "resistance_factor"),
    )
    reaches: ClassVar[Mapping[str, Sequence[str]]] = {
        "steel_temperature": (
            "temperature_margin",
            "resistance_margin",
            "resistance",
            "peak_steel_temperature",
            *ENDURANCE,
        )
    }
    outputs: ClassVar[Mapping[str, Output]] = {
        "temperature_margin": Output("K", "the critical temperature less the steel's peak; the column fails below 0"),
        "resistance_margin": Output("kN", "the least resistance less the force; the column fails below 0"),
        "resistance": Output("kN", "least resistance to buckling, over the fire and its cooling"),
        **ENDURANCE,
        "peak_steel_temperature": PEAK_STEEL_TEMPERATURE,
        "critical_temperature": Output("°C", "at which the resistance falls to the force; 0 if the column fails cold"),
        "utilisation": Output("", "the force over the resistance at 20 °C, by the rule for fire"),
        "member_in_range": member_in_range(
            *STEEL_LIMITS,
            "a section of class 4 in fire, whose plates buckle before the column does",
            "plates that do not fit together",
            "heat on three sides, which bows a column more than a uniform temperature allows for",
        ),
        **HEATING_OUTPUTS,
        "remaining_resistance": curve_output("kN", "least resistance to buckling so far"),
    }

    def respond(self, exposure: Exposure) -> Outputs:
        force = self.load_factor * (self.axial_load + self.tributary_area * (self.permanent_load + self.imposed_load))
        critical, utilisation = failure_temperature(self._resistance, force), force / self._resistance(AMBIENT)
        time, steel = heated = self.crests(exposure)
        resistance = least_resistance(self._resistance, peak_of(steel))
        limits = is_slender_in_compression(*self.dimensions(), strength=self.yield_strength), ~self.fits()
        return self.shared_outputs(exposure, heated, critical, utilisation, *limits, self.heated_sides == 3) | {
            "resistance_margin": resistance - force,
            "resistance": resistance,
            "remaining_resistance": Curve.through(time, least_resistance(self._resistance, running_peak(steel))),
        }

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        on_floors = self.permanent_load + self.imposed_load
        if self.tributary_area == 0 and on_floors != 0:
            yield "permanent_load and imposed_load are in kN/m², and need a tributary_area; axial_load is in kN"
        elif self.tributary_area != 0 and on_floors == 0:
            yield "tributary_area needs a permanent_load or an imposed_load"
        elif self.axial_load == 0 and on_floors == 0:
            yield "the column has no load; give axial_load, or tributary_area with permanent_load and imposed_load"

    def _resistance(self, temperature: Scalar) -> jax.Array:
        """kN, by equation 4.5."""
        shape, strength = self.shape(), self.yield_strength
        major = jnp.sqrt(shape.elastic_modulus * self.dimensions()[0] / 2000 / shape.area)
        gyration = major if self.axis == "major" else shape.gyration
        slenderness = self.buckling_length / (math.pi * gyration) * jnp.sqrt(strength / self.elastic_modulus)
        squash = 1000 * self.resistance_factor * shape.area * strength * self.k_y(temperature)
        return buckling_factor(slenderness, strength, temperature, self.k_y) * squash
