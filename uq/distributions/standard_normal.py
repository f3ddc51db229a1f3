"""The standard normal's distribution function and its inverse, as programs far shorter than JAX's own."""

import math

import jax
import jax.numpy as jnp
from jax.scipy import special
from jax.typing import ArrayLike


@jax.custom_jvp
def ndtr(z: jax.Array) -> jax.Array:
    """P(Z ≤ z), to full precision far down the lower tail."""
    return jax.lax.erfc(z * -math.sqrt(0.5)) * 0.5


@ndtr.defjvp
def _density(primals: tuple[jax.Array], tangents: tuple[jax.Array]) -> tuple[jax.Array, jax.Array]:
    return ndtr(*primals), tangents[0] * (jnp.exp(primals[0] * primals[0] * -0.5) * (1 / math.sqrt(2 * math.pi)))


def normal_tails(z: ArrayLike) -> tuple[jax.Array, jax.Array]:
    """P(Z ≤ z) and P(Z > z), each to full precision, from the smaller."""
    z = jnp.asarray(z, float)
    smaller = ndtr(jnp.where(lower := z < 0, z, -z))
    return jnp.where(lower, smaller, 1 - smaller), jnp.where(lower, 1 - smaller, smaller)


@jax.jit
def normal_quantile(probability: jax.Array) -> jax.Array:
    """The interpreter knows this function by its name, and calls SciPy's in its place."""
    return special.ndtri(probability)


@jax.custom_jvp
def ndtri(probability: jax.Array) -> jax.Array:
    """The inverse of `ndtr`. Its slope is taken as 0 where it is infinite itself."""
    return normal_quantile(probability)


@ndtri.defjvp
def _slope(primals: tuple[jax.Array], tangents: tuple[jax.Array]) -> tuple[jax.Array, jax.Array]:
    z = ndtri(*primals)
    return z, tangents[0] * jnp.where(jnp.isinf(z), 0.0, math.sqrt(2 * math.pi) * jnp.exp(z * z / 2))
