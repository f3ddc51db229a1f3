"""The temperatures within a wall, a slab or a steel member's protection, in any fire."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..face import EXPOSED, UNEXPOSED, Face
from ..fire import Fire
from ..numerics.arrays import AMBIENT, Scalar
from ..numerics.kernels import single_kernel
from ..numerics.magnitudes import in_si_units
from ..steel.properties import DENSITY, steel_specific_heat
from .grid import Grid, Profile
from .materials import Layer, check_layers, known


class Conduction(NamedTuple):
    """`temperature` in °C, with a row for each `time` in s and a column for each `depth` in m from the heated face."""

    time: jax.Array
    depth: jax.Array
    temperature: jax.Array

    def at(self, depth: Scalar) -> jax.Array:
        """The history at any depth. One outside the element gives NaN."""
        inside = (depth >= 0) & (depth <= self.depth[-1] * (1 + 1e-9))
        return jnp.where(inside, jax.vmap(partial(jnp.interp, depth, self.depth))(self.temperature), jnp.nan)

    @property
    def back(self) -> jax.Array:
        """The history of the unexposed face, which is also that of any steel behind it."""
        return self.temperature[:, -1]

    def insulation_time(self, rise: Scalar = 140.0) -> jax.Array:
        """The minutes until the unexposed face has risen by `rise` K; infinite if it has not by the last time.

        140 K is the limit on the mean rise in criterion I (EN 1992-1-2, 2.1.2).
        """
        excess = self.back - self.back[0] - rise
        i = jnp.maximum(jnp.argmax(excess >= 0), 1)
        reached = excess[i] >= 0
        share = -excess[i - 1] / jnp.where(reached, excess[i] - excess[i - 1], 1.0)
        return jnp.where(reached, (self.time[i - 1] + share * (self.time[i] - self.time[i - 1])) / 60, jnp.inf)


@in_si_units
def conduct(
    fire: Fire,
    layers: Sequence[Layer],
    *,
    exposed: Face = EXPOSED,
    unexposed: Face = UNEXPOSED,
    behind: Fire | Scalar = AMBIENT,
    initial: Scalar = AMBIENT,
    cells: int = 30,
    steps: int = 2000,
) -> Conduction:
    """Conduction through `layers` with `fire` in front and gas at `behind` °C at the back, at each of the fire's times.

    `Face(0, 0)` insulates a face. Each layer has `cells`, and the fire's steps are cut into equal parts until there
    are at least `steps`. Nothing cracks, spalls or falls off, and steam leaves without heating what it passes.

    The result has a `temperature` for each `time` and `depth`, the histories `at(depth)` and `back`, and the
    `insulation_time()` in minutes.
    """
    _check(fire, layers, cells, steps)
    return _conduct(fire, tuple(layers), exposed, unexposed, behind, initial, None, cells, steps)


@in_si_units
def conducting_steel(
    fire: Fire,
    section_factor: Scalar,
    protection: Sequence[Layer],
    *,
    exposed: Face = EXPOSED,
    initial: Scalar = AMBIENT,
    cells: int = 12,
    steps: int = 1000,
) -> jax.Array:
    """The temperature of protected steel at each of the fire's times, by conduction through its `protection`.

    Unlike `protected_steel`, it holds for heavy, moist or layered protection. The steel is at one temperature, and
    the protection is a flat plate with the area of its inner face, as in EN 1993-1-2, 4.2.5.2.
    """
    _check(fire, protection, cells, steps)
    if not np.all(known(section_factor) > 0):
        raise ValueError("section_factor must be above 0")
    mass = DENSITY / section_factor
    return _conduct(fire, tuple(protection), exposed, Face(0.0, 0.0), AMBIENT, initial, mass, cells, steps).back


def check_resolution(**counts: int) -> None:
    for name, count in counts.items():
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
            raise ValueError(f"{name} must be a whole number of at least 1, not {count!r}")


def check_history(name: str, time: jax.Array, values: jax.Array) -> None:
    if len(time) < 2 or len(time) != len(values):
        raise ValueError(f"{name} needs two times or more, and a value at each")
    if not np.isfinite(known((time, values))).all():
        raise ValueError(f"{name} has a time or a value that is not a finite number")
    if np.any(np.diff(known(time)) < 0):
        raise ValueError(f"{name} has times that go backwards")


def _check(fire: Fire, layers: Sequence[Layer], cells: int, steps: int) -> None:
    check_history("the fire", *fire)
    check_layers("the element", layers)
    check_resolution(cells=cells, steps=steps)


@partial(jax.jit, static_argnames=("cells", "steps"))
def _conduct(
    fire: Fire,
    layers: tuple[Layer, ...],
    exposed: Face,
    unexposed: Face,
    behind: Fire | Scalar,
    initial: Scalar,
    steel_mass: Scalar | None,
    cells: int,
    steps: int,
) -> Conduction:
    fire, grid = Fire(*(jnp.asarray(x, float) for x in fire)), Grid(layers, cells, grading=0.8)
    parts = -(-steps // (len(fire.time) - 1))
    fine = fire.refined(parts)
    beyond = Fire(*map(jnp.asarray, behind)).at(fine.time) if isinstance(behind, Fire) else behind + 0 * fine.time

    def step(profile: Profile, given: tuple[jax.Array, ...]) -> tuple[Profile, None]:
        (duration, gas, beyond), front, back = given, profile.temperature[0], profile.temperature[-1]
        backing = 0.0 if steel_mass is None else steel_mass * steel_specific_heat(back)
        response = grid.respond(profile, duration, unexposed.transfer(beyond, back), beyond, backing)
        transfer = exposed.transfer(gas, front)
        return response.to(transfer * (gas - response.free) / (1 + transfer * response.unit)), None

    def interval(profile: Profile, given: tuple[jax.Array, ...]) -> tuple[Profile, jax.Array]:
        profile = lax.scan(jax.checkpoint(step), profile, given)[0]
        return profile, profile.temperature

    first = grid.start(initial)
    given = tuple(x.reshape(-1, parts) for x in (jnp.diff(fine.time), fine.temperature[1:], beyond[1:]))
    later = single_kernel(partial(lax.scan, interval))(first, given)[1]
    return Conduction(fire.time, grid.depths, jnp.concatenate([first.temperature[None], later]))
