"""One output as a function of the features, with a band that should hold the true value 95 % of the time.

A history is a few principal components, each a Gaussian process (Higdon et al. 2008).
"""

from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..errors import InputError
from . import gaussian_process
from .gaussian_process import Process, in_blocks, padded

REACH = 1.96
_MOST_COMPONENTS = 6
_LEFT_OVER = 2e-5  # of a history's variance
_FEWEST = 5
_FARTHEST = 3.0  # How far from the best estimate a checking run may lie, in half-widths of the band.


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Emulated:
    """`y` is the output in each run. `residual` is the sd of what a history's components leave out.

    `widening` is what runs that it did not learn from have shown its band to need. If it `jumps`, the band also spans
    the values of the nearby runs, which rests on no assumption of smoothness.
    """

    processes: tuple[Process, ...]
    y: Any
    mean: Any
    basis: Any
    residual: Any
    widening: Any = 1.0
    jumps: bool = field(default=False, metadata={"static": True})

    @classmethod
    def fit(cls, name: str, x: np.ndarray, y: np.ndarray, centre: float, earlier: "Emulated | None") -> "Emulated":
        """From the runs that have a value. Most of the work is spared by starting from an `earlier` fit."""
        known = np.isfinite(y).reshape(len(y), -1).all(axis=1)
        if known.sum() < _FEWEST:
            raise InputError(f"only {known.sum()} of {len(y)} runs gave {name}, too few for a surrogate to learn from")
        x, y, before = x[known], y[known], [*(earlier.processes if earlier else ()), *[None] * _MOST_COMPONENTS]
        if y.ndim == 1:
            process = gaussian_process.fit(x, y, centre, before[0])
            return cls((process,), padded(y), 0.0, np.ones(1), 0.0)
        mean = y.mean(axis=0)
        left, sizes, basis = np.linalg.svd(y - mean, full_matrices=False)
        remaining = np.cumsum(sizes[::-1] ** 2)[::-1]
        count = int(np.clip(np.sum(remaining > _LEFT_OVER * remaining[0]), 1, min(_MOST_COMPONENTS, len(y) // 4)))
        scores, basis = (left * sizes)[:, :count], basis[:count]
        processes = tuple(gaussian_process.fit(x, z, 0.0, start) for z, start in zip(scores.T, before, strict=False))
        residual = (y - mean - scores @ basis).std(axis=0) * (len(y) / (len(y) - count))
        return cls(processes, padded(y), mean, basis, residual)

    @property
    def varies(self) -> bool:
        """Whether the runs that it has learnt from differ at all."""
        return bool(np.ptp(np.asarray(self.y)[np.asarray(self.processes[0].used) > 0], axis=0).any())

    def leading(self, y: np.ndarray) -> np.ndarray:
        """Numbers as they are, or the first component of histories."""
        return y if y.ndim == 1 else (y - self.mean) @ self.basis[0]

    def band(self, point: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
        """The low end, the best estimate and the high end, at one point."""
        steps = REACH * self.widening * np.array([-1.0, 0.0, 1.0])
        ends = jnp.stack([x.output(mean + steps * sd) for x in self.processes for mean, sd in [x.latent(point)]], 1)
        if self.basis.ndim == 1:
            low, middle, high = ends[:, 0]
        else:
            spread = ((ends[2] - ends[0]) / 2) ** 2 @ self.basis**2 + (REACH * self.widening * self.residual) ** 2
            middle, half = self.mean + ends[1] @ self.basis, jnp.sqrt(spread + 1e-300)
            low, high = middle - half, middle + half
        if self.jumps:
            least, most = among_neighbours(self.processes[0], self.y, point)
            low, high = jnp.minimum(low, least), jnp.maximum(high, most)
        return low, middle, high

    def bands(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """`band` at many points."""
        return in_blocks(_bands, self, points)

    def checked(self, points: np.ndarray, truth: np.ndarray) -> tuple["Emulated", dict[str, Any]]:
        """It with the band that some runs call for, and how it did on those. It has not learnt from them."""
        known = np.isfinite(truth).reshape(len(truth), -1).all(axis=1) if len(truth) else np.empty(0, bool)
        if not known.any():
            return self, {"runs": 0, "rms_error": None, "in_band": None}
        low, middle, high = replace(self, widening=1.0, jumps=False).bands(points[known])
        errors = truth[known] - middle
        room = np.where(errors > 0, high - middle, middle - low) + 1e-9 * np.abs(middle).max() + 1e-300
        ratios = np.abs(errors) / room
        usual = max(np.quantile(ratios, 0.9) / 1.645, np.sqrt(np.mean(ratios.clip(max=_FARTHEST) ** 2)))
        # Those two pass over a lone run that is far out, which may be the only sign of a region that it has wrong.
        widening = max(1.0, REACH * usual, ratios.max() / _FARTHEST)
        found = {"runs": known.sum(), "rms_error": np.sqrt(np.mean(errors**2)), "in_band": np.mean(ratios <= 1)}
        return replace(self, widening=min(float(widening), 1e3)), found


def among_neighbours(process: Process, y: jax.Array, point: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The least and the greatest of `y` over the runs around a point."""
    distances = jnp.where(process.used > 0, process.distances(point), jnp.inf)
    nearest = -jax.lax.top_k(-distances, min(len(point) + 1, _FEWEST))[0]
    near = (distances <= jnp.maximum(nearest[-1], (1 + 3 / len(point) ** 2) ** 2 * nearest[0])).reshape(
        -1, *[1] * (y.ndim - 1)
    )
    return jnp.where(near, y, jnp.inf).min(axis=0), jnp.where(near, y, -jnp.inf).max(axis=0)


_bands = jax.jit(jax.vmap(Emulated.band, (None, 0)))
