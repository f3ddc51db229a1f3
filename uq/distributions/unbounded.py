"""Families with at least one open end."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from jax.typing import ArrayLike

from . import special
from .base import Distribution, Tails
from .interpreter import interpreted
from .standard_normal import ndtri, normal_tails

_MOMENTS = ("mean", "sd")


class Normal(Distribution):
    """`mean` and `sd`."""

    family = "normal"
    _forms = (_MOMENTS,)

    @interpreted
    def from_normal(self, z: ArrayLike) -> jax.Array:
        if self._truncated() or self.reflect or self.references:
            return super().from_normal(z)
        mean, sd = self._mean_and_sd()
        return jnp.where(sd > 0, self.parameters.get("shift", 0.0) + mean + sd * jnp.asarray(z, float), jnp.nan)

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        mean, sd = self._mean_and_sd()
        return mean + sd * normal_score(below, above)

    def _tails(self, x: jax.Array) -> Tails:
        mean, sd = self._mean_and_sd()
        return normal_tails((x - mean) / sd)

    def _logpdf(self, x: jax.Array) -> jax.Array:
        mean, sd = self._mean_and_sd()
        return _normal_logpdf((x - mean) / sd) - jnp.log(sd)


class Gumbel(Distribution):
    """Largest extreme value, type I: `mean` and `sd`, or `loc` and `scale`."""

    family = "gumbel"
    _forms = (_MOMENTS, ("loc", "scale"))
    _positive = ("scale",)

    def _own(self) -> tuple[Any, Any]:
        if "loc" in self.parameters:
            return self.parameters["loc"], self.parameters["scale"]
        mean, sd = self._mean_and_sd()
        scale = sd * math.sqrt(6) / math.pi
        return mean - np.euler_gamma * scale, scale

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        loc, scale = self._own()
        return loc - scale * jnp.log(_minus_log(below, above))

    def _tails(self, x: jax.Array) -> Tails:
        loc, scale = self._own()
        return _exponential_tails((loc - x) / scale)[::-1]

    def _logpdf(self, x: jax.Array) -> jax.Array:
        loc, scale = self._own()
        return (loc - x) / scale - jnp.exp((loc - x) / scale) - jnp.log(scale)


class _LogScale(Distribution):
    """A positive variable whose logarithm is `centre` + `spread` × a standard variable."""

    _standard_quantile: Callable[[jax.Array, jax.Array], jax.Array]
    _standard_tails: Callable[[jax.Array], Tails]
    _standard_logpdf: Callable[[jax.Array], jax.Array]

    def _centre_and_spread(self) -> tuple[Any, Any]:
        raise NotImplementedError

    def _support(self) -> tuple[Any, Any]:
        return 0.0, math.inf

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        centre, spread = self._centre_and_spread()
        return jnp.exp(centre + spread * self._standard_quantile(below, above))

    def _tails(self, x: jax.Array) -> Tails:
        centre, spread = self._centre_and_spread()
        below, above = self._standard_tails((jnp.log(jnp.where(x > 0, x, 1.0)) - centre) / spread)
        return jnp.where(x > 0, below, 0.0), jnp.where(x > 0, above, 1.0)

    def _logpdf(self, x: jax.Array) -> jax.Array:
        centre, spread = self._centre_and_spread()
        log_x = jnp.log(jnp.maximum(x, 1e-150))
        return self._standard_logpdf((log_x - centre) / spread) - jnp.log(spread) - log_x


def normal_score(below: jax.Array, above: jax.Array) -> jax.Array:
    """The standard normal value that has these tails."""
    lower = below < above
    return jnp.where(lower, 1, -1) * ndtri(jnp.where(lower, below, above))


def _normal_logpdf(z: jax.Array) -> jax.Array:
    return -(z**2 + math.log(2 * math.pi)) / 2


def _minus_log(p: jax.Array, complement: jax.Array) -> jax.Array:
    small = p < 0.5
    return -jnp.where(small, jnp.log(p), jnp.log1p(-jnp.where(small, 0.0, complement)))


def _exponential_tails(log_x: jax.Array) -> Tails:
    x = jnp.exp(jnp.minimum(log_x, 50))
    return -jnp.expm1(-x), jnp.exp(-x)


def _newton(function: Callable[[jax.Array], jax.Array], x: jax.Array) -> jax.Array:
    """A root from a close start. The steps converge long before they end, and so do their derivatives."""

    def step(x: jax.Array, _: None) -> tuple[jax.Array, None]:
        value, slope = jax.jvp(function, (x,), (jnp.ones_like(x),))
        return x - value / slope, None

    return jax.lax.scan(step, x, length=8)[0]


class Lognormal(_LogScale):
    """`mean` and `sd` of the variable itself, or `mu` and `sigma` of its natural logarithm."""

    family = "lognormal"
    _forms = (_MOMENTS, ("mu", "sigma"))
    _positive = ("mean", "sigma")
    _standard_quantile = staticmethod(normal_score)
    _standard_tails = staticmethod(normal_tails)
    _standard_logpdf = staticmethod(_normal_logpdf)

    @interpreted
    def from_normal(self, z: ArrayLike) -> jax.Array:
        if self._truncated() or self.reflect or self.references:
            return super().from_normal(z)
        centre, spread = self._centre_and_spread()
        return jnp.where(self._possible(), self._redo(jnp.exp(centre + spread * jnp.asarray(z, float))), jnp.nan)

    def _centre_and_spread(self) -> tuple[Any, Any]:
        if "mu" in self.parameters:
            return self.parameters["mu"], self.parameters["sigma"]
        mean, sd = self._mean_and_sd()
        variance = jnp.log1p((sd / mean) ** 2)
        return jnp.log(mean) - variance / 2, jnp.sqrt(variance)


class Weibull(_LogScale):
    """`mean` and `sd`, or `shape` and `scale`."""

    family = "weibull"
    _forms: ClassVar[Any] = (_MOMENTS, ("shape", "scale"))
    _positive: ClassVar[Any] = ("mean", "shape", "scale")
    _standard_quantile = staticmethod(lambda below, above: jnp.log(_minus_log(above, below)))
    _standard_tails = staticmethod(_exponential_tails)
    _standard_logpdf = staticmethod(lambda z: z - jnp.exp(z))

    def _centre_and_spread(self) -> tuple[Any, Any]:
        if "shape" in self.parameters:
            return jnp.log(self.parameters["scale"]), 1 / self.parameters["shape"]
        mean, sd = self._mean_and_sd()
        wanted = jnp.log(jnp.log1p((sd / mean) ** 2))
        log_spread = _newton(
            lambda y: jnp.log(gammaln(1 + 2 * jnp.exp(y)) - 2 * gammaln(1 + jnp.exp(y))) - wanted, wanted / 2
        )
        return jnp.log(mean) - gammaln(1 + jnp.exp(log_spread)), jnp.exp(log_spread)


class Exponential(Weibull):
    """`mean`, `rate` or `scale`. Its sd equals its mean; add a `shift` for any other ratio."""

    family = "exponential"
    _forms = (("mean",), ("rate",), ("scale",), _MOMENTS)
    _positive = ("mean", "rate", "scale")

    def _centre_and_spread(self) -> tuple[Any, Any]:
        p = self.parameters
        return -jnp.log(p["rate"]) if "rate" in p else jnp.log(p["mean"] if "mean" in p else p["scale"]), 1.0

    def _faults(self) -> list[str]:
        if {"sd", "cov"} & set(self.parameters) and not math.isclose(*self._mean_and_sd()):
            return ["an exponential's sd equals its mean; for another ratio give mean = sd and a shift, or use gamma"]
        return []


class LogLogistic(_LogScale):
    """`mean` and `sd`, or `shape` and `scale` (the median)."""

    family = "loglogistic"
    _forms = (_MOMENTS, ("shape", "scale"))
    _positive = ("mean", "shape", "scale")
    _standard_quantile = staticmethod(lambda below, above: jnp.log(below) - jnp.log(above))
    _standard_tails = staticmethod(lambda z: (jnp.exp(-jax.nn.softplus(-z)), jnp.exp(-jax.nn.softplus(z))))
    _standard_logpdf = staticmethod(lambda z: z - 2 * jax.nn.softplus(z))

    def _centre_and_spread(self) -> tuple[Any, Any]:
        if "shape" in self.parameters:
            return jnp.log(self.parameters["scale"]), 1 / self.parameters["shape"]
        mean, sd = self._mean_and_sd()
        # With b = π/shape, 1 + cov² = tan(b)/b. The unknown is log(tan b).
        cov = sd / mean
        start = jnp.log(math.sqrt(3) * cov + cov**2)
        angle = jnp.arctan(
            jnp.exp(_newton(lambda y: jnp.log((jnp.exp(y) / jnp.arctan(jnp.exp(y)) - 1) / cov**2), start))
        )
        return jnp.log(mean * jnp.sin(angle) / angle), angle / math.pi


class Gamma(Distribution):
    """`mean` and `sd`, or `shape` with `scale` or `rate`."""

    family = "gamma"
    _forms = (_MOMENTS, ("shape", "scale"), ("shape", "rate"))
    _positive = ("mean", "shape", "scale", "rate")

    def _own(self) -> tuple[Any, Any]:
        p = self.parameters
        if "shape" in p:
            return p["shape"], p["scale"] if "scale" in p else 1 / p["rate"]
        mean, sd = self._mean_and_sd()
        return (mean / sd) ** 2, sd**2 / mean

    def _support(self) -> tuple[Any, Any]:
        return 0.0, math.inf

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        shape, scale = self._own()
        return scale * special.quantile(special.GAMMA, (shape,), below, above)

    def _tails(self, x: jax.Array) -> Tails:
        shape, scale = self._own()
        return special.tails(special.GAMMA, (shape,), jnp.maximum(x / scale, 0))

    def _logpdf(self, x: jax.Array) -> jax.Array:
        shape, scale = self._own()
        return special.GAMMA.logpdf(shape, x / scale) - jnp.log(scale)
