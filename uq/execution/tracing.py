"""Knowing a user's function by the program that JAX traces from it, so that compiled code never outlives a change.

The function may read global variables, which a notebook changes at will. Its identity therefore says nothing.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
from jax.extend import core

from ..studies.trial import named


@dataclass(frozen=True)
class Bound:
    """A function with its options fixed. Those with the same function and `key` share their compiled code."""

    function: Callable[..., Any]
    options: dict[str, Any] = field(compare=False)
    key: str

    def __call__(self, /, **values: Any) -> dict[str, Any]:
        return named(self.function(**values, **self.options))


def program_digest(function: Callable[..., Any], *arguments: Any) -> str:
    """A digest of what the function computes now, every constant included."""
    program = jax.make_jaxpr(lambda *x: function(*x))(*arguments)  # A new function escapes JAX's own cache.
    digest = hashlib.sha256(str(program).encode())
    for constant in _constants(program):
        digest.update(np.asarray(constant).tobytes())
    return digest.hexdigest()


def _constants(item: Any) -> Iterator[Any]:
    if isinstance(item, core.ClosedJaxpr):
        yield from item.consts
        item = item.jaxpr
    if isinstance(item, core.Jaxpr):
        atoms = [*item.outvars, *(x for equation in item.eqns for x in equation.invars)]
        yield from (x.val for x in atoms if isinstance(x, core.Literal))
        item = [x for equation in item.eqns for x in equation.params.values()]
    if isinstance(item, list | tuple):
        for inner in item:
            yield from _constants(inner)
