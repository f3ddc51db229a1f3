"""A simply supported steel beam that a slab holds against twisting."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar

import jax.numpy as jnp

from ....models.numerics.arrays import AMBIENT, Scalar
from ....models.steel.resistance import beam_resistance, critical_temperature, failure_temperature, is_compact
from ....uq.studies.model import Input, Output
from ..endurance import ENDURANCE
from ..parts import Exposure, Outputs
from .loads import ImposedLoad, MomentFactor, ResistanceFactor, member_in_range
from .steel_member import HEATING_OUTPUTS, PEAK_STEEL_TEMPERATURE, STEEL_LIMITS, SteelMember


class SteelBeam(SteelMember):
    span: Annotated[Scalar, Input("m", "span of the beam", above=0, plausible=(0.8, 120))]
    spacing: Annotated[Scalar, Input("m", "width of floor that it carries", above=0, plausible=(0.2, 30))]
    permanent_load: Annotated[
        Scalar, Input("kN/m²", "permanent load, with the beam's own weight", at_least=0, plausible=(0.05, 50))
    ]
    imposed_load: ImposedLoad
    load_factor: MomentFactor
    resistance_factor: ResistanceFactor
    adaptation_factor: Annotated[
        Scalar,
        Input(
            "",
            "κ₁ of EN 1993-1-2, 4.2.3.3: under a concrete slab, 0.85 if protected and 0.7 if bare",
            default=1,
            at_least=0.5,
            at_most=1,
            plausible=(0.5, 1),
        ),
    ]

    listed_last = SteelMember.order(
        "span", "spacing", "permanent_load", "imposed_load", "load_factor", "resistance_factor", "adaptation_factor"
    )
    reaches: ClassVar[Mapping[str, Sequence[str]]] = {
        "steel_temperature": ("temperature_margin", "peak_steel_temperature", *ENDURANCE)
    }
    outputs: ClassVar[Mapping[str, Output]] = {
        "temperature_margin": Output("K", "the critical temperature less the steel's peak; the beam fails below 0"),
        "peak_steel_temperature": PEAK_STEEL_TEMPERATURE,
        "critical_temperature": Output(
            "°C", "by EN 1993-1-2 equation 4.22, or the random law; 0 if the beam fails cold"
        ),
        "utilisation": Output("", "the moment over the resistance at 20 °C"),
        **ENDURANCE,
        "compact_section": Output(
            meaning="whether the section's plates fit together, and it is of class 1 or 2 in fire",
            warning="have a section that is impossible, or too slender to reach its plastic moment; they are included",
        ),
        "member_in_range": member_in_range(
            *STEEL_LIMITS,
            "a section that is not of class 1 or 2 in fire",
            "an adaptation_factor below that of EN 1993-1-2, 4.2.3.3: 1 on four sides, else 0.85 protected or 0.7 bare",
        ),
        **HEATING_OUTPUTS,
    }

    def respond(self, exposure: Exposure) -> Outputs:
        moment = self.load_factor * (self.permanent_load + self.imposed_load) / 1000 * self.spacing * self.span**2 / 8
        cold = self.k_y(AMBIENT)
        resistance = self.resistance_factor * beam_resistance(self.shape(), cold * self.yield_strength, AMBIENT)
        utilisation = moment / resistance
        share = jnp.where(utilisation > 1, utilisation, utilisation * self.adaptation_factor)
        is_random = self.strength_law == "random"
        critical = failure_temperature(self.k_y, cold * share) if is_random else critical_temperature(share)
        compact = self.fits() & is_compact(*self.dimensions(), strength=self.yield_strength)
        least = 1.0 if self.heated_sides == 4 else 0.7 if self.protection == "none" else 0.85
        limits = ~compact, self.adaptation_factor < least
        return self.shared_outputs(exposure, self.crests(exposure), critical, utilisation, *limits) | {
            "compact_section": compact
        }

    def misfits(self) -> Iterator[tuple[Any, str]]:
        yield from super().misfits()
        yield self.dimensions()[0] > 1000 * self.span, "span is less than section_depth"
