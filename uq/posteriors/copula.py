"""The dependence among a posterior's parameters: the copula of a mixture of normals, which can follow a curve."""

from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from ..distributions.standard_normal import ndtr, ndtri, normal_tails
from ..distributions.unbounded import normal_score
from .marginal import rising_root

_MOST_COMPONENTS = 12
_MOST_DRAWS = 3000


@partial(jax.tree_util.register_dataclass, data_fields=["weights", "means", "choleskys"], meta_fields=["names"])
@dataclass(frozen=True)
class MixtureCopula:
    """Each component has a weight, a row of means and a Cholesky factor. With one, this is a Gaussian copula."""

    names: tuple[str, ...]
    weights: np.ndarray
    means: np.ndarray
    choleskys: np.ndarray

    @classmethod
    def of(cls, names: tuple[str, ...], scores: np.ndarray) -> "MixtureCopula":
        """Fitted to normal scores, one draw a row, with the number of components that has the best BIC."""
        some, size = scores[:: -(-len(scores) // _MOST_DRAWS)], len(names)
        penalty = (size + 1) * (size + 2) / 4 * np.log(len(some))
        fit, shares = _fit(some, np.ones((len(some), 1)), 1)
        best, chosen = fit - penalty, _components(scores, np.ones((len(scores), 1)))
        for count in range(2, _MOST_COMPONENTS + 1):
            fit, shares = max((_fit(some, start, 60) for start in _splits(some, shares)), key=lambda pair: pair[0])
            if fit - count * penalty > best:
                best, chosen = fit - count * penalty, _components(some, shares)
            elif count > len(chosen[0]) + 1:
                break
        return cls(names, *chosen)

    def sample(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Random scores, one set a row. Choosing a component first needs no root, and nothing compiled."""
        from scipy import special

        chosen = random.choice(len(self.weights), count, p=self.weights)
        spreads = np.linalg.norm(self.choleskys, axis=2)
        x = self.means[chosen] + np.einsum(
            "nij,nj->ni", self.choleskys[chosen], random.normal(size=(count, len(self.names)))
        )
        return special.ndtri(self.weights @ special.ndtr((x[:, None] - self.means) / spreads))

    def scores(self, u: jax.Array) -> jax.Array:
        """Rosenblatt's transformation: each coordinate from its distribution given those before it."""
        spreads = jnp.linalg.norm(self.choleskys, axis=2)
        if len(self.weights) == 1:
            return self.choleskys[0] @ u / spreads[0]
        log_weights, centres, found = jnp.log(self.weights), jnp.asarray(self.means), []
        for i in range(len(self.names)):
            centre, spread = centres[:, i], self.choleskys[:, i, i]
            x = _quantile(jax.nn.softmax(log_weights), centre, spread, u[i])
            found.append(_score(self.weights, self.means[:, i], spreads[:, i], x) if i else u[0])
            step = (x - centre) / spread
            log_weights -= step**2 / 2 + jnp.log(spread)
            centres += self.choleskys[:, :, i] * step[:, None]
        return jnp.stack(found)


def _score(
    weights: jax.Array | np.ndarray, means: jax.Array | np.ndarray, spreads: jax.Array, x: jax.Array
) -> jax.Array:
    below, above = (jnp.maximum(weights @ each, 1e-300) for each in normal_tails((x - means) / spreads))
    return normal_score(below, above)


def _quantile(weights: jax.Array, means: jax.Array, spreads: jax.Array | np.ndarray, z: jax.Array) -> jax.Array:
    each, side = means + spreads * z, jnp.where(z < 0, 1.0, -1.0)
    return rising_root(_excess, (weights, means, side / spreads, side, z), each.min(), each.max(), weights @ each)


def _excess(x: jax.Array, given: tuple[jax.Array, ...]) -> jax.Array:
    """As a normal score, which is nearly straight in x."""
    weights, means, scales, side, z = given
    return side * ndtri(jnp.minimum(weights @ ndtr((x - means) * scales), 1.0)) - z


def _components(points: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    counts = shares.sum(0) + 1e-9
    means = shares.T @ points / counts[:, None]
    gaps = points - means[:, None]
    scatter = (gaps * shares.T[:, :, None]).transpose(0, 2, 1) @ gaps
    # One draw's worth of the overall scatter keeps a component from collapsing onto a few points.
    overall = np.cov(points.T) + 1e-9 * np.eye(points.shape[1])
    return counts / counts.sum(), means, np.linalg.cholesky((scatter + overall) / (counts[:, None, None] + 1))


def _fit(points: np.ndarray, shares: np.ndarray, rounds: int) -> tuple[float, np.ndarray]:
    """Expectation and maximisation from each point's `shares` in the components: the log likelihood, and new shares."""
    fit = -np.inf
    for _ in range(rounds):
        weights, means, choleskys = _components(points, shares)
        white = (points - means[:, None]) @ np.linalg.inv(choleskys).transpose(0, 2, 1)
        logs = np.log(weights) - np.log(np.diagonal(choleskys, 0, 1, 2)).sum(1) - (white**2).sum(2).T / 2
        top = logs.max(1, keepdims=True)
        totals = np.exp(logs - top).sum(1, keepdims=True)
        earlier, fit, shares = fit, float((top + np.log(totals)).sum()), np.exp(logs - top) / totals
        if fit - earlier < 0.05:
            break
    return fit, shares


def _splits(points: np.ndarray, shares: np.ndarray) -> list[np.ndarray]:
    """Starts with one more component: each of the two largest cut across its longest axis, or core from rim."""
    weights, means, choleskys = _components(points, shares)
    starts = []
    for k in np.argsort(-weights)[:2]:
        gaps = points - means[k]
        radius = (np.linalg.solve(choleskys[k], gaps.T) ** 2).sum(0)
        for side in (gaps @ np.linalg.svd(choleskys[k])[0][:, 0] > 0, radius > points.shape[1]):
            start = np.column_stack([shares, shares[:, k] * side])
            start[:, k] *= ~side
            starts.append(start)
    return starts
