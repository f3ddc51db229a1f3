"""The measures of a fire's severity, each in minutes of the standard fire (Wade and Frank 2019, section 4.2)."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

import jax

from ...models.fire import Fire
from ...models.numerics.arrays import Scalar
from ...models.numerics.histories import peak_of
from ...models.severity.given_member import member_equivalence
from ...models.severity.radiant_energy import radiant_equivalence
from ...models.severity.time_equivalence import time_equivalence
from ...uq.studies.model import LIMITS, Held, Input, Output, RangeFlag
from .endurance import furnace
from .parts import PLAUSIBLE_FACTOR, Exposure, Outputs, Response, curve_output, limit_bits
from .protection import GAS_HISTORY, HEATING_IN_RANGE, TOO_HEAVY, CriticalTemperature, Protection, steel_curve
from .slab import BAR_HISTORY, HEATING_LIMITS, PEAK_BAR_TEMPERATURE, SLAB_EQUIVALENCE, SlabHeating, equivalent_minutes

_ModelFactor = Annotated[
    Scalar,
    Input("", "multiplies the time equivalence, for model uncertainty", default=1, above=0, plausible=PLAUSIBLE_FACTOR),
]


class TimeEquivalence(Response, Protection):
    """By steel whose protection is just thick enough. Whatever a method does not ask for is never computed."""

    critical_temperature: CriticalTemperature
    model_factor: _ModelFactor

    batch = 256
    outputs: ClassVar[Mapping[str, Output]] = {
        "time_equivalence": Output("min", "duration of the ISO 834 fire that brings the steel to the same peak"),
        "required_thickness": Held(
            "mm",
            "protection behind which the steel peaks at the critical temperature",
            reason="is sought only from 0.1 to 100 mm",
            ends=(0.1, 100),
        ),
        "peak_steel_temperature": Held(
            "°C",
            "the critical temperature, unless no thickness gives it",
            reason="is pinned at critical_temperature, because this model sizes the protection to reach it. Use "
            "time_equivalence or required_thickness, or the model steel-beam for a given thickness",
        ),
        "converged": Output(
            meaning="whether a thickness from 0.1 to 100 mm gives the critical temperature",
            warning="have no protection thickness from 0.1 to 100 mm that gives the critical temperature; "
            "they are included, with the peak of the nearest member matched instead, which makes a long fire that only "
            "just stays below that temperature look mild",
        ),
        "heating_in_range": HEATING_IN_RANGE,
        "gas_temperature": GAS_HISTORY,
        "steel_temperature": curve_output("°C", "steel temperature behind the required thickness"),
    }

    def respond(self, exposure: Exposure) -> Outputs:
        found = time_equivalence(exposure.fire, self.member(), self.critical_temperature, **self.heating_options)
        return {
            "time_equivalence": found.minutes * self.model_factor,
            "required_thickness": 1000 * found.thickness,
            "peak_steel_temperature": found.peak,
            "converged": found.converged,
            "heating_in_range": self.heating_suits(found.thickness),
            "gas_temperature": exposure.gas,
            "steel_temperature": steel_curve(exposure.fire, self.member(), found.thickness, **self.heating_options),
        }


class MemberEquivalence(Response, Protection):
    """By steel behind a given thickness of protection."""

    protection_thickness: Annotated[
        Scalar, Input("mm", "thickness of the given member's protection", default=20, above=0, plausible=(0.15, 300))
    ]
    steel_specific_heat: Annotated[
        Scalar,
        Input("J/(kg K)", "specific heat of the given member's steel", default=540, above=0, plausible=(300, 1500)),
    ]
    model_factor: _ModelFactor

    batch = 1024
    outputs: ClassVar[Mapping[str, Output]] = {
        "member_equivalence": Output("min", "the time equivalence behind protection_thickness, whatever the peak"),
        "member_heating_in_range": Output(
            meaning="whether the heating model suits protection_thickness",
            warning=f'have a protection_thickness {TOO_HEAVY}, where heating = "three-node" is valid; '
            "they are included",
        ),
    }

    def respond(self, exposure: Exposure) -> Outputs:
        return {
            "member_equivalence": self.minutes_and_peak(exposure.fire)[0],
            "member_heating_in_range": self.heating_suits(self.protection_thickness / 1000),
        }

    def minutes_and_peak(self, fire: Fire) -> tuple[jax.Array, jax.Array]:
        found = member_equivalence(
            fire,
            self.member(),
            self.protection_thickness / 1000,
            specific_heat=self.steel_specific_heat,
            **self.heating_options,
        )
        return found.minutes * self.model_factor, found.peak


class RadiantEquivalence(Response):
    """By the energy that the fire radiates."""

    model_factor: _ModelFactor

    outputs: ClassVar[Mapping[str, Output]] = {
        "radiant_equivalence": Output("min", "duration of the ISO 834 fire that radiates as much energy"),
    }

    def respond(self, exposure: Exposure) -> Outputs:
        return {"radiant_equivalence": radiant_equivalence(exposure.fire, record=exposure.end) * self.model_factor}


class SlabEquivalence(Response, SlabHeating):
    """By the bars of a concrete slab, which go on heating long after steel has started to cool."""

    model_factor: _ModelFactor

    outputs: ClassVar[Mapping[str, Output]] = {
        "slab_equivalence": SLAB_EQUIVALENCE,
        "peak_bar_temperature": PEAK_BAR_TEMPERATURE,
        "slab_in_range": RangeFlag(
            meaning="whether the slab lies within the rules for its heating, which leave out spalling",
            warning="have a slab that lies outside its rules; they are included",
            limits=HEATING_LIMITS,
        ),
        "bar_temperature": BAR_HISTORY,
    }

    def respond(self, exposure: Exposure) -> Outputs:
        found, broken = self.heated(exposure), limit_bits(self.heating_limits())
        return {
            "slab_equivalence": self.model_factor * equivalent_minutes(self.heated(furnace()), peak_of(found.bars)),
            "peak_bar_temperature": peak_of(found.bars),
            "slab_in_range": broken == 0,
            "slab_in_range" + LIMITS: broken,
            "bar_temperature": self.curve(exposure, found, "bars"),
        }


ALL_MEASURES = (TimeEquivalence, MemberEquivalence, RadiantEquivalence)
