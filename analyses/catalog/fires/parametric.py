"""The EN and DIN parametric fires, the travelling fire, and the switch between them."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

import jax.numpy as jnp

from ....models.fire import Course, choose
from ....models.fires import din_parametric, en_parametric, sfeprapy_2020, switching, travelling
from ....models.numerics.arrays import Scalar
from ....models.numerics.histories import peak_of
from ....uq.studies.model import LIMITS, Input, Option, Output, RangeFlag
from ...registry import provide
from ..parts import PEAK_GAS_TEMPERATURE, PLAUSIBLE_FACTOR, Exposure, FireModel, limit_bits
from .compartment import FireLoad, RoomShape

FIRES = ("en", "din", "travelling")
_LIMITS = (
    *(f"{limit} (EN 1991-1-2 Annex A)" for limit in en_parametric.EN_LIMITS),
    *(f"{limit} (DIN EN 1991-1-2/NA Annex AA)" for limit in din_parametric.DIN_LIMITS),
    "more window than wall",
    "a beam_height above the room's height",
)
IN_RANGE = RangeFlag(
    meaning="whether the sample lies within its fire model's range of validity",
    warning="lie outside their fire model's range of validity; they are included",
    limits=_LIMITS,
)
_TRAVELLING_VALID = RangeFlag(
    meaning="false for a travelling fire that exceeds its air or its fuel, or that is used because of the windows",
    warning="have a travelling fire that their room could not have; they are included",
    limits=(
        f"a heat release above the {travelling.AIR_LIMIT:g} A_w √h MW that the air allows",
        "more energy released than the fuel holds",
        "a floor that is all alight, but windows outside the parametric fire's range",
    ),
    advice="The travelling fire takes no account of the air supply, burns for at least 15 minutes whatever the fuel, "
    "and stands in for a parametric fire whose windows are out of range. Where that happens, as flagged below, a real "
    "fire can be far more severe, so do not design with these figures. Use `fireuq run apartments`, or set "
    'fire = "natural" in the model compartment, compartment-measures or timber-compartment, or for any member.',
)


class ParametricFire(FireModel, FireLoad, RoomShape):
    limit_time: Annotated[
        Scalar, Input("min", "EN: time to the peak of a fuel-controlled fire", default=20, above=0, plausible=(5, 60))
    ]
    growth_time: Annotated[
        Scalar, Input("s", "DIN, natural: time for the fire to reach 1 MW", default=300, above=0, plausible=(20, 2000))
    ]
    power_factor: Annotated[
        Scalar, Input("", "DIN: partial factor on the peak power", default=1, above=0, plausible=PLAUSIBLE_FACTOR)
    ]
    # The defaults for a travelling fire are the centres of Wade and Baker's (2022) ranges.
    hrr_density: Annotated[
        Scalar,
        Input("MW/m²", "travelling, natural: heat release per m² alight", default=0.445, above=0, plausible=(0.02, 20)),
    ]
    spread_speed: Annotated[
        Scalar,
        Input(
            "m/s", "travelling, natural: speed of the fire's front", default=0.01125, above=0, plausible=(0.0001, 0.1)
        ),
    ]
    near_field_temperature: Annotated[
        Scalar,
        Input(
            "°C",
            "travelling, natural: temperature of the flames",
            default=1050,
            above=20,
            at_most=2000,
            plausible=(300, 1300),
        ),
    ]
    beam_position: Annotated[
        Scalar,
        Input(
            "",
            "travelling, natural: the member's place, as a share of the depth",
            default=0.75,
            at_least=0,
            at_most=1,
            plausible=(0, 1),
        ),
    ]
    beam_height: Annotated[
        Scalar,
        Input(
            "m", "travelling, natural: the member's height above the fuel", default=2.3, above=0, plausible=(0.3, 100)
        ),
    ]
    fire: Annotated[
        str, Option("din+travelling", "the fire model", choices=(*FIRES, "en+travelling", "din+travelling"))
    ]
    equations: Annotated[
        str,
        Option("corrected", "or the equations behind the published figures", choices=("corrected", "sfeprapy-2020")),
    ]
    reitgruber: Annotated[bool, Option(False, "EN: use Reitgruber's coefficient of 0.14e-3")]

    outputs: ClassVar[Mapping[str, Output]] = {
        "peak_gas_temperature": PEAK_GAS_TEMPERATURE,
        "fire_model": Output(meaning="which fire the sample used", labels=FIRES),
        "in_range": IN_RANGE,
        "travelling_fire_valid": _TRAVELLING_VALID,
    }

    def burn(self) -> Exposure:
        room, load = self.room(), self.burning_load
        spread = travelling.Spread(self.hrr_density, self.spread_speed, self.near_field_temperature)
        first, _, second = self.fire.partition("+")
        course, used = self._course(first, spread), jnp.asarray(FIRES.index(first))
        if second:
            uniform = (switching.en_is_uniform if first == "en" else switching.din_is_uniform)(room, load, spread)
            course, used = (
                choose(uniform, course, self._course(second, spread)),
                jnp.where(uniform, used, FIRES.index(second)),
            )
        impossible = [
            room.window_area > room.enclosure_area - 2 * room.floor_area,
            self._above_ceiling() & (used == FIRES.index("travelling")),
        ]
        broken = limit_bits(impossible, _LIMITS.index("more window than wall"))
        if first != "travelling":
            limits = (en_parametric.en_limits_broken if first == "en" else din_parametric.din_limits_broken)(room, load)
            own = limit_bits(limits, 0 if first == "en" else len(en_parametric.EN_LIMITS))
            broken += jnp.where(used == FIRES.index(first), own, 0)
        fire = course.fire()
        about = {"peak_gas_temperature": peak_of(fire.temperature), "fire_model": used}
        unreal = [travelling.exceeds_air(room, load, spread), travelling.exceeds_fuel(load, spread)]
        unreal += [switching.forced_by_windows(first, room, load, spread)] if second else []
        doubts = jnp.where(used == FIRES.index("travelling"), limit_bits(unreal), 0)
        about |= {"travelling_fire_valid": doubts == 0, "travelling_fire_valid" + LIMITS: doubts}
        coarse = travelling.sudden_places(len(fire.time) - 1) if "travelling" in self.fire else ()
        return Exposure(fire, about | {"in_range": broken == 0, "in_range" + LIMITS: broken}, coarse=coarse)

    def faults(self) -> Iterator[str]:
        # The default is only flagged, as nobody chose it.
        chosen = self.beam_height != self.declared(Input)["beam_height"].default
        if "travelling" in self.fire and chosen and self._above_ceiling():
            yield f"beam_height ({self.beam_height:g} m) is above the ceiling: height is {self.height:g} m"

    def _above_ceiling(self) -> Any:
        return self.beam_height > self.height * (1 + 1e-9)

    def _course(self, name: str, spread: travelling.Spread) -> Course:
        room, load = self.room(), self.burning_load
        old: Any = sfeprapy_2020 if self.equations == "sfeprapy-2020" else None
        if name == "en":
            return (old or en_parametric).en_course(room, load, 60 * self.limit_time, self.reitgruber)
        if name == "din":
            return (old or din_parametric).din_course(room, load, self.growth_time, self.power_factor)
        return (old or travelling).travelling_course(room, load, spread, self.beam_position, self.beam_height)


provide("fire", "en", ParametricFire)
provide("fire", "din", ParametricFire)
provide("fire", "travelling", ParametricFire)
provide("fire", "en+travelling", ParametricFire)
provide("fire", "din+travelling", ParametricFire)
