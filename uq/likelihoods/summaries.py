"""Surveys that are known only by their size, mean and sd, pooled completely or hierarchically."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import stats

from ..distributions.base import Distribution
from ..distributions.unbounded import Normal
from ..execution.compiler import compiled
from ..studies.model import Input, Option
from .base import Data, Latent, impossible_value


@dataclass(frozen=True)
class Summaries(Data):
    """Surveys of `n` cases each. `observed` holds their means, and then the sd of each one that `has_sd`.

    With "complete" `pooling` all are of the study's own population. Otherwise each is of a population of its own,
    and those scatter about a centre, by an sd whose half-normal prior has the scale `between_sd`. The study's
    population is then one more of them ("hierarchical"), or the centre itself ("average").
    """

    form, figures, optional, measured = "summaries", ("n", "mean"), ("sd",), ("mean", "sd")
    settings: ClassVar = {
        "pooling": Option(None, choices=("hierarchical", "average", "complete")),
        "between_sd": Input(above=0),
    }
    n: np.ndarray
    has_sd: np.ndarray
    pooling: str = "complete"
    between_sd: float | None = None
    automatic: bool | None = None
    """True if the pooling was not stated. It then follows from all such surveys, however they are batched."""

    @classmethod
    def of(cls, columns: Mapping[str, np.ndarray], **given: Any) -> Self:
        sd = columns.get("sd", np.full(len(columns["n"]), np.nan))
        given["automatic"] = None if "pooling" in given else True
        return cls(
            observed=np.append(columns["mean"], sd[~np.isnan(sd)]), n=columns["n"], has_sd=~np.isnan(sd), **given
        )

    def identities(self) -> np.ndarray:
        return np.column_stack([self.observed[: len(self.n)], self.n])

    def among(self, others: Sequence[Self]) -> tuple[Self, list[str]]:
        if not self.automatic:
            return self, []
        alike = [each for each in (self, *others) if each.automatic]
        between = next((each.between_sd for each in alike if each.between_sd), None)
        if between or sum(len(each.n) for each in alike) > 1:
            return replace(self, pooling="hierarchical", between_sd=between), []
        doubt = (
            f"{self.label} is taken to survey the study's own population, and so outweighs the pooled surveys of "
            f'{self.target}. Say pooling = "complete" if it does, or "hierarchical" if it is one more of them.'
        )
        return replace(self, pooling="complete"), [doubt] * any(each.pooling != "complete" for each in others)

    def latent(self, typical: Distribution, varies: bool) -> dict[str, Distribution]:
        scales = {"mean": self.between_sd or typical.moments()[1], "log_sd": 0.5}
        found: dict[str, Distribution] = {}
        for what in list(scales)[: 1 + (varies and bool(self.has_sd.any()))] if self.pooling != "complete" else ():
            found[f"{self.target}.between_{what}"] = Normal(mean=0, sd=scales[what], min=0)
            if self.pooling == "hierarchical":
                found[f"{self.target}.own_{what}_score"] = Normal(mean=0, sd=1)
        return found

    def log_likelihood(self, x: Any, observed: jax.Array, latent: Latent) -> jax.Array:
        means, sds = observed[: len(self.n)], observed[len(self.n) :]
        centre, spread = self._mean(x, latent)
        if not isinstance(x, Distribution):
            # The scatter of the single measurements is unknown, so their sd says nothing about the parameter.
            freedom = self.n - 1 if self.pooling == "complete" else 1e6
            return jnp.append(stats.t.logpdf(means, freedom, centre, spread), jnp.zeros_like(sds))
        terms = stats.norm.logpdf(means, centre, spread)
        if not len(sds):
            return terms
        first, second = self._variance(x, means, latent)
        if self.pooling == "complete":
            return jnp.append(terms, stats.gamma.logpdf(sds**2, first, scale=second) + jnp.log(2 * sds))
        return jnp.append(terms, stats.norm.logpdf(jnp.log(sds), first, second) - jnp.log(sds))

    def simulate(self, x: Any, latent: Latent, random: np.random.Generator) -> np.ndarray:
        centre, spread = map(np.asarray, self._compiled[0](x, latent))
        means = np.asarray(centre + spread * random.standard_normal(len(self.n)))
        if not isinstance(x, Distribution) or not self.has_sd.any():
            return np.append(means, self.observed[len(self.n) :])
        first, second = map(np.asarray, self._compiled[1](x, means, latent))
        complete = self.pooling == "complete"
        return np.append(means, np.sqrt(random.gamma(first, second)) if complete else random.lognormal(first, second))

    def faults(self, typical: Distribution, ends: tuple[float, float], varies: bool) -> list[str]:
        means, sds, n = self.observed[: len(self.n)], self._sds(), self.n
        found = self.row_faults(
            (n < 1) | (n % 1 != 0), lambda i: f"n must be a whole number of at least 1, not {n[i]:g}"
        )
        found += self.row_faults(sds <= 0, lambda i: f"sd must be above 0, not {sds[i]:g}")
        found += self.row_faults(self.has_sd & (n == 1), lambda _: "one case has no sd")
        if not varies:
            found += self.row_faults(
                ~self.has_sd, lambda _: f"sd is needed, since {self.target} has no spread of its own"
            )
        elif typical.is_discrete:
            found.append(f"{self.target} has values with a probability of their own; give the values, not a summary")
        outside = (means <= ends[0]) | (means >= ends[1])
        if varies and self.pooling == "complete" and not found and not outside.any():
            widest = np.sqrt((means - ends[0]) * (ends[1] - means) * n / np.maximum(n - 1, 1))
            found += self.row_faults(
                sds > widest, lambda i: f"no values of {self.target} with that mean have sd {sds[i]:g}"
            )
        return found + self.row_faults(
            outside, lambda i: "a mean of " + impossible_value(self.target, means[i], typical, ends)
        )

    @cached_property
    def _compiled(self) -> tuple[Any, Any]:
        return compiled(self._mean, vectors=False), compiled(self._variance, vectors=False)

    def _sds(self) -> np.ndarray:
        sds = np.full(len(self.n), np.nan)
        sds[self.has_sd] = self.observed[len(self.n) :]
        return sds

    def _shift(self, what: str, latent: Latent) -> tuple[Any, Any]:
        """How far the study's population lies above the centre of the surveyed ones, and their scatter."""
        between = latent[f"{self.target}.between_{what}"] if self.pooling != "complete" else 0.0
        return between * latent[f"{self.target}.own_{what}_score"] if self.pooling == "hierarchical" else 0.0, between

    def _mean(self, x: Any, latent: Latent) -> tuple[Any, Any]:
        """The expectation and sd of each survey's mean."""
        mean, sd = _moments(x)[:2] if isinstance(x, Distribution) else (x, self._sds())
        if self.pooling != "complete":
            sd = jnp.where(self.has_sd, np.nan_to_num(self._sds()), sd)
        shift, between = self._shift("mean", latent)
        return mean - shift, jnp.sqrt(between**2 + sd**2 / self.n)

    def _variance(self, x: Distribution, means: Any, latent: Latent) -> tuple[Any, Any]:
        """The gamma shape and scale of each survey's variance; or if pooled, the normal mean and sd of its log sd.

        The first is exact for a normal variable. For any other it has the right variance, and the right covariance
        with the mean, to first order in 1/n.
        """
        (mean, sd, skew, kurtosis), n = _moments(x), self.n[self.has_sd]
        if self.pooling != "complete":
            (shift, between), shape = self._shift("log_sd", latent), 1 / (2 / (n - 1) + kurtosis / n)
            bias, variance = log_gamma_moments(shape)
            return jnp.log(sd) - shift + bias / 2, jnp.sqrt(between**2 + variance / 4)
        shape, lean = 1 / (2 / (n - 1) + (kurtosis - skew**2) / n), skew * (means[self.has_sd] - mean) / sd
        return shape, sd**2 * jnp.exp(jnp.tanh(lean) - jnp.tanh(skew**2 / n) / 2) / shape


@jax.jit
def _moments(x: Distribution) -> tuple[jax.Array, ...]:
    """The mean, sd, skewness and excess kurtosis after truncation, differentiable in the parameters."""
    z = np.linspace(-7.5, 7.5, 61)
    values, weights = x.from_normal(z), np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    mean = weights @ values
    sd = jnp.sqrt(weights @ (values - mean) ** 2)
    return mean, sd, weights @ ((values - mean) / sd) ** 3, weights @ ((values - mean) / sd) ** 4 - 3


def log_gamma_moments(shape: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The mean and variance of the log of a gamma variable whose mean is 1: ψ(k) − ln k, and ψ′(k), to 1e-9.

    These are the recurrences and series of Abramowitz and Stegun, 6.3 and 6.4. JAX's own functions cost far more.
    """
    steps, r = [1 / (shape + i) for i in range(7)], 1 / (shape + 7)
    mean = -r * (1 / 2 + r * (1 / 12 - r**2 * (1 / 120 - r**2 * (1 / 252 - r**2 / 240))))
    variance = r * (1 + r * (1 / 2 + r * (1 / 6 - r**2 * (1 / 30 - r**2 * (1 / 42 - r**2 / 30)))))
    return mean + jnp.log1p(7 * steps[0]) - sum(steps), variance + sum(x**2 for x in steps)
