"""The likelihood of measured histories: sensor noise, and a model error that is correlated in time and between sensors.

A thousand readings of one thermocouple are not a thousand facts. Each channel is averaged over intervals of time,
and the model likewise, so that every reading counts and none counts as independent of its neighbours.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import sequential_vmap
from jax.scipy.linalg import block_diag, solve_triangular
from scipy import sparse
from scipy.linalg import helmert

_KNOTS = 40


class Errors(NamedTuple):
    """The sd of the sensor's `noise`, and what describes the model's error.

    That error has the sd `discrepancy` at first. Like a random walk, its variance then rises by `growth` for each unit
    of the greatest change so far in the model's history. It stays alike over the `correlation_time`, and a share of
    its variance is `common` to the channels of one test.
    """

    noise: Any
    discrepancy: Any
    growth: Any
    correlation_time: Any
    common: Any


class _Alike(NamedTuple):
    """Channels that have readings at the same times. `weights` turn a history into its interval means."""

    weights: np.ndarray
    spans: np.ndarray
    counts: np.ndarray
    means: np.ndarray


@dataclass(frozen=True)
class Histories:
    """The channels of one quantity in one test. The model's history has a value at each time of `grid`."""

    kernel: str
    groups: tuple[_Alike, ...]
    grid: np.ndarray
    least_span: float

    @classmethod
    def of(cls, times: np.ndarray, channels: np.ndarray, grid: np.ndarray, intervals: int, kernel: str) -> "Histories":
        """`channels` has a row for each, with NaN where there is no reading."""
        read, least = ~np.isnan(channels), 0.05 * float(np.median(np.diff(times)))
        first, last = times[read.any(0)][[0, -1]]
        bins = np.minimum((times - first) / (last - first) * intervals, intervals - 1).astype(int)
        groups = []
        for pattern in {row.tobytes(): row for row in read}.values():
            member = (bins == np.unique(bins[pattern])[:, None]) & pattern
            weights = member / member.sum(1, keepdims=True)
            centres = weights @ times
            # The interval that has the same spread in time as the readings.
            half = np.maximum(np.sqrt(3 * (weights * (times - centres[:, None]) ** 2).sum(1)), least)
            means = np.nan_to_num(channels[(read == pattern).all(1)]) @ weights.T
            spans = np.stack([centres - half, centres + half])
            groups.append(_Alike(weights @ _lines(times, grid), spans, member.sum(1), means))
        return cls(kernel, tuple(groups), grid, least)

    @property
    def observed(self) -> np.ndarray:
        return np.concatenate([group.means.ravel() for group in self.groups])

    def log_likelihood(self, observed: jax.Array, history: jax.Array, errors: Errors) -> jax.Array:
        """Terms that add up to the log density of the interval means, given the model's `history`.

        The mean of like channels and the differences among them are independent, which keeps the matrices small.
        """
        terms, gaps, start = [], [], 0
        joint, own = self._covariances(history, errors)
        for group, covariance in zip(self.groups, own, strict=True):
            means = observed[start : (start := start + group.means.size)].reshape(group.means.shape)
            gaps.append(means.mean(0) - group.weights @ history)
            if len(means) > 1:
                differences = _normal_terms(covariance, (helmert(len(means)) @ means).T)
                terms.append(differences - math.log(len(means)) / (2 * len(means) - 2))
        return jnp.concatenate([_normal_terms(joint, jnp.concatenate(gaps)[:, None]), *terms])

    def simulate(self, history: np.ndarray, errors: Errors, random: np.random.Generator) -> np.ndarray:
        """Interval means that the sensors might have given."""
        joint, own = self._covariances(history, errors)
        gaps = np.linalg.cholesky(joint) @ random.standard_normal(len(joint))
        made, start = [], 0
        for group, covariance in zip(self.groups, own, strict=True):
            each = random.standard_normal(group.means.shape) @ np.linalg.cholesky(covariance).T
            made.append(
                group.weights @ history + gaps[start : (start := start + len(covariance))] + each - each.mean(0)
            )
        return np.concatenate([means.ravel() for means in made])

    def moments(self, history: jax.Array, errors: Errors) -> tuple[jax.Array, jax.Array]:
        """The mean and the covariance of all the interval means, in the order of `observed`."""
        full, own = self._error_covariances(history, errors)
        edges = np.cumsum([0, *(len(group.counts) for group in self.groups)])
        copies = [len(group.means) for group in self.groups]
        spans = np.concatenate([np.tile(np.arange(a, b), n) for a, b, n in zip(edges, edges[1:], copies, strict=False)])
        apart = block_diag(*(x for x, n in zip(own, copies, strict=True) for _ in range(n)))
        mean = jnp.concatenate([group.weights @ history for group in self.groups])
        return mean[spans], errors.common * full[np.ix_(spans, spans)] + apart

    def another_channel(self, times: np.ndarray, history: jax.Array, errors: Errors) -> tuple[jax.Array, jax.Array]:
        """The mean and sd of a further sensor's readings in this test, given what these channels showed."""
        whitening = _whitening(self._covariances(history, errors)[0])
        instants = np.stack([times - self.least_span, times + self.least_span])
        seen, asked = (_error_sd(at, self.grid, history, errors) for at in (self._spans.mean(0), times))
        cross = _correlation(self.kernel, self._spans, instants, errors.correlation_time) * jnp.outer(seen, asked)
        gaps = jnp.concatenate([group.means.mean(0) - group.weights @ history for group in self.groups])
        cross, gaps = whitening @ (errors.common * cross), whitening @ gaps
        mean, sd = any_channel(times, self.grid, history, errors)
        return mean + gaps @ cross, jnp.sqrt(sd**2 - (cross**2).sum(0))

    @property
    def _spans(self) -> np.ndarray:
        return np.hstack([group.spans for group in self.groups])

    def _covariances(self, history: Any, errors: Errors) -> tuple[jax.Array, list[jax.Array]]:
        """Of the groups' means, all together; and of one channel's own error, for each group."""
        full, own = self._error_covariances(history, errors)
        averaged = (covariance / len(group.means) for covariance, group in zip(own, self.groups, strict=True))
        return errors.common * full + block_diag(*averaged), own

    def _error_covariances(self, history: Any, errors: Errors) -> tuple[jax.Array, list[jax.Array]]:
        """Of the model's error over all the intervals; and of one channel's own error, for each group."""
        size = _error_sd(self._spans.mean(0), self.grid, history, errors)
        full = jnp.outer(size, size) * _correlation(self.kernel, self._spans, self._spans, errors.correlation_time)
        edges, own = np.cumsum([0, *(len(group.counts) for group in self.groups)]), []
        for a, b, group in zip(edges, edges[1:], self.groups, strict=False):
            white = errors.noise**2 / group.counts + 1e-7 * size[a:b] ** 2
            own.append((1 - errors.common) * full[a:b, a:b] + jnp.diag(white))
        return full, own


def any_channel(times: np.ndarray, grid: np.ndarray, history: Any, errors: Errors) -> tuple[jax.Array, jax.Array]:
    """The mean and sd of a sensor's readings in a test of which nothing has been seen."""
    return jnp.interp(times, grid, history), jnp.hypot(errors.noise, _error_sd(times, grid, history, errors))


def _error_sd(times: np.ndarray, grid: np.ndarray, history: Any, errors: Errors) -> jax.Array:
    """The sd of the model's error. It does not shrink as things cool, for what went wrong on the way up stays wrong."""
    knots = np.unique(np.linspace(0, len(grid) - 1, _KNOTS).astype(int))
    greatest = jnp.where(np.tri(len(knots), dtype=bool), jnp.abs(history[knots] - history[0]), 0.0).max(1)
    return jnp.sqrt(errors.discrepancy**2 + errors.growth * (_lines(times, grid[knots]).toarray() @ greatest))


def _correlation(kernel: str, first: np.ndarray, second: np.ndarray, time: Any) -> jax.Array:
    """The covariance of a unit process's means over two sets of intervals, each given as rows of starts and ends.

    The `kernel` is "gp", a Gaussian process of Matérn 3/2, whose paths are smooth; or "ar1", AR(1) in continuous time.
    """
    rate = (math.sqrt(3) if kernel == "gp" else 1.0) / time

    def integrated_twice(a: np.ndarray, b: np.ndarray) -> jax.Array:
        r = rate * np.abs(a[:, None] - b)
        return (3 + r) * jnp.expm1(-r) + 3 * r if kernel == "gp" else jnp.expm1(-r) + r

    total = sum(
        (1 if i != j else -1) * integrated_twice(a, b) for i, a in enumerate(first) for j, b in enumerate(second)
    )
    return total / (rate**2 * np.outer(first[1] - first[0], second[1] - second[0]))


def _lines(times: np.ndarray, grid: np.ndarray) -> sparse.csr_array:
    """The matrix that interpolates from the grid to the times."""
    place, rows = np.interp(times, grid, np.arange(len(grid))), np.arange(len(times))
    left = np.minimum(place.astype(int), len(grid) - 2)
    shares = np.append(1 - (place - left), place - left)
    return sparse.csr_array((shares, (np.tile(rows, 2), np.append(left, left + 1))), (len(times), len(grid)))


def _normal_terms(covariance: jax.Array, columns: jax.Array) -> jax.Array:
    return jnp.full(columns.size, _normal_density(covariance, columns) / columns.size)


@jax.custom_jvp
def _normal_density(covariance: jax.Array, columns: jax.Array) -> jax.Array:
    """The log density of independent columns. Its slope is in closed form, at half the cost of JAX's own."""
    return _density_and_inverse(covariance, columns)[0]


@_normal_density.defjvp
def _normal_slope(primals: tuple[jax.Array, jax.Array], tangents: Any) -> tuple[jax.Array, jax.Array]:
    density, inverse = _density_and_inverse(*primals)
    pull = inverse @ primals[1]
    return density, jnp.sum((pull @ pull.T - pull.shape[1] * inverse) * tangents[0]) / 2 - jnp.sum(pull * tangents[1])


def _density_and_inverse(covariance: jax.Array, columns: jax.Array) -> tuple[jax.Array, jax.Array]:
    whitening = _whitening(covariance)
    squares = jnp.sum((whitening @ columns) ** 2) + columns.size * math.log(2 * math.pi)
    return -squares / 2 + columns.shape[1] * jnp.log(jnp.diag(whitening)).sum(), whitening.T @ whitening


@sequential_vmap  # Two batched factorisations at once can wait for each other's threads for ever on a small machine.
def _whitening(covariance: jax.Array) -> jax.Array:
    """The inverse of the Cholesky factor."""
    cholesky = jax.lax.linalg.cholesky(covariance, symmetrize_input=False)
    return solve_triangular(cholesky, np.eye(len(cholesky)), lower=True)
