"""The heating of an I section: bare, or behind protection whose properties are constant or follow the random law."""

from collections.abc import Mapping
from typing import Annotated, Any

import jax
import jax.numpy as jnp
import numpy as np

from ....models.conduction.heating import conducting_steel
from ....models.conduction.materials import Layer, Material
from ....models.face import Face
from ....models.fire import Fire
from ....models.numerics.arrays import AMBIENT, Scalar
from ....models.steel.bare import bare_steel
from ....models.steel.protected import (
    HEATINGS,
    Coating,
    Followed,
    Heating,
    ProtectedMember,
    follow_steel,
    suits_lumped_equation,
)
from ....models.steel.three_node import afterheat
from ....uq.studies.model import Input, Option, Output
from ..endurance import past_peak
from ..parts import Curve, Exposure
from ..protection import TOO_HEAVY, Conductivity, Thickness
from .material_laws import SprayLaw
from .steel_section import ISection

HEATING_IN_RANGE = Output(
    meaning="whether the heating model suits the protection",
    warning=f'have protection {TOO_HEAVY}, where heating = "three-node" is valid, or moist protection, which '
    'needs heating = "conduction"; they are included',
)
HEATING_LIMITS = (
    "a spray whose specific heat is negative by its law while it is cool, and is taken as nil there",
    "bare steel of a section factor below 10 1/m (EN 1993-1-2, 4.2.5.1)",
)

_PROPERTIES = ("protection_conductivity", "protection_density", "protection_specific_heat")
_NIL_HEAT = 1.0  # J/(kg K). Conduction needs some.
_TYPICAL = 400.0  # °C, at which a spray's weight is judged
_SPRAY_TABLE = np.array([20.0, 100, 200, 300, 400, 600, 800, 1000, 1200, 1400])  # °C
_GAUSS = (0.5 - 3**0.5 / 6, 0.5 + 3**0.5 / 6)
_CONDUCTION_STEPS = 480
_TWO_HOURS = 7200 * np.linspace(0, 1, 9)[1:] ** 2


class SteelHeating(ISection, SprayLaw):
    protection_thickness: Thickness
    protection_conductivity: Conductivity
    protection_density: Annotated[
        Scalar, Input("kg/m³", "dry density of the protection", default=800, above=0, plausible=(20, 3000))
    ]
    protection_specific_heat: Annotated[
        Scalar, Input("J/(kg K)", "specific heat of the protection", default=1700, above=0, plausible=(200, 10_000))
    ]
    protection_moisture: Annotated[
        Scalar,
        Input("", "conduction: its water over its dry mass", default=0, at_least=0, at_most=2, plausible=(0, 0.5)),
    ]
    steel_emissivity: Annotated[
        Scalar, Input("", "bare steel: of its surface", default=0.7, at_least=0, at_most=1, plausible=(0.03, 1))
    ]
    protection: Annotated[
        str,
        Option(
            "constant",
            "with the given properties; a spray whose properties follow the random law; or bare steel",
            choices=("constant", "random-spray", "none"),
        ),
    ]
    heating: Annotated[
        str,
        Option(
            "lumped",
            "EN 1993-1-2 equation 4.27; three nodes, for any weight; or conduction, for moisture too",
            choices=(*HEATINGS, "conduction"),
        ),
    ]
    encasement: Annotated[
        str, Option("contour", "protection that follows the steel, or a box of boards", choices=("contour", "box"))
    ]
    heated_sides: Annotated[int, Option(3, "3 under a slab, or 4", choices=(3, 4))]

    @classmethod
    def idle(cls, options: Mapping[str, Any]) -> dict[str, str]:
        law, layer = SprayLaw.declared(Input), ("protection_thickness", "protection_moisture", "heating", "encasement")
        if options["protection"] == "none":
            names = [*layer, *_PROPERTIES, *law]
        else:
            names = ["steel_emissivity", *(_PROPERTIES if options["protection"] == "random-spray" else law)]
        return super().idle(options) | dict.fromkeys(names, "protection")

    def crests(self, exposure: Exposure) -> tuple[jax.Array, jax.Array]:
        """When the steel is hottest within each step, in s, and its temperature then, with the model's error."""
        fire, parts = self._followed(exposure)
        found = self._heated(fire, exposure, parts)
        return found.time, exposure.adjust("steel_temperature", found.crest)

    def steel_curve(self, exposure: Exposure, time: jax.Array, crests: jax.Array) -> Curve:
        """The steel's history, beside what `crests` gave."""

        def at(seconds: jax.Array) -> jax.Array:
            fire = exposure.fire.extended(jnp.maximum(seconds[-1] - exposure.fire.time[-1], 1), 60)
            every = jnp.sort(jnp.concatenate([fire.time, seconds]))
            found = self._heated(Fire(every, fire.at(every)), exposure, self._followed(exposure)[1])
            return found.temperature[jnp.searchsorted(every, seconds)]

        return exposure.adjusted("steel_temperature", Curve(at, past_peak(time, crests)))

    def heating_suits(self) -> jax.Array:
        if self.protection == "none" or self.heating == "conduction":
            return jnp.array(True)
        light_enough = suits_lumped_equation(self._member(_TYPICAL, _TYPICAL), self.protection_thickness / 1000)
        return (light_enough | (self.heating != "lumped")) & (self.protection_moisture == 0)

    def heating_limits(self) -> list[Any]:
        """Whether the member lies beyond each of `HEATING_LIMITS`."""
        return [
            self.protection == "random-spray" and jnp.min(self._properties(_SPRAY_TABLE)[2]) <= _NIL_HEAT,
            self.protection == "none" and self._section_factor() < 10,
        ]

    def _followed(self, exposure: Exposure) -> tuple[Fire, int]:
        """The fire, for as long as the steel can go on heating; and the parts into which conduction cuts a step."""
        fire = exposure.fire
        parts = -(-_CONDUCTION_STEPS // (len(fire.time) - 1 + len(_TWO_HOURS)))
        if exposure.nominal or self.protection == "none" or self.heating == "lumped":
            return fire, parts
        conductance, stored, _ = self._coating(AMBIENT, AMBIENT)
        if self.heating == "three-node":
            return Fire(*map(jnp.append, fire, afterheat(fire, conductance, stored))), parts
        held = jnp.pad(fire.temperature, (0, len(_TWO_HOURS)), "edge")
        return Fire(jnp.append(fire.time, fire.time[-1] + _TWO_HOURS), held).extended(stored / conductance, 8), parts

    def _heated(self, fire: Fire, exposure: Exposure, parts: int) -> Followed:
        if self.protection == "none":
            # Equation 4.26a is for nominal fires, and 4.26b for any other. The peak may lie between the fire's times.
            shadow = self.shape().shadow_factor(int(self.heated_sides)) * (0.9 if exposure.nominal else 1.0)
            surface = {"emissivity": self.steel_emissivity, "convection": exposure.convection, "shadow_factor": shadow}
            steel = bare_steel(fine := fire.refined(2), self._section_factor(), **surface)
            return Followed(steel[::2], fine.time, steel)
        if self.heating in HEATINGS:
            return follow_steel(fire, self._coating, Heating(self.heating))
        layers = [Layer(self._material(), self.protection_thickness / 1000)]
        face, steps = Face(exposure.convection, 0.8), parts * (len(fire.time) - 1)
        steel = conducting_steel(fire, self._section_factor(), layers, exposed=face, cells=8, steps=steps)
        return Followed(steel, fire.time, steel)

    def _section_factor(self) -> Scalar:
        boxed = self.encasement == "box" and self.protection != "none"
        return self.shape().section_factor(int(self.heated_sides), boxed=boxed)

    def _coating(self, gas: Scalar, steel: Scalar) -> Coating:
        return Coating.of(self._member(gas, steel), self.protection_thickness / 1000)

    def _member(self, gas: Scalar, steel: Scalar) -> ProtectedMember:
        """A spray has its mean conductivity over the temperatures from gas to steel, which gives the steady flux."""
        conductivity = sum(self._properties(steel + share * (gas - steel))[0] for share in _GAUSS) / 2
        return ProtectedMember(self._section_factor(), conductivity, *self._properties((gas + steel) / 2)[1:])

    def _material(self) -> Material:
        table = _SPRAY_TABLE if self.protection == "random-spray" else np.zeros(0)
        return Material(*self._properties(table), self.protection_moisture, table)

    def _properties(self, temperature: Any) -> tuple[Scalar, Scalar, Scalar]:
        if self.protection != "random-spray":
            return self.protection_conductivity, self.protection_density, self.protection_specific_heat
        conductivity, density, heat = self.random_spray(temperature)
        return conductivity, density, jnp.maximum(heat, _NIL_HEAT)
