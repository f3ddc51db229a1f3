"""One time step of a zone model: the flows, then the temperatures, then the conditions that end the two zones."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from ..conduction.grid import Grid, Profile
from ..enclosure import Enclosure
from ..face import UNEXPOSED, Face
from ..fires.localised import diameter_of, flame_length
from ..numerics.arrays import AMBIENT, Scalar
from ..numerics.bracketed import rising_root
from .air import OUTSIDE, OXYGEN_SHARE, density, enthalpy
from .burning import Burning, Oxygen
from .energy import Budget, Surface, balance, radiated
from .flows import Flows, Layers, Vents, plume, vent_flows
from .smoke import STILL_AIR
from .stirring import Exponents, Stirring

_FLASHOVER, _IGNITION = 500.0, 300.0  # °C, in conditions C1 and C2
_GLASS_LAG = 60.0  # s, by which glazing and fans lag the gas. Without it the glass would fall a step at a time.


class Energy(NamedTuple):
    """Where the heat has gone by the end, in MJ. No part is found as the remainder of the others.

    It is `vented` with the gas, `radiated` through openings, `stored` in the linings and the gas or spent on boiling
    water, or `conducted` out through the linings.
    """

    released: jax.Array
    vented: jax.Array
    radiated: jax.Array
    stored: jax.Array
    conducted: jax.Array

    @property
    def imbalance(self) -> jax.Array:
        """The share of the released heat that the other parts do not account for."""
        return (self.released - self.vented - self.radiated - self.stored - self.conducted) / (self.released + 1e-6)


class Trigger(NamedTuple):
    """An event that takes effect one step after its `margin` passes 0, and so for a `share` of the coming step.

    The share makes the result continuous in the inputs, and lets gradients see the event move.
    """

    margin: jax.Array
    share: jax.Array

    def at(self, margin: jax.Array) -> "Trigger":
        passed = jnp.clip(margin / jnp.maximum(margin - self.margin, 1e-9), 0, 1)
        return Trigger(margin, jnp.where(self.share > 0, 1.0, passed))


class State(NamedTuple):
    time: jax.Array
    gas: Layers
    felt: jax.Array  # by a member, which sees the linings too
    air_flow: jax.Array
    upper_mass: Scalar
    pressure: jax.Array
    oxygen: Oxygen
    hottest: jax.Array  # what the glazing and the fans have felt
    flashover: Trigger
    mixing: Trigger
    linings: tuple[Profile, ...]  # upper walls, ceiling, floor and, with two zones, lower walls
    energy: Energy


class Source(NamedTuple):
    """The fire's `elevation` and the top of its fuel in m, its `heat_of_combustion` in MJ/kg and `radiated` share."""

    elevation: Scalar
    height: Scalar
    heat_of_combustion: Scalar
    radiated: Scalar


class Zones:
    """A compartment and a fire's source. One zone is two with the interface at the floor, and without their terms."""

    def __init__(
        self,
        room: Enclosure,
        source: Source,
        face: Face,
        discharge: Scalar,
        layered: bool,
        switch: bool,
        cells: int,
        exponents: Exponents,
    ) -> None:
        self.room, self.source, self.face, self.discharge = room, source, face, discharge
        self.layered, self.switch, self.exponents = layered, switch, exponents
        linings = (room.walls, room.ceiling, room.floor, room.walls)[: 3 + layered]
        self.grids = [Grid(layers, cells, grading=1.0) for layers in linings]
        self.areas = room.lined_areas()

    def start(self) -> State:
        zero, cold, room = jnp.zeros(()), jnp.array(AMBIENT), self.room
        mass, waiting = zero + OUTSIDE * room.floor_area * room.height, Trigger(zero - 1, zero)
        return State(
            zero,
            Layers(cold, cold, zero + room.height) if self.layered else Layers(cold, None, zero),
            cold,
            zero,
            zero if self.layered else mass,
            zero,
            Oxygen(mass, zero + OXYGEN_SHARE, zero),
            cold,
            waiting,
            waiting,
            tuple(grid.start(AMBIENT) for grid in self.grids),
            Energy(*[zero] * 5),
        )

    def step(self, state: State, burning: Burning) -> tuple[State, Burning]:
        """The next state, and what burnt: less than planned, if the air supply has fallen since the last step."""
        room, old, duration = self.room, state.gas, burning.duration
        vents = Vents.of(room, state.hottest, self.discharge)
        fuel = burning.power / (1e6 * self.source.heat_of_combustion)
        held = state.upper_mass / duration
        if old.lower is None:
            gas, flows = old, vent_flows(vents, old._replace(interface=0.0), room.height, fuel, state.pressure)
            entrained, lower = jnp.zeros(()), Budget(0.0, 0.0)
            fresh = flows.inflow + flows.exchange + fuel
        else:
            lower_held = density(old.lower) * room.floor_area * old.interface / duration
            gas, flows, entrained = self._fill(state, burning, vents, fuel, lower_held)
            lower, fresh = Budget(lower_held, flows.inflow), flows.exchange + fuel

        oxygen = state.oxygen._replace(inflow=flows.inflow + flows.exchange)
        burning = burning.within(oxygen)
        stirring = Stirring.of(flows, burning.power, state.mixing.share if self.layered else 1.0, self.exponents)
        undrawn = (1 - stirring.drawn) * oxygen.inflow
        if self.layered:
            lower, entrained = lower._replace(fresh=lower.fresh - undrawn), entrained - undrawn
        else:
            fresh -= undrawn

        # The layer's underside radiates evenly onto all that lies below it, and so do the flames beneath it.
        below = room.floor_area + room.perimeter * gas.interface
        view = room.floor_area / below if self.layered else 1.0
        flames = self._flames_below(burning, gas.interface) / (below + room.floor_area) if self.layered else 0.0
        open_below = vents.area_below(gas.interface) if self.layered else 0.0
        open_area = vents.area_below(room.height) + vents.roof - (1 - view) * open_below
        surfaces, cooling = self._surfaces(state, gas.interface, duration, view, flames)
        surfaces = [each._replace(face=stirring.face(each.face)) for each in surfaces]
        shed = flames * (open_below + sum(each.area for each in surfaces[2:]))
        gas, fluxes = balance(gas, Budget(held, fresh, burning.power - shed), lower, entrained, open_area, surfaces)

        upper_mass = density(old.upper if self.layered else gas.upper) * room.floor_area * (room.height - gas.interface)
        mass, vented = upper_mass, (held + fresh + entrained - upper_mass / duration) * enthalpy(gas.upper)
        if gas.lower is not None:
            lower_mass = density(gas.lower) * room.floor_area * gas.interface
            vented += (lower.held + lower.fresh - entrained - lower_mass / duration) * enthalpy(gas.lower)
            mass += lower_mass
        conducted = sum(
            each.area * transfer * (each.response.unboiled(flux)[-1] - AMBIENT)
            for each, flux, transfer in zip(surfaces, fluxes, cooling, strict=True)
        )
        rates = (burning.power, vented, open_area * radiated(gas.upper) + flames * open_below, 0.0, conducted)
        linings = tuple(each.response.to(flux) for each, flux in zip(surfaces, fluxes, strict=True))
        felt = stirring.felt(gas.upper, [each.area for each in surfaces[:2]], [x.temperature[0] for x in linings[:2]])
        return State(
            state.time + duration,
            gas,
            felt,
            oxygen.inflow - undrawn,
            upper_mass,
            flows.pressure,
            Oxygen(mass, oxygen.after(duration, burning.power, fuel), oxygen.inflow),
            state.hottest + jnp.maximum(felt - state.hottest, 0) * duration / (duration + _GLASS_LAG),
            *self._events(state, gas._replace(upper=felt), burning.area),
            linings,
            Energy(*(total + 1e-6 * duration * rate for total, rate in zip(state.energy, rates, strict=True))),
        ), burning

    def energy(self, state: State) -> Energy:
        gas = state.gas
        stored = state.upper_mass * enthalpy(gas.upper)
        if gas.lower is not None:
            stored += (state.oxygen.gas - state.upper_mass) * enthalpy(gas.lower)
        for grid, profile, area in zip(self.grids, state.linings, self._areas(gas.interface), strict=True):
            stored += area * (grid.heat(profile) - grid.heat(grid.start(AMBIENT)))
        return state.energy._replace(stored=jnp.asarray(1e-6 * stored))

    def _fill(
        self, state: State, burning: Burning, vents: Vents, fuel: Scalar, lower_held: Scalar
    ) -> tuple[Layers, Flows, jax.Array]:
        """The interface at which the upper layer holds what the plume brings and the openings leave, and the flows."""
        room, gas, mixed = self.room, state.gas, state.mixing.share
        entrained = plume(burning.power, burning.area, self.source.radiated, gas)

        def flows(interface: jax.Array) -> Flows:
            return vent_flows(vents, gas._replace(interface=interface), room.height, fuel, state.pressure)

        def surplus(interface: jax.Array) -> jax.Array:
            gained = entrained(interface - self.source.elevation) + fuel - flows(interface).upper_out
            room_for = density(gas.upper) * room.floor_area * (room.height - interface)
            return state.upper_mass + burning.duration * gained - room_for

        interface = (1 - mixed) * rising_root(
            surplus, 0.0, (mixed < 1) * room.height, gas.interface, 1e-5 * room.height
        )
        found = flows(interface)
        rising = (1 - mixed) * entrained(interface - self.source.elevation) + mixed * (lower_held + found.inflow)
        return gas._replace(interface=interface), found, rising

    def _flames_below(self, burning: Burning, interface: Scalar) -> jax.Array:
        """The W radiated by the part of the flames that is in the lower layer."""
        length = jnp.maximum(flame_length(burning.power / 1e6, diameter_of(burning.area)), 0.1)
        return self.source.radiated * burning.power * jnp.clip((interface - self.source.elevation) / length, 0, 1)

    def _areas(self, interface: Scalar) -> list[Scalar]:
        walls, ceiling, floor = self.areas
        if not self.layered:
            return [walls, ceiling, floor]
        low = walls * jnp.minimum(interface / jnp.maximum(self.room.height - self.room.ceiling_return, 1e-6), 1)
        return [walls - low, ceiling, floor, low]

    def _surfaces(
        self, state: State, interface: Scalar, duration: Scalar, view: Scalar, flames: Scalar
    ) -> tuple[list[Surface], list[jax.Array]]:
        """Each lining ready for the step, and the W/(m² K) that it loses at its back."""
        areas, linings, face = self._areas(interface), list(state.linings), self.face
        exposures: list[tuple[Face, Scalar, Scalar]] = [(face, 0.0, 0.0)] * 3
        if self.layered:
            # The strip of wall that the interface has passed joins the other part of the wall, with the heat in it.
            before, mixed = self._areas(state.gas.interface), state.mixing.share
            for own, other in ((0, 3), (3, 0)):
                joined = jnp.maximum(areas[own] - before[own], 0) / (areas[own] + 1e-9)
                pairs = zip(state.linings[own], state.linings[other], strict=True)
                linings[own] = Profile(*(mine + joined * (theirs - mine) for mine, theirs in pairs))
            exposures[2:] = [
                (Face(mixed * face.convection, view * face.emissivity), (1 - mixed) * STILL_AIR, flames)
            ] * 2
        cooling = [UNEXPOSED.transfer(AMBIENT, profile.temperature[-1]) for profile in linings]
        return [
            Surface(area, profile.temperature[0], grid.respond(profile, duration, transfer, AMBIENT), *exposure)
            for area, profile, grid, transfer, exposure in zip(
                areas, linings, self.grids, cooling, exposures, strict=True
            )
        ], cooling

    def _events(self, state: State, gas: Layers, fire_area: Scalar) -> tuple[Trigger, Trigger]:
        """Flashover, and the change to one zone: conditions C1 to C4 of Schleich et al. (2002), 6.3."""
        hot = gas.upper / _FLASHOVER - 1
        if not self.layered:
            return state.flashover.at(hot), state.mixing
        room = self.room
        fuel_in_smoke = jnp.minimum((self.source.height - gas.interface) / room.height, gas.upper / _IGNITION - 1)
        flashover = jnp.maximum(hot, fuel_in_smoke)
        filled = jnp.maximum(0.1 - gas.interface / room.height, fire_area / room.floor_area - 0.5)
        mixing = state.mixing.at(jnp.maximum(flashover, filled)) if self.switch else state.mixing
        return state.flashover.at(flashover), mixing
