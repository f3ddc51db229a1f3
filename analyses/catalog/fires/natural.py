"""The natural fire, which burns as its fuel, its air and its room allow, and may travel."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, ClassVar

from ....models.fires.travelling import Spread
from ....models.numerics.arrays import Scalar
from ....models.numerics.histories import peak_of
from ....models.zones.natural import FEWEST_STEPS, STEPS, natural_fire
from ....uq.errors import is_number
from ....uq.studies.model import LIMITS, Input, Option, Output, RangeFlag
from ...registry import provide
from ..parts import PEAK_GAS_TEMPERATURE, Curve, Exposure, FireModel, curve_output, limit_bits
from .compartment import FireLoad, RoomShape
from .ending import end_of
from .parametric import ParametricFire

# Each range is that of the fire tests in the scorecard, and about a quarter more at either end.
_TESTED = (
    ("a floor area", 7, 160, " m²"),
    ("a height", 1.8, 3.5, " m"),
    ("a depth over breadth", 0.8, 5, ""),
    ("an opening factor", 0.0025, 0.1, " m^½"),
    ("a burning fire load", 45, 800, " MJ/m²"),
    ("a thermal inertia", 250, 1450, " J/(m² s^½ K)"),
)
_SMOULDERING, _HOT = 0.01, 600.0  # an opening factor in m^½, and °C
_IN_RANGE = RangeFlag(
    meaning="whether the sample is like the real fires against which the natural fire has been scored",
    warning="lie beyond the real fires against which the natural fire has been scored; they are included",
    limits=(
        *(f"{name} outside {low:g} to {high:g}{unit}" for name, low, high, unit in _TESTED),
        "so little opening that the fire smoulders, where a little more air would make it far more severe",
        "a fire that travels without flashover",
        "more window than wall",
        "a beam_height above the room's height",
    ),
)


def _shared(name: str) -> Input:
    """The parametric fires' input of that name, whose meaning starts with the fire that uses it."""
    theirs = ParametricFire.declared(Input)[name]
    return replace(theirs, meaning=theirs.meaning.partition(": ")[2])


class NaturalFireModel(FireModel, FireLoad, RoomShape):
    growth_time: Annotated[Scalar, _shared("growth_time")]
    hrr_density: Annotated[Scalar, _shared("hrr_density")]
    spread_speed: Annotated[Scalar, _shared("spread_speed")]
    near_field_temperature: Annotated[Scalar, _shared("near_field_temperature")]
    beam_position: Annotated[Scalar, _shared("beam_position")]
    beam_height: Annotated[Scalar, _shared("beam_height")]
    steps: Annotated[int, Option(STEPS, "time steps")]

    batch = 128
    outputs: ClassVar[Mapping[str, Output]] = {
        "peak_gas_temperature": PEAK_GAS_TEMPERATURE,
        "peak_heat_release": Output("MW", "highest heat release, with that of the flames outside the windows"),
        "in_range": _IN_RANGE,
        "heat_release_rate": curve_output("MW", "heat release, with that of the flames outside"),
    }

    def burn(self) -> Exposure:
        room, load = self.room(), self.burning_load
        run = natural_fire(
            room,
            load,
            Spread(self.hrr_density, self.spread_speed, self.near_field_temperature),
            position=self.beam_position,
            height=self.beam_height,
            growth_time=self.growth_time,
            steps=int(self.steps),
        )
        sizes = self.floor_area, self.height, 1 / self.aspect_ratio, room.opening_factor, load, self.thermal_inertia
        broken = limit_bits(
            [
                *((x < low) | (x > high) for x, (_, low, high, _) in zip(sizes, _TESTED, strict=True)),
                (room.opening_factor < _SMOULDERING) & (run.room_temperature.max() < _HOT) & (load > 0),
                run.involved < 0.5,
                room.window_area > room.enclosure_area - 2 * room.floor_area,
                self.beam_height > self.height * (1 + 1e-9),
            ]
        )
        about = {
            "peak_gas_temperature": peak_of(run.fire.temperature),
            "peak_heat_release": peak_of(run.power),
            "in_range": broken == 0,
            "in_range" + LIMITS: broken,
            "heat_release_rate": Curve.through(run.fire.time, run.power),
        }
        halves = [step + 0.5 for step in range(len(run.fire.time) - 1)]
        return Exposure(run.fire, about, end_of(run.fire), coarse=halves)

    def faults(self) -> Iterator[str]:
        # The default is only flagged, as nobody chose it.
        if self.declared(Input)["beam_height"].default != self.beam_height > self.height * (1 + 1e-9):
            yield f"beam_height ({self.beam_height:g} m) is more than height ({self.height:g} m)"
        if not is_number(self.steps) or self.steps % 1 or not FEWEST_STEPS <= self.steps <= 20_000:
            yield f"steps must be a whole number from {FEWEST_STEPS} to 20,000, not {self.steps!r}"


provide("fire", "natural", NaturalFireModel)
