"""Warnings about a study that is possible, but that is probably not the one that its author meant."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..distributions.base import Distribution
from ..errors import unknown
from . import checks
from .error_doubts import error_doubts
from .model import Input
from .pinned import pinned_failure
from .slips import likely_cause, odd_scatter, odd_threshold
from .study import Study

SECTIONS = ("annual", "calibration", "data", "groups", "mixture", "program", "risk", "run", "sources", "tests")
"""The further tables of a study that some method reads."""

_TAIL = 0.1
"""A distribution is implausible if more than this share of it lies beyond either end of the plausible range."""

_LEVELS = (0.5, _TAIL, 1 - _TAIL)
_FAR = 10.0  # One listed value counts, however rare, if it is this many times too large or too small.

Check = Callable[[Study], Iterable[str]]
_further: dict[str, Check] = {}


def also_check(check: Check) -> Check:
    """Have every result carry the warnings of `check`, which knows of something that `uq` does not."""
    _further[f"{check.__module__}.{check.__name__}"] = check
    return check


def study_doubts(study: Study, arrays: Mapping[str, tuple[Any, np.ndarray]] | None = None) -> list[str]:
    """Every such warning. `arrays` are a result's, which hold the outputs at the samples if its method keeps them."""
    outputs = {key.removeprefix("outputs/"): x for key, (_, x) in (arrays or {}).items() if key.startswith("outputs/")}
    found = [*input_doubts(study), *pinned_failure(study, outputs), *_threshold_doubts(study, outputs)]
    found += error_doubts(study)
    found += [
        f"Nothing reads this table of the study, so it has no effect: {unknown('section', name, SECTIONS)}"
        for name in study.sections
        if name not in SECTIONS
    ]
    return found + [text for _, check in sorted(_further.items()) for text in check(study)]


def _threshold_doubts(study: Study, outputs: Mapping[str, np.ndarray]) -> list[str]:
    if study.failure is None:
        return []
    failure = study.criterion()
    unit, samples = study.declared.output(failure.output).unit, np.asarray(outputs.get(failure.output, ()), float)
    samples = samples[np.isfinite(samples)]
    reached = bool(np.any(samples < failure.threshold) and np.any(samples > failure.threshold))
    question = odd_threshold(failure.output, failure.threshold, unit, reached)
    return [f'The failure criterion "{failure}" is taken in {unit}, and is unusual. {question}'] * bool(question)


def input_doubts(study: Study, replaced: Collection[str] = ()) -> list[str]:
    """A warning for each implausible input, except those that are `replaced` by the columns of a table."""
    entries = {name: entry for name, entry in study.own_inputs.items() if name not in replaced}
    found = [text for name, x in entries.items() for text in entry_doubts(name, x, study.declared.input(name), study)]
    aliased = [entry for entry in entries.values() if isinstance(entry, str)]
    aliased += [name for error in study.model_error.values() for name in error.parameters]
    for name, entry in study.parameters.items():
        if isinstance(entry, Distribution) and name not in aliased:
            found += entry_doubts(name, entry, Input(), study)
    return list(dict.fromkeys(found))


def row_doubts(study: Study, columns: Mapping[str, np.ndarray]) -> list[str]:
    """A warning for each column of inputs that has implausible rows. An empty cell, which is NaN, is not one."""
    found = []
    for name, column in columns.items():
        declared = study.declared.input(name)
        if len(odd := np.flatnonzero(declared.doubts(column))):
            first = float(column[odd[0]])
            found.append(
                f"{name} is outside its plausible range of {declared.plausible_text} in {len(odd):,} of "
                f"{len(column):,} rows; the first is row {odd[0] + 1}, with {first:g}. {_advice(first, declared)}"
            )
    return found


def entry_doubts(name: str, entry: Any, declared: Input, study: Study) -> list[str]:
    """At most one warning about a number, a distribution, or the name of one of the study's parameters."""
    parameters = study.parameters if checks.references(entry) else {}
    subject = f"{name} (from {', '.join(checks.references(entry))})" if parameters else name
    while isinstance(entry, str):
        entry = parameters[entry]
    faults = _tied_faults(entry, declared, parameters) if checks.references(entry) else _faults(entry, declared)
    return [f"{subject} {fault}"] if (fault := next(faults, "")) else []


def median(entry: Any, parameters: Mapping[str, Any]) -> float:
    """An entry's median, with the parameters that it uses at theirs."""
    if isinstance(entry, str):
        return median(parameters[entry], parameters)
    if not isinstance(entry, Distribution):
        return float(entry)
    return _fractiles(entry.bind({name: median(name, parameters) for name in entry.references}))[0]


def _fractiles(entry: Distribution) -> list[float]:
    return [float(entry.quantile(level)) for level in _LEVELS]  # Singly, as the checks have compiled it.


def _tied_faults(entry: Distribution, declared: Input, parameters: Mapping[str, Any]) -> Iterator[str]:
    if declared.plausible is None and not {"cov", "components"} & set(entry.parameters):
        return
    centre = {name: median(name, parameters) for name in entry.references}
    yield from _faults(entry.bind(centre), declared)
    for name in entry.references if declared.plausible and not declared.is_share else ():
        if isinstance(parameter := parameters[name], Distribution) and not parameter.references:
            for value in _fractiles(parameter)[1:]:
                if not _surely_within(bound := entry.bind(centre | {name: value}), declared):
                    middle = _fractiles(bound)[0]
                    if _tails_off(middle, _fractiles(entry.bind(centre))[0], declared):
                        continue
                    yield from _beyond(f"has, where {name} is {value:.4g}, a median of", middle, middle, declared)


def _faults(entry: Any, declared: Input) -> Iterator[str]:
    if not isinstance(entry, Distribution):
        yield from _beyond("is", entry, entry, declared)
        return
    if scatter := odd_scatter(entry, declared):
        yield scatter
    if not _surely_within(entry, declared):
        words = ("a median of", f"a {_TAIL:.0%} fractile of", f"a {1 - _TAIL:.0%} fractile of")
        # A vague prior rightly spreads a share over all of 0 to 1, so only its median is judged.
        fractiles = _fractiles(entry)
        for word, value in zip(words[: 1 if declared.is_share else 3], fractiles, strict=False):
            if not _tails_off(value, fractiles[0], declared):
                yield from _beyond(f"has {word}", value, entry, declared)
    as_listed = declared if not entry.reflect and not {"min", "max", "shift"} & set(entry.parameters) else Input()
    for number, component in enumerate(entry.parameters.get("components", ()), 1):
        yield from (f"has a component, number {number}, that {fault}" for fault in _faults(component, as_listed))
    low, high = as_listed.plausible or (-math.inf, math.inf)
    for value in entry.parameters.get("values", ()):
        if (0 < _FAR * value < low and entry.is_discrete) or value > _FAR * high > 0:
            yield from _beyond("lists a value of", float(value), float(value), declared)


def _tails_off(value: float, middle: float, declared: Input) -> bool:
    """Whether a low value is only the ordinary lower tail of a plausible quantity that may well be 0."""
    return bool(
        declared.limits[0] == 0
        and declared.allows(0)
        and middle / _FAR <= value < middle
        and not declared.doubts(middle)
    )


def _surely_within(entry: Distribution, declared: Input) -> bool:
    """Whether the ends or the moments show it to be plausible. Any other way needs JAX to compile a quantile."""
    if declared.plausible is None:
        return True
    (low, high), (least, most), given = declared.plausible, entry.support(), entry.parameters
    if "mean" in given and not entry.reflect and not {"min", "max", "shift"} & set(given):
        sd = given.get("sd", given.get("cov", 1) * given["mean"])  # An exponential's equals its mean.
        reach = sd * math.sqrt(1 / _TAIL - 1)  # Cantelli's inequality
        least, most = max(least, given["mean"] - reach), min(most, given["mean"] + reach)
    return low <= least and most <= high


def _beyond(verb: str, value: float, entry: Any, declared: Input) -> Iterator[str]:
    if declared.doubts(value):
        amount = f"{value:.6g} {declared.unit}".strip()
        advice = _advice(entry, declared, value)
        yield f"{verb} {amount}, outside its plausible range of {declared.plausible_text}. {advice}"


def _advice(entry: Any, declared: Input, value: float | None = None) -> str:
    usual = f"Check that it is in {declared.unit}." if declared.unit else "Check what it stands for."
    return likely_cause(entry, declared, value) or usual
