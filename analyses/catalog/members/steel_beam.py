"""A protected, simply supported steel beam that a slab holds against twisting."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar

import jax.numpy as jnp

from ....models.conduction.grid import Face
from ....models.conduction.heating import conducting_steel
from ....models.conduction.materials import Layer, Material
from ....models.fire import Fire
from ....models.numerics.arrays import AMBIENT, Scalar
from ....models.steel.protected import HEATINGS, ProtectedMember, protected_steel_peak, suits_lumped_equation
from ....models.steel.resistance import beam_resistance, critical_temperature, is_compact
from ....models.steel.sections import Section
from ....uq.studies.model import Input, Option, Output
from ..parts import PLAUSIBLE_FACTOR, Curve, Exposure, Outputs, Response, curve_output
from ..protection import GAS_HISTORY, TOO_HEAVY, Conductivity, Thickness, steel_curve


class SteelBeam(Response):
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
    section_depth: Annotated[Scalar, Input("mm", "depth of the I section", above=0, plausible=(50, 4500))]
    flange_width: Annotated[Scalar, Input("mm", "width of its flanges", above=0, plausible=(30, 1500))]
    web_thickness: Annotated[Scalar, Input("mm", "thickness of its web", above=0, plausible=(1, 150))]
    flange_thickness: Annotated[Scalar, Input("mm", "thickness of its flanges", above=0, plausible=(1.5, 200))]
    root_radius: Annotated[
        Scalar, Input("mm", "radius between web and flange", default=0, at_least=0, plausible=(1, 60))
    ]
    yield_strength: Annotated[Scalar, Input("MPa", "yield strength at 20 °C", above=0, plausible=(150, 1400))]
    span: Annotated[Scalar, Input("m", "span of the beam", above=0, plausible=(0.8, 120))]
    spacing: Annotated[Scalar, Input("m", "width of floor that it carries", above=0, plausible=(0.2, 30))]
    permanent_load: Annotated[
        Scalar, Input("kN/m²", "permanent load, with the beam's own weight", at_least=0, plausible=(0.05, 50))
    ]
    imposed_load: Annotated[
        Scalar, Input("kN/m²", "imposed load at the time of the fire", at_least=0, plausible=(0, 100))
    ]
    load_factor: Annotated[
        Scalar,
        Input("", "multiplies the moment, for model uncertainty", default=1, above=0, plausible=PLAUSIBLE_FACTOR),
    ]
    resistance_factor: Annotated[
        Scalar,
        Input("", "multiplies the resistance, for model uncertainty", default=1, above=0, plausible=PLAUSIBLE_FACTOR),
    ]
    adaptation_factor: Annotated[
        Scalar,
        Input(
            "",
            "κ₁ of EN 1993-1-2, 4.2.3.3: 0.85 under a concrete slab",
            default=1,
            at_least=0.5,
            at_most=1,
            plausible=(0.5, 1),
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

    batch = 1024
    reaches: ClassVar[Mapping[str, Sequence[str]]] = {
        "steel_temperature": ("temperature_margin", "peak_steel_temperature")
    }
    outputs: ClassVar[Mapping[str, Output]] = {
        "temperature_margin": Output("K", "the critical temperature less the steel's peak; the beam fails below 0"),
        "peak_steel_temperature": Output("°C", "highest temperature of the steel"),
        "critical_temperature": Output("°C", "by EN 1993-1-2 equation 4.22; 0 if the beam fails cold"),
        "utilisation": Output("", "the moment over the resistance at 20 °C"),
        "compact_section": Output(
            meaning="whether the section's plates fit together, and it is of class 1 or 2 in fire",
            warning="have a section that is impossible, or too slender to reach its plastic moment; they are included",
        ),
        "heating_in_range": Output(
            meaning="whether the heating model suits the protection",
            warning=f'have protection {TOO_HEAVY}, where heating = "three-node" is valid, or moist protection, which '
            'needs heating = "conduction"; they are included',
        ),
        "gas_temperature": GAS_HISTORY,
        "steel_temperature": curve_output("°C", "temperature of the steel"),
    }

    def respond(self, exposure: Exposure) -> Outputs:
        fire, sizes = exposure.fire, [size / 1000 for size in self._dimensions()]
        section, thickness = Section.i_section(*sizes), self.protection_thickness / 1000
        factor = section.section_factor(int(self.heated_sides), boxed=self.encasement == "box")
        properties = (self.protection_conductivity, self.protection_density, self.protection_specific_heat)
        if self.heating in HEATINGS:
            member = ProtectedMember(factor, *properties)
            peak = protected_steel_peak(fire, member, thickness, heating=self.heating)
            curve = steel_curve(fire, member, thickness, heating=self.heating)
            light_enough = suits_lumped_equation(member, thickness) | (self.heating != "lumped")
            in_range = light_enough & (self.protection_moisture == 0)
        else:
            # Heavy protection goes on heating the steel after a parametric fire has ended.
            fire = Fire(
                jnp.append(fire.time, fire.time[-1] + jnp.linspace(0, 1, 9)[1:] ** 2 * 7200),
                jnp.pad(fire.temperature, (0, 8), "edge"),
            )
            layers = [Layer(Material(*properties, self.protection_moisture), thickness)]
            steel = conducting_steel(fire, factor, layers, exposed=Face(35.0, 0.8), cells=8, steps=480)
            curve, peak, in_range = Curve.through(fire.time, steel), steel.max(), jnp.array(True)

        peak = exposure.adjust("steel_temperature", jnp.stack([AMBIENT, peak]))[-1]
        moment = self.load_factor * (self.permanent_load + self.imposed_load) / 1000 * self.spacing * self.span**2 / 8
        utilisation = moment / (self.resistance_factor * beam_resistance(section, self.yield_strength, 20.0))
        critical = critical_temperature(jnp.where(utilisation > 1, utilisation, utilisation * self.adaptation_factor))
        fits = ~jnp.stack([fault for fault, _ in self._misfits()]).any()
        return {
            "temperature_margin": critical - peak,
            "peak_steel_temperature": peak,
            "critical_temperature": critical,
            "utilisation": utilisation,
            "compact_section": fits & is_compact(*sizes, strength=self.yield_strength),
            "heating_in_range": in_range,
            "gas_temperature": exposure.gas,
            "steel_temperature": exposure.adjusted("steel_temperature", curve),
        }

    def faults(self) -> Iterator[str]:
        yield from (words for fault, words in self._misfits() if fault)

    def _dimensions(self) -> tuple[Scalar, ...]:
        return self.section_depth, self.flange_width, self.web_thickness, self.flange_thickness, self.root_radius

    def _misfits(self) -> Iterator[tuple[Any, str]]:
        depth, width, web, flange, root = self._dimensions()
        yield 2 * (flange + root) > depth, "section_depth is less than twice flange_thickness and root_radius"
        yield web + 2 * root > width, "flange_width is less than web_thickness and twice root_radius"
        yield depth > 1000 * self.span, "span is less than section_depth"
