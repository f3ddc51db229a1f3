"""What a steel beam and a steel column share: a strength that falls with temperature, and a time at which it fails."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import jax

from ....models.numerics.arrays import Scalar
from ....models.numerics.histories import peak_of
from ....models.steel.resistance import yield_reduction
from ....uq.studies.model import LIMITS, Input, Option, Output
from ....uq.studies.plausibility import also_check
from ....uq.studies.study import Study
from ..endurance import furnace, minutes_to_zero
from ..parts import Exposure, Outputs, Response, curve_output, limit_bits
from ..protection import GAS_HISTORY
from .loads import FAILS_COLD
from .material_laws import SprayLaw, StrengthLaw
from .steel_heating import HEATING_IN_RANGE, HEATING_LIMITS, SteelHeating
from .steel_section import ISection

_STRONGEST = 700.0  # MPa
_GRADES = (225, 235, 250, 265, 275, 300, 335, 345, 350, 355, 420, 440, 450, 460, 500, 550, 620, 690)
"""Nominal strengths in MPa, with the usual ones of thicker plates."""

STEEL_LIMITS = (*HEATING_LIMITS, f"a yield strength above the {_STRONGEST:g} MPa of EN 1993-1-12", FAILS_COLD)
PEAK_STEEL_TEMPERATURE = Output("°C", "highest temperature of the steel")
HEATING_OUTPUTS: Mapping[str, Output] = {
    "heating_in_range": HEATING_IN_RANGE,
    "gas_temperature": GAS_HISTORY,
    "steel_temperature": curve_output("°C", "temperature of the steel"),
}


class SteelMember(Response, SteelHeating, StrengthLaw):
    yield_strength: Annotated[Scalar, Input("MPa", "yield strength at 20 °C", above=0, plausible=(150, 1400))]
    strength_law: Annotated[
        str,
        Option(
            "en-1993",
            "EN 1993-1-2 Table 3.1; or the random law, which multiplies a nominal yield_strength",
            choices=("en-1993", "random"),
        ),
    ]

    batch = 1024

    @classmethod
    def order(cls, *own: str) -> tuple[str, ...]:
        """For `listed_last`: the section, the member's `own` inputs, and the laws."""
        return (
            *ISection.declared(Input),
            "yield_strength",
            *own,
            *StrengthLaw.declared(Input),
            *SprayLaw.declared(Input),
        )

    @classmethod
    def idle(cls, options: Mapping[str, Any]) -> dict[str, str]:
        law = {} if options["strength_law"] == "random" else StrengthLaw.declared(Input)
        return super().idle(options) | dict.fromkeys(law, "strength_law")

    def k_y(self, temperature: Scalar) -> jax.Array:
        """The strength at this temperature, over `yield_strength`."""
        return self.random_strength(temperature) if self.strength_law == "random" else yield_reduction(temperature)

    def shared_outputs(
        self,
        exposure: Exposure,
        heated: tuple[jax.Array, jax.Array],
        critical: jax.Array,
        utilisation: Scalar,
        *limits: Any,
    ) -> Outputs:
        """For what `crests` gave, and a `critical` temperature. The member's own `limits` follow `STEEL_LIMITS`."""
        (time, steel), (furnace_time, in_furnace) = heated, self.crests(furnace(exposure.adjust))
        broken = limit_bits([*self.heating_limits(), self.yield_strength > _STRONGEST, utilisation > 1, *limits])
        return {
            "temperature_margin": critical - peak_of(steel),
            "peak_steel_temperature": peak_of(steel),
            "critical_temperature": critical,
            "utilisation": utilisation,
            "time_to_failure": minutes_to_zero(time, lambda x: critical - x, steel),
            "fire_resistance": minutes_to_zero(furnace_time, lambda x: critical - x, in_furnace),
            "member_in_range": broken == 0,
            "member_in_range" + LIMITS: broken,
            "heating_in_range": self.heating_suits(),
            "gas_temperature": exposure.gas,
            "steel_temperature": self.steel_curve(exposure, time, steel),
        }

    def faults(self) -> Iterator[str]:
        yield from ISection.faults(self)
        if self.strength_law == "random" and math.isnan(self.yield_strength):
            yield (
                'strength_law = "random" scatters at 20 °C too, so a random yield_strength would count that scatter '
                "twice. Give the grade's nominal strength as a number, such as yield_strength = 355"
            )


@also_check
def _nominal_strength(study: Study) -> Iterator[str]:
    strength = study.prior_medians.get("yield_strength")
    if study.options.get("strength_law") == "random" and strength is not None and strength not in _GRADES:
        yield (
            f"yield_strength = {strength:g} is no usual grade's nominal strength. The random law already lies above "
            "the nominal strength, so a mean or a measured value would count that reserve twice."
        )
