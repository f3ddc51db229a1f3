"""What every form of data shares.

Data observe either an input, which differs from case to case, or a parameter, which has one value. So what a
likelihood is given, `x`, is either a distribution or a number.
"""

import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special, stats

from ..distributions.base import Distribution
from ..studies.model import Input, Option

Latent = Mapping[str, Any]
_FORMS: dict[str, type["Data"]] = {}


def forms() -> dict[str, type["Data"]]:
    """Every form of data in this folder, by name."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f".{module.name}", __package__)
    return _FORMS


@dataclass(frozen=True)
class Data:
    """`target` is the name of what was observed. `label` names the data in messages, and `rows` each of its entries.

    A form declares the keys of its [[data]] entry. `figures` and `optional` ones have a number for each row, and those
    that are `measured` are in the target's unit. `settings` hold for the whole entry.
    """

    form: ClassVar[str]
    figures: ClassVar[tuple[str, ...]]
    optional: ClassVar[tuple[str, ...]] = ()
    measured: ClassVar[tuple[str, ...]] = ()
    settings: ClassVar[Mapping[str, Input | Option]] = {}
    case_by_case: ClassVar[bool] = False
    """Whether each row is one case of an input, so that the rows can show the shape of its distribution."""

    target: str
    label: str
    rows: tuple[str, ...]
    observed: np.ndarray
    name: str = field(default="", kw_only=True)
    """The user's own, which tells two sets of the same figures apart."""

    def __init_subclass__(cls) -> None:
        _FORMS[cls.form] = cls

    @classmethod
    def of(cls, columns: Mapping[str, np.ndarray], **given: Any) -> Self:
        """From an entry's figures, which by default are `observed` and then the form's own fields, and its settings."""
        given |= {key: columns[key] for key in cls.figures[1:]}
        return cls(observed=columns[cls.figures[0]], **given)

    def log_likelihood(self, x: Any, observed: jax.Array, latent: Latent) -> jax.Array:
        """One term for each of `observed`."""
        raise NotImplementedError

    def simulate(self, x: Any, latent: Latent, random: np.random.Generator) -> np.ndarray:
        raise NotImplementedError

    def faults(self, typical: Distribution, ends: tuple[float, float], varies: bool) -> list[str]:
        """What is impossible, for a target that is like `typical`, lies within `ends`, and `varies` if an input."""
        raise NotImplementedError

    def latent(self, typical: Distribution, varies: bool) -> dict[str, Distribution]:
        """The priors of any further unknowns that the likelihood needs."""
        return {}

    def further_survey(
        self, draws: np.ndarray, earlier: Sequence[Self], size: int, random: np.random.Generator
    ) -> tuple[str, np.ndarray] | None:
        """The size in words of one more such survey of a parameter, and its statistic at each of the `draws`."""
        return None

    def further_cases(self, cases: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """What one more such survey of an input would record of its true `cases`."""
        return cases

    def completed(self, x: Any, random: np.random.Generator) -> np.ndarray:
        """`observed`, with a plausible value in place of any that is only a bound."""
        return self.observed

    def identities(self) -> np.ndarray:
        """The figures by which each row is known again, the observed one first."""
        return np.column_stack([self.observed, *(getattr(self, key) for key in self.figures[1:])])

    def among(self, others: Sequence[Self]) -> tuple[Self, list[str]]:
        """The data with any default that depends on all the `others` of their form and target, and warnings."""
        return self, []

    def row_faults(self, bad: np.ndarray, message: Callable[[int], str]) -> list[str]:
        found = np.flatnonzero(bad)
        more = [f"{len(found) - 5:,} more row(s) have the same fault"] if len(found) > 5 else []
        return [f"{self.rows[i]}: {message(i)}" for i in found[:5]] + more


def log_average(x: Distribution, log_kernel: Callable[[jax.Array], jax.Array], centres: Any, widths: Any) -> jax.Array:
    """log ∫ f(x) kernel(x) dx for each row, whose kernel changes over about its width around its centre.

    The panels of the Gauss rule break at the scales of both factors, so either may be much the narrower.
    """
    low, high = x.traced_support()
    own = x.from_normal(np.array([-7.0, -5, -3.5, -2.2, -1, 0, 1, 2.2, 3.5, 5, 7]))
    near = centres + widths * np.array([-12.0, -6, -3, -1, 1, 3, 6, 12])
    breaks = jnp.concatenate([jnp.broadcast_to(own, (len(near), len(own))), near], axis=1)
    breaks = jnp.sort(jnp.where(breaks < low, low, jnp.where(breaks > high, high, breaks)), axis=1)
    nodes, weights = np.polynomial.legendre.leggauss(5)
    half = jnp.diff(breaks)[:, :, None] / 2
    used = half > 1e-13 * (jnp.abs(breaks[:, 1:, None]) + 1e-200)
    points = jnp.where(used, breaks[:, :-1, None] + half * (1 + nodes), own[5]).reshape(len(near), -1)
    sizes = jnp.where(used, jnp.log(jnp.where(used, half, 1.0) * weights), -jnp.inf).reshape(points.shape)
    return special.logsumexp(sizes + x.logpdf(points) + log_kernel(points), axis=1)


def censored_normal(y: Any, side: Any, mean: Any, sd: Any) -> jax.Array:
    """The log density at `y`; or where `side` is 1 or −1, the log probability of a value above or below it."""
    density = stats.norm.logpdf(y, mean, sd)
    return jnp.where(side == 0, density, special.log_ndtr(side * (mean - y) / sd)) if side.any() else density


def draw_cases(x: Any, count: int, random: np.random.Generator) -> np.ndarray:
    return (
        np.asarray(x.from_normal(random.standard_normal(count))) if isinstance(x, Distribution) else np.full(count, x)
    )


def safe_log(probability: jax.Array) -> jax.Array:
    return jnp.log(jnp.maximum(probability, 1e-300))


def impossible_value(target: str, value: float, typical: Distribution, ends: tuple[float, float]) -> str:
    return (
        f"{value:g} is impossible for {target}, whose {typical.family} distribution lies between {ends[0]:g} and "
        f"{ends[1]:g}; correct the value, or choose a family or limits that allow it"
    )
