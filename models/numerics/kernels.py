"""Runs a long loop of small steps as one compiled function.

XLA's CPU backend otherwise starts each of a step's few hundred kernels by itself, which costs more than their
arithmetic. This asks for the treatment that it gives to very small loops.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import jax

# The request is not part of JAX's stable interface, so it is made only of versions known to honour it. Others give
# the same numbers more slowly.
_HOMES = {(0, 10): "scheduling_groups", (0, 12): "xla_metadata"}
_OLDEST = (0, 10, 2)  # 0.10.0 cannot compile some such kernels.


def single_kernel(function: Callable[..., Any], *, derivatives: bool = True) -> Callable[..., Any]:
    """The same function. It may hold only loops and plain array arithmetic: no sort, scatter, sum or linear algebra.

    Without `derivatives`, those are compiled in the usual way. The derivative by a value that a batch shares has a sum.
    """
    home = _HOMES.get(tuple(jax.__version_info__[:2]))
    call = home and getattr(import_module(f"jax.experimental.{home}"), "xla_metadata_call", None)
    if not call or jax.default_backend() != "cpu" or jax.__version_info__ < _OLDEST:
        return function

    def run(*arguments: Any) -> Any:
        traced, results = jax.make_jaxpr(function, return_shape=True)(*arguments)

        def plain(constants: list[Any], leaves: list[Any]) -> list[jax.Array]:
            return jax.core.eval_jaxpr(traced.jaxpr, constants, *leaves)

        def kernel(*given: list[Any]) -> list[jax.Array]:
            # XLA aborts the process if a constant of over 10 kB finds its way in, which the barrier prevents.
            # One barrier for all would have the kernel work out the derivatives by its constants too.
            barred = jax.tree.map(jax.lax.optimization_barrier, given)
            return call(plain, xla_cpu_small_call="true", inlineable="false")(*barred)

        apart = jax.custom_jvp(kernel)
        apart.defjvp(lambda primals, tangents: jax.jvp(plain, primals, tangents))
        found = (kernel if derivatives else apart)(list(traced.consts), jax.tree.leaves(arguments))
        return jax.tree.unflatten(jax.tree.structure(results), found)

    return run
