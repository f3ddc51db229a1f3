"""One parameter's posterior, as a smooth rising function of a standard normal that is fitted to its draws."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from ..distributions.base import Distribution, Tails
from ..distributions.interpreter import interpreted
from ..distributions.standard_normal import normal_tails
from ..distributions.unbounded import normal_score

_REACH = 2.5  # Beyond this normal score too few draws lie to bend the curve, and it runs on straight.
SPLINE_TAIL = math.erfc(_REACH / math.sqrt(2))
_CLOSE, _MOST_STEPS = 1e-11, 100  # The first is the error left in a root.
_KNOTS = (6, 11, 21, 41, 81, 161)
_FEW_KNOTS = 41  # With many more, the powers of one exponential would overflow in the derivatives.
_ROUNDING = 0.7  # a corner's width, over half the knots' spacing

_Rising = Callable[[jax.Array, Any], jax.Array]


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

    @interpreted
    def from_normal(self, z: ArrayLike) -> jax.Array:
        p, free = self.parameters, self._free(jnp.asarray(z, float))
        if "lower" in p and "upper" in p:
            return p["lower"] + (p["upper"] - p["lower"]) * jax.nn.sigmoid(free)
        return p["lower"] + jnp.exp(free) if "lower" in p else p["upper"] - jnp.exp(-free) if "upper" in p else free

    def _free(self, z: jax.Array) -> jax.Array:
        slopes, reach = self.parameters["slopes"], self.parameters.get("reach", _REACH)
        knots, turns = len(slopes) - 1, slopes[1:] - slopes[:-1]
        if knots > _FEW_KNOTS:
            return self.parameters["intercept"] + ramps(z, knots, jnp, reach) @ slopes
        # The same sum of ramps with one exponential for all. They are straight beyond `far` widths from the middle.
        last = (knots - 1) / _ROUNDING
        width, far = reach / last, last + 40
        near = jnp.where(jnp.abs(z) < far * width, z / width, jnp.where(z < 0, -far, far))
        rising = jnp.log(1 + jnp.exp(near)[..., None] * np.exp(np.linspace(last, -last, knots)))
        beyond = jnp.where(z < 0, 0.0, slopes[-1] - slopes[0]) * (z - near * width)
        return self.parameters["intercept"] + slopes[0] * z + width * (rising @ turns) + beyond

    def _score(self, x: jax.Array) -> jax.Array:
        free, edge = unbounded(x, self.parameters, jnp), jnp.full(jnp.shape(x), 38.0)
        return rising_root(lambda z, given: given[0]._free(z) - given[1], (self, free), -edge, edge, 0 * edge)

    def _support(self) -> tuple[Any, Any]:
        return self.parameters.get("lower", -math.inf), self.parameters.get("upper", math.inf)

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        return self.from_normal(normal_score(below, above))

    def _tails(self, x: jax.Array) -> Tails:
        return normal_tails(self._score(x))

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


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def rising_root(function: _Rising, given: Any, low: jax.Array, high: jax.Array, guess: jax.Array) -> jax.Array:
    """Where `function(x, given)` rises through zero, element by element.

    Newton's method halves the bracket instead whenever a step would leave it, or would not be much the shorter.
    """

    def step(state: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        x, left, right, last, error, count = state
        value, slope = _with_slope(function, x, given)
        left, right, newton = jnp.where(value > 0, left, x), jnp.where(value > 0, x, right), x - value / slope
        good = (newton >= left) & (newton <= right) & (2 * jnp.abs(newton - x) <= last)
        following = jnp.where(error > _CLOSE, jnp.where(good, newton, (left + right) / 2), x)
        # A Newton step leaves an error of about its square, in x or in the function if that is the steeper.
        length = jnp.abs(following - x)
        error = jnp.where(good, length * jnp.maximum(length, jnp.abs(value)), length)
        return following, left, right, length, error, count + 1

    far = jnp.full_like(low, jnp.inf)
    start: tuple[jax.Array, ...] = (jnp.clip(guess, low, high), low, high, far, far, jnp.zeros(()))
    return lax.while_loop(lambda state: (state[4] > _CLOSE).any() & (state[5] < _MOST_STEPS), step, start)[0]


@rising_root.defjvp
def _implicit_derivative(function: _Rising, primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    x = rising_root(function, *primals)
    slope, change = _with_slope(function, x, primals[0])[1], jax.jvp(partial(function, x), primals[:1], tangents[:1])[1]
    return x, change * jnp.where(slope > 0, -1 / jnp.where(slope > 0, slope, 1.0), 0.0)


def _with_slope(function: _Rising, x: jax.Array, given: Any) -> tuple[jax.Array, jax.Array]:
    return jax.jvp(lambda x: function(x, given), (x,), (jnp.ones_like(x),))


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
    width, z = _ROUNDING * reach / (knots - 1), z[..., None]
    rising = width * xp.logaddexp(0.0, (z - reach * np.linspace(-1, 1, knots)) / width)
    return xp.concatenate([z, rising], -1) - xp.concatenate([rising, xp.zeros_like(z)], -1)
