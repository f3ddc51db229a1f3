"""What all families share: parameters, truncation, reflection, shifting and the map from a standard normal."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from ..errors import InputError, Problems, is_number, unknown
from .interpreter import interpreted
from .standard_normal import normal_tails

Tails = tuple[jax.Array, jax.Array]
"""P(X ≤ x) and P(X > x). Carrying both keeps full precision far out on either side."""

FAMILIES: dict[str, type["Distribution"]] = {}

_MODIFIERS = ("min", "max", "shift")
_TINY = 1e-300

IN_ITS_UNIT = ("mean", "loc", "mode", "min", "max", "lower", "upper", "shift", "sd", "scale")
"""The keys of a distribution that are in the unit of what it describes."""


class Distribution:
    """An uncertain number.

    A family's parameters describe a variable X. `min` and `max` then truncate X, `reflect=True` turns it into 1 − X,
    and `shift` is added last. `mean` and `sd` (or `cov`, their ratio) are those of X before any of this. A parameter
    may be the name of one of a study's uncertain parameters.

    Distributions are JAX pytrees, so every method can be jitted and differentiated in the parameters too.
    """

    family: ClassVar[str]
    _forms: ClassVar[tuple[tuple[str, ...], ...]]
    """The sets of parameters that define the family. `cov` may stand for `sd`."""
    _positive: ClassVar[tuple[str, ...]] = ()
    _optional: ClassVar[tuple[str, ...]] = ()
    _lists: ClassVar[tuple[str, ...]] = ()

    parameters: dict[str, Any]
    reflect: bool

    def __init__(self, *, reflect: bool = False, **parameters: Any) -> None:
        self.reflect = reflect
        self.parameters = {
            name: value for name, value in parameters.items() if value is not None and not _no_bound(name, value)
        }
        self._check_names()
        self._convert()
        if not self.references and not any(isinstance(x, jax.core.Tracer) for x in jax.tree.leaves(self)):
            self.check()

    def __init_subclass__(cls) -> None:
        if "family" in vars(cls):
            FAMILIES[cls.family] = cls
            jax.tree_util.register_pytree_node(cls, cls._flatten, cls._unflatten)

    # A family defines these for X.

    def _quantile(self, below: jax.Array, above: jax.Array) -> jax.Array:
        raise NotImplementedError

    def _tails(self, x: jax.Array) -> Tails:
        raise NotImplementedError

    def _logpdf(self, x: jax.Array) -> jax.Array:
        """The log density at a point inside the support."""
        raise NotImplementedError

    def _support(self) -> tuple[Any, Any]:
        return -math.inf, math.inf

    def _faults(self) -> list[str]:
        """What is impossible about the parameters, beyond signs and the order of the bounds."""
        return []

    def _mass_under(self, x: jax.Array) -> Tails:
        """P(X < x) and P(X ≥ x), which differ from `_tails` only at an atom."""
        return self._tails(x)

    def _atoms(self) -> list[Any]:
        """The values, after reflection and shifting, that have a probability of their own."""
        return []

    # The variable after truncation, reflection and shifting.

    @interpreted
    def from_normal(self, z: ArrayLike) -> jax.Array:
        """The value with the same probability below it as the standard normal `z`. Accurate to 8 σ on both sides."""
        return self._from_tails(*normal_tails(z))

    @interpreted
    def quantile(self, probability: ArrayLike) -> jax.Array:
        """The inverse of `cdf`."""
        return self._from_tails(jnp.asarray(probability, float), 1 - jnp.asarray(probability, float))

    @interpreted
    def cdf(self, x: ArrayLike) -> jax.Array:
        """The probability of a value of at most `x`."""
        return self._split(x, inclusive=True)[0]

    @interpreted
    def sf(self, x: ArrayLike) -> jax.Array:
        """The probability of a value above `x`."""
        return self._split(x, inclusive=True)[1]

    @interpreted
    def logpdf(self, x: ArrayLike) -> jax.Array:
        """The log density (for a discrete variable, the log probability), and −∞ outside the support."""
        inner = self._undo(x)
        low, high = self._inner_support()
        inside = (inner >= low) & (inner <= high)
        # A point outside is swapped for one inside, or its NaN gradient would leak through the `where`.
        stand_in = jnp.where(jnp.isfinite(high), jnp.where(jnp.isfinite(low), (low + high) / 2, high - 1), low + 1)
        density = self._logpdf(jnp.where(inside, inner, jax.lax.stop_gradient(stand_in)))
        return jnp.where(inside & self._possible(), density - jnp.log(self._window()[2]), -jnp.inf)

    def sample(self, n: int, seed: int = 0) -> np.ndarray:
        """`n` independent random values."""
        return np.asarray(self.from_normal(np.random.default_rng(seed).standard_normal(n)))

    def support(self) -> tuple[float, float]:
        """The least and greatest values."""
        low, high = (float(x) for x in self._support())
        low, high = max(low, self._cut("min", low)), min(high, self._cut("max", high))
        return (self._redo(high), self._redo(low)) if self.reflect else (self._redo(low), self._redo(high))

    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation, after truncation, reflection and shifting."""
        values, weights = self._quadrature()
        mean = float(np.average(values, weights=weights))
        return mean, math.sqrt(np.average((values - mean) ** 2, weights=weights))

    @property
    def is_discrete(self) -> bool:
        """Whether some single value has a probability above zero."""
        return bool(self._atoms())

    @property
    def references(self) -> tuple[str, ...]:
        """The names of the uncertain parameters that this distribution uses."""
        found: list[str] = []
        for value in self.parameters.values():
            for item in value if isinstance(value, tuple) else (value,):
                found += [item] if isinstance(item, str) else getattr(item, "references", ())
        return tuple(dict.fromkeys(found))

    def bind(self, values: Mapping[str, Any]) -> Self:
        """The distribution with numbers in place of the parameters' names."""

        def bound(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(bound(item) for item in value)
            return values[value] if isinstance(value, str) else value.bind(values) if hasattr(value, "bind") else value

        return self._made({name: bound(value) for name, value in self.parameters.items()}, self.reflect)

    def check(self) -> None:
        """Raise an `InputError` if the parameters are impossible."""
        p = self.parameters
        faults = [f"{name} must be above 0, not {p[name]:g}" for name in self._signed() if not p[name] > 0]
        if "cov" in p and p["mean"] <= 0 and "mean" not in self._positive:
            faults.append(f"cov needs a mean above 0, not {p['mean']:g}; give sd instead")
        for low, high in (("min", "max"), ("lower", "upper")):
            if low in p and high in p and not p[low] < p[high]:
                faults.append(f"{low} ({p[low]:g}) must be below {high} ({p[high]:g})")
        faults = faults or self._faults()
        if not faults and self._truncated() and not float(self._mass()) > _TINY * 1e20:
            hint = "; lower and upper set the family's own ends" if "lower" in self._optional else ""
            faults.append(f"min and max leave none of the distribution between them{hint}")
        if faults and p.get("cov", 0) > 1:
            faults[-1] += f". Is the cov in per cent? {p['cov']:g} % is cov = {p['cov'] / 100:g}."
        if faults:
            raise InputError(*faults)

    def to_dict(self) -> dict[str, Any]:
        """The distribution as a study file writes it."""

        def plain(value: Any) -> Any:
            if isinstance(value, tuple | np.ndarray):
                return [plain(item) for item in value]
            return value if isinstance(value, str) else value.to_dict() if hasattr(value, "to_dict") else float(value)

        described = {"dist": self.family} | {name: plain(value) for name, value in self.parameters.items()}
        return described | ({"reflect": True} if self.reflect else {})

    def __repr__(self) -> str:
        def shown(value: Any) -> str:
            if isinstance(value, tuple | np.ndarray):
                return f"[{', '.join(map(shown, value))}]"
            return f"{float(value):.6g}" if is_number(value) else repr(value)

        fields = [f"{name}={shown(value)}" for name, value in self.parameters.items()]
        return f"{type(self).__name__}({', '.join(fields + ['reflect=True'] * self.reflect)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and self.to_dict() == other.to_dict()

    __hash__ = object.__hash__

    def _mean_and_sd(self) -> tuple[Any, Any]:
        p = self.parameters
        return p["mean"], p["sd"] if "sd" in p else p["cov"] * p["mean"]

    def _quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        z = np.linspace(-12, 12, 9601)
        return np.asarray(self.from_normal(z)), np.exp(-(z**2) / 2)

    def _truncated(self) -> bool:
        return "min" in self.parameters or "max" in self.parameters

    def _cut(self, name: str, default: Any) -> Any:
        return self.parameters.get(name, default) if self._truncated() else default

    def _inner_support(self) -> tuple[jax.Array, jax.Array]:
        low, high = self._support()
        return jnp.maximum(low, self._cut("min", -math.inf)), jnp.minimum(high, self._cut("max", math.inf))

    def _window(self) -> tuple[Tails, Tails, jax.Array]:
        """The tails at `min` and at `max`, and the probability between them."""
        low, high, zero, one = self._cut("min", None), self._cut("max", None), jnp.zeros(()), jnp.ones(())
        start = (zero, one) if low is None else self._mass_under(low)
        end = (one, zero) if high is None else self._tails(high)
        return start, end, _between(start, end)

    @interpreted
    def _mass(self) -> jax.Array:
        return self._window()[2]

    def _from_tails(self, below: jax.Array, above: jax.Array) -> jax.Array:
        if self.references:
            raise InputError(f"{self!r} needs values for {', '.join(self.references)}; use bind")
        if self.reflect:
            below, above = above, below
        start, end, mass = self._window()
        x = self._quantile(jnp.maximum(start[0] + below * mass, _TINY), jnp.maximum(end[1] + above * mass, _TINY))
        if self._truncated() and not self.is_discrete:
            # Close to a cut, the probability added to its tail is lost in rounding; the density there places the value.
            for name, tails, inward in (("min", start, below * mass), ("max", end, -above * mass)):
                if name in self.parameters:
                    cut, close = self.parameters[name], jnp.abs(inward) < 1e-8 * jnp.minimum(*tails)
                    log_density = self._logpdf(jnp.where(jnp.minimum(*tails) > 0, cut, jax.lax.stop_gradient(x)))
                    x = jnp.where(close, cut + inward * jnp.exp(-jnp.where(close, log_density, 0.0)), x)
        x = jnp.where(self._possible() & (below >= 0) & (above >= 0), x, jnp.nan)
        return self._redo(x)

    def _split(self, x: ArrayLike, inclusive: bool) -> Tails:
        """The probability on either side of `x`, which itself counts as below if `inclusive`."""
        start, end, mass = self._window()
        tails = (self._tails if inclusive != self.reflect else self._mass_under)(self._undo(x))
        below, above = (_unit(_between(*pair) / mass) for pair in ((start, tails), (tails, end)))
        return (above, below) if self.reflect else (below, above)

    def _undo(self, x: ArrayLike) -> jax.Array:
        unshifted = jnp.asarray(x, float) - self.parameters.get("shift", 0.0)
        return 1 - unshifted if self.reflect else unshifted

    def _redo(self, x: Any) -> Any:
        return self.parameters.get("shift", 0.0) + (1 - x if self.reflect else x)

    def traced_support(self) -> tuple[jax.Array, ...]:
        """`support` for traced parameters."""
        return tuple(map(self._redo, self._inner_support()))[:: -1 if self.reflect else 1]

    def _signed(self) -> list[str]:
        return [name for name in ("sd", "cov", *self._positive) if name in self.parameters]

    def _possible(self) -> jax.Array:
        """False where an uncertain parameter has taken an impossible value."""
        low, high = self._inner_support()
        possible = low <= high
        for name in self._signed():
            possible &= self.parameters[name] > 0
        return possible & (self.parameters["mean"] > 0) if "cov" in self.parameters else possible

    def _check_names(self) -> None:
        own = {name for form in self._forms for name in form}
        allowed = [*sorted(own), *self._optional, *_MODIFIERS, "reflect"] + ["cov"] * ("sd" in own)
        if strange := [name for name in self.parameters if name not in allowed]:
            raise InputError(*(unknown(f"{self.family} parameter", name, dict.fromkeys(allowed)) for name in strange))
        if not isinstance(self.reflect, bool):
            raise InputError(f"reflect must be true or false, not {self.reflect!r}")
        given = ["sd" if name == "cov" else name for name in self.parameters]
        for form in self._forms:
            if sorted(form) == sorted(
                name for name in given if name in form or name not in _MODIFIERS + self._optional
            ):
                return
        choices = ", or ".join(" and ".join(form).replace("sd", "sd (or cov)") for form in self._forms)
        raise InputError(f"{self.family} needs {choices}; it was given {', '.join(self.parameters) or 'nothing'}")

    def _convert(self) -> None:
        problems = Problems()
        for name, value in self.parameters.items():
            with problems.about():
                self.parameters[name] = self._as_list(name, value) if name in self._lists else _as_number(name, value)
        problems.raise_any()

    def _as_list(self, name: str, values: Any) -> Any:
        if isinstance(values, str | Mapping) or not np.iterable(values) or not all(map(is_number, values)):
            raise InputError(f"{name} must be a list of numbers, not {values!r}")
        return np.array(values, float)

    def _flatten(self) -> tuple[list[Any], tuple[Any, ...]]:
        layout = tuple((name, value if isinstance(value, str) else None) for name, value in self.parameters.items())
        return [value for value in self.parameters.values() if not isinstance(value, str)], (layout, self.reflect)

    @classmethod
    def _unflatten(cls, static: tuple[Any, ...], leaves: Any) -> Self:
        numbers = iter(leaves)
        return cls._made({name: next(numbers) if ref is None else ref for name, ref in static[0]}, static[1])

    @classmethod
    def _made(cls, parameters: dict[str, Any], reflect: bool) -> Self:
        made = object.__new__(cls)
        made.parameters, made.reflect = parameters, reflect
        return made


def _between(start: Tails, end: Tails) -> jax.Array:
    """The probability between two points, from whichever tails are the smaller."""
    return jnp.where(start[0] < 0.5, end[0] - start[0], start[1] - end[1])


def _unit(probability: jax.Array) -> jax.Array:
    """Clip to 0..1. `jnp.clip` would halve the gradient of a probability that has rounded to a limit."""
    return jnp.where(probability < 0, 0.0, jnp.where(probability > 1, 1.0, probability))


def _no_bound(name: str, value: Any) -> bool:
    return isinstance(value, float) and value == {"min": -math.inf, "max": math.inf}.get(name)


def _as_number(name: str, value: Any) -> Any:
    if isinstance(value, jax.core.Tracer) or (isinstance(value, str) and value.isidentifier()):
        return value
    if not is_number(value):
        raise InputError(f"{name} must be a finite number or the name of a parameter, not {value!r}")
    return float(value)
