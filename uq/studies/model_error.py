"""A model's own error (model discrepancy) in one of its outputs, as a study states it.

For a factor, ln(true / model) is normal with mean ln `bias` and sd `scatter`. For a sum, true − model is normal with
mean `bias`. For odds, the factor multiplies the odds of an output that is a probability.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..distributions.base import Distribution
from ..distributions.listed import distribution
from ..distributions.unbounded import Normal
from ..errors import InputError, Problems, is_number, unknown
from . import checks
from .model import Input

_FORMS = ("factor", "sum", "odds")
TERMS = ("bias", "scatter", "shared", "growth")
_KEYS = ("form", *TERMS, "trend", "tested", "learnt", "enabled")
_LEARNT: dict[str, Any] = {"model": str, "tests": int, "groups": int} | dict.fromkeys(
    ("options", "inputs", "units"), Mapping
)

Term = float | str | None
"""A number, the name of a parameter, or None where the study does not say."""


class Trend(NamedTuple):
    """The error's mean rises by `slope` for each unit by which an input exceeds `about`."""

    slope: Term = None
    about: float | None = None


@dataclass(frozen=True)
class ModelError:
    """`scatter` is that of a new case. The share `shared` of its variance is common to the tests of one group.

    In a history, the variance rises by `growth` for each unit of the greatest change so far. `tested` has the range of
    each input in the tests, and `learnt` says what those were and which model they were set beside.
    """

    output: str
    form: str | None = None
    bias: Term = None
    scatter: Term = None
    shared: Term = None
    growth: Term = None
    trend: Mapping[str, Trend] = field(default_factory=dict)
    tested: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    learnt: Mapping[str, Any] = field(default_factory=dict)
    enabled: bool = True

    @property
    def terms(self) -> dict[str, float | str]:
        """Each term that is stated. A slope is named `trend_INPUT`."""
        found = {key: getattr(self, key) for key in TERMS} | {f"trend_{k}": x.slope for k, x in self.trend.items()}
        return {key: term for key, term in found.items() if term is not None}

    @property
    def parameters(self) -> list[str]:
        return [term for term in self.terms.values() if isinstance(term, str)]

    @property
    def acts(self) -> bool:
        """Whether it changes the output. One that only awaits a calibration does not."""
        return self.enabled and bool(self.terms.keys() - {"shared"})

    @property
    def noise(self) -> str:
        """The name of the standard normal input that decides each case's own error."""
        return f"{self.output}.error"

    def inputs(self) -> dict[str, Any]:
        """What it adds to a study's inputs. The dots keep those names apart from any model's own."""
        added: dict[str, Any] = {f"{self.output}.{key}": x for key, x in self.terms.items() if key != "shared"}
        return added | ({self.noise: Normal(mean=0, sd=1)} if self.scatter or self.growth else {})

    def mean(self, terms: Mapping[str, Any], inputs: Mapping[str, Any]) -> Any:
        """The error's mean on its own scale, at values of the `terms`."""
        xp = array_library(*terms.values(), *inputs.values())
        level = terms.get("bias", 0.0) if self.form == "sum" else xp.log(terms.get("bias", 1.0))
        sloping = {name: x for name, x in self.trend.items() if x.slope is not None}
        return level + sum(terms[f"trend_{name}"] * (inputs[name] - x.about) for name, x in sloping.items())

    def applied(self, modelled: Any, values: Mapping[str, Any], *, history: bool = False) -> Any:
        """The true value, from the model's and the inputs. A factor scales a history's change from its start."""
        xp = array_library(modelled, *values.values())
        terms = {key: values[f"{self.output}.{key}"] for key in self.terms if key != "shared"}
        modelled, sd = xp.asarray(modelled, float), terms.get("scatter", 0.0)
        start = modelled[0] if history else 0.0
        if "growth" in terms:
            change = xp.abs(modelled - start)
            greatest = np.maximum.accumulate(change) if xp is np else jax.lax.cummax(change)
            sd = xp.sqrt(sd**2 + terms["growth"] * greatest + 1e-30)
        error = self.mean(terms, values) + sd * values.get(self.noise, 0.0)
        if self.form == "sum":
            return modelled + error
        if self.form == "odds":
            share = xp.where((modelled >= 0) & (modelled <= 1), modelled, np.nan)
            return share / (share + (1 - share) * xp.exp(-error))
        return start + (modelled - start) * xp.exp(error)

    def to_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {key: getattr(self, key) for key in ("form", *TERMS) if getattr(self, key) is not None}
        trend = {name: {k: x for k, x in each._asdict().items() if x is not None} for name, each in self.trend.items()}
        tested = {name: list(ends) for name, ends in self.tested.items()}
        more = {"trend": trend, "tested": tested, "learnt": dict(self.learnt)}
        return found | {key: x for key, x in more.items() if x} | ({} if self.enabled else {"enabled": False})


def is_added(name: Any) -> bool:
    """Whether an input is one that a model's error adds to a study."""
    return bool(re.fullmatch(r"\w+\.(error|bias|scatter|growth|trend_\w+)", str(name)))


def for_inputs(errors: Mapping[str, ModelError], inputs: Collection[str]) -> dict[str, ModelError]:
    """The errors for a model with other `inputs`, less the tested ranges of those that it lacks."""
    return {k: replace(x, tested={n: ends for n, ends in x.tested.items() if n in inputs}) for k, x in errors.items()}


def array_library(*values: Any) -> Any:
    """NumPy, unless a value is JAX's. A model in plain Python would be slowed a hundredfold by JAX's calls."""
    return jnp if any(isinstance(x, jax.Array) for x in values) else np


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that `learnt` records."""
    return {name: x for name, x in options.items() if isinstance(x, str | bool | int | float)}


def parse(
    table: Any, parameters: Mapping[str, Any], problems: Problems
) -> tuple[dict[str, ModelError], dict[str, Any]]:
    """A study's errors, and its `parameters` with one more, named OUTPUT_TERM, for each term that is a distribution."""
    if table is False or table is None:
        return {}, dict(parameters)
    if not isinstance(table, Mapping):
        problems.append(f'model_error must be a table such as {{ OUTPUT = {{ form = "factor" }} }}, not {table!r:.60}')
        return {}, dict(parameters)
    found, extended = {}, dict(parameters)
    for output, entry in table.items():
        with problems.about(f"model_error: {output}"):
            found[output] = _entry(output, entry.to_dict() if isinstance(entry, ModelError) else entry, extended)
    return found, extended


def check(error: ModelError, kind: str, inputs: Mapping[str, Any], parameters: Mapping[str, Any]) -> ModelError:
    """The error of an output of this `kind`, with its default form if it acts."""
    if error.terms.keys() - {"shared"} and error.form is None:
        error = replace(error, form="sum" if kind == "history" else "factor")
    problems = Problems(_misuses(error, kind, inputs))
    ranges = {"scatter": Input(at_least=0), "growth": Input(at_least=0), "shared": Input(at_least=0, at_most=1)}
    ranges["bias"] = Input() if error.form == "sum" else Input(above=0)
    for key, term in error.terms.items():
        with problems.about(key):
            checks.checked(term, ranges.get(key, Input()), parameters, parameters)
    problems.raise_any()
    return error


def _misuses(error: ModelError, kind: str, inputs: Mapping[str, Any]) -> Iterator[str]:
    if error.growth is not None and (kind != "history" or error.form != "sum"):
        yield 'growth is for the error of a history, with form = "sum"'
    if error.form == "odds" and kind == "history":
        yield 'form = "odds" is for a probability, not a history'
    for key, names in (("trend", error.trend), ("tested", error.tested)):
        yield from (f"{key}: {unknown('input', name, inputs)}" for name in names if name not in inputs)
    for name, trend in error.trend.items():
        if trend.slope is not None and trend.about is None:
            yield f"trend: {name}: a slope needs `about`, the value of {name} at which the bias holds"


def _entry(output: str, entry: Any, parameters: dict[str, Any]) -> ModelError:
    if not isinstance(entry, Mapping):
        raise InputError(f'must be a table such as {{ form = "factor", bias = 1.1, scatter = 0.2 }}, not {entry!r:.60}')
    if strange := [key for key in entry if key not in _KEYS]:
        raise InputError(*(unknown("key", key, _KEYS) for key in strange))
    if entry.get("form", _FORMS[0]) not in _FORMS:
        raise InputError(unknown("form", entry["form"], _FORMS))
    if not isinstance(entry.get("enabled", True), bool):
        raise InputError(f"enabled must be true or false, not {entry['enabled']!r:.40}")
    learnt = entry.get("learnt", {})
    if not isinstance(learnt, Mapping) or not all(isinstance(x, _LEARNT.get(key, ())) for key, x in learnt.items()):
        raise InputError("learnt is written by a calibration, and has been damaged")

    def term(key: str, given: Any) -> Term:
        if given is None or isinstance(given, str):
            return given
        if is_number(given):
            return float(given)
        if not isinstance(given, Mapping | Distribution):
            raise InputError(f"{key} must be a number, a distribution or the name of a parameter, not {given!r:.60}")
        name, prior = f"{output}_{key}", distribution(given)
        if _as_distribution(parameters.setdefault(name, prior)) != prior:
            raise InputError(f"{key} would be the parameter {name}, which the study has already; change that instead")
        return name

    trends = {name: Trend(term(f"trend_{name}", x.get("slope")), x.get("about")) for name, x in _trends(entry).items()}
    terms: dict[str, Any] = {key: term(key, entry.get(key)) for key in TERMS}
    rest = {"learnt": learnt, "enabled": entry.get("enabled", True)}
    return ModelError(output, entry.get("form"), **terms, trend=trends, tested=_ranges(entry.get("tested", {})), **rest)


def _as_distribution(entry: Any) -> Any:
    return distribution(entry) if isinstance(entry, Mapping) else entry


def _trends(entry: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    given = entry.get("trend", {})
    given = [given] if isinstance(given, str) else given
    if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
        return {name: {} for name in given}
    if isinstance(given, Mapping) and all(
        isinstance(x, Mapping) and x.keys() <= {"slope", "about"} and is_number(x.get("about", 0))
        for x in given.values()
    ):
        return dict(given)
    raise InputError(
        f"trend must name inputs, or be written as {{ INPUT = {{ slope = 0.01, about = 20 }} }}, not {given!r:.80}"
    )


def _ranges(given: Any) -> dict[str, tuple[float, float]]:
    if not isinstance(given, Mapping) or not all(
        isinstance(x, list | tuple) and len(x) == 2 and all(map(is_number, x)) and x[0] <= x[1] for x in given.values()
    ):
        raise InputError(f"tested must be written as {{ INPUT = [LEAST, GREATEST] }}, not {given!r:.80}")
    return {name: (float(low), float(high)) for name, (low, high) in given.items()}
