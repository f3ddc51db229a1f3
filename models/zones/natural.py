"""The natural fire: one zone's energy balance, and the flames that cross the floor beneath the member."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..conduction.modes import ModalResponse, ThickLining
from ..face import EXPOSED
from ..fire import Fire
from ..fires.travelling import Spread
from ..numerics.arrays import AMBIENT, KELVIN, STEFAN_BOLTZMANN, Scalar, inverse_sqrt, soft_max, soft_min
from ..numerics.batching import batched_alike
from ..numerics.kernels import single_kernel
from ..numerics.magnitudes import in_si_units
from ..room import Room
from .air import OXYGEN_HEAT, OXYGEN_SHARE, enthalpy, mean_heat
from .energy import radiated
from .fuel import Coefficients, Fuel
from .smoke import beam_length, coupling

STEPS, FEWEST_STEPS = 63, 36
_AIR_HEAT = 1e-6 * OXYGEN_HEAT * OXYGEN_SHARE  # MJ for each kg of air
_NEWTON_STEPS = 3
_COOLING = 30.0  # times the fire's own duration


class NaturalFire(NamedTuple):
    """`fire` is what the member feels. At its times, `power` is the MW that the fuel releases, and `inside` the part
    released within the room, which is at `room_temperature` and draws `air_flow` kg/s. `involved` is the share of the
    floor that would be alight at once if the air allowed: 1 after flashover, and less in a fire that travels.
    """

    fire: Fire
    power: jax.Array
    inside: jax.Array
    room_temperature: jax.Array
    air_flow: jax.Array
    involved: jax.Array


class _Node(NamedTuple):
    time: jax.Array
    member: jax.Array
    power: jax.Array
    inside: jax.Array
    room: jax.Array
    air: jax.Array


@in_si_units
@partial(jax.jit, static_argnames="steps")
def natural_fire(
    room: Room,
    fire_load: Scalar,
    spread: Spread,
    *,
    position: Scalar,
    height: Scalar,
    growth_time: Scalar = 300.0,
    steps: int = STEPS,
) -> NaturalFire:
    """A fire that burns its fuel as fast as the fuel, the air and the room's depth allow, and may travel.

    `fire_load` is what burns, in MJ per m² of floor. The member is at `position`, a share of the fire's path, and
    `height` m above the fuel. The `steps` follow the fuel, so they cover a fire of any length, and its cooling.

    The result's `fire` is what the member feels. At its times are `power`, the MW released, and the part `inside` the
    room, with the `room_temperature` and the `air_flow` in kg/s.
    """
    if steps < FEWEST_STEPS:
        raise ValueError(f"steps = {steps} is too few for a natural fire, which needs {FEWEST_STEPS}")
    room, fire_load, spread, position, height, growth_time = batched_alike(
        room, fire_load, spread, position, height, growth_time
    )
    return follow(room, fire_load, spread, position, height, growth_time, steps, Coefficients())


def follow(
    room: Room,
    fire_load: Scalar,
    spread: Spread,
    position: Scalar,
    height: Scalar,
    growth_time: Scalar,
    steps: int,
    chosen: Coefficients,
) -> NaturalFire:
    """`natural_fire` with any coefficients."""
    fuel = Fuel.of(room, fire_load, spread, growth_time, chosen)
    duration, band = fuel.duration, fuel.plateau / (spread.hrr_density * room.floor_area)
    # The share burnt follows a sinh, so that the steps close up where the flames pass the member.
    width = band / 2 + height / room.depth
    first, last = jnp.arcsinh(-position / width), jnp.arcsinh((1 - position) / width)

    def step(state: tuple, column: jax.Array) -> tuple[tuple, _Node]:
        (before, burnt_before, surface, lining), (progress, to_go, wait) = state, column
        grown = jnp.exp(first + progress * (last - first))
        burnt = jnp.where(to_go > 0, position + width / 2 * (grown - 1 / grown), 1.0)
        level, vigour = fuel.level(burnt), fuel.vigour(burnt)
        power, alight = level * vigour, level * (1 / spread.hrr_density)
        # The step lasts as long as its share of the fuel does, so the heat released is exactly the fuel's.
        span = 2 * fuel.energy * (burnt - burnt_before) / (power + before.power + wait) + wait * duration
        air = _air_flow(room, level, alight)
        inside = soft_min(power, chosen.oxygen_use * _AIR_HEAT * air)
        response = lining.respond(span, room.thermal_inertia, duration)
        gas, flux = _balance(room, inside, air, response, before.room, surface)
        view = _view(room, alight, burnt - position, height)
        node = _Node(before.time + span, _at_member(gas, spread, vigour, view), power, inside, gas, air)
        # Each node is stored a turn late, as in `Course.fire`.
        return (node, burnt, response.free + response.unit * flux, response.to(flux)), before

    zero, cold = jnp.zeros(()), jnp.array(AMBIENT)
    start = (_Node(zero, cold, zero, zero, cold, zero), zero, cold, ThickLining.cold())
    nodes = single_kernel(partial(lax.scan, jax.checkpoint(step)))(start, _columns(steps))[1]
    return NaturalFire(Fire(nodes.time, nodes.member), nodes.power, nodes.inside, nodes.room, nodes.air, fuel.involved)


def _columns(steps: int) -> np.ndarray:
    """For each step: its progress through the fuel, what is still to go, and its wait once the fire is out."""
    cooling = steps // 9
    even = np.minimum(np.arange(1, steps + 2) / (steps - cooling), 1)
    progress = even**3 * (10 - 15 * even + 6 * even**2)
    waits = np.diff(np.geomspace(0.3, _COOLING, cooling + 1))
    return np.column_stack([progress, 1 - even, np.concatenate([np.zeros(steps - cooling), waits, [1.0]])])


def _air_flow(room: Room, level: jax.Array, alight: jax.Array) -> jax.Array:
    """kg/s: Kawagoe's 0.5 A √h, unless the openings are so large that the fire draws less.

    A fire draws the air that it burns, and what its plume takes in below mid-height: 0.19 P z^1.5 for a perimeter P
    (Thomas and Hinkley's large fire).
    """
    plume_squared = (0.19 * 4) ** 2 * alight * (room.height / 2) ** 3
    return soft_min(0.5 * room.ventilation, jnp.sqrt((level * (1 / _AIR_HEAT)) ** 2 + plume_squared))


def _balance(
    room: Room, power: jax.Array, air: jax.Array, lining: ModalResponse, gas: jax.Array, surface: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The room's temperature, and the W/m² into its linings, by Newton's method from the last `gas` and `surface`.

    The heat released leaves with the air, radiates through the openings or enters the linings (Schleich et al. 2002,
    6.2.2). What the gas itself holds is too little to count.
    """
    opened = jnp.minimum(room.window_area, room.enclosure_area - 2 * room.floor_area)
    lined, path = room.enclosure_area - opened, beam_length(room.floor_area * room.height, room.enclosure_area)
    used, emission = power / (_AIR_HEAT * air), EXPOSED.emissivity * STEFAN_BOLTZMANN
    for _ in range(_NEWTON_STEPS):
        hot, wall = gas + KELVIN, surface + KELVIN
        tie = room.enclosure_area * coupling(gas, used, path)
        given = tie / (tie + air * mean_heat(gas))
        by_gas, by_wall = (EXPOSED.convection + 4 * emission * x**3 for x in (hot, wall))
        damping = 1 / (1 + by_wall * lining.unit)
        flux = (EXPOSED.transfer(gas, surface) * (gas - surface) + by_wall * (surface - lining.free)) * damping
        surplus = given * (1e6 * power - air * enthalpy(gas)) - opened * radiated(gas) - lined * flux
        slope = given * air * mean_heat(2 * gas) + opened * 4 * STEFAN_BOLTZMANN * hot**3 + lined * by_gas * damping
        change = surplus / slope
        gas, flux = gas + change, flux + by_gas * damping * change
        surface = lining.free + lining.unit * flux
    return gas, flux


def _view(room: Room, alight: jax.Array, passed: jax.Array, height: Scalar) -> jax.Array:
    """The share of the member's view that flames fill, when they have `passed` it by that share of their path.

    They are a band across the room. One that covers the floor has nowhere to go.
    """
    band = alight * (1 / room.floor_area)
    centre, half = passed * room.depth * (1 - band**2), band * room.depth / 2

    def sine(distance: Scalar) -> jax.Array:
        return distance * inverse_sqrt(distance**2 + height**2)

    return (sine(centre + half) - sine(centre - half)) / 2 * sine(room.breadth / 2)


def _at_member(gas: jax.Array, spread: Spread, vigour: jax.Array, view: jax.Array) -> jax.Array:
    """The temperature of the radiation from the room and, where they are brighter, from the flames."""
    flames = soft_min((spread.near_field_temperature + KELVIN) ** 4, 1e6 / STEFAN_BOLTZMANN * spread.hrr_density)
    around = (gas + KELVIN) ** 4
    return jnp.sqrt(jnp.sqrt(around + view * (soft_max(vigour * flames, around) - around))) - KELVIN
