"""Families given by lists: a table of fractiles, discrete values, and mixtures."""

import pkgutil
from collections.abc import Mapping
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..errors import InputError, Problems, is_number, unknown
from .base import FAMILIES, Distribution, Tails

_SLACK = 1e-12  # Lets 1 − (1 − x) find the atom at x.


class Table(Distribution):
    """Fractiles: `values` and their cumulative `probabilities`, from 0 to 1, with straight lines between."""

    family = "table"
    _forms = (("values", "probabilities"),)
    _lists = _forms[0]

    def _columns(self) -> tuple[Any, Any]:
        return self.parameters["values"], self.parameters["probabilities"]

    def _support(self) -> tuple[Any, Any]:
        return self._columns()[0][0], self._columns()[0][-1]

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        return _line(below, *self._columns()[::-1])

    def _tails(self, x: jax.Array) -> Tails:
        values, levels = self._columns()
        x = jnp.clip(x, values[0], values[-1])
        return _line(x, values, levels), _line(-x, -values[::-1], 1 - levels[::-1])

    def _logpdf(self, x: jax.Array) -> jax.Array:
        values, levels = self._columns()
        return jnp.log((jnp.diff(levels) / jnp.diff(values))[_segment(x, values)])

    def _faults(self) -> list[str]:
        values, levels = self._columns()
        if len(values) != len(levels) or len(values) < 2:
            return [
                f"values and probabilities need the same length, at least 2; they have {len(values)} and {len(levels)}"
            ]
        faults = ["values must rise from one to the next"] if np.any(np.diff(values) <= 0) else []
        if levels[0] != 0 or levels[-1] != 1 or np.any(np.diff(levels) < 0):
            faults.append("probabilities are cumulative: they must start at 0, never fall, and end at 1")
        return faults


class _Weighted(Distribution):
    _optional = ("weights",)

    def _weights(self) -> Any:
        count = len(self.parameters[self._lists[0]])
        weights = self.parameters.get("weights", np.ones(count))
        return weights / weights.sum()

    def _faults(self) -> list[str]:
        name = self._lists[0]
        count = len(self.parameters[name])
        weights = self.parameters.get("weights", np.ones(count))
        if count == 0 or len(weights) != count:
            return [f"{name} and weights need the same length, at least 1; they have {count} and {len(weights)}"]
        return ["weights must not be negative, nor all 0"] if np.any(weights < 0) or not weights.sum() > 0 else []


class Discrete(_Weighted):
    """`values`, with relative `weights` that are equal if not given."""

    family = "discrete"
    _forms = (("values",),)
    _lists = ("values", "weights")

    def _atoms(self) -> list[Any]:
        return [self._redo(value) for value in self.parameters["values"]]

    @property
    def is_discrete(self) -> bool:
        return True

    def _support(self) -> tuple[Any, Any]:
        return self.parameters["values"].min(), self.parameters["values"].max()

    def _inner_support(self) -> tuple[jax.Array, jax.Array]:
        low, high = super()._inner_support()
        return low - _SLACK * jnp.abs(low), high + _SLACK * jnp.abs(high)

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        order = jnp.argsort(self.parameters["values"])
        values, weights = jnp.asarray(self.parameters["values"])[order], jnp.asarray(self._weights())[order]
        from_low = jnp.searchsorted(jnp.cumsum(weights), below)
        from_high = len(values) - 1 - jnp.searchsorted(jnp.cumsum(weights[::-1]), above, side="right")
        chosen = values[jnp.clip(jnp.where(below < above, from_low, from_high), 0, len(values) - 1)]
        # Rounding in the sums must not step past a cut.
        kept = (values >= self._cut("min", -np.inf)) & (values <= self._cut("max", np.inf)) & (weights > 0)
        least, most = values[jnp.argmax(kept)], values[::-1][jnp.argmax(kept[::-1])]
        return jnp.where(chosen < least, least, jnp.where(chosen > most, most, chosen))

    def _tails(self, x: jax.Array) -> Tails:
        return self._either_side(self.parameters["values"] <= jnp.expand_dims(x + _SLACK * jnp.abs(x), -1))

    def _mass_under(self, x: jax.Array) -> Tails:
        return self._either_side(self.parameters["values"] < jnp.expand_dims(x - _SLACK * jnp.abs(x), -1))

    def _logpdf(self, x: jax.Array) -> jax.Array:
        at = jnp.isclose(self.parameters["values"], jnp.expand_dims(x, -1), rtol=_SLACK, atol=0)
        return jnp.log(self._either_side(at)[0])

    def _either_side(self, below: jax.Array) -> Tails:
        return (self._weights() * below).sum(-1), (self._weights() * ~below).sum(-1)

    def _quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        values = self._redo(np.unique(self.parameters["values"]))
        return values, np.exp(self.logpdf(values))


class Mixture(_Weighted):
    """One of the `components`, chosen by relative `weights`. A component is a distribution or a number."""

    family = "mixture"
    _forms = (("components",),)
    _lists = ("components", "weights")

    def _components(self) -> tuple[Distribution, ...]:
        return self.parameters["components"]

    def _as_list(self, name: str, values: Any) -> Any:
        if name == "weights":
            return super()._as_list(name, values)
        if not isinstance(values, list | tuple):
            raise InputError(f"components must be a list of distributions, not {values!r}")
        problems, components = Problems(), []
        for number, value in enumerate(values, 1):
            with problems.about(f"component {number}"):
                components.append(Discrete(values=[value]) if is_number(value) else distribution(value))
        problems.raise_any()
        return tuple(components)

    def _faults(self) -> list[str]:
        problems = Problems(super()._faults())
        for number, component in enumerate(self._components(), 1):
            with problems.about(f"component {number}"):
                component.check()
        return problems

    def _support(self) -> tuple[Any, Any]:
        lows, highs = zip(*(component.traced_support() for component in self._components()), strict=True)
        return reduce(jnp.minimum, lows), reduce(jnp.maximum, highs)

    def _mixed(self, x: jax.Array, inclusive: bool) -> Tails:
        below, above = zip(*(component._split(x, inclusive) for component in self._components()), strict=True)
        return jnp.stack(below, -1) @ self._weights(), jnp.stack(above, -1) @ self._weights()

    def _tails(self, x: jax.Array) -> Tails:
        return self._mixed(x, inclusive=True)

    def _mass_under(self, x: jax.Array) -> Tails:
        return self._mixed(x, inclusive=False)

    def _logpdf(self, x: jax.Array) -> jax.Array:
        each = jnp.stack([component.logpdf(x) for component in self._components()], -1)
        return jax.nn.logsumexp(each, axis=-1, b=self._weights())

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        def excess(mixture: Mixture, x: jax.Array, below: jax.Array, above: jax.Array) -> jax.Array:
            tails = mixture._tails(x)
            return jnp.where(below < above, tails[0] - below, above - tails[1])

        fixed, *tails = lax.stop_gradient((self, below, above))
        each = jnp.stack(jnp.broadcast_arrays(*(part._from_tails(*tails) for part in fixed._components())))
        x = _bisect(lambda x: excess(fixed, x, *tails) >= 0, each.min(0), each.max(0))
        on_atom = jnp.zeros(x.shape, bool)
        for component in self._components():
            for atom in component._atoms():
                here = jnp.abs(x - atom) <= 4 * _SLACK * jnp.abs(atom) + 1e-200
                x, on_atom = jnp.where(here, atom, x), on_atom | here
        # Newton steps leave the value where it is, and give it its first three derivatives.
        for _ in range(2):
            density = jnp.exp(self._logpdf(x))
            moves = ~on_atom & (density > 1e-150) & jnp.isfinite(density)
            step = jnp.where(moves, excess(self, x, below, above) / jnp.where(moves, density, 1.0), 0.0)
            x -= step - lax.stop_gradient(step)
        return x

    def _quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        if self._truncated():
            return super()._quadrature()
        values, weights = zip(*(component._quadrature() for component in self._components()), strict=True)
        shares = [share * each / each.sum() for share, each in zip(self._weights(), weights, strict=True)]
        return self._redo(np.concatenate(values)), np.concatenate(shares)

    def _atoms(self) -> list[Any]:
        return [self._redo(atom) for component in self._components() for atom in component._atoms()]


def distribution(description: Mapping[str, Any] | Distribution) -> Distribution:
    """The distribution that a study file describes, such as `{"dist": "normal", "mean": 500, "sd": 150}`."""
    if isinstance(description, Distribution):
        return description
    if not isinstance(description, Mapping) or "dist" not in description:
        raise InputError(
            f'expected a distribution such as {{ dist = "normal", mean = 1, sd = 0.1 }}, not {description!r}'
        )
    family = str(description["dist"]).strip().lower().replace("-", "").replace("_", "")
    if family not in FAMILIES:  # Defining a family enters it, so a new file in this folder is all that one needs.
        for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
            import_module(f".{module.name}", __package__)
    if family not in FAMILIES:
        raise InputError(unknown("distribution", description["dist"], FAMILIES))
    return FAMILIES[family](**{str(name): value for name, value in description.items() if name != "dist"})


def _segment(x: jax.Array, knots: jax.Array) -> jax.Array:
    if len(knots) <= 32:
        return (jnp.expand_dims(x, -1) >= knots[1:-1]).sum(-1, dtype=jnp.int8)
    return jnp.clip(jnp.searchsorted(knots, x, side="right") - 1, 0, len(knots) - 2)


def _line(x: jax.Array, knots: jax.Array, values: jax.Array) -> jax.Array:
    i = _segment(x, knots)
    width = jnp.diff(knots)[i]
    return values[i] + jnp.diff(values)[i] * (x - knots[i]) / jnp.where(width > 0, width, 1.0)


def _bisect(reached: Any, low: jax.Array, high: jax.Array) -> jax.Array:
    """The least float from `low` to `high` that has `reached`. Halving the floats' own order ends in 64 steps."""

    def flip(bits: jax.Array) -> jax.Array:
        return jnp.where(bits < 0, np.iinfo(np.int64).min - bits, bits)

    def halve(_: int, ends: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        middle = (ends[0] >> 1) + (ends[1] >> 1) + ((ends[0] | ends[1]) & 1)
        done = reached(lax.bitcast_convert_type(flip(middle), jnp.float64))
        return jnp.where(done, ends[0], middle), jnp.where(done, middle, ends[1])

    first, last = (flip(lax.bitcast_convert_type(x, jnp.int64)) for x in (low, high))
    return lax.bitcast_convert_type(flip(lax.fori_loop(0, 64, halve, (first - 1, last))[1]), jnp.float64)
