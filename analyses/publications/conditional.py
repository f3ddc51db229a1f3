"""A study's input as a whole distribution, for the methods that need its fractiles and not its samples."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import ndtr

from ...uq.distributions.base import Distribution
from ...uq.distributions.listed import Table
from ...uq.errors import InputError
from ...uq.execution.points import values_at
from ...uq.sampling.designs import Design
from ...uq.studies.space import Alias
from ...uq.studies.study import Study

REACH = 8.0
"""Standard deviations, beyond which no probability is counted."""

FOR_A_MEAN = 2**18
"""Draws for the mean of a product of skewed terms, which a few thousand would understate."""


class _Fixed(NamedTuple):
    """A number, where a distribution could stand."""

    value: Any

    def from_normal(self, z: Any) -> jax.Array:
        return jnp.full(jnp.shape(z), self.value)

    def sf(self, x: Any) -> jax.Array:
        return jnp.where(self.value > x, 1.0, 0.0)

    def cdf(self, x: Any) -> jax.Array:
        return 1 - self.sf(x)


class Conditional(NamedTuple):
    """An input's distribution given each of some joint draws of the parameters, which `values` holds.

    `sf`, `from_normal` and `moments` average the parameters out.
    """

    entry: Any
    values: dict[str, Any]

    def given(self, values: Mapping[str, Any]) -> Any:
        return self.entry.bind(values) if isinstance(self.entry, Distribution) else _Fixed(values["value"])

    @property
    def is_uncertain(self) -> bool:
        return any(len(column) > 1 for column in self.values.values())

    @property
    def has_atoms(self) -> bool:
        return self.entry is None or self.given({k: float(x[0]) for k, x in self.values.items()}).is_discrete

    def spread(self, rows: int) -> "Conditional":
        return Conditional(self.entry, {name: np.broadcast_to(x, rows) for name, x in self.values.items()})

    def sf(self, x: Any) -> np.ndarray:
        return np.asarray(_over_draws(lambda each: each.sf(jnp.asarray(x, float)), self)).mean(axis=0)

    def from_normal(self, z: Any) -> np.ndarray:
        z = np.clip(z, -REACH, REACH)
        return np.asarray(_averaged(self, z) if self.is_uncertain else _fractiles(self, z)[0])

    def in_each_draw(self, z: Any) -> np.ndarray:
        """The fractile at one standard normal score, or at one for each draw."""
        z = np.broadcast_arrays(np.clip(z, -REACH, REACH), *self.values.values())[0]
        return np.asarray(jax.vmap(lambda x, z: self.given(x).from_normal(z))(self.spread(len(z)).values, z))

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        if isinstance(self.entry, Distribution) and not self.entry.references:
            return self.entry.moments()
        z = np.linspace(-REACH, REACH, 801)
        values = np.asarray(_fractiles(self, z))
        weights = np.broadcast_to(np.exp(-(z**2) / 2), values.shape)
        mean = float(f"{np.average(values, weights=weights):.13g}")
        return mean, float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))


def draws(study: Study, count: int = 4096) -> dict[str, np.ndarray]:
    """Joint draws of the study's parameters and inputs. An entry that does not vary has one value."""
    names = study.space.names
    design = Design("sobol" if names else "random", count if names else 1, len(names), seed=0)
    values = values_at(study.space, design.points(range(design.blocks)), unit=True)
    if impossible := [name for name, x in values.items() if np.isnan(x).any()]:
        raise InputError(f"a parameter can make {', '.join(impossible)} impossible; truncate it with min or max")
    return {name: np.atleast_1d(x) for name, x in values.items()}


def conditional(study: Study, name: str, drawn: Mapping[str, np.ndarray]) -> Conditional:
    """The input `name`, for the draws of `draws`."""
    entry = study.space.entries[name]
    if isinstance(entry, Distribution):
        columns = {key: drawn[key] for key in entry.references} or {"none": np.zeros(1)}
        return Conditional(entry, dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True)))
    return Conditional(None, {"value": drawn[entry.name if isinstance(entry, Alias) else name]})


def within_range(study: Study, drawn: Mapping[str, np.ndarray], *names: str) -> None:
    """Refuse inputs whose draws leave their declared range, as no draw may be left out of a mean."""
    if outside := [name for name in names if not np.all(study.declared.input(name).allows(drawn[name]))]:
        raise InputError(
            *(
                f"{name} must be {study.declared.input(name).range_text}; truncate it with min or max"
                for name in outside
            )
        )


def are_tied(study: Study, first: str, second: str) -> bool:
    """Whether two inputs share a parameter or a correlation."""
    return bool(set(study.space_of([first]).names) & set(study.space_of([second]).names))


def thin_tail(study: Study, name: str, probability: float) -> list[str]:
    """A warning if the input is a table, and the value exceeded with this probability is near its end."""
    entry = study.inputs[name]
    if not isinstance(entry, Table) or probability >= 20 * (1 - entry.parameters["probabilities"][-2]):
        return []
    return [f"The answer rests on the last few entries of {name}'s table. If it is simulated, give it a larger n."]


def middle(values: Any) -> np.ndarray | None:
    """The middle 95 % of some draws, or None if there is only one."""
    return np.quantile(values, [0.025, 0.975], method="inverted_cdf") if np.size(values) > 1 else None


def rough_mean(what: str, values: Any) -> list[str]:
    """A warning if the mean of some draws rests on a few of them."""
    error = np.std(values) / np.sqrt(np.size(values)) / (np.mean(values) or 1.0)
    said = f"{what} rests on a few extreme draws, and may be too low by {2 * error:.0%} or more. Truncate its terms."
    return [said] if error > 0.05 else []


def _over_draws(function: Callable[[Any], jax.Array], variable: Conditional) -> jax.Array:
    return jax.vmap(lambda values: function(variable.given(values)))(variable.values)


@jax.jit
def _fractiles(variable: Conditional, z: jax.Array) -> jax.Array:
    return _over_draws(lambda each: each.from_normal(z), variable)


@jax.jit
def _averaged(variable: Conditional, z: jax.Array) -> jax.Array:
    """A fractile of the mixture of the draws, which lies between the least and the greatest of their own."""

    def halve(_: int, ends: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        centre = (ends[0] + ends[1]) / 2
        too_low = _over_draws(lambda each: each.sf(centre), variable).mean(axis=0) > ndtr(-z)
        return jnp.where(too_low, centre, ends[0]), jnp.where(too_low, ends[1], centre)

    own = _fractiles(variable, z)
    return lax.fori_loop(0, 32, halve, (own.min(axis=0), own.max(axis=0)))[1]
