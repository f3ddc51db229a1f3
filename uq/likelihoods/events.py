"""Events in a number of trials: the binomial likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from ..distributions.base import Distribution
from .base import Data, Latent, draw_cases, log_average, safe_log


@dataclass(frozen=True)
class Events(Data):
    """`observed` events in `trials`. If the target is an input, each row has a probability of its own."""

    form, figures, case_by_case = "events", ("events", "trials"), True
    trials: np.ndarray

    def log_likelihood(self, x: Any, observed: jax.Array, latent: Latent) -> jax.Array:
        k, n = observed[:, None], self.trials[:, None]
        ways = special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)

        def binomial(p: jax.Array) -> jax.Array:
            return ways + k * safe_log(p) + (n - k) * safe_log(1 - p)

        if not isinstance(x, Distribution):
            return jnp.where((x >= 0) & (x <= 1), binomial(x)[:, 0], -jnp.inf)
        share = (k + 1) / (n + 2)
        return log_average(x, binomial, share, jnp.sqrt(share * (1 - share) / (n + 3)))

    def simulate(self, x: Any, latent: Latent, random: np.random.Generator) -> np.ndarray:
        return random.binomial(self.trials.astype(np.int64), np.clip(draw_cases(x, len(self.trials), random), 0, 1))

    def further_survey(
        self, draws: np.ndarray, earlier: Sequence[Self], size: int, random: np.random.Generator
    ) -> tuple[str, np.ndarray]:
        return further_trials(draws, size, random)

    def further_cases(self, cases: np.ndarray, random: np.random.Generator) -> np.ndarray:
        trials = round(np.median(self.trials))
        return random.binomial(trials, np.clip(np.nan_to_num(cases), 0, 1)) / trials

    def faults(self, typical: Distribution, ends: tuple[float, float], varies: bool) -> list[str]:
        k, n = self.observed, self.trials
        found = self.row_faults(
            (k < 0) | (k % 1 != 0), lambda i: f"events must be a whole number, 0 or more, not {k[i]:g}"
        )
        found += self.row_faults(
            (n < 1) | (n % 1 != 0), lambda i: f"trials must be a whole number above 0, not {n[i]:g}"
        )
        found += self.row_faults(k > n, lambda i: f"{self.target} has more events ({k[i]:g}) than trials ({n[i]:g})")
        if varies and typical.is_discrete:
            found.append(f"{self.target} needs a continuous distribution to be updated from events")
        if typical.cdf(-1e-12) + typical.sf(1 + 1e-12) > 1e-3:
            found.append(
                f"{self.target} is a probability here, so it must lie from 0 to 1; truncate it with min and max"
            )
        return found


def further_trials(draws: np.ndarray, size: int, random: np.random.Generator) -> tuple[str, np.ndarray]:
    return f"{size:,} trials", random.binomial(size, np.clip(draws, 0, 1))
