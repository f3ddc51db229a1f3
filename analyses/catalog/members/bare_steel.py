"""Unprotected steel: its fire resistance, and its temperature in a measured fire, to calibrate on."""

from typing import Annotated

import jax

from ....models.fire import Fire
from ....models.numerics.arrays import Scalar
from ....models.steel.bare import bare_steel
from ....uq.studies.model import Input
from ...registry import provide
from ..composition import compose
from .furnace import InFurnace


class BareSteel(InFurnace):
    section_factor: Annotated[
        Scalar, Input("1/m", "exposed perimeter over steel area", at_least=10, plausible=(10, 2500))
    ]
    emissivity: Annotated[
        Scalar,
        Input("", "of the steel's surface, times the fire's", default=0.7, at_least=0, at_most=1, plausible=(0.03, 1)),
    ]
    convection: Annotated[
        Scalar, Input("W/(m² K)", "coefficient of heat transfer by convection", default=25, above=0, plausible=(1, 200))
    ]
    shadow_factor: Annotated[
        Scalar,
        Input("", "share of the heat that an open section receives", default=1, above=0, at_most=1, plausible=(0.2, 1)),
    ]

    def steel_temperature(self, fire: Fire) -> jax.Array:
        surface = {"emissivity": self.emissivity, "convection": self.convection, "shadow_factor": self.shadow_factor}
        return bare_steel(fire, self.section_factor, initial=self.initial_temperature, **surface)


provide("model", "bare-steel", compose("bare-steel", BareSteel))
provide("history", "bare-steel", BareSteel.in_measured_fire(most_steps=120))
