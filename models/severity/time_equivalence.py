"""Time equivalence by peak steel temperature (Kirby et al. 2004; Wade and Baker 2022, section 11)."""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..fire import Fire, resolved
from ..numerics.arrays import AMBIENT, Scalar, rough_log
from ..numerics.kernels import single_kernel
from ..numerics.magnitudes import in_si_units
from ..numerics.roots import Search, first_root
from ..steel.lumped import level_of, temperature_of
from ..steel.protected import Coating, Heating, ProtectedMember, State, peak_level
from ..steel.records import takes_records

_THICKNESS = Search(math.log(1e-4), math.log(0.1), tolerance=1e-5, may_rise=True, costly=True, plain=True)  # log m

# The furnace's progress is measured by log(8t + 1) for t in minutes, in which its temperature is a straight line.
_PROGRESS = Search(1e-3, 15.0, tolerance=1e-7, may_rise=False, costly=False, plain=True)
_FURNACE_SLOPE = 345 / math.log(10)
_FURNACE_STEPS = np.lib.stride_tricks.sliding_window_view(1 - np.linspace(1, 0, 21) ** 1.7, 2)
_TYPICAL_HEAT = 600.0  # J/(kg K), for first guesses only


class Equivalence(NamedTuple):
    """`minutes` of ISO 834, for protection `thickness` m thick, behind which the steel peaks at `peak` °C."""

    minutes: jax.Array
    thickness: jax.Array
    peak: jax.Array
    converged: jax.Array


@takes_records
@in_si_units
@partial(jax.jit, static_argnames=("lag_term", "heating"))
def time_equivalence(
    fire: Fire, member: ProtectedMember, critical_temperature: Scalar, *, lag_term: bool = True, heating: str = "lumped"
) -> Equivalence:
    """How long the standard fire takes to do what `fire` does, to a member protected just enough to survive it.

    The thickness is the thinnest at which the steel peaks at the critical temperature. `heating` and `lag_term` are
    as in `protected_steel`, and hold in both fires.

    The result has the `minutes`, the `thickness` in m and the steel's `peak`. Unless it has `converged`, no thickness
    from 0.1 to 100 mm gives the critical temperature, and the figures are those of the member that comes nearest.
    """
    model = Heating(heating, lag_term)

    def overshoot(log_thickness: jax.Array, args: Any, stride: Any = None) -> jax.Array:
        fire, lingers, member, level = args
        return peak_level(fire, lingers, member, jnp.exp(log_thickness), model, stride) - level

    fire, member, critical = jax.tree.map(
        lambda x: jnp.asarray(x, float), (resolved(fire), member, critical_temperature)
    )
    guess = _guess_thickness(*lax.stop_gradient((fire, member, critical)))
    root = first_root(overshoot, _THICKNESS, (*model.prolonged(fire), member, level_of(critical)), *guess)
    thickness, peak = jnp.exp(root.x), temperature_of(level_of(critical) + root.residual)
    minutes = fire_resistance(member, thickness, peak, lag_term=lag_term, heating=heating)
    return Equivalence(minutes, thickness, peak, root.found & jnp.isfinite(minutes))


@in_si_units
@partial(jax.jit, static_argnames=("lag_term", "heating"))
def fire_resistance(
    member: ProtectedMember, thickness: Scalar, temperature: Scalar, *, lag_term: bool = True, heating: str = "lumped"
) -> jax.Array:
    """The minutes of ISO 834 that bring the steel to `temperature` °C, behind `thickness` m of protection."""
    model = Heating(heating, lag_term)

    def shortfall(progress: jax.Array, args: Any) -> jax.Array:
        member, thickness, level = args
        coating, rise = Coating.of(member, thickness), _FURNACE_SLOPE * progress

        @jax.checkpoint
        def step(state: tuple[State, jax.Array], shares: jax.Array) -> tuple[tuple[State, jax.Array], None]:
            (steel, start), end = state, _seconds(progress * shares[1])
            gas = end - start, AMBIENT + rise * shares[0], rise * (shares[1] - shares[0])
            return (model.step(steel, gas, coating)[0], end), None

        return level - lax.scan(step, (model.start(), jnp.zeros(())), _FURNACE_STEPS)[0][0].level

    member, thickness, temperature = jax.tree.map(lambda x: jnp.asarray(x, float), (member, thickness, temperature))
    guess = single_kernel(_guess_progress)(*lax.stop_gradient((member, thickness, temperature)))
    root = first_root(shortfall, _PROGRESS, (member, thickness, level_of(temperature)), *guess)
    unheated = temperature < AMBIENT + 1e-3
    return jnp.where(unheated, 0.0, jnp.where(root.residual <= 0, _seconds(root.x) / 60, jnp.nan))


def _seconds(progress: jax.Array) -> jax.Array:
    return 7.5 * (jnp.exp(progress) - 1)


def _guess_thickness(fire: Fire, member: ProtectedMember, critical: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The thickness through which the gas, while hotter than the steel typically is, passes just enough heat."""
    rise = critical - AMBIENT

    def add_step(dose: jax.Array, step: tuple[jax.Array, ...]) -> jax.Array:
        duration, gas, gas_rise = step
        return dose + jnp.maximum(gas + gas_rise / 2 - AMBIENT - 0.6 * rise, 0) * duration

    dose = single_kernel(lambda: fire.fold(add_step, jnp.zeros(()), stride=4))()
    per_mass = member.section_factor / member.steel_density
    light = member.conductivity * per_mass * dose / (rise * _TYPICAL_HEAT)
    stored = member.density * member.specific_heat * per_mass / (3 * _TYPICAL_HEAT)
    thickness = 2 * light / (1 + jnp.sqrt(1 + 4 * stored * light))
    return rough_log(thickness + 1e-9) + 0.04, -0.53 * rise


def _guess_progress(
    member: ProtectedMember, thickness: jax.Array, temperature: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The lumped equation in a gas held at the furnace's typical temperature."""
    per_mass = member.section_factor / member.steel_density
    stored = member.density * member.specific_heat * thickness * per_mass
    delay = thickness * (_TYPICAL_HEAT + stored / 3) / (member.conductivity * per_mass)
    rise = jnp.maximum(temperature - AMBIENT, 1e-3)
    furnace_reaches = _seconds(rise / _FURNACE_SLOPE)
    time = furnace_reaches + delay
    for _ in range(2):
        gas = jnp.maximum(_FURNACE_SLOPE * rough_log(0.45 * time / 7.5 + 1), 1.1 * rise)
        heated = delay * (rough_log(gas / (gas - rise)) + 0.1 * stored / _TYPICAL_HEAT)
        time = jnp.sqrt(time * jnp.maximum(heated, furnace_reaches + delay * 0.1))
    return rough_log(time / 7.5 + 1) - 0.02, -0.7 * rise
