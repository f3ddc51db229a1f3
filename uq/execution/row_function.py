"""A model's output over the rows of a table, as a JAX function that can be differentiated whatever the model is."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..runs.calls import named
from . import untraced
from .evaluator import Evaluator
from .noise import relative_step

BY_DIFFERENCES = (
    "JAX cannot differentiate this model, so it was called as plain Python, with finite differences. That is slow."
)

Rows = Callable[[jax.Array], jax.Array]


def row_function(
    evaluator: Evaluator, output: str, typical: Mapping[str, np.ndarray], moving: Sequence[str]
) -> tuple[Callable[[Mapping[str, jax.Array]], jax.Array], list[str]]:
    """The function, and notes. It reads only the `moving` inputs; the others keep their `typical` columns."""
    start, notes = np.column_stack([typical[name] for name in moving]), []
    fixed = {name: x for name, x in typical.items() if name not in moving}

    def one(x: jax.Array, others: Mapping[str, Any]) -> jax.Array:
        return evaluator.apply({**others, **dict(zip(moving, x, strict=True))})[output]

    def values(x: jax.Array) -> jax.Array:
        return jax.vmap(one)(x, fixed)

    def with_slopes(x: jax.Array) -> tuple[jax.Array, jax.Array]:
        return values(x), jax.vmap(jax.jacfwd(one))(x, fixed)

    rows: Rows = values if evaluator.traceable else _plain(evaluator, output, fixed, moving, start)
    exact = evaluator.function.built_in
    with suppress(Exception):
        exact = exact or (evaluator.traceable and bool(jax.eval_shape(with_slopes, start)))
    if not exact:
        notes = [BY_DIFFERENCES]
        sizes = np.where(start == 0, np.abs(start).max(0) + (~start.any(0)), np.abs(start))
        steps = relative_step(rows, start, sizes) * sizes

    @jax.custom_jvp
    def function(x: jax.Array) -> jax.Array:
        return rows(x)

    @function.defjvp
    def _(primals: tuple[jax.Array], tangents: tuple[jax.Array]) -> tuple[jax.Array, jax.Array]:
        # A row's output depends on that row alone, so one pass for each input gives the whole Jacobian.
        if exact:
            found, slopes = with_slopes(primals[0])
        else:
            found = rows(primals[0])
            slopes = jnp.stack([rows(primals[0] + steps * unit) - found for unit in np.eye(len(moving))], 1) / steps
        return found, (slopes * tangents[0]).sum(1)

    return lambda inputs: function(jnp.stack([inputs[name] for name in moving], 1)), notes


def _plain(
    evaluator: Evaluator, output: str, fixed: Mapping[str, np.ndarray], moving: Sequence[str], start: np.ndarray
) -> Rows:
    """A callback into a model that JAX cannot trace. It takes whole columns if that gives what single rows do."""
    function, count = evaluator.function, len(start)

    def columns(x: np.ndarray) -> dict[str, np.ndarray]:
        return {**fixed, **dict(zip(moving, np.array(x).T, strict=True))}

    whole = untraced.call_columns(function, evaluator.model.name, columns(start), count) is not None

    def call(x: np.ndarray) -> np.ndarray:
        inputs, found = columns(x), np.full(count, np.nan)
        possible = np.flatnonzero(np.broadcast_to(evaluator.study.possible(inputs), count))
        for rows in [possible] if whole else possible:
            # A sampler's trial step may lie where the model has no answer.
            with np.errstate(all="ignore"), suppress(ArithmeticError, ValueError):
                found[rows] = named(function(**{name: column[rows] for name, column in inputs.items()}))[output]
        return found

    return lambda x: jax.pure_callback(call, jax.ShapeDtypeStruct((count,), float), x, vmap_method="sequential")
