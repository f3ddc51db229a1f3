"""The likelihood of one output as measured in many tests, given the model's value of it in each and the model's error.

The error is normal on a scale of its own: the output itself, its logarithm, or its log odds. The part that a group of
tests shares is integrated out by adaptive Gauss-Hermite quadrature (Liu and Pierce 1994). The sampler then meets no
funnel, and the likelihood of a whole group is at hand for leaving it out.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special, stats

from .base import censored_normal

_ROW_NODES, _GROUP_NODES, _FEW_NODES, _NEWTON_STEPS = 12, 11, 5, 5
_PRECISE = 0.2  # of the measured value
_SURE = 1e-14  # A probability that has rounded to 0 or 1 is taken to lie this near it.


def to_scale(form: str, x: Any) -> jax.Array:
    """An output on the scale of its error. A value that the form does not allow gives NaN."""
    if form == "odds":
        return jnp.where((x >= 0) & (x <= 1), special.logit(jnp.clip(x, _SURE, 1 - _SURE)), jnp.nan)
    return jnp.where(x > 0, jnp.log(x), jnp.nan) if form == "factor" else jnp.asarray(x)


def from_scale(form: str, x: np.ndarray) -> np.ndarray:
    return np.exp(x) if form == "factor" else np.exp(-np.logaddexp(0, -x)) if form == "odds" else x


@dataclass(frozen=True)
class MeasuredOutput:
    """A row for each test. `side` is 1 where the true value is at least `observed`, −1 where at most, and otherwise 0.

    With the form "odds", `observed` is 1 for yes and 0 for no. `error` is the sd of the measurement, in the output's
    unit. `groups` numbers each test's group from 0, and is None if the tests share nothing.
    """

    form: str
    observed: np.ndarray
    side: np.ndarray
    error: np.ndarray
    groups: np.ndarray | None = None
    scatters_within: bool = True
    """False if the tests of a group are known to have all their error in common."""

    @property
    def units(self) -> np.ndarray:
        """For each test, the number of the independent set that it belongs to."""
        return np.arange(len(self.observed)) if self.groups is None else self.groups

    def log_likelihood(self, observed: Any, centre: Any, scatter: Any, shared: Any, extra: Any = 0.0) -> jax.Array:
        """A term for each of the `units`.

        `centre` is each test's mean on the error's scale, and `extra` any further variance that it has there.
        """
        if self.groups is None:
            return self._rows(observed, centre, jnp.sqrt(scatter**2 + extra + 1e-300))
        between, within = scatter * jnp.sqrt(shared), jnp.sqrt(scatter**2 * (1 - shared) + extra + 1e-300)
        modes, widths = self._modes(*jax.lax.stop_gradient((observed, centre, between, within)))
        nodes, log_weights = _hermite(_GROUP_NODES if self.side.any() or self.form == "odds" else _FEW_NODES, 1)
        effects = modes + widths * nodes
        rows = self._rows(observed, centre + between * effects[:, self.groups], within)
        terms = self._by_group(rows.T).T - effects**2 / 2 + nodes**2 / 2 + log_weights
        return special.logsumexp(terms, axis=0) + jnp.log(widths)

    def simulate(self, centre: np.ndarray, scatter: float, shared: float, random: np.random.Generator) -> np.ndarray:
        """What the tests might have given, had none been stopped early."""
        common, own, noise = random.standard_normal((3, len(self.observed)))
        true = from_scale(
            self.form, centre + scatter * (np.sqrt(shared) * common[self.units] + np.sqrt(1 - shared) * own)
        )
        return 1.0 * (random.random(len(true)) < true) if self.form == "odds" else true + self.error * noise

    def roughly(self, observed: Any) -> tuple[Any, Any]:
        """The results, and the sd of their measurement, on the scale of a factor or a sum."""
        if self.form != "factor":
            return observed, self.error
        typical = jnp.maximum(observed, np.maximum(self.error, 1e-300))
        return jnp.log(typical), self.error / typical

    def _by_group(self, rows: jax.Array) -> jax.Array:
        return jax.ops.segment_sum(rows, self.units, int(self.units.max()) + 1)

    def _rows(self, y: Any, centre: Any, sd: Any) -> jax.Array:
        """Each test's log density, or its log probability, on the scale of the measurement."""
        if self.form == "odds":
            nodes, log_weights = _hermite(_ROW_NODES if self.scatters_within else 1, jnp.ndim(centre))
            return special.logsumexp(log_weights + jax.nn.log_sigmoid((2 * y - 1) * (centre + sd * nodes)), axis=0)
        # Each kind of test is taken by itself, since the costly kinds are usually few.
        blurred = (self.error > 0) & (self.form == "factor")
        precise = (self.side == 0) & (self.error < _PRECISE * self.observed)
        rules = np.where(blurred, 2 - precise, 0)
        found, sd = jnp.zeros_like(centre), jnp.broadcast_to(sd, len(y))
        for rule, censored in sorted(set(zip(rules, self.side != 0, strict=True))):
            rows = np.flatnonzero((rules == rule) & ((self.side != 0) == censored))
            density = (_factor, _precisely_measured, _roughly_measured)[rule] if self.form == "factor" else _sum
            found = found.at[..., rows].set(
                density(y[rows], self.side[rows], self.error[rows], centre[..., rows], sd[rows])
            )
        return found

    def _modes(self, y: Any, centre: Any, between: Any, within: Any) -> tuple[jax.Array, jax.Array]:
        """About where each group's standardised effect lies, and its sd there, by Newton's method."""
        level, spread = self.roughly(y)

        def rough(shift: jax.Array) -> jax.Array:
            if self.form == "odds":
                return jax.nn.log_sigmoid((2 * y - 1) * (centre + shift) / jnp.sqrt(1 + 0.35 * within**2)).sum()
            return censored_normal(level, self.side, centre + shift, jnp.sqrt(within**2 + spread**2)).sum()

        def step(_: Any, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            shift = between * state[0][self.units]
            slope, bend = jax.jvp(jax.grad(rough), (shift,), (jnp.ones_like(shift),))
            precision = 1 + between**2 * jnp.maximum(self._by_group(-bend), 0)
            move = (between * self._by_group(slope) - state[0]) / precision
            # The logistic is flat far out, from where a whole step would overshoot.
            return state[0] + (move / jnp.hypot(1, between * move / 2.5) if self.form == "odds" else move), precision

        start = jnp.zeros(int(self.units.max()) + 1)
        steps = _NEWTON_STEPS if self.side.any() or self.form == "odds" else 1
        modes, precision = jax.lax.fori_loop(0, steps, step, (start, start + 1))
        return modes, precision**-0.5


def _sum(y: Any, side: np.ndarray, error: np.ndarray, centre: Any, sd: Any) -> jax.Array:
    return censored_normal(y, side, centre, jnp.sqrt(sd**2 + error**2))


def _factor(y: Any, side: np.ndarray, _: Any, centre: Any, sd: Any) -> jax.Array:
    log = jnp.log(jnp.where(y > 0, y, 1.0))
    return jnp.where(y > 0, censored_normal(log, side, centre, sd) - log * (side == 0), np.where(side > 0, 0.0, -1e30))


def _precisely_measured(y: Any, _: np.ndarray, error: np.ndarray, centre: Any, sd: Any) -> jax.Array:
    """The measurement's error is a sum and the model's a factor, so the true value is integrated out."""
    (nodes, log_weights), share = _hermite(_FEW_NODES, jnp.ndim(centre)), (error / y) ** 2 / (sd**2 + (error / y) ** 2)
    steps = (1 - share) * (jnp.log(y) - centre) / sd + jnp.sqrt(share) * nodes
    terms = stats.norm.logpdf(y, jnp.exp(centre + sd * steps), error) + (nodes**2 - steps**2) / 2
    return special.logsumexp(log_weights + terms, axis=0) + jnp.log(share) / 2


def _roughly_measured(y: Any, side: np.ndarray, error: np.ndarray, centre: Any, sd: Any) -> jax.Array:
    """The same for a bound, or for a large error. The rule runs over whichever of the two errors is the narrower."""
    (nodes, log_weights), narrow = _hermite(_ROW_NODES, jnp.ndim(centre)), error <= sd * y
    terms = jnp.where(
        narrow,
        _factor(y + error * nodes, side, error, centre, jnp.where(narrow, sd, 1.0)),
        censored_normal(y, side, jnp.exp(jnp.where(narrow, 0.0, centre + sd * nodes)), error),
    )
    return special.logsumexp(log_weights + terms, axis=0)


@cache
def _hermite(count: int, axes: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes, and the logarithms of the weights, for a mean over the standard normal, with `axes` to spare."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes.reshape(-1, *[1] * axes), np.log(weights / weights.sum()).reshape(-1, *[1] * axes)
