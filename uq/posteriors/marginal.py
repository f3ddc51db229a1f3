"""One parameter's posterior, as a smooth rising function of a standard normal that is fitted to its draws."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import ndtr
from jax.typing import ArrayLike

from ..distributions.base import Distribution, Tails
from ..distributions.unbounded import normal_score

_REACH = 2.5  # Beyond this normal score too few draws lie to bend the curve, and it runs on straight.
SPLINE_TAIL = math.erfc(_REACH / math.sqrt(2))
_KNOTS = (6, 11, 21, 41, 81, 161)


class Fitted(Distribution):
    """`intercept` plus `slopes` between evenly spaced normal scores, on a log or logit scale where there are ends.

    The scores run from −`reach` to `reach`.
    """

    _forms = (("intercept", "slopes"),)
    _lists = ("slopes",)
    _optional = ("lower", "upper", "reach")

    @classmethod
    def of(cls, draws: np.ndarray, lower: float, upper: float) -> "Fitted":
        """The smoothest curve that follows the draws to within their own sampling error."""
        from scipy import optimize, special

        ends: dict[str, Any] = {name: end for name, end in (("lower", lower), ("upper", upper)) if math.isfinite(end)}
        free = np.sort(unbounded(draws, ends, np))
        levels = (np.arange(len(free)) + 0.5) / len(free)
        scores, scale = special.ndtri(levels), float(np.std(free)) or 1e-12
        for knots in _KNOTS:
            basis = ramps(scores, knots, np)
            slopes = optimize.nnls(basis - basis.mean(0), (free - free.mean()) / scale, maxiter=100 * knots)[0]
            slopes = scale * np.maximum(slopes, 1e-6)
            intercept = free.mean() - basis.mean(0) @ slopes
            reached = np.searchsorted(free, intercept + basis @ slopes) / len(free)
            if np.max(np.abs(reached - levels)) < 1.2 / math.sqrt(len(free)):
                break
        return cls(intercept=intercept, slopes=slopes, **ends)

    @jax.jit
    def from_normal(self, z: ArrayLike) -> jax.Array:
        p, free = self.parameters, self._free(jnp.asarray(z, float))
        if "lower" in p and "upper" in p:
            return p["lower"] + (p["upper"] - p["lower"]) * jax.nn.sigmoid(free)
        return p["lower"] + jnp.exp(free) if "lower" in p else p["upper"] - jnp.exp(-free) if "upper" in p else free

    def _free(self, z: jax.Array) -> jax.Array:
        slopes = self.parameters["slopes"]
        return (
            self.parameters["intercept"] + ramps(z, len(slopes) - 1, jnp, self.parameters.get("reach", _REACH)) @ slopes
        )

    def _score(self, x: jax.Array) -> jax.Array:
        free, edge = unbounded(x, self.parameters, jnp), jnp.full(jnp.shape(x), 38.0)
        return rising_root(lambda z: self._free(z) - free, -edge, edge)

    def _support(self) -> tuple[Any, Any]:
        return self.parameters.get("lower", -math.inf), self.parameters.get("upper", math.inf)

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        return self.from_normal(normal_score(below, above))

    def _tails(self, x: jax.Array) -> Tails:
        z = self._score(x)
        return ndtr(z), ndtr(-z)

    def _logpdf(self, x: jax.Array) -> jax.Array:
        z = self._score(x)
        return jax.scipy.stats.norm.logpdf(z) - jnp.log(jax.jvp(self.from_normal, (z,), (jnp.ones_like(z),))[1])

    def __repr__(self) -> str:
        return "Posterior(mean={:.4g}, sd={:.3g})".format(*self.moments())

    def _faults(self) -> list[str]:
        slopes = self.parameters["slopes"]
        return [] if len(slopes) > 2 and np.all(slopes > 0) else ["slopes must be three or more numbers above 0"]


# Named after its definition, so that it is not among the families that a study file offers for its inputs.
Fitted.family = "fitted"
jax.tree_util.register_pytree_node(Fitted, Fitted._flatten, Fitted._unflatten)


def rising_root(function: Callable[[jax.Array], jax.Array], low: jax.Array, high: jax.Array) -> jax.Array:
    """Where a rising function crosses zero. Halving finds it, and Newton's steps then give it its derivatives."""

    def halve(_: int, ends: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        middle = (ends[0] + ends[1]) / 2
        past = lax.stop_gradient(function(middle)) > 0
        return jnp.where(past, ends[0], middle), jnp.where(past, middle, ends[1])

    x = lax.stop_gradient(lax.fori_loop(0, 30, halve, lax.stop_gradient((low, high)))[0])
    for _ in range(2):
        value, slope = jax.jvp(function, (x,), (jnp.ones_like(x),))
        close = jnp.abs(value) < 1e-3 * slope
        x = x - jnp.where(close, value, 0.0) / jnp.where(close, slope, 1.0)
    return x


def unbounded(x: Any, ends: Any, xp: Any) -> Any:
    if "lower" not in ends and "upper" not in ends:
        return x
    gaps = [
        sign * xp.log(xp.maximum(sign * (x - ends[name]), 1e-300))
        for name, sign in (("lower", 1), ("upper", -1))
        if name in ends
    ]
    return sum(gaps)


def ramps(z: Any, knots: int, xp: Any, reach: Any = _REACH) -> Any:
    """Rounded ramps, one for each stretch between the knots and beyond them. They add up to `z`."""
    width, z = 0.7 * reach / (knots - 1), z[..., None]
    rising = width * xp.logaddexp(0.0, (z - reach * np.linspace(-1, 1, knots)) / width)
    return xp.concatenate([z, rising], -1) - xp.concatenate([rising, xp.zeros_like(z)], -1)
