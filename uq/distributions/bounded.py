"""Families that lie between two ends.

Uniform, triangular and PERT are usually quoted by `min` and `max`, which are then their ends. To truncate one of
them, give its ends as `lower` and `upper`, which leaves `min` and `max` their usual meaning.
"""

import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp

from . import special
from .base import Distribution, Tails


class Bounded(Distribution):
    """A standard variable on 0 to 1, stretched between the ends."""

    _half_width: ClassVar[float]
    """In standard deviations, for the symmetric member of the family that `mean` and `sd` describe."""

    def _ends_are_min_and_max(self) -> bool:
        return not {"lower", "mean"} & set(self.parameters)

    def _truncated(self) -> bool:
        return super()._truncated() and not self._ends_are_min_and_max()

    def _support(self) -> tuple[Any, Any]:
        p = self.parameters
        if "mean" in p:
            mean, sd = self._mean_and_sd()
            return mean - self._half_width * sd, mean + self._half_width * sd
        return (p["min"], p["max"]) if self._ends_are_min_and_max() else (p["lower"], p["upper"])

    def _shares(self, x: Any) -> tuple[Any, Any]:
        """How far `x` lies from each end, as shares of the width."""
        low, high = self._support()
        return (x - low) / (high - low), (high - x) / (high - low)

    def _mode(self) -> Any:
        return self._shares(self.parameters["mode"])[0] if "mode" in self.parameters else 0.5

    def _possible(self) -> jax.Array:
        return super()._possible() & (self._mode() >= 0) & (self._mode() <= 1)

    def _faults(self) -> list[str]:
        low, high = self._support()
        return (
            [] if 0 <= self._mode() <= 1 else [f"mode ({self.parameters['mode']:g}) must lie from {low:g} to {high:g}"]
        )


class Uniform(Bounded):
    """`min` and `max`, or `mean` and `sd`."""

    family = "uniform"
    _forms = (("min", "max"), ("lower", "upper"), ("mean", "sd"))
    _half_width = math.sqrt(3)

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        low, high = self._support()
        return jnp.where(below < above, low + (high - low) * below, high - (high - low) * above)

    def _tails(self, x: jax.Array) -> Tails:
        left, right = self._shares(x)
        return jnp.clip(left, 0, 1), jnp.clip(right, 0, 1)

    def _logpdf(self, x: jax.Array) -> jax.Array:
        low, high = self._support()
        return jnp.zeros_like(x) - jnp.log(high - low)


class Triangular(Bounded):
    """`min`, `mode` and `max`, or `mean` and `sd` for a symmetric one."""

    family = "triangular"
    _forms = (("min", "mode", "max"), ("lower", "mode", "upper"), ("mean", "sd"))
    _half_width = math.sqrt(6)

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        (low, high), mode = self._support(), self._mode()
        rising = jnp.where(mode < 0.5, below < mode, above > 1 - mode)
        tail, other, side = (jnp.where(rising, a, b) for a, b in ((below, above), (above, below), (mode, 1 - mode)))
        share = jnp.sqrt(tail * side)
        rest = (1 - side + other * side) / (1 + share)  # 1 − share, for a mode at the far end
        from_low, from_high = jnp.where(rising, share, rest), jnp.where(rising, rest, share)
        return jnp.where(from_low < from_high, low + (high - low) * from_low, high - (high - low) * from_high)

    def _tails(self, x: jax.Array) -> Tails:
        (left, right), mode = (jnp.clip(share, 0, 1) for share in self._shares(x)), self._mode()
        rising = (left < mode) | (mode == 1)
        tail = jnp.where(rising, left, right) ** 2 / jnp.where(rising, mode, 1 - mode)
        return jnp.where(rising, tail, 1 - tail), jnp.where(rising, 1 - tail, tail)

    def _logpdf(self, x: jax.Array) -> jax.Array:
        (low, high), (left, right), mode = self._support(), self._shares(x), self._mode()
        rising = (left < mode) | (mode == 1)
        return jnp.log(2 * jnp.where(rising, left, right) / jnp.where(rising, mode, 1 - mode) / (high - low))


class _BetaShaped(Bounded):
    def _shapes(self) -> tuple[Any, Any]:
        raise NotImplementedError

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        low, high = self._support()
        return low + (high - low) * special.quantile(special.BETA, self._shapes(), below, above)

    def _tails(self, x: jax.Array) -> Tails:
        return special.tails(special.BETA, self._shapes(), jnp.clip(self._shares(x)[0], 0, 1))

    def _logpdf(self, x: jax.Array) -> jax.Array:
        low, high = self._support()
        return special.BETA.logpdf(*self._shapes(), self._shares(x)[0]) - jnp.log(high - low)


class Pert(_BetaShaped):
    """`min`, `mode` and `max`, or `mean` and `sd` for a symmetric one."""

    family = "pert"
    _forms = Triangular._forms
    _half_width = math.sqrt(7)

    def _shapes(self) -> tuple[Any, Any]:
        return 1 + 4 * self._mode(), 5 - 4 * self._mode()


class Beta(_BetaShaped):
    """`alpha` and `beta`, or `mean` and `sd`. It lies from 0 to 1 unless `lower` and `upper` give other ends."""

    family = "beta"
    _forms = (("alpha", "beta"), ("mean", "sd"))
    _positive = ("alpha", "beta")
    _optional = ("lower", "upper")

    def _ends_are_min_and_max(self) -> bool:
        return False

    def _support(self) -> tuple[Any, Any]:
        return self.parameters.get("lower", 0.0), self.parameters.get("upper", 1.0)

    def _shapes(self) -> tuple[Any, Any]:
        if "alpha" in self.parameters:
            return self.parameters["alpha"], self.parameters["beta"]
        (mean, sd), (low, high) = self._mean_and_sd(), self._support()
        total = (mean - low) * (high - mean) / sd**2 - 1
        left, right = self._shares(mean)
        return left * total, right * total

    def _possible(self) -> jax.Array:
        alpha, beta = self._shapes()
        return super()._possible() & (alpha > 0) & (beta > 0)

    def _faults(self) -> list[str]:
        low, high = self._support()
        if not low < high:
            return [f"lower ({low:g}) must be below upper ({high:g})"]
        if "mean" not in self.parameters:
            return []
        mean, sd = self._mean_and_sd()
        if not low < mean < high:
            return [f"mean ({mean:g}) must lie between the ends, {low:g} and {high:g}; lower and upper set the ends"]
        widest = math.sqrt((mean - low) * (high - mean))
        return [] if sd < widest else [f"sd ({sd:g}) must be below {widest:.4g} for a beta with this mean"]
