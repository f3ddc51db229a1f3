"""Severity of a fire in a single-storey building whose roof vents when its bare steel fails."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, ClassVar

import jax.numpy as jnp

from ....models.fires.roof_venting import OPENING_LIMITS, Roof, vented_fire, vented_opening_factor
from ....models.numerics.arrays import Scalar
from ....models.numerics.histories import peak_of
from ....models.severity.radiant_energy import radiant_equivalence
from ....uq.studies.model import Input, Option, Output
from ...catalog.composition import compose
from ...catalog.fires.compartment import FireLoad, RoomShape
from ...catalog.measures import MemberEquivalence, RadiantEquivalence
from ...catalog.parts import PLAUSIBLE_FACTOR, Exposure, Outputs, Standalone, curve_output
from ...catalog.protection import HEATING_IN_RANGE
from ...registry import provide

ROOFS = ("intact", "vented")
_USUAL = RoomShape.declared(Input) | MemberEquivalence.declared(Input)


class Warehouse(Standalone, MemberEquivalence, FireLoad, RoomShape):
    """The roof's steel decides the fire. The defaults are Wade and Frank's (2019), sections 4.2.1 and 5.1."""

    thermal_inertia: Annotated[Scalar, replace(_USUAL["thermal_inertia"], default=2200)]
    protection_conductivity: Annotated[Scalar, replace(_USUAL["protection_conductivity"], default=0.1)]
    protection_density: Annotated[Scalar, replace(_USUAL["protection_density"], default=550)]
    protection_specific_heat: Annotated[Scalar, replace(_USUAL["protection_specific_heat"], default=1200)]
    aspect_ratio: Annotated[Scalar, Input("", "breadth over depth", default=1, above=0, plausible=(0.01, 20))]
    fled: Annotated[
        Scalar,
        Input(
            "MJ/m²",
            "fire load per m² of floor; with high_storage, for each m of storage too",
            at_least=0,
            plausible=(25, 60_000),
        ),
    ]
    section_factor: Annotated[
        Scalar,
        Input(
            "1/m", "of the bare roof steel and of the protected member", default=240, at_least=10, plausible=(10, 2500)
        ),
    ]
    roof_opening_ratio: Annotated[
        Scalar, Input("", "area that opens in the roof, over floor area", at_least=0, at_most=1, plausible=(0, 1))
    ]
    load_ratio: Annotated[
        Scalar,
        Input("", "roof steel's load in fire, over its capacity when cold", at_least=0, at_most=1, plausible=(0.01, 1)),
    ]
    storage_clearance: Annotated[
        Scalar, Input("m", "high_storage: gap between the goods and the roof", default=1, at_least=0, plausible=(0, 20))
    ]
    limit_time: Annotated[
        Scalar, Input("min", "time to the peak of a fuel-controlled fire", default=20, above=0, plausible=(5, 60))
    ]
    model_factor: Annotated[
        Scalar,
        Input(
            "",
            "multiplies both measures of severity, for model uncertainty",
            default=1,
            above=0,
            plausible=PLAUSIBLE_FACTOR,
        ),
    ]
    roof_venting: Annotated[
        bool, Option(True, "whether the roof opens when its steel fails; false for a lined or rated roof")
    ]
    high_storage: Annotated[
        bool, Option(False, "multiply fled by the storage height, which is height less storage_clearance")
    ]
    lag_term: Annotated[bool, Option(False, "include the e^(φ/10) term of Wade and Frank's equation 4-24")]
    radiant_record: Annotated[
        str,
        Option(
            "whole-fire", "or the fixed period that recovers the report's Table 13", choices=("whole-fire", "6-hours")
        ),
    ]

    batch, listed_last = 512, ("model_factor",)
    outputs: ClassVar[Mapping[str, Output]] = {
        "time_equivalence": Output(
            "min", "duration of the ISO 834 fire that brings the protected steel to the same peak"
        ),
        **RadiantEquivalence.outputs,
        "peak_steel_temperature": Output("°C", "highest temperature of the protected steel"),
        "peak_gas_temperature": Output("°C", "highest gas temperature"),
        "roof_closed_time": Output("min", "time until the roof vents or, if it never does, until the fire is out"),
        "enclosure_load": Output("MJ/m²", "fire load that burns, per m² of enclosure"),
        "roof": Output(meaning="whether the roof vents", labels=ROOFS),
        "load_in_range": Output(
            meaning="whether enclosure_load lies from 50 to 1000 MJ/m², the range of EN 1991-1-2 Annex A",
            warning="have a fire load outside 50 to 1000 MJ per m² of enclosure, the range of EN 1991-1-2 Annex A; "
            "they are included",
        ),
        "opening_in_range": Output(
            meaning="whether each opening factor that the fire uses lies from 0.01 to 0.2",
            warning="have an opening factor outside 0.01 to 0.2 m^½; it is held at the limit, as in Wade and Frank "
            "(2019), section 5",
        ),
        "inertia_in_range": Output(
            meaning="whether thermal_inertia lies from 100 to 2200",
            warning="have a thermal inertia outside 100 to 2200 J/(m² s^½ K), the range of EN 1991-1-2 Annex A; they "
            "are included",
        ),
        "windows_fit": Output(
            meaning="whether the walls are large enough for their openings",
            warning="have more window than wall; they are included, as in Wade and Frank (2019)",
        ),
        "heating_in_range": HEATING_IN_RANGE,
        "gas_temperature": curve_output("°C", "the combined gas curve"),
    }

    def faults(self) -> Iterator[str]:
        if self.high_storage and self.storage_clearance >= self.height:
            yield "storage_clearance must be less than height, or high_storage leaves no fire load"

    def evaluate(self) -> Outputs:
        room, storage = self.room(), jnp.maximum(self.height - self.storage_clearance, 0) if self.high_storage else 1.0
        load = self.burning_load * storage
        roof = Roof(
            self.roof_opening_ratio * self.floor_area, self.section_factor, self.load_ratio, self.steel_specific_heat
        )
        fire, vented, closed = vented_fire(room, load, roof, limit_time=60 * self.limit_time, venting=self.roof_venting)
        minutes, peak = self.minutes_and_peak(fire)
        record = 6 * 3600.0 if self.radiant_record == "6-hours" else None
        spread_load = room.load_per_enclosure_area(load)
        widest = jnp.where(vented, vented_opening_factor(room, roof.vent_area), room.opening_factor)
        return {
            "time_equivalence": minutes,
            "radiant_equivalence": radiant_equivalence(fire, record=record) * self.model_factor,
            "peak_steel_temperature": peak,
            "peak_gas_temperature": peak_of(fire.temperature),
            "roof_closed_time": closed / 60,
            "enclosure_load": spread_load,
            "roof": vented.astype(int),
            "load_in_range": (spread_load >= 50) & (spread_load <= 1000),
            "opening_in_range": (room.opening_factor >= OPENING_LIMITS[0]) & (widest <= OPENING_LIMITS[1]),
            "inertia_in_range": jnp.asarray((self.thermal_inertia >= 100) & (self.thermal_inertia <= 2200)),
            "windows_fit": room.window_area <= room.enclosure_area - 2 * room.floor_area,
            "heating_in_range": self.heating_suits(self.protection_thickness / 1000),
            "gas_temperature": Exposure(fire, {}).gas,
        }


provide("model", "warehouse", compose("warehouse", Warehouse))
