"""The inputs of a protected steel member that is known only by its section factor, and its history in a fire."""

from typing import Annotated, Any

import jax
import jax.numpy as jnp

from ...models.fire import Fire
from ...models.numerics.arrays import Scalar
from ...models.steel.protected import (
    HEATINGS,
    HEAVIEST_LUMPED,
    HEAVIEST_WITHOUT_LAG,
    ProtectedMember,
    protected_steel,
    suits_lumped_equation,
)
from ...uq.studies.model import Input, Option, Output
from .parts import Curve, Part, curve_output

Conductivity = Annotated[
    Scalar, Input("W/(m K)", "thermal conductivity of the protection", default=0.2, above=0, plausible=(0.004, 3))
]
CriticalTemperature = Annotated[
    Scalar,
    Input(
        "°C", "steel temperature at which the member fails", default=550, above=20, at_most=1200, plausible=(150, 800)
    ),
]
Thickness = Annotated[Scalar, Input("mm", "thickness of the protection", above=0, plausible=(0.15, 300))]
GAS_HISTORY = curve_output("°C", "gas temperature at the member")
TOO_HEAVY = (
    f"too heavy for EN 1993-1-2 equation 4.27 (φ above {HEAVIEST_LUMPED:g}, or {HEAVIEST_WITHOUT_LAG:g} without its "
    "lag term)"
)
HEATING_IN_RANGE = Output(
    meaning="whether the heating model suits the protection",
    warning=f'have protection {TOO_HEAVY}, where heating = "three-node" is valid; they are included',
)


class Protection(Part):
    """The defaults are Wade and Baker's (2022) member, Table 44."""

    section_factor: Annotated[
        Scalar, Input("1/m", "protected perimeter over steel area", default=2.14 / 0.017, above=0, plausible=(5, 2500))
    ]
    protection_conductivity: Conductivity
    protection_density: Annotated[
        Scalar, Input("kg/m³", "density of the protection", default=800, at_least=0, plausible=(20, 3000))
    ]
    protection_specific_heat: Annotated[
        Scalar, Input("J/(kg K)", "specific heat of the protection", default=1700, at_least=0, plausible=(200, 10_000))
    ]
    steel_density: Annotated[
        Scalar, Input("kg/m³", "density of the steel", default=7850, above=0, plausible=(7000, 8500))
    ]
    lag_term: Annotated[bool, Option(True, "include the e^(φ/10) term of EN 1993-1-2 equation 4.27")]
    heating: Annotated[
        str, Option("lumped", "EN 1993-1-2 equation 4.27, or a model for protection of any weight", choices=HEATINGS)
    ]

    @property
    def heating_options(self) -> dict[str, Any]:
        return {"lag_term": self.lag_term, "heating": self.heating}

    def heating_suits(self, thickness: Scalar) -> jax.Array:
        """Whether the heating model is valid behind `thickness` m of protection."""
        return suits_lumped_equation(self.member(), thickness, self.lag_term) | (self.heating != "lumped")

    def member(self) -> ProtectedMember:
        properties = self.protection_conductivity, self.protection_density, self.protection_specific_heat
        return ProtectedMember(self.section_factor, *properties, self.steel_density)


def steel_curve(fire: Fire, member: ProtectedMember, thickness: Scalar, **heating: Any) -> Curve:
    """The protected steel's temperature, for the options of `protected_steel`."""

    def at(seconds: jax.Array) -> jax.Array:
        time = jnp.sort(jnp.concatenate([fire.time, seconds]))
        return protected_steel(Fire(time, fire.at(time)), member, thickness, **heating)[jnp.searchsorted(time, seconds)]

    return Curve(at)
