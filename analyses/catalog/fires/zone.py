"""The fire of a one-zone or a two-zone model, which can also be run on a measured heat release."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import jax.numpy as jnp
import numpy as np

from ....models.face import Face
from ....models.fire import Fire
from ....models.fires.heat_release import WOOD, DesignFire, HeatRelease
from ....models.fires.localised import localised_in_range
from ....models.numerics.arrays import AMBIENT, Scalar
from ....models.numerics.histories import peak_of
from ....models.zones.model import CELLS, STEPS, ZoneFire, one_zone, two_zone
from ....uq.errors import InputError, is_number
from ....uq.studies.model import Input, Option, Output
from ....uq.studies.plausibility import also_check, median
from ....uq.studies.study import Study
from ...registry import provide
from ..history import HistoryModel
from ..parts import PEAK_GAS_TEMPERATURE, Curve, Exposure, FireModel, Outputs, curve_output
from .compartment import FireLoad
from .enclosure import EnclosureInputs
from .ending import end_of

_MOST_POWER = 5.0  # MW/m² over a whole floor
_BRIEF = 240.0  # s. A measured fire lasts longer, but seldom as many minutes.


class ZoneModelFire(FireModel, EnclosureInputs, FireLoad):
    growth_time: Annotated[
        Scalar, Input("s", "time for the fire to reach 1 MW", default=300, above=0, plausible=(20, 2000))
    ]
    hrr_density: Annotated[
        Scalar,
        Input("MW/m²", "heat release per m² alight, with ample air", default=0.25, above=0, plausible=(0.02, 20)),
    ]
    fuel_share: Annotated[
        Scalar,
        Input("", "share of the floor over which the fuel lies", default=1, above=0, at_most=1, plausible=(0.001, 1)),
    ]
    fuel_height: Annotated[
        Scalar, Input("m", "two zones: height of the top of the fuel", default=1, at_least=0, plausible=(0, 40))
    ]
    fire_elevation: Annotated[Scalar, Input("m", "height of the fire's base", default=0, at_least=0, plausible=(0, 40))]
    heat_of_combustion: Annotated[
        Scalar, Input("MJ/kg", "effective heat of combustion", default=WOOD, at_least=3, plausible=(5, 60))
    ]
    heat_release_factor: Annotated[
        Scalar, Input("", "multiplies a measured heat release", default=1, above=0, plausible=(0.4, 2.5))
    ]
    exposure_factor: Annotated[
        Scalar,
        Input(
            "", "the gas's rise in temperature at the member, over the zone's", default=1, above=0, plausible=(0.2, 2.5)
        ),
    ]
    member_distance: Annotated[
        Scalar, Input("m", "localised: from the fire's axis to the member", default=0, at_least=0, plausible=(0, 200))
    ]
    zones: Annotated[int, Option(1, "one zone throughout, or two that change to one", choices=(1, 2))]
    localised: Annotated[
        bool, Option(False, "until flashover, take the flames or plume at the ceiling where they are hotter")
    ]
    heat_release: Annotated[
        list[Any], Option([], "a measured history, as [s, MW] pairs, in place of the design fire and its fled")
    ]
    steps: Annotated[int, Option(STEPS, "time steps")]
    cells: Annotated[int, Option(CELLS, "cells in each layer of the walls, ceiling and floor")]

    batch, listed_last = 128, tuple(EnclosureInputs.declared(Input))
    outputs: ClassVar[Mapping[str, Output]] = {
        "peak_gas_temperature": PEAK_GAS_TEMPERATURE,
        "peak_heat_release": Output("MW", "highest heat release within the compartment"),
        "flashover": Output(meaning="whether the fire flashed over", labels=("no", "yes")),
        "possible_geometry": Output(
            meaning="whether the openings fit their walls and roof, and the fire and the member lie within the room",
            warning="have impossible geometry, such as an opening larger than its wall; they are included as given",
        ),
        "burnt_out": Output(
            meaning="whether all the fuel burnt",
            warning="have too little air to burn their fuel in the days simulated; they are included",
        ),
        "energy_balanced": Output(
            meaning="whether the zone model accounts for the heat released to within 1 %",
            warning="miss the energy balance by more than 1 %, and need more steps; they are included",
        ),
        "localised_in_range": Output(
            meaning="whether a localised fire stays within 10 m across and 50 MW",
            warning="have a localised fire beyond the range of EN 1991-1-2 Annex C; they are included",
        ),
        "heat_release_rate": curve_output("MW", "heat release within the compartment"),
        "interface_height": curve_output("m", "height of the hot layer's underside"),
    }

    def burn(self) -> Exposure:
        run = self.simulate(
            _with_cooling(self.heat_release, int(self.steps)) if self.heat_release else None, int(self.steps)
        )
        fire = self.at_member(run)
        before = run.release._replace(
            power=run.release.power * (run.flashover < 1), area=run.release.area * (run.flashover < 1)
        )
        about = {
            "peak_gas_temperature": peak_of(fire.temperature),
            "peak_heat_release": peak_of(run.release.power),
            "flashover": (run.flashover[-1] >= 1).astype(int),
            "possible_geometry": run.possible & ~jnp.array([fault for fault, _ in self._misplaced()]).any(),
            "burnt_out": run.burnt_out,
            "energy_balanced": jnp.abs(run.energy.imbalance) < 0.01,
            "localised_in_range": localised_in_range(before) if self.localised else jnp.array(True),
            "heat_release_rate": Curve.through(fire.time, run.release.power),
            "interface_height": Curve.through(fire.time, run.interface),
        }
        return Exposure(fire, about, end_of(fire))

    def simulate(self, history: tuple[Any, Any] | None, steps: int) -> ZoneFire:
        """The zone model, with its design fire or else a `history` of times in s and powers in MW."""
        area = self.fuel_share * self.depth * self.breadth
        source: DesignFire | HeatRelease
        if history is None:
            load = self.burning_load / self.fuel_share
            source = DesignFire(
                load,
                area,
                self.growth_time,
                self.hrr_density,
                self.fire_elevation,
                self.fuel_height,
                self.heat_of_combustion,
            )
        else:
            time, power = history[0], history[1] * self.heat_release_factor
            alight = jnp.minimum(power / self.hrr_density, area)
            source = HeatRelease(time, power, alight, self.fire_elevation, self.heat_of_combustion)
        settings: dict[str, Any] = {
            "surface": Face(self.surface_convection, self.surface_emissivity),
            "discharge": self.discharge_coefficient,
        }
        return (one_zone if self.zones == 1 else two_zone)(
            self.enclosure(), source, steps=steps, cells=int(self.cells), **settings
        )

    def at_member(self, run: ZoneFire) -> Fire:
        run = run._replace(fire=Fire(run.fire.time, AMBIENT + self.exposure_factor * (run.fire.temperature - AMBIENT)))
        return run.near_flames(self.height, distance=self.member_distance) if self.localised else run.fire

    def _misplaced(self) -> Iterator[tuple[Any, str]]:
        beyond = self.member_distance**2 > self.depth**2 + self.breadth**2
        yield beyond & self.localised, "member_distance is more than the diagonal of the floor"
        yield (self.fuel_height > self.height) & (self.zones == 2), "fuel_height is more than height"

    def faults(self) -> Iterator[str]:
        yield from EnclosureInputs.faults(self)
        # The default is only flagged, as nobody chose it.
        usual = self.fuel_height == self.declared(Input)["fuel_height"].default
        yield from (words for fault, words in (replace(self, fuel_height=0.0) if usual else self)._misplaced() if fault)
        if self.fire_elevation >= self.height:
            yield "fire_elevation must be less than height"
        for name, least, most in (("steps", 60, 20_000), ("cells", 2, 100)):
            if not is_number(count := getattr(self, name)) or count % 1 or not least <= count <= most:
                yield f"{name} must be a whole number from {least} to {most:,}, not {count!r}"
        if (history := self.heat_release) != []:
            pairs = isinstance(history, list | tuple) and all(
                isinstance(x, list | tuple) and len(x) == 2 for x in history
            )
            if not pairs or len(history) < 2 or not all(is_number(x) and x >= 0 for pair in history for x in pair):
                yield "heat_release must be two or more [s, MW] pairs, of numbers that are 0 or more"
            elif np.any(np.diff(np.array(history)[:, 0]) < 0):
                yield "heat_release has times that go backwards"


@also_check
def _given_history(study: Study) -> Iterator[str]:
    if study.declared.options.get("heat_release") is ZoneModelFire.declared(Option)["heat_release"] and (
        pairs := study.options["heat_release"]
    ):
        seconds, power = np.max(pairs, axis=0)
        depth, breadth = (median(study.inputs[side], study.parameters) for side in ("depth", "breadth"))
        if power > _MOST_POWER * depth * breadth:
            yield f"heat_release reaches {power:g} MW, which is implausible for this floor. Is it in kW?"
        if seconds <= _BRIEF:
            yield f"heat_release ends after {seconds:g} s, which is implausible. Are its times in min?"


def _with_cooling(pairs: Any, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """A history on at least `steps` even steps, and then no heat for 12 h, as the members go on heating."""
    time, power = np.array(pairs, float).T
    more = np.setdiff1d(np.linspace(time[0], time[-1], steps + 1), time)
    order = np.argsort(np.append(time, more), kind="stable")
    after = time[-1] + np.append(0, np.geomspace(5, 12 * 3600, steps // 3))
    powers = np.append(power, np.interp(more, time, power))[order]
    return np.append(np.append(time, more)[order], after), np.append(powers, np.zeros(len(after)))


def _in_test(time: np.ndarray, heat_release_rate: np.ndarray | None = None, **values: Any) -> Outputs:
    x = ZoneModelFire.of(values)
    if heat_release_rate is not None:
        run = x.simulate((time, np.maximum(heat_release_rate, 0)), int(x.steps) // 2)
    elif x.heat_release:
        raise InputError('a test takes its heat release from its file: drivers = { heat_release_rate = "COLUMN" }')
    else:
        run = x.simulate(None, int(x.steps))
    fire = x.at_member(run)
    found = {"gas_temperature": fire.temperature, "lower_temperature": run.lower_temperature}
    found["interface_height"] = run.interface
    return {name: jnp.interp(time, fire.time, history) for name, history in found.items()}


_HISTORY = HistoryModel(
    _in_test,
    drivers={
        "heat_release_rate": Input(
            "MW",
            "in place of the design fire; a calorimeter's noise below 0 counts as 0",
            default=0,
            above=-0.5,
            at_most=500,
        )
    },
    outputs={
        "gas_temperature": Output("°C", "gas temperature at the member or the sensor"),
        "lower_temperature": Output("°C", "temperature of the cool layer"),
        "interface_height": Output("m", "height of the hot layer's underside"),
    },
    most_steps=120,
)

provide("fire", "zone", ZoneModelFire)
provide("history", "natural-fire", _HISTORY)
