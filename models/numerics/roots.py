"""The first root of a falling function, with derivatives by the implicit function theorem.

The residual may fall and then rise, and may have no root at all, which rules out the usual bracketing solvers.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from .batching import redo_where
from .kernels import single_kernel

Residual = Callable[..., jax.Array]

_LONGEST_STEP = 1.5
_ROUGH_STEPS, _ROUGH_STRIDE = 2, 4
_SHARED_STEPS = 4  # Every sample takes these together, the rough ones first. Most need no more.
_GROUP = 32  # The others go on in groups of this many.
_MOST_STEPS = 60
_GRID_POINTS = 8
_ZOOMS = 6


class Search(NamedTuple):
    """Where to look, whether the residual may turn and rise again, and whether it is costly to evaluate.

    The secant method's error is about the product of its last two steps, which must fall below `tolerance`. A
    costly residual takes a third argument: a stride, by which it may coarsen its own steps. A `plain` one is fit for
    `single_kernel`.
    """

    low: float
    high: float
    tolerance: float
    may_rise: bool
    costly: bool
    plain: bool = False


class Root(NamedTuple):
    """A root, or where there is none, the point at which the residual comes nearest to zero."""

    x: jax.Array
    residual: jax.Array
    found: jax.Array


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def first_root(residual: Residual, search: Search, args: Any, guess: jax.Array, slope: jax.Array) -> Root:
    """The smallest x at which `residual(x, args)` falls through zero, from a `guess` at x and at the `slope` there."""
    state = _start(jnp.clip(guess, search.low, search.high), slope)
    traced = jax.jit(single_kernel(residual) if search.plain else residual)

    def exact(x: jax.Array, args: Any) -> jax.Array:
        return traced(x, args, jnp.ones((), int)) if search.costly else traced(x, args)

    if search.costly:
        state = _shared_steps(traced, search, args, state)
        state = redo_where(_unfinished(state), lambda pair: _finish(exact, search, *pair), (args, state), state, _GROUP)
    else:
        state = _finish(exact, search, args, state)
    end = _Secant(*state)
    found = (end.status == _DONE) & (end.right > search.low) & (end.left < search.high)
    root = jnp.stack([end.x, jnp.where(found, 0.0, end.value)])
    if search.may_rise:
        root = redo_where(root[1] > 0, partial(_zoom, exact, search), args, root, 16)
    return Root(root[0], root[1], root[1] == 0)


@first_root.defjvp
def _implicit_derivative(residual: Residual, search: Search, primals: Any, tangents: Any) -> tuple[Root, Root]:
    root = first_root(residual, search, *primals)
    by_x, by_args = jax.grad(residual, argnums=(0, 1))(root.x, primals[0])
    change = sum(jax.tree.leaves(jax.tree.map(lambda by, step: jnp.sum(by * step), by_args, tangents[0])))
    moves = root.found & (by_x < 0)
    return root, Root(
        jnp.where(moves, -change / jnp.where(moves, by_x, 1.0), 0.0),
        jnp.where(root.found, 0.0, change),
        jnp.zeros_like(root.found, dtype=jax.dtypes.float0),
    )


class _Secant(NamedTuple):
    x: jax.Array
    last_x: jax.Array
    value: jax.Array  # at last_x
    slope: jax.Array
    left: jax.Array  # The residual is positive here,
    right: jax.Array  # and negative here.
    status: jax.Array  # the steps taken so far, or _DONE


_DONE = -1.0


def _start(x: jax.Array, slope: jax.Array) -> jax.Array:
    """The state travels as one vector, which compiles to far fewer kernels than its fields would."""
    return jnp.stack(_Secant(x, x, jnp.zeros(()), slope, jnp.array(-jnp.inf), jnp.array(jnp.inf), jnp.zeros(())))


def _shared_steps(residual: Residual, search: Search, args: Any, state: jax.Array) -> jax.Array:
    """The rough steps only improve the guess: what they learn of the bracket is forgotten."""

    def onward(carried: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        taken, stride = carried[0] + 1, jnp.where(carried[0] < _ROUGH_STEPS, _ROUGH_STRIDE, 1).astype(int)
        state = _step(lambda x, args: residual(x, args, stride), search, args, carried[1])
        return taken, jnp.where(taken == _ROUGH_STEPS, _start(_Secant(*state).x, _Secant(*state).slope), state)

    # Under vmap, a fori_loop would transpose the fire on every turn.
    return lax.while_loop(lambda carried: carried[0] < _SHARED_STEPS, onward, (jnp.zeros((), int), state))[1]


def _unfinished(packed: jax.Array) -> jax.Array:
    state = _Secant(*packed)
    return (state.status != _DONE) & (state.status < _MOST_STEPS) & ~jnp.isnan(state.value)


def _finish(residual: Residual, search: Search, args: Any, state: jax.Array) -> jax.Array:
    return lax.while_loop(_unfinished, partial(_step, residual, search, args), state)


def _step(residual: Residual, search: Search, args: Any, packed: jax.Array) -> jax.Array:
    """A secant step, or bisection where that would leave the bracket."""
    state = _Secant(*packed)
    x, value = state.x, residual(state.x, args)
    moved = jnp.abs(x - state.last_x) > 1e-9
    slope = jnp.where(moved, (value - state.value) / jnp.where(moved, x - state.last_x, 1.0), state.slope)
    left, right = jnp.where(value > 0, x, state.left), jnp.where(value > 0, state.right, x)
    move = jnp.clip(value / jnp.maximum(-slope, 1e-12), -_LONGEST_STEP, _LONGEST_STEP)
    inside = (x + move >= left) & (x + move <= right)
    following = jnp.clip(jnp.where(inside, x + move, (left + right) / 2), search.low, search.high)
    last, before = jnp.abs(following - x), jnp.abs(x - state.last_x)
    # A step that is not much shorter than the one before shows a kink, across which the secant's slope is poor.
    doubt = jnp.maximum(jnp.maximum(last, before), jnp.where(moved, last / jnp.where(moved, before, 1.0), 0.0) / 2)
    near = (last * doubt < search.tolerance) & (state.status != 0)
    at_limit = (right <= search.low) | (left >= search.high)
    ends = at_limit | (near & (following > search.low) & (following < search.high))
    return jnp.stack(_Secant(following, x, value, slope, left, right, jnp.where(ends, _DONE, state.status + 1)))


def _zoom(residual: Residual, search: Search, args: Any) -> jax.Array:
    """Narrow a grid onto its first change of sign or, while it has none, onto its lowest value."""

    def narrow(_: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        x = jnp.linspace(state[0][0], state[0][1], _GRID_POINTS)
        values = jax.vmap(residual, in_axes=(0, None))(x, args)
        crossed, lowest = jnp.argmax(values <= 0), jnp.argmin(values)
        keep = jnp.where(
            values[lowest] <= 0, jnp.stack([crossed - 1, crossed]), jnp.stack([lowest - 1, lowest + 1])
        ).clip(0, _GRID_POINTS - 1)
        return x[keep], values[keep]

    x, values = lax.fori_loop(0, _ZOOMS, narrow, (jnp.array([search.low, search.high]), jnp.zeros(2)))
    found = (values[0] > 0) & (values[1] <= 0)
    crossing = x[0] + (x[1] - x[0]) * values[0] / jnp.where(found, values[0] - values[1], 1.0)
    nearest = jnp.argmin(jnp.abs(values))
    return jnp.stack([jnp.where(found, crossing, x[nearest]), jnp.where(found, 0.0, values[nearest])])
