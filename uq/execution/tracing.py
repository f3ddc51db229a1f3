"""Knowing a user's function by the program that JAX traces from it, so that compiled code never outlives a change.

The function may read global variables, which a notebook changes at will. Its identity therefore says nothing.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from uuid import uuid4

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core

_OCCASION = jax.make_user_context()


@dataclass(frozen=True)
class Keyed:
    """A function from named inputs to named outputs. Those with the same `key` share their compiled code."""

    function: Callable[..., dict[str, Any]] = field(compare=False)
    key: str
    built_in: bool = False

    def __call__(self, /, **values: Any) -> dict[str, Any]:
        return self.function(**values)


def afresh(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, for which JAX has forgotten all earlier traces.

    JAX remembers each function under `jax.jit` and each body of a loop, with the global variables as they then were.
    """
    occasion = uuid4().int

    def call(*arguments: Any, **values: Any) -> Any:
        with _OCCASION(occasion):
            return function(*arguments, **values)

    return call


class Program:
    """What a function computes now. No later change, to a variable or within an array, reaches it.

    Its `digest` covers every constant, and is the same in another process. Its `key` is too, unless it calls back into
    Python: nothing can say that two such programs are the same.
    """

    def __init__(self, function: Callable[[Any], Any], example: Any) -> None:
        traced, self.shapes = afresh(jax.make_jaxpr(lambda x: function(x), return_shape=True))(example)
        self._jaxpr = traced.jaxpr
        self._constants = [np.array(x) if isinstance(x, np.ndarray) else x for x in traced.consts]
        self.digest, self.calls_back = _identify(traced, jax.tree.structure((example, self.shapes)))
        self.key = uuid4().hex if self.calls_back else self.digest

    def __call__(self, argument: Any) -> Any:
        leaves = [jnp.asarray(x, float) for x in jax.tree.leaves(argument)]
        found = core.jaxpr_as_fun(core.ClosedJaxpr(self._jaxpr, self._constants))(*leaves)
        return jax.tree.unflatten(jax.tree.structure(self.shapes), found)

    def of_names(self, /, **values: Any) -> dict[str, Any]:
        return self(values)


class Reused:
    """A jitted function whose arguments keep their shapes. It runs the code of any earlier one with the same program.

    Once it has been called, `calls_back` says whether it calls back into Python. Such a one shares no code.
    """

    def __init__(self, jitted: Any) -> None:
        self._jitted, self.calls_back = jitted, False
        self._code: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._code is None:
            traced = self._jitted.trace(*arguments)
            digest, self.calls_back = _identify(traced.jaxpr, jax.tree.structure((arguments, traced.out_info)))
            self._code = traced.lower().compile() if self.calls_back else _code_of(_Traced(traced, digest))
        return self._code(*arguments)


@dataclass(frozen=True)
class _Traced:
    traced: Any = field(compare=False)
    digest: str


@lru_cache(maxsize=16)
def _code_of(program: _Traced) -> Callable[..., Any]:
    return program.traced.lower().compile()


def _identify(traced: Any, layout: Any) -> tuple[str, bool]:
    """A digest of a program with all its constants, and whether it calls back into Python."""
    digest, calls_back = hashlib.sha256(re.sub(r" at 0x\w+", "", f"{layout}{traced}").encode()), False
    for part in _parts(traced):
        if isinstance(part, core.JaxprEqn):
            calls_back |= "callback" in part.params
        else:
            is_key = isinstance(part, jax.Array) and jnp.issubdtype(part.dtype, jax.dtypes.prng_key)
            digest.update(np.asarray(jax.random.key_data(part) if is_key else part).tobytes())
    return digest.hexdigest(), calls_back


def _parts(item: Any) -> Iterator[Any]:
    """Every constant and equation of a program, and of the programs inside it."""
    if isinstance(item, core.ClosedJaxpr):
        yield from item.consts
        item = item.jaxpr
    if isinstance(item, core.Jaxpr):
        atoms = [*item.outvars, *(x for equation in item.eqns for x in equation.invars)]
        yield from (x.val for x in atoms if isinstance(x, core.Literal))
        yield from item.eqns
        item = [x for equation in item.eqns for x in equation.params.values()]
    if isinstance(item, list | tuple):
        for inner in item:
            yield from _parts(inner)
