"""Ways to keep per-sample code fast when `jax.vmap` runs it on a batch."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap


def redo_where(
    needed: jax.Array, function: Callable[[Any], jax.Array], argument: Any, otherwise: jax.Array, group: int
) -> jax.Array:
    """The vector `function(argument)` if `needed`, else `otherwise`. Not differentiable.

    Under `jax.vmap` a `lax.cond` runs both branches for every sample. This gathers the samples that need the work
    into groups of `group` instead, so a rare hard sample does not slow its whole batch.
    """

    @custom_vmap
    def one(needed: jax.Array, argument: Any, otherwise: Any) -> Any:
        return lax.cond(needed, function, lambda _: otherwise, argument)

    @one.def_vmap
    def many(size: int, batched: Any, *operands: Any) -> tuple[Any, Any]:
        needed, arguments, results = jax.tree.map(
            lambda x, has_axis: x if has_axis else jnp.broadcast_to(x, (size, *x.shape)), list(operands), batched
        )
        # A fire's samples lie along its last axis in memory, and gathering along the first would transpose it whole.
        arguments = jax.tree.map(lambda x: jnp.moveaxis(x, 0, -1), arguments)
        counted, width = jnp.cumsum(needed, dtype=jnp.int32), min(group, size)

        def redo_group(state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            done, results = state
            # A group that is not full repeats the last sample.
            ranks = jnp.minimum(done + jnp.arange(width, dtype=jnp.int32), counted[-1] - 1)
            rows = jnp.searchsorted(counted, ranks, side="right", method="compare_all")
            redone = jax.vmap(function, in_axes=-1)(jax.tree.map(lambda x: x[..., rows], arguments))
            return done + width, results.at[rows].set(redone)

        return lax.while_loop(lambda state: state[0] < counted[-1], redo_group, (jnp.int32(0), results))[1], True

    return one(needed, argument, otherwise)


def forward_mode(function: Callable[[jax.Array], jax.Array]) -> Callable[[jax.Array], jax.Array]:
    """The same short-vector function, differentiated through its Jacobian.

    Reverse mode gives every intermediate scalar a kernel of its own, and compiling those dominates a gradient.
    """
    wrapped = jax.custom_jvp(function)

    @wrapped.defjvp
    def derivative(primals: tuple[jax.Array], tangents: tuple[jax.Array]) -> tuple[jax.Array, jax.Array]:
        jacobian, value = jax.jacfwd(lambda x: (function(x),) * 2, has_aux=True)(*primals)
        return value, jacobian @ tangents[0]

    return wrapped


def samples_last(function: Callable[..., jax.Array]) -> Callable[..., jax.Array]:
    """The same function, which `jax.vmap` calls just once, with the samples along a last axis of every array.

    The function must allow for that axis. `jax.vmap` would put it first in a loop's state, and a loop within that
    loop would then transpose the state on every turn.
    """
    batched = custom_vmap(function)

    @batched.def_vmap
    def many(size: int, has_axis: Any, *arguments: Any) -> tuple[jax.Array, bool]:
        def last(x: jax.Array, has: bool) -> jax.Array:
            return jnp.moveaxis(x, 0, -1) if has else jnp.broadcast_to(x[..., None], (*x.shape, size))

        return jnp.moveaxis(function(*jax.tree.map(last, list(arguments), has_axis)), -1, 0), True

    wrapped = jax.custom_jvp(lambda *arguments: batched(*arguments))
    wrapped.defjvp(lambda primals, tangents: jax.jvp(function, primals, tangents))
    return wrapped


def batched_alike(*numbers: Any) -> Any:
    """The same pytrees of scalars. Under `jax.vmap`, each has an axis of samples if any one has.

    The derivative by a value that a batch shares is a sum, which then stays outside a `single_kernel`.
    """
    either = jnp.isnan(sum(jax.tree.leaves(lax.stop_gradient(numbers))))
    return jax.tree.map(lambda x: jnp.where(either, x, x), numbers)
