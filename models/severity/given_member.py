"""Time equivalence for a member whose protection is already chosen (Wade and Frank 2019, 4.2.1)."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..fire import Fire, resolved
from ..numerics.arrays import AMBIENT, Scalar
from ..numerics.magnitudes import in_si_units
from ..numerics.roots import Search, first_root
from ..steel.protected import Coating, Heating, ProtectedMember, crest_within
from ..steel.records import takes_records
from ..steel.three_node import Network, afterheat

_PROGRESS = Search(1e-3, 15.0, tolerance=1e-9, may_rise=False, costly=False)  # log(8t + 1), for t in minutes
_FURNACE_NODES = 1 - np.linspace(1, 0, 49) ** 1.7


class MemberEquivalence(NamedTuple):
    """`minutes` of ISO 834 bring the steel to `peak` °C, the hottest that it gets in the fire."""

    minutes: jax.Array
    peak: jax.Array


@takes_records
@in_si_units
@partial(jax.jit, static_argnames=("lag_term", "heating"))
def member_equivalence(
    fire: Fire,
    member: ProtectedMember,
    thickness: Scalar,
    *,
    specific_heat: Scalar = 540.0,
    lag_term: bool = True,
    heating: str = "lumped",
) -> MemberEquivalence:
    """The graphical method, behind `thickness` m of protection, for steel of a constant `specific_heat` in J/(kg K).

    The steel follows equation 4-24, and does not cool while the gas heats (EN 1993-1-2, 4.2.5.2). `lag_term=False`
    leaves out the e^(φ/10) term, which is meant for light protection. `heating="three-node"` replaces the equation, as
    in `protected_steel`. The method is for protected steel only. The result has the `minutes` and the steel's `peak`.
    """
    per_capacity = member.section_factor / (member.steel_density * specific_heat)
    phi = member.density * member.specific_heat * thickness * per_capacity
    delay = jnp.asarray(thickness * (1 + phi / 3) / (member.conductivity * per_capacity))
    lag = jnp.expm1(phi / 10) if lag_term else jnp.zeros(())
    lumped = Heating(heating).model == "lumped"
    heated: Callable[..., Any] = _heated if lumped else _conducted
    given: Any = (delay, lag) if lumped else (Coating.of(member, thickness), specific_heat)
    given = jax.tree.map(lambda x: jnp.asarray(x, float), given)
    peak = heated(resolved(fire), *given)[1]

    def shortfall(progress: jax.Array, args: Any) -> jax.Array:
        given, peak = args
        logs = progress * _FURNACE_NODES
        return peak - heated(Fire(7.5 * jnp.expm1(logs), AMBIENT + 345 / math.log(10) * logs), *given)[0]

    guess = jnp.maximum((peak - AMBIENT) / 140, jnp.log1p(delay * (peak - AMBIENT) / 4000))
    root = first_root(shortfall, _PROGRESS, (given, peak), lax.stop_gradient(guess), jnp.array(-300.0))
    minutes = jnp.where(root.residual <= 0, jnp.expm1(root.x) / 8, jnp.nan)
    return MemberEquivalence(jnp.where(peak < AMBIENT + 1e-3, 0.0, minutes), peak)


def _heated(fire: Fire, delay: jax.Array, lag: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The last and the highest θ of dθ/dt = (θ_gas − θ)/delay − lag dθ_gas/dt, which each step solves exactly."""

    def step(state: tuple[jax.Array, jax.Array], gas: tuple[jax.Array, ...]) -> tuple[Any, None]:
        (steel, peak), (duration, start, rise) = state, gas
        span = jnp.maximum(duration / delay, 1e-12)
        slope = rise / span  # of the gas, in K for each `delay`
        transient = steel - start + (1 + lag) * slope  # θ = θ_gas − (1 + lag) slope + transient e^(−t/delay)
        end = steel + rise + transient * jnp.expm1(-span)
        # In a falling gas the steel peaks where the transient has decayed to the slope.
        turns = (transient * slope > slope**2) & (transient * slope * jnp.exp(-span) < slope**2) & (span > 1e-9)
        turn = start + slope * (jnp.log(jnp.where(turns, transient, 1.0) / jnp.where(turns, slope, 1.0)) - lag)
        end = jnp.where(rise > 0, _held(steel, start, slope, span, lag), end)
        return (end, jnp.maximum(peak, jnp.where(turns & (rise < 0), turn, end))), None

    return lax.scan(step, (jnp.array(AMBIENT), jnp.array(AMBIENT)), fire.steps())[0]


def _conducted(fire: Fire, coating: Coating, specific_heat: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The last and the highest temperature of the steel, by the three-node model."""

    def step(state: tuple[Any, ...], gas: tuple[jax.Array, ...]) -> tuple[Any, ...]:
        nodes, steel, peak = state
        nodes, change, rate = Network.of(*coating, gas, nodes).advance(gas, nodes, steel, specific_heat)
        return nodes, steel + change, jnp.maximum(peak, steel + crest_within(change, change - rate)[1])

    cold = jnp.array(AMBIENT)
    end = fire.fold(step, ((cold, cold), cold, cold))
    return end[1], afterheat(fire, *coating[:2]).fold(step, end)[2]


def _held(steel: jax.Array, start: jax.Array, slope: jax.Array, span: jax.Array, lag: jax.Array) -> jax.Array:
    """The end of a step in a rising gas. The steel stays put until the gas is far enough ahead to heat it."""
    wait = jnp.clip((steel - start + lag * slope) / jnp.maximum(slope, 1e-12), 0, span)
    rest = span - wait
    return steel + slope * rest + (steel - start - slope * wait + (1 + lag) * slope) * jnp.expm1(-rest)
