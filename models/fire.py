"""The one interface between fires and whatever they heat."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .numerics.arrays import AMBIENT, Scalar
from .numerics.kernels import single_kernel

STEPS = 72
"""Steps in a parametric fire. They are placed at the curve's corners, so few are needed."""

_FEW_STEPS = 24
_SETTLING = 100.0  # s. The steps after a fire are about even for this long.


class Fire(NamedTuple):
    """A gas temperature history: `temperature` in °C at each `time` in s, and straight lines between.

    Times never decrease, and need not be evenly spaced. Measured data makes a fire too, but average a noisy record
    before equation 4.27 of EN 1993-1-2 takes it: that turns each dip in the gas into heat in the steel.
    """

    time: jax.Array
    temperature: jax.Array

    def at(self, time: Scalar) -> jax.Array:
        """The temperature at any time, holding the end values outside the history."""
        return jnp.interp(time, self.time, self.temperature)

    def steps(self) -> tuple[jax.Array, jax.Array, jax.Array]:
        """Each step's duration, its starting temperature, and its rise in temperature."""
        return jnp.diff(self.time), self.temperature[:-1], jnp.diff(self.temperature)

    def fold(self, step: Callable[[Any, tuple[jax.Array, ...]], Any], state: Any, stride: Any = None) -> Any:
        """The state after `step(state, one of steps())` for each step in turn.

        With a `stride`, which may be traced, that many steps are taken as one, and there is no reverse derivative.
        """
        if stride is None:
            return lax.scan(lambda state, each: (jax.checkpoint(step)(state, each), None), state, self.steps())[0]
        last = len(self.time) - 1

        def onward(carried: tuple[jax.Array, Any]) -> tuple[jax.Array, Any]:
            ends = carried[0], jnp.minimum(carried[0] + stride, last)
            time, gas = ([lax.dynamic_index_in_dim(x, i, keepdims=False) for i in ends] for x in self)
            return ends[1], step(carried[1], (time[1] - time[0], gas[0], gas[1] - gas[0]))

        return lax.while_loop(lambda carried: carried[0] < last, onward, (jnp.zeros((), int), state))[1]

    def refined(self, parts: int) -> "Fire":
        """The same history with each step cut into equal `parts`."""
        share = np.arange(parts) / parts
        return Fire(*(jnp.append(x[:-1, None] + jnp.diff(x)[:, None] * share, x[-1]) for x in self))

    def extended(self, duration: Scalar, steps: int) -> "Fire":
        """The same history, and then its last temperature for `duration` s, in `steps` that grow geometrically."""
        later = _SETTLING * jnp.expm1(jnp.log1p(duration / _SETTLING) * np.linspace(0, 1, steps + 1)[1:])
        return Fire(jnp.append(self.time, self.time[-1] + later), jnp.pad(self.temperature, (0, steps), "edge"))


class Course(NamedTuple):
    """A fire not yet worked out: `node` gives its time and temperature for each column of `progress`.

    Every course starts cold, at time 0.
    """

    node: Callable[[jax.Array], tuple[jax.Array, jax.Array]]
    progress: np.ndarray

    def fire(self) -> Fire:
        """Looping over the nodes leaves a batch of samples as the vector, which is much faster than the reverse."""
        # Each node is stored a turn late: XLA does not vectorise a kernel that both computes a value and stores it.
        columns, cold = np.roll(self.progress.T, -1, axis=0), (jnp.zeros(()), jnp.array(AMBIENT, float))
        loop = partial(lax.scan, lambda last, column: (jax.checkpoint(self.node)(column), last))
        return Fire(*single_kernel(loop, derivatives=False)(cold, columns)[1])


def parts_needed(fire: Fire) -> int:
    """Into how many parts to cut each step, so that a fire given by a few corners heats steel accurately."""
    steps = len(fire.time) - 1
    return -(-STEPS // steps) if 0 < steps < _FEW_STEPS else 1


def resolved(fire: Fire) -> Fire:
    """The same history, with each step cut into its `parts_needed`."""
    return fire.refined(parts) if (parts := parts_needed(fire)) > 1 else fire


def with_nodes(fire: Fire, places: Sequence[float]) -> Fire:
    """The same history with further nodes. A place of 2.5 is halfway through the step from node 2 to node 3."""
    every = np.union1d(np.arange(len(fire.time)), places)
    before = np.minimum(every.astype(int), len(fire.time) - 2)
    return Fire(*(x[before] + (x[before + 1] - x[before]) * (every - before) for x in fire)) if len(places) else fire


def choose(condition: jax.Array, first: Course, second: Course) -> Course:
    """`first` if the condition holds, else `second`. Both must have the same number of steps."""

    def node(column: jax.Array) -> tuple[jax.Array, jax.Array]:
        one, other = first.node(column[: len(first.progress)]), second.node(column[len(first.progress) :])
        return jnp.where(condition, one[0], other[0]), jnp.where(condition, one[1], other[1])

    return Course(node, np.vstack([first.progress, second.progress]))


def phase_progress(steps: int, weights: Sequence[float]) -> np.ndarray:
    """How far each phase of a fire has gone, from 0 to 1, at each of `steps` + 1 nodes. One row a phase.

    The phases follow one another, and share the steps in proportion to `weights`.
    """
    edges = np.round(steps * np.cumsum([0, *weights]) / sum(weights))
    if np.any(np.diff(edges) < 1):
        raise ValueError(f"steps = {steps} is too few for a fire of {len(weights)} phases")
    return np.clip((np.arange(steps + 1) - edges[:-1, None]) / np.diff(edges)[:, None], 0, 1)


def along(lengths: Sequence[Scalar], shares: jax.Array) -> jax.Array:
    """The total of a share of each length."""
    return sum((length * share for length, share in zip(lengths, shares, strict=True)), start=jnp.zeros(()))
