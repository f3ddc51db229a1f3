"""The scalar type of the physics, and elementary functions that are safe to differentiate."""

from typing import TypeAlias

import jax
import jax.numpy as jnp
from jax import lax

Scalar: TypeAlias = float | jax.Array

AMBIENT = 20.0
"""°C, the temperature of the air and of every member before the fire."""

KELVIN = 273.15
STEFAN_BOLTZMANN = 5.67e-8
LATENT_HEAT = 2.26e6  # J/kg of water

_ONE = 127 << 23  # the bits of 1.0 as a float32


def safe_power(x: Scalar, exponent: float) -> jax.Array:
    """x to a positive fractional power, and 0 with a zero gradient where x ≤ 0."""
    positive = x > 0
    return jnp.where(positive, jnp.exp(exponent * jnp.log(jnp.where(positive, x, 1.0))), 0.0)


def safe_sqrt(x: Scalar) -> jax.Array:
    """√x, and 0 with a zero gradient where x ≤ 0."""
    positive = x > 0
    return jnp.where(positive, jnp.sqrt(jnp.where(positive, x, 1.0)), 0.0)


def inverse_sqrt(x: Scalar) -> jax.Array:
    """1/√x for inner loops. XLA would turn that into its own `rsqrt`, which keeps a whole loop from vectorising."""
    return jnp.sqrt(1 / x)


def quick_exp(x: Scalar) -> Scalar:
    """e^x for inner loops, as a polynomial. It is within 1e-7 up to x = 1, and 3e-5 up to 3."""
    y = x * (1 / 16)
    power = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120)))))
    for _ in range(4):
        power = power * power
    return power


def two_thirds_power(x: Scalar) -> jax.Array:
    """x^⅔ for x from 0 to 1e38, for inner loops, where the float64 logarithm would not vectorise."""
    x = jnp.maximum(x, 1e-30)
    # A float's bits, read as an integer, are nearly its logarithm. That gives x^−⅓ to within 4 %.
    bits = lax.bitcast_convert_type(lax.stop_gradient(x).astype(jnp.float32), jnp.int32).astype(jnp.float32)
    root = lax.bitcast_convert_type((_ONE * 4 / 3 - 5.6e5 - bits * (1 / 3)).astype(jnp.int32), jnp.float32)
    root = root.astype(x.dtype)
    for _ in range(2):  # Two steps of the series of (1 − e)^−⅓ give full precision, and the first three derivatives.
        e = 1 - x * root * root**2
        root += root * e * (1 / 3 + e * (2 / 9 + e * (14 / 81)))
    return x * root


def rough_log(x: Scalar) -> jax.Array:
    """ln x to about 1e-7, for first guesses. Unlike the float64 logarithm, it vectorises."""
    return jnp.log(jnp.asarray(x, jnp.float32)).astype(float)


def soft_min(first: Scalar, second: Scalar) -> jax.Array:
    """The lesser of two positive numbers, with the corner rounded. It is 8 % below both where they are equal."""
    low, high = jnp.minimum(first, second), jnp.maximum(first, second)
    return low * jnp.sqrt(jnp.sqrt(inverse_sqrt(1 + (low / high) ** 8)))


def soft_max(first: Scalar, second: Scalar) -> jax.Array:
    """The greater of two positive numbers, with the corner rounded. It is 9 % above both where they are equal."""
    low, high = jnp.minimum(first, second), jnp.maximum(first, second)
    return high * jnp.sqrt(jnp.sqrt(jnp.sqrt(1 + (low / high) ** 8)))
