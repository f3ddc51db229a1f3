"""Runs a JAX function in NumPy, one equation of its trace at a time, so that nothing has to be compiled.

XLA takes seconds to compile the map from a point to a study's inputs, and NumPy runs it about as fast. This suits
short programs without long loops. One that has a primitive with no rule in `primitives` is compiled after all.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial, wraps
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np
from jax.extend import core

from .primitives import Rule, rule_for, scipy_function

_Result = TypeVar("_Result")
_CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr"}
_COMPILED_ROWS = 2048  # Every call has this shape, so that no sample count recompiles anything.


def interpreted(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """Like `jax.jit`, for a function of positional arguments. It is interpreted unless JAX is tracing one of them."""
    traced = jax.jit(function)

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        leaves, layout = jax.tree.flatten(arguments)
        if keywords or any(isinstance(x, jax.core.Tracer) for x in leaves):
            return traced(*arguments, **keywords)
        arrays = [np.asarray(x)[..., None] for x in leaves]
        program, results = _program(function, layout, _shapes(arrays))
        if program is None:
            return traced(*arguments)
        return results.unflatten(jax.device_put([x[..., 0] for x in program(*arrays)]))

    return call


def at_each(function: Callable[[Any, jax.Array], Any], shared: Any, points: np.ndarray) -> Any:
    """`function(shared, point)` for each row of the `points`, as NumPy arrays with a row for each."""
    leaves, layout = jax.tree.flatten((shared, points))
    arrays = [*(np.asarray(x)[..., None] for x in leaves[:-1]), np.ascontiguousarray(points.T)]
    program, results = _program(function, layout, _shapes(arrays))
    if program is None:
        blocks = np.resize(points, (-(-len(points) // _COMPILED_ROWS), _COMPILED_ROWS, points.shape[1]))
        parts = [_compiled(function)(shared, block) for block in (blocks if len(points) > 1 else [points])]
        return jax.tree.map(lambda *x: np.concatenate(x)[: len(points)], *parts)
    found = (np.broadcast_to(x, (*x.shape[:-1], len(points))) for x in program(*arrays))
    return results.unflatten([np.moveaxis(x, -1, 0) for x in found])


def _shapes(arrays: Sequence[np.ndarray]) -> tuple[Any, ...]:
    return tuple((x.shape[:-1], x.dtype) for x in arrays)


@lru_cache(maxsize=64)
def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    return jax.jit(jax.vmap(function, (None, 0)))


@lru_cache(maxsize=1024)
def _program(function: Callable[..., Any], layout: Any, shapes: tuple[Any, ...]) -> tuple["_Program | None", Any]:
    """The function's program if it can be interpreted, and the layout of its results."""
    trace = jax.make_jaxpr(lambda *leaves: function(*layout.unflatten(leaves)), return_shape=True)
    jaxpr, results = trace(*(jax.ShapeDtypeStruct(*each) for each in shapes))
    try:
        return _Program(jaxpr), jax.tree.structure(results)
    except NotImplementedError:
        return None, None


class _Step(NamedTuple):
    """`operands` and `results` are places in the program's memory, and the `spent` ones are not read again."""

    rule: Rule
    operands: Sequence[int]
    results: Sequence[int]
    several: bool
    spent: Sequence[int] = ()


class _Program:
    """A jaxpr with its calls written out, less what no result needs. Every array has the samples along a last axis."""

    def __init__(self, closed: Any) -> None:
        self._memory: list[Any] = [None] * len(closed.in_avals)
        self._steps: list[_Step] = []
        self._results = self._add(closed, range(len(self._memory)))
        needed, steps = set(self._results), []
        for step in reversed(self._steps):
            if needed.intersection(step.results):
                steps.append(step._replace(spent=tuple(set(step.operands) - needed)))
                needed.update(step.operands)
        self._steps = steps[::-1]

    def __call__(self, *arrays: np.ndarray) -> list[np.ndarray]:
        memory = [*arrays, *self._memory[len(arrays) :]]
        with np.errstate(all="ignore"):
            for rule, operands, results, several, spent in self._steps:
                found = rule(*[memory[i] for i in operands])
                if several:
                    for i, x in zip(results, found, strict=True):
                        memory[i] = x
                else:
                    memory[results[0]] = found
                for i in spent:
                    memory[i] = None
        return [memory[i] for i in self._results]

    def _place(self, constant: Any = None, aval: Any = None) -> int:
        self._memory.append(None if constant is None else np.asarray(constant, aval.dtype)[..., None])
        return len(self._memory) - 1

    def _add(self, closed: Any, operands: Sequence[int]) -> list[int]:
        jaxpr = closed.jaxpr
        places = dict(zip(jaxpr.invars, operands, strict=True))
        places |= {x: self._place(value, x.aval) for x, value in zip(jaxpr.constvars, closed.consts, strict=True)}

        def read(atoms: Sequence[Any]) -> list[int]:
            return [self._place(x.val, x.aval) if isinstance(x, core.Literal) else places[x] for x in atoms]

        for equation in jaxpr.eqns:
            name, given, rule = equation.primitive.name, read(equation.invars), _own_rule(equation)
            if name in ("stop_gradient", "copy"):
                results = given
            elif name in _CALLS and not rule:
                results = self._add(equation.params[_CALLS[name]], given)
            else:
                results = self._apply(equation, rule or rule_for(equation), given)
            places.update(zip(equation.outvars, results, strict=True))
        return read(jaxpr.outvars)

    def _apply(self, equation: Any, rule: Rule, operands: Sequence[int]) -> list[int]:
        """The places of an equation's results. Constants need no step, nor does adding 0 or multiplying by 1."""
        known, several = [self._memory[i] for i in operands], equation.primitive.multiple_results
        if not several and all(x is not None for x in known):
            with np.errstate(all="ignore"):
                return [self._place(rule(*known)[..., 0], equation.outvars[0].aval)]
        if (neutral := {"add": 0, "mul": 1}.get(equation.primitive.name)) is not None:
            for x, other in zip(known, reversed(operands), strict=True):
                if x is not None and x.shape == (1,) and x[0] == neutral:
                    return [other]
        results = [self._place() for _ in equation.outvars]
        self._steps.append(_Step(rule, operands, results, several))
        return results


def _own_rule(equation: Any) -> Rule | None:
    """For an equation that holds a program, unless that is simply to be written out."""
    name, p = equation.primitive.name, equation.params
    if name == "jit" and p["name"] == "normal_quantile":
        ndtri = scipy_function("ndtri")
        return lambda probability: [ndtri(probability)]
    if name == "while":
        return partial(
            _while, _Program(p["cond_jaxpr"]), _Program(p["body_jaxpr"]), p["cond_nconsts"], len(equation.outvars)
        )
    if name == "scan":
        inner, outer = [*p["jaxpr"].in_avals, *p["jaxpr"].out_avals], [*equation.invars, *equation.outvars]
        if all(x.shape == y.aval.shape for x, y in zip(inner, outer, strict=True)):  # It only carries its state.
            return partial(_repeat, _Program(p["jaxpr"]), p["length"], len(equation.outvars))
    return None


def _repeat(body: _Program, times: int, carried: int, *operands: np.ndarray) -> Sequence[np.ndarray]:
    state: Sequence[np.ndarray] = operands[-carried:]
    for _ in range(times):
        state = body(*operands[:-carried], *state)
    return state


def _while(test: _Program, body: _Program, tested: int, carried: int, *operands: np.ndarray) -> list[np.ndarray]:
    """A sample leaves the loop as soon as its own test fails."""
    arrays, rows = list(operands), np.arange(max(x.shape[-1] for x in operands))
    final = [np.empty((*x.shape[:-1], len(rows)), x.dtype) for x in operands[-carried:]]
    while True:
        (going,) = test(*arrays[:tested], *arrays[-carried:])
        if not going.all():
            for whole, x in zip(final, arrays[-carried:], strict=True):
                whole[..., rows] = x
            if not going.any():
                return final
            kept = np.flatnonzero(going)
            rows, arrays = rows[kept], [x.take(kept, -1) if x.shape[-1] > 1 else x for x in arrays]
        arrays[-carried:] = body(*arrays[tested:])
