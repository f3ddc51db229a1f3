"""The map from independent standard variables to a study's parameters and inputs, which every method shares."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np

from ..distributions.base import Distribution
from ..distributions.standard_normal import ndtri


class Dependence(Protocol):
    """Makes the normal scores of some variables depend on one another. It must be a JAX pytree."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def scores(self, u: jax.Array) -> jax.Array:
        """The scores of `names` from as many independent standard normals, for one sample."""


@partial(jax.tree_util.register_dataclass, data_fields=["cholesky"], meta_fields=["names"])
@dataclass(frozen=True)
class GaussianCopula:
    names: tuple[str, ...]
    cholesky: np.ndarray

    def scores(self, u: jax.Array) -> jax.Array:
        return self.cholesky @ u


@partial(jax.tree_util.register_dataclass, data_fields=["entries", "dependences"], meta_fields=["names", "order"])
@dataclass(frozen=True)
class Space:
    """`names` are the random variables, one for each coordinate. `order` lists every entry, parameters first.

    An entry is a number, a distribution, or an `Alias`. Numbers are pytree leaves, so changing one recompiles nothing.
    """

    names: tuple[str, ...]
    order: tuple[str, ...]
    entries: dict[str, Any]
    dependences: tuple[Dependence, ...] = ()

    def from_normal(self, u: jax.Array) -> dict[str, jax.Array]:
        """Every entry's value at one point of independent standard normal space."""
        scores = self.scores(u)
        return self.resolve(lambda name, distribution: distribution.from_normal(scores[name]))

    def from_unit(self, p: jax.Array) -> dict[str, jax.Array]:
        """The same for a point of the unit cube, without a detour through the normal where none is needed."""
        tied = {name for dependence in self.dependences for name in dependence.names}
        scores = self.scores(ndtri(p)) if tied else {}
        return self.resolve(
            lambda name, distribution: (
                distribution.from_normal(scores[name])
                if name in tied
                else distribution.quantile(p[self.names.index(name)])
            )
        )

    def scores(self, u: jax.Array) -> dict[str, jax.Array]:
        scores = dict(zip(self.names, u, strict=True))
        for dependence in self.dependences:
            tied = dependence.scores(jnp.stack([scores[name] for name in dependence.names]))
            scores.update(zip(dependence.names, tied, strict=True))
        return scores

    def resolve(self, draw: Callable[[str, Distribution], Any]) -> dict[str, Any]:
        """Every entry's value, with `draw` choosing one from each distribution in turn."""
        values: dict[str, Any] = {}
        for name in self.order:
            entry = self.entries[name]
            if isinstance(entry, Distribution):
                values[name] = draw(name, entry.bind(values))
            else:
                values[name] = values[entry.name] if isinstance(entry, Alias) else entry
        return values

    def varying(self) -> list[str]:
        """The entries that differ from sample to sample."""
        return [name for name in self.order if isinstance(self.entries[name], Distribution | Alias)]


@jax.tree_util.register_static
@dataclass(frozen=True)
class Alias:
    """An input that equals a parameter."""

    name: str
