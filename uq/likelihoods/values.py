"""Single measurements, which may be censored or have an error of their own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from ..distributions.base import Distribution
from .base import Data, Latent, censored_normal, draw_cases, impossible_value, log_average, safe_log

_CANDIDATES = 64  # If none of so many lies beyond a bound, the bound is far out, and stands for the value.


@dataclass(frozen=True)
class Values(Data):
    """Measurements with a normal `error` of this sd. `side` is 1 for "at least this", −1 for "at most", or 0."""

    form, figures, optional, measured, case_by_case = "values", ("values",), ("error",), ("values", "error"), True
    side: np.ndarray
    error: np.ndarray

    @classmethod
    def of(cls, columns: Mapping[str, np.ndarray], **given: Any) -> Self:
        error = columns.get("error", np.zeros(len(columns["values"])))
        return cls(observed=columns["values"], side=columns["side"], error=error, **given)

    def log_likelihood(self, x: Any, observed: jax.Array, latent: Latent) -> jax.Array:
        if not isinstance(x, Distribution):
            return censored_normal(observed, self.side, x, self.error)
        terms, exact = jnp.zeros(len(observed)), self.error == 0

        def at_least(y: jax.Array) -> jax.Array:
            return safe_log(x.sf(y - 1e-11 * jnp.maximum(jnp.abs(y), 1) if x.is_discrete else y))

        for side, density in ((0, x.logpdf), (1, at_least), (-1, lambda y: safe_log(x.cdf(y)))):
            if len(rows := np.flatnonzero(exact & (self.side == side))):
                terms = terms.at[rows].set(density(observed[rows]))
        if len(rows := np.flatnonzero(~exact)):
            y, sides, error = (column[rows, None] for column in (observed, self.side, self.error))
            terms = terms.at[rows].set(log_average(x, lambda true: censored_normal(y, sides, true, error), y, error))
        return terms

    def simulate(self, x: Any, latent: Latent, random: np.random.Generator) -> np.ndarray:
        return draw_cases(x, len(self.observed), random) + self.error * random.standard_normal(len(self.observed))

    def further_survey(
        self, draws: np.ndarray, earlier: Sequence[Self], size: int, random: np.random.Generator
    ) -> tuple[str, np.ndarray]:
        error = np.median(np.concatenate([each.error for each in earlier])) / math.sqrt(size)
        return f"{size:,} measurements", draws + error * random.standard_normal(len(draws))

    def further_cases(self, cases: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return cases + np.median(self.error) * random.standard_normal(cases.shape)

    def completed(self, x: Any, random: np.random.Generator) -> np.ndarray:
        if not len(rows := np.flatnonzero(self.side)):
            return self.observed
        made = draw_cases(x, _CANDIDATES, random)[random.integers(_CANDIDATES, size=(len(rows), _CANDIDATES))]
        made = made + self.error[rows, None] * random.standard_normal(made.shape)
        fits, found = self.side[rows, None] * (made - self.observed[rows, None]) >= 0, self.observed.copy()
        found[rows] = np.where(fits.any(axis=1), made[np.arange(len(rows)), fits.argmax(axis=1)], found[rows])
        return found

    def faults(self, typical: Distribution, ends: tuple[float, float], varies: bool) -> list[str]:
        y, (low, high), slack = self.observed, ends, 5 * self.error
        found = self.row_faults(self.error < 0, lambda i: f"the error must not be negative, and is {self.error[i]:g}")
        if not varies and np.any(self.error == 0):
            found.append(f"{self.target} has one true value, so measurements of it need their error, an sd above 0")
        if varies and typical.is_discrete and np.any(self.error > 0):
            found.append(f"{self.target} has values with a probability of their own, and cannot take an error")
        outside = ((y < low - slack) & (self.side <= 0)) | ((y > high + slack) & (self.side >= 0))
        if varies and not typical.is_discrete and np.any(on_end := np.isin(y, ends) & (self.error == 0)):
            inward = (self.side == 1) & (y == low) | (self.side == -1) & (y == high)
            has_density = (self.side == 0) & (np.abs(np.asarray(typical.logpdf(y))) < 50)
            outside |= on_end & ~inward & ~has_density
        return found + self.row_faults(outside, lambda i: impossible_value(self.target, y[i], typical, ends))
