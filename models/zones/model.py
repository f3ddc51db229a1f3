"""The one-zone and two-zone models (Schleich et al. 2002, chapter 6), in the manner of OZone and CFAST."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..conduction.heating import check_history, check_resolution
from ..conduction.materials import known
from ..enclosure import Enclosure
from ..face import EXPOSED, Face
from ..fire import Fire
from ..fires.heat_release import DesignFire, HeatRelease
from ..fires.localised import localised_fire
from ..numerics.arrays import AMBIENT, Scalar
from ..numerics.kernels import single_kernel
from ..numerics.magnitudes import in_si_units
from .burning import BURNT_OUT, Burning, burn, depth_limit
from .stepping import Energy, Source, State, Zones
from .stirring import Exponents

STEPS, CELLS = 240, 8


class ZoneFire(NamedTuple):
    """A zone model's histories. `fire` is what a member in the hot gas feels, from that gas and from the linings.

    `release` is the heat released in the room, as the mean over the step up to each time, and `air_flow` the kg/s
    that come in. One zone has its `interface` at 0 m, and its `lower_temperature` is that of the fire. `flashover`
    goes from 0 to 1 when it happens. `burnt_out` is False if fuel is left at the end, and `possible` if the
    geometry cannot exist.
    """

    fire: Fire
    lower_temperature: jax.Array
    interface: jax.Array
    release: HeatRelease
    air_flow: jax.Array
    flashover: jax.Array
    energy: Energy
    burnt_out: jax.Array
    possible: jax.Array

    def near_flames(self, height: Scalar, *, distance: Scalar = 0.0) -> Fire:
        """The hotter of the gas and, until flashover, the `localised_fire` at a ceiling `height` m up (6.1.3)."""
        local = localised_fire(self.release, height, distance=distance).temperature
        excess = jnp.maximum(local - self.fire.temperature, 0)
        return Fire(self.fire.time, self.fire.temperature + (1 - self.flashover) * excess)


@in_si_units
def one_zone(
    enclosure: Enclosure,
    fire: DesignFire | HeatRelease,
    *,
    surface: Face = EXPOSED,
    discharge: Scalar = 0.7,
    steps: int = STEPS,
    cells: int = CELLS,
) -> ZoneFire:
    """A compartment whose gas is at one temperature, as it is after flashover.

    A design fire flashes over at 500 °C, burns no faster than its oxygen allows, and is followed for about 10 h or
    more in `steps` uneven steps. A `HeatRelease` is followed over its own times, cut into at least `steps`; what lacks
    oxygen burns outside. `surface` describes the linings' inner faces, `discharge` is the openings' coefficient, and
    each layer of lining has `cells`.

    The result's `fire` is what a member in the hot gas feels. At its times are the heat `release`, the
    `lower_temperature`, the `interface` in m and the `air_flow` in kg/s.
    """
    _check(enclosure, fire, steps, cells)
    return _run(enclosure, fire, surface, discharge, 0.0, False, False, steps, cells)


@in_si_units
def two_zone(
    enclosure: Enclosure,
    fire: DesignFire | HeatRelease,
    *,
    switch: bool = True,
    radiative_fraction: Scalar = 0.35,
    surface: Face = EXPOSED,
    discharge: Scalar = 0.7,
    steps: int = STEPS,
    cells: int = CELLS,
) -> ZoneFire:
    """A hot layer that a plume feeds, over a cool one. The other arguments are those of `one_zone`.

    If `switch`, the layers become one zone when the hot one passes 500 °C, or passes 300 °C and reaches the fuel, or
    fills nine tenths of the height, or when the fire covers half the floor. The first two are also flashover.
    """
    _check(enclosure, fire, steps, cells)
    return _run(enclosure, fire, surface, discharge, radiative_fraction, True, switch, steps, cells)


def _check(enclosure: Enclosure, fire: DesignFire | HeatRelease, steps: int, cells: int) -> None:
    enclosure.check()
    check_resolution(steps=steps, cells=cells)
    if not isinstance(fire, DesignFire | HeatRelease):
        raise ValueError(f"the fire must be a DesignFire or a HeatRelease, not a {type(fire).__name__}")
    if isinstance(fire, HeatRelease):
        check_history("the heat release", fire.time, fire.power)
    for name, values in fire._asdict().items():
        if name in ("growth_time", "hrr_density", "heat_of_combustion") and not np.all(known(values) > 0):
            raise ValueError(f"the fire's {name} must be above 0")
        if name != "time" and not np.all(known(values) >= 0):
            raise ValueError(f"the fire's {name} must be 0 or more")
    if np.any(known(fire.elevation)[:, None] >= known(enclosure.height)):
        raise ValueError("the fire's elevation must be below the ceiling")
    if np.any(
        known(fire.area)[:, None, None] > np.outer(known(enclosure.depth), known(enclosure.breadth)) * (1 + 1e-9)
    ):
        raise ValueError("the fire's area is larger than the floor")


@partial(jax.jit, static_argnames=("layered", "switch", "steps", "cells"))
def _run(
    enclosure: Enclosure,
    fire: DesignFire | HeatRelease,
    surface: Face,
    discharge: Scalar,
    radiated: Scalar,
    layered: bool,
    switch: bool,
    steps: int,
    cells: int,
    exponents: Exponents = Exponents(),  # noqa: B008
) -> ZoneFire:
    fuel_top = fire.height if isinstance(fire, DesignFire) else fire.elevation
    source = Source(fire.elevation, fuel_top, fire.heat_of_combustion, radiated)
    zones = Zones(enclosure, source, surface, discharge, layered, switch, cells, exponents)
    first, unlit = zones.start(), Burning(jnp.ones(()), *[jnp.zeros(())] * 5)

    def record(state: State, burning: Burning) -> tuple[jax.Array, ...]:
        gas, mixed = state.gas, state.mixing.share
        lower = state.felt if gas.lower is None else gas.lower + mixed * (state.felt - gas.lower)
        size = (burning.power / 1e6, burning.area)
        return (
            state.time,
            state.felt,
            lower,
            jnp.asarray(gas.interface),
            *size,
            state.air_flow,
            state.flashover.share,
        )

    @jax.checkpoint
    def step(pair: tuple[State, Burning], given: tuple[jax.Array, ...] | None) -> tuple[tuple[State, Burning], tuple]:
        state, last = pair
        if given is None:
            assert isinstance(fire, DesignFire)
            burning = burn(fire, depth_limit(enclosure), last, state.time, state.flashover.share, state.oxygen, steps)
        else:
            burning = Burning._make((*given, *unlit[3:])).within(state.oxygen)
        return zones.step(state, burning), record(state, last)

    given, parts = (None, 1) if isinstance(fire, DesignFire) else _given_steps(fire, steps)
    (last, burning), rows = single_kernel(partial(lax.scan, step, length=None if given else steps))(
        (first, unlit), given
    )
    time, upper, lower, interface, power, area, air, flashover = (
        jnp.append(row[::parts], end) for row, end in zip(rows, record(last, burning), strict=True)
    )
    if isinstance(fire, HeatRelease):
        time = jnp.asarray(fire.time, float)
    fits = (fire.elevation < enclosure.height) & jnp.all(jnp.asarray(fire.area) <= enclosure.floor_area * (1 + 1e-9))
    return ZoneFire(
        Fire(time, jnp.maximum(upper, AMBIENT)),
        lower,
        interface,
        HeatRelease(time, power, area, fire.elevation, fire.heat_of_combustion),
        air,
        flashover,
        zones.energy(last),
        (burning.clock >= BURNT_OUT) | isinstance(fire, HeatRelease),
        enclosure.possible() & fits,
    )


def _given_steps(release: HeatRelease, steps: int) -> tuple[tuple[jax.Array, ...], int]:
    """Each step's length, mean power in W and area, and the number of steps between two of the given times."""
    time = jnp.asarray(release.time, float)
    parts = -(-steps // (len(time) - 1))
    power, area = (Fire(time, jnp.asarray(x, float) + 0 * time).refined(parts) for x in (release.power, release.area))
    duration, start, rise = power.steps()
    return (jnp.maximum(duration, 1e-6), 1e6 * (start + rise / 2), area.temperature[1:]), parts
