"""Steel behind fire protection (EN 1993-1-2, 4.2.5.2), by its lumped equation or by `three_node`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ..fire import Fire, parts_needed, resolved
from ..numerics.arrays import AMBIENT, Scalar, quick_exp
from ..numerics.magnitudes import in_si_units
from .lumped import advance, level_of, midway, stretch, temperature_of
from .properties import DENSITY, steel_specific_heat
from .records import takes_records
from .three_node import AFTERWARDS, Network, Nodes, lingering

HEATINGS = ("lumped", "three-node")

HEAVIEST_LUMPED, HEAVIEST_WITHOUT_LAG = 0.75, 0.25
"""The φ beyond which equation 4.27, with and without its e^(φ/10) term, is often 5 % from conduction's answer."""


class ProtectedMember(NamedTuple):
    """A steel section and the material that protects it, of any thickness.

    `section_factor` A_p/V is in 1/m. The protection's `conductivity`, `density` and `specific_heat` are in SI units.
    """

    section_factor: Scalar
    conductivity: Scalar
    density: Scalar
    specific_heat: Scalar
    steel_density: Scalar = DENSITY


class Coating(NamedTuple):
    """The protection for each kg of steel: a `conductance` in W/K, `stored` heat, φ c, in J/K, and an `area` in m²."""

    conductance: Scalar
    stored: Scalar
    area: Scalar

    @classmethod
    def of(cls, member: ProtectedMember, thickness: Scalar) -> "Coating":
        per_mass = member.section_factor / member.steel_density
        stored = member.density * member.specific_heat * thickness * per_mass
        return cls(member.conductivity * per_mass / thickness, stored, per_mass)


class State(NamedTuple):
    """The steel's `level` (see `lumped`), and the protection's temperatures at its `nodes`, if the model has any."""

    level: jax.Array
    nodes: Nodes | None


@dataclass(frozen=True)
class Heating:
    """How heat reaches the steel: one of `HEATINGS`. Only "lumped" has a `lag_term`."""

    model: str = "lumped"
    lag_term: bool = True

    def __post_init__(self) -> None:
        if self.model not in HEATINGS:
            raise ValueError(f'heating must be "lumped" or "three-node", not {self.model!r}')

    def start(self, initial: Scalar = AMBIENT) -> State:
        node = jnp.asarray(initial, float)
        return State(level_of(initial), None if self.model == "lumped" else (node, node))

    def prolonged(self, fire: Fire) -> tuple[Fire, jax.Array | None]:
        """The fire with the nodes of its `afterheat`, if the model has any, and its `lingering`.

        Their times depend on the protection, so they all have the fire's last until `fold` spreads them out.
        """
        if self.model == "lumped":
            return fire, None
        added = (0, len(AFTERWARDS))
        time, gas = jnp.pad(fire.time, added, "edge"), jnp.pad(fire.temperature, added, constant_values=AMBIENT)
        return Fire(time, gas), lingering(fire)

    def fold(
        self, fire: Fire, lingers: Any, coating: Coating, step: Callable[..., Any], state: Any, stride: Any = None
    ) -> Any:
        """`Fire.fold` over a `prolonged` fire, for as long as the steel can go on heating."""
        if lingers is None:
            return fire.fold(step, state, stride)
        afterwards = lingers * coating.stored / coating.conductance

        def onward(carried: tuple[jax.Array, Any], gas: tuple[jax.Array, ...]) -> tuple[jax.Array, Any]:
            nodes = carried[0], carried[0] + (1 if stride is None else stride)
            start, end = (lax.dynamic_index_in_dim(AFTERWARDS, jnp.maximum(i, 0), keepdims=False) for i in nodes)
            return nodes[1], step(carried[1], (gas[0] + afterwards * (end - start), *gas[1:]))

        return fire.fold(onward, (jnp.asarray(len(AFTERWARDS) - len(fire.time), int), state), stride)[1]

    def step(
        self,
        state: State,
        gas: tuple[jax.Array, ...],
        coating: Coating,
        specific_heat: Callable[[jax.Array], Scalar] = steel_specific_heat,
    ) -> tuple[State, jax.Array, jax.Array]:
        """The state after one of a fire's steps, the share of the step at which the steel is hottest, and that level.

        Only "three-node" takes another `specific_heat` than the steel's own.
        """
        level, nodes = state
        if nodes is None:
            change, bend = level_change(level, gas, coating, self.lag_term)
            share, crest = crest_within(change, bend, gas[2])
            return State(level + change, None), share, level + crest
        steel = temperature_of(level)
        network = Network.of(*coating, gas, nodes)
        middle = midway(level, *network.seen_by_steel(gas[1] + gas[2] / 2, nodes), network.on_steel, 0.0)
        nodes, steel_rise, rate = network.advance(gas, nodes, steel, specific_heat(temperature_of(middle)))
        change = steel_rise / stretch(middle)
        share, crest = crest_within(change, (steel_rise - rate) / stretch(middle))
        return State(level + change, nodes), share, level + crest


def suits_lumped_equation(member: ProtectedMember, thickness: Scalar, lag_term: bool = True) -> jax.Array:
    """Whether φ, the protection's heat capacity over the steel's at 600 J/(kg K), is low enough for equation 4.27."""
    phi = Coating.of(member, thickness).stored / 600
    return jnp.asarray(phi <= (HEAVIEST_LUMPED if lag_term else HEAVIEST_WITHOUT_LAG))


@takes_records
@in_si_units
@partial(jax.jit, static_argnames=("lag_term", "heating"))
def protected_steel(
    fire: Fire,
    member: ProtectedMember,
    thickness: Scalar,
    *,
    initial: Scalar = AMBIENT,
    lag_term: bool = True,
    heating: str = "lumped",
) -> jax.Array:
    """The steel's temperature at each of the fire's times, behind `thickness` m of protection.

    `heating="lumped"` is equation 4.27, by which the steel does not cool while the gas heats. `lag_term=False` leaves
    out its e^(φ/10) term. That term is meant for light protection: behind heavy protection it heats the steel unduly
    while the gas cools. `heating="three-node"` follows the heat through protection of any weight, and has no such term.
    """
    model, coating = Heating(heating, lag_term), Coating.of(member, thickness)
    start = model.start(initial)

    def step(state: State, gas: tuple[jax.Array, ...]) -> tuple[State, jax.Array]:
        state = model.step(state, gas, coating)[0]
        return state, state.level

    return temperature_of(
        jnp.append(start.level, lax.scan(step, start, resolved(fire).steps())[1])[:: parts_needed(fire)]
    )


@takes_records
@in_si_units
@partial(jax.jit, static_argnames=("lag_term", "heating"))
def protected_steel_peak(
    fire: Fire, member: ProtectedMember, thickness: Scalar, *, lag_term: bool = True, heating: str = "lumped"
) -> jax.Array:
    """The highest temperature of `protected_steel`, between the fire's times as well as at them.

    With `heating="three-node"` it may come after the fire has ended.
    """
    model = Heating(heating, lag_term)
    return temperature_of(peak_level(*model.prolonged(resolved(fire)), member, thickness, model))


class Followed(NamedTuple):
    """The steel's `temperature` at each of a fire's times; and its `crest` within each step, which comes at `time`."""

    temperature: jax.Array
    time: jax.Array
    crest: jax.Array


def follow_steel(fire: Fire, coating: Callable[[jax.Array, jax.Array], Coating], model: Heating) -> Followed:
    """The steel behind a `coating` that depends on the temperatures of the gas and the steel, in that order."""
    start, zero = model.start(), jnp.zeros(())

    @jax.checkpoint
    def step(carried: tuple[Any, ...], gas: tuple[jax.Array, ...]) -> tuple[Any, tuple[jax.Array, ...]]:
        state, change, earlier = carried
        layer = coating(gas[1] + gas[2] / 2, temperature_of(state.level + change / 2))
        after, share, crest = model.step(state, gas, layer)
        # Each step is stored a turn late, as in `Course.fire`.
        return (after, after.level - state.level, (after.level, (1 - share) * gas[0], crest)), earlier

    (_, _, last), others = lax.scan(step, (start, zero, (start.level, zero, start.level)), fire.steps())
    levels, early, crests = map(jnp.append, others, last)
    return Followed(temperature_of(levels), fire.time - early, temperature_of(crests))


def peak_level(
    fire: Fire, lingers: Any, member: ProtectedMember, thickness: Scalar, model: Heating, stride: Any = None
) -> jax.Array:
    """The peak in a `prolonged` fire, as a level (see `lumped`), which varies more evenly with thickness."""
    start, coating = model.start(), Coating.of(member, thickness)

    def step(carried: tuple[State, jax.Array], gas: tuple[jax.Array, ...]) -> tuple[State, jax.Array]:
        state, _, highest = model.step(carried[0], gas, coating)
        return state, jnp.maximum(carried[1], highest)

    return model.fold(fire, lingers, coating, step, (start, start.level), stride)[1]


def peak_time(
    fire: Fire, member: ProtectedMember, thickness: Scalar, lag_term: bool, heating: str = "lumped"
) -> jax.Array:
    """When the steel is hottest, in s after the fire's first time."""
    model, zero, coating = Heating(heating, lag_term), jnp.zeros(()), Coating.of(member, thickness)

    def step(carried: tuple[Any, ...], gas: tuple[jax.Array, ...]) -> tuple[Any, ...]:
        state, time, peak, when = carried
        state, share, highest = model.step(state, gas, coating)
        when = jnp.where(highest > peak, time + share * gas[0], when)
        return state, time + gas[0], jnp.maximum(peak, highest), when

    return model.fold(*model.prolonged(fire), coating, step, (model.start(), zero, model.start().level, zero))[3]


def level_change(
    level: jax.Array, gas: tuple[jax.Array, ...], coating: Coating, lag_term: bool
) -> tuple[jax.Array, jax.Array]:
    """The change in level over one of a fire's steps, and about how much its rate falls off on the way."""
    (duration, start, rise), stored = gas, coating.stored
    exposure = coating.conductance * duration
    middle = midway(level, start + rise / 2, exposure, stored * (1 / 3), 0.15 * stored * rise if lag_term else 0.0)
    steel_heat = steel_specific_heat(temperature_of(middle))
    heat = steel_heat + stored * (1 / 3)
    lag = quick_exp(0.1 * stored / steel_heat) - 1 if lag_term else 0.0
    change = advance(level, middle, start, rise, exposure, heat, lag)
    change = jnp.where((change < 0) & (rise > 0), 0.0, change)
    return change, (change * stretch(middle) - rise) * exposure / (stretch(middle) * (2 * heat + exposure))


def crest_within(change: jax.Array, bend: jax.Array, gas_rise: Scalar = 0.0) -> tuple[jax.Array, jax.Array]:
    """Where the parabola (change + bend) u − bend u² tops out within a step, or else u = 1, and its height there."""
    turns = (bend > jnp.abs(change) + 1e-9) & (gas_rise <= 0)
    share = (change + bend) / jnp.where(turns, 2 * bend, 1)
    return jnp.where(turns, share, 1.0), jnp.where(turns, share * (change + bend) / 2, change)
