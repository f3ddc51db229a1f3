"""The probability that a severity exceeds an independent resistance, by quadrature (equations 8 and 9)."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..conditional import REACH, Conditional


class Interference:
    """A resistance, which may be scaled, against a severity. Results have `rows`, one a draw of the parameters."""

    def __init__(self, resistance: Conditional, severity: Conditional, rows: int) -> None:
        self.rows = rows
        self._pair = jax.tree.map(jnp.asarray, [each.spread(rows) for each in (resistance, severity)])
        self._layout: dict[str, Any] = {
            "nodes": 1601 if self.rows == 1 else 161,
            "atoms": resistance.has_atoms or severity.has_atoms,
        }

    def probability(self, scale: Any = 1.0) -> np.ndarray:
        """P(severity > scale × resistance), for one scale or for one in each draw."""
        scales = np.broadcast_to(np.asarray(scale, float), self.rows)
        return np.asarray(_probability(*self._pair, scales, **self._layout))

    def failures(self) -> tuple[np.ndarray, np.ndarray]:
        """Rising times, and the probability of failure between each and the one before (equation 14)."""
        times, weights = _failures(*self._pair, np.ones(self.rows), **self._layout)
        return np.asarray(times), np.asarray(weights)


@partial(jax.jit, static_argnames=("nodes", "atoms"))
def _failures(
    resistance: Conditional, severity: Conditional, scale: jax.Array, *, nodes: int, atoms: bool
) -> tuple[jax.Array, jax.Array]:
    """Σ ΔF(t) [1 − G(t)], on the fractiles of both variables, so that either may be narrow or have steps."""

    def one(of_resistance: Any, of_severity: Any, scale: jax.Array) -> tuple[jax.Array, jax.Array]:
        r, s, z = resistance.given(of_resistance), severity.given(of_severity), np.linspace(-REACH, REACH, nodes)
        times = jnp.concatenate([scale * r.from_normal(z), s.from_normal(z)])
        if atoms:
            margin = 1e-10 * jnp.abs(times) + 1e-300
            times = jnp.concatenate([times - margin, times + margin])
        times = jnp.sort(times)
        middle, width = (times[1:] + times[:-1]) / 2, jnp.diff(times)
        # Across an atom, the far side stands for it: a severity equal to the resistance is no failure.
        exceeds = s.sf(jnp.where(width < 3e-10 * jnp.abs(middle), times[1:], middle))
        return times, jnp.append(0.0, jnp.diff(r.cdf(times / scale)) * exceeds)

    return jax.vmap(one)(resistance.values, severity.values, scale)


@partial(jax.jit, static_argnames=("nodes", "atoms"))
def _probability(resistance: Conditional, severity: Conditional, scale: jax.Array, **layout: Any) -> jax.Array:
    return _failures(resistance, severity, scale, **layout)[1].sum(axis=1)
