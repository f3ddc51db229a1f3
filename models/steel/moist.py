"""Steel behind protection that holds water, and that conducts better as it warms."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax

from ..fire import Fire
from ..numerics.arrays import AMBIENT, LATENT_HEAT, Scalar
from .lumped import temperature_of
from .properties import steel_specific_heat
from .protected import Coating, Heating, ProtectedMember, State, level_change

_Pair = tuple[State, jax.Array]

_DRYING, _SPREAD = 85.0, 20.0  # °C of the steel; the protection is hotter, and is dry soon after the steel reaches 100


@partial(jax.jit, static_argnames=("lag_term", "heating"))
def moist_protected_steel(
    fire: Fire,
    member: ProtectedMember,
    thickness: Scalar,
    *,
    moisture: Scalar = 0.0,
    conductivity_ratio: Scalar = 1.0,
    initial: Scalar = AMBIENT,
    lag_term: bool = True,
    heating: str = "lumped",
) -> jax.Array:
    """`protected_steel` with two effects that tests of sprays and boards show. By default it has neither.

    The member's conductivity holds at 400 °C, and changes by the factor `conductivity_ratio` for every 400 K in the
    mean of gas and steel. `moisture`, the water's share of the protection's mass, takes its latent heat while the steel
    warms from about 50 to 120 °C. Both forms are empirical, and meant to be calibrated. A step should warm the steel
    by less than about 25 K there.
    """
    per_mass = member.density * thickness * member.section_factor / member.steel_density
    dry_heat = steel_specific_heat(_DRYING) + per_mass * member.specific_heat / 3
    water = moisture * per_mass * LATENT_HEAT / dry_heat

    model, coating = Heating(heating, lag_term), Coating.of(member, thickness)

    def delay(steel: jax.Array) -> jax.Array:
        return water * jnp.exp(-(((steel - _DRYING) / _SPREAD) ** 2) / 2) / (_SPREAD * jnp.sqrt(2 * jnp.pi))

    def step(carried: _Pair, gas: tuple[jax.Array, ...]) -> tuple[_Pair, jax.Array]:
        state, last = carried
        steel = temperature_of(state.level + last / 2)
        factor = jnp.exp(jnp.log(conductivity_ratio) * ((gas[1] + gas[2] / 2 + steel) / 800 - 1))
        warm = coating._replace(conductance=coating.conductance * factor)
        drying = delay(steel) * jax.nn.sigmoid((gas[1] - steel) / 5)  # Water that has left gives no heat back.
        if heating == "lumped":
            change = level_change(state.level, gas, warm, lag_term)[0] / (1 + drying)
            after = State(state.level + change, None)
        else:
            # The water lies halfway through the protection on average, so it costs the steel half of its latent heat.
            after = model.step(state, gas, warm, lambda t: steel_specific_heat(t) + drying * dry_heat / 2)[0]
            change = after.level - state.level
        return (after, change), after.level

    start = model.start(initial)
    return temperature_of(jnp.append(start.level, lax.scan(step, (start, jnp.zeros(())), fire.steps())[1]))
