"""Events over an exposure: the Poisson and negative binomial likelihoods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from ..distributions.base import Distribution
from ..studies.model import Input
from .base import Data, Latent, safe_log


@dataclass(frozen=True)
class Counts(Data):
    """`observed` events over an `exposure`. Their variance is `dispersion` times their mean: 1 is Poisson."""

    form, figures = "counts", ("events", "exposure")
    settings: ClassVar = {"dispersion": Input(at_least=1)}
    exposure: np.ndarray
    dispersion: float = 1.0

    def log_likelihood(self, x: Any, observed: jax.Array, latent: Latent) -> jax.Array:
        expected = x * self.exposure
        if self.dispersion == 1:
            return jnp.where(x > 0, observed * safe_log(expected) - expected - special.gammaln(observed + 1), -jnp.inf)
        size, odds = expected / (self.dispersion - 1), self.dispersion - 1
        ways = special.gammaln(observed + size) - special.gammaln(size) - special.gammaln(observed + 1)
        return jnp.where(x > 0, ways + observed * math.log(odds) - (observed + size) * math.log1p(odds), -jnp.inf)

    def simulate(self, x: Any, latent: Latent, random: np.random.Generator) -> np.ndarray:
        expected, odds = np.maximum(np.asarray(x) * self.exposure, 0), self.dispersion - 1
        return random.poisson(random.gamma(expected / odds, odds) if odds else expected)

    def further_survey(
        self, draws: np.ndarray, earlier: Sequence[Self], size: int, random: np.random.Generator
    ) -> tuple[str, np.ndarray]:
        exposure = np.full(len(draws), sum(each.exposure.sum() for each in earlier))
        return "as much exposure again", replace(self, exposure=exposure).simulate(draws, {}, random)

    def faults(self, typical: Distribution, ends: tuple[float, float], varies: bool) -> list[str]:
        k, exposure = self.observed, self.exposure
        found = self.row_faults(
            (k < 0) | (k % 1 != 0), lambda i: f"a count must be a whole number, 0 or more, not {k[i]:g}"
        )
        found += self.row_faults(exposure <= 0, lambda i: f"exposure must be above 0, not {exposure[i]:g}")
        if varies:
            found.append(f"counts over an exposure need a parameter, and {self.target} is an input that varies")
        elif typical.cdf(-1e-300) > 1e-3:
            found.append(f"{self.target} is a rate here, so it cannot be negative; truncate it with min = 0")
        return found
