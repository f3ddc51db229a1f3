"""Runs a long loop of small steps as one compiled function.

XLA's CPU backend otherwise starts each of a step's few hundred kernels by itself, which costs more than their
arithmetic. This asks for the treatment that it gives to very small loops.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import jax
import jax.numpy as jnp

# The request is not part of JAX's stable interface, so it is made only of versions known to honour it. Others give
# the same numbers more slowly.
_HOMES = {(0, 10): "scheduling_groups", (0, 12): "xla_metadata"}


def single_kernel(function: Callable[..., Any], *, derivatives: bool = True) -> Callable[..., Any]:
    """The same function. It may hold only loops and plain array arithmetic: no sort, scatter, sum or linear algebra.

    Without `derivatives`, those are compiled in the usual way. The derivative by a value that a batch shares has a sum.
    """
    home = _HOMES.get(tuple(jax.__version_info__[:2]))
    call = home and getattr(import_module(f"jax.experimental.{home}"), "xla_metadata_call", None)
    if not call or jax.default_backend() != "cpu":
        return function

    def run(*arguments: Any) -> Any:
        traced, results = jax.make_jaxpr(function, return_shape=True)(*arguments)

        def plain(constants: list[Any], leaves: list[Any]) -> list[jax.Array]:
            return jax.core.eval_jaxpr(traced.jaxpr, constants, *leaves)

        def paired(*given: list[Any]) -> tuple[list[jax.Array], jax.Array]:
            # XLA may share a lone result's last step among threads, and then cannot compile the kernel. The
            # barrier below keeps its companion from being dropped.
            return plain(*given), jnp.zeros(())

        def kernel(*given: list[Any]) -> list[jax.Array]:
            # XLA aborts the process if a constant of over 10 kB finds its way in, which the barrier prevents.
            # One barrier for all would have the kernel work out the derivatives by its constants too.
            barred = jax.tree.map(jax.lax.optimization_barrier, given)
            found = call(paired, xla_cpu_small_call="true", inlineable="false")(*barred)
            return (jax.lax.optimization_barrier(found) if len(found[0]) == 1 else found)[0]

        apart = jax.custom_jvp(kernel)
        apart.defjvp(lambda primals, tangents: jax.jvp(plain, primals, tangents))
        found = (kernel if derivatives else apart)(list(traced.consts), jax.tree.leaves(arguments))
        return jax.tree.unflatten(jax.tree.structure(results), found)

    return run
