"""The incomplete gamma and beta functions and their inverses: SciPy's values, with derivatives for JAX.

JAX has neither inverse, nor a derivative of the incomplete beta function in its shapes.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.scipy import special

from .base import Tails

# SciPy inverts a gamma distribution of small shape, as an imposed load has, several times slower than a fire is run.
_SLOW_BELOW, WORTH_A_TABLE = 3.0, 1024
_SCORES, _SPACING = np.linspace(-8, 8, 4097), 1 / 256


class Shaped(NamedTuple):
    """A standard variable with shape parameters: SciPy's name for its CDF, and its log density in JAX."""

    cdf: str
    logpdf: Callable[..., jax.Array]


GAMMA = Shaped("gammainc", lambda a, x: special.xlogy(a - 1, x) - x - special.gammaln(a))
BETA = Shaped(
    "betainc",
    lambda a, b, x: (
        special.xlogy(a - 1, x)
        + special.xlog1py(b - 1, -x)
        + (special.gammaln(a + b) - special.gammaln(a) - special.gammaln(b))
    ),
)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def tails(kind: Shaped, shapes: tuple[Any, ...], x: jax.Array) -> Tails:
    return _call(partial(_scipy, kind.cdf), *shapes, x), _call(partial(_scipy, kind.cdf + "c"), *shapes, x)


@partial(tails.defjvp, symbolic_zeros=True)
def _tails_derivative(kind: Shaped, primals: Any, tangents: Any) -> tuple[Tails, Tails]:
    shapes, x = primals
    value = tails(kind, shapes, x)
    change = _change_with_shapes(kind, shapes, tangents[0], x, value[0] < 0.5)
    if not isinstance(tangents[1], SymbolicZero):
        inside = (value[0] > 0) & (value[1] > 0)
        change += jnp.where(inside, jnp.exp(kind.logpdf(*shapes, jnp.where(inside, x, 0.5))), 0.0) * tangents[1]
    return value, (change, -change)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def quantile(kind: Shaped, shapes: tuple[Any, ...], below: jax.Array, above: jax.Array) -> jax.Array:
    return _call(partial(_invert, kind.cdf), *shapes, below, above)


@partial(quantile.defjvp, symbolic_zeros=True)
def _quantile_derivative(kind: Shaped, primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    shapes, below, above = primals
    x, lower = quantile(kind, shapes, below, above), below < above
    by_below, by_above = (0.0 if isinstance(step, SymbolicZero) else step for step in tangents[1:])
    change = jnp.where(lower, by_below, -by_above) - _change_with_shapes(kind, shapes, tangents[0], x, lower)
    inside = (x > 0) & ((x < 1) | (kind.cdf == GAMMA.cdf))
    return x, change * jnp.where(inside, jnp.exp(-kind.logpdf(*shapes, jnp.where(inside, x, 0.5))), 0.0)


def _change_with_shapes(kind: Shaped, shapes: tuple[Any, ...], steps: Any, x: jax.Array, lower: jax.Array) -> jax.Array:
    """The CDF's change, by fourth-order differences of the smaller tail. Good to about 1e-8."""
    change = jnp.zeros(jnp.shape(lower))
    for i, (shape, step) in enumerate(zip(shapes, steps, strict=True)):
        if not isinstance(step, SymbolicZero):
            h = jax.lax.stop_gradient(5e-4 * jnp.minimum(shape, jnp.sqrt(shape)))
            moved = [tails(kind, (*shapes[:i], shape + k * h, *shapes[i + 1 :]), x) for k in (-2, -1, 1, 2)]
            a, b, c, d = (jnp.where(lower, below, -above) for below, above in moved)
            change += (8 * (c - b) - (d - a)) / (12 * h) * step
    return change


def _call(function: Callable[..., np.ndarray], *operands: Any) -> jax.Array:
    arrays = jnp.broadcast_arrays(*(jnp.asarray(operand, float) for operand in operands))
    result = jax.ShapeDtypeStruct(arrays[0].shape, jnp.float64)
    return jax.pure_callback(function, result, *arrays, vmap_method="broadcast_all")


def _scipy(name: str, *operands: Any) -> np.ndarray:
    import scipy.special

    return np.asarray(getattr(scipy.special, name)(*map(np.asarray, operands)))


def _invert(cdf: str, *operands: Any) -> np.ndarray:
    *shapes, below, above = map(np.asarray, operands)
    x, lower = np.full(below.shape, np.nan), below < above
    if cdf == GAMMA.cdf and below.size >= WORTH_A_TABLE and 0 < shapes[0].min() == shapes[0].max() < _SLOW_BELOW:
        x = _from_table(float(shapes[0].flat[0]), np.where(lower, 1, -1) * _scipy("ndtri", np.minimum(below, above)))
    for name, side, tail in ((cdf + "inv", lower, below), (cdf + "cinv", ~lower, above)):
        side = side & np.isnan(x)
        x[side] = _scipy(name, *(shape[side] for shape in shapes), tail[side])
    return x


def _from_table(shape: float, scores: np.ndarray) -> np.ndarray:
    """Gamma quantiles at normal scores, by Hermite's cubic in ln x, to about 1e-12. They are NaN beyond the table."""
    logs, slopes = _table(shape)
    inside = np.abs(scores) < _SCORES[-1]
    place = (np.where(inside, scores, 0.0) - _SCORES[0]) / _SPACING
    i = place.astype(int).clip(max=len(_SCORES) - 2)
    t, rise = place - i, logs[i + 1] - logs[i]
    bend = (1 - t) * (slopes[i] - rise) + t * (rise - slopes[i + 1])
    return np.where(inside, np.exp(logs[i] + t * rise + t * (1 - t) * bend), np.nan)


@lru_cache(maxsize=32)
def _table(shape: float) -> tuple[np.ndarray, np.ndarray]:
    """ln x at each of `_SCORES`, and its change over one spacing. Both are NaN where x underflows."""
    tail = _scipy("ndtr", -np.abs(_SCORES))
    x = np.append(_scipy("gammaincinv", shape, tail[_SCORES < 0]), _scipy("gammainccinv", shape, tail[_SCORES >= 0]))
    logs = np.log(np.where(x > 1e-290, x, np.nan))
    exponent = x - shape * logs + math.lgamma(shape) - _SCORES**2 / 2
    return logs, _SPACING * np.exp(exponent) / math.sqrt(2 * math.pi)
