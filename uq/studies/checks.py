"""Checks on the parts of a study. Each reports every fault that it finds, by name."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..distributions.base import Distribution
from ..distributions.listed import distribution
from ..errors import InputError, Problems, is_number, unknown
from .failure import Failure
from .model import Input, Model
from .slips import likely_cause
from .space import Dependence, GaussianCopula

_RARE = 1e-3
"""A distribution may leave its physical range at most this often. Such samples are counted and reported."""


def options(model: Model, given: Mapping[str, Any], problems: Problems) -> dict[str, Any]:
    chosen = {name: option.default for name, option in model.options.items()}
    _, names, any_name = model.accepted()
    known = [*model.options, *(name for name in names if name not in model.inputs)]
    for name, value in given.items():
        option = model.options.get(name)
        if name in model.inputs:
            problems.append(f"{name} is an input, not an option; move it to [inputs]")
        elif name not in known and not any_name:
            problems.append(unknown("option", name, known))
        elif option and isinstance(option.default, bool) and not isinstance(value, bool):
            problems.append(f"{name} must be true or false, not {value!r}")
        elif option and option.choices and value not in option.choices:
            problems.append(f"{name}: {unknown('choice', value, map(str, option.choices))}")
        else:
            chosen[name] = value
    return chosen


def parameters(given: Mapping[str, Any], problems: Problems) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for position, (name, value) in enumerate(given.items()):
        with problems.about(name):
            if not str(name).isidentifier():
                raise InputError("a parameter's name must be letters, digits and underscores")
            if later := set(references(_entry(value))) & set(list(given)[position:]):
                raise InputError(f"it uses {', '.join(sorted(later))}, which must be defined above it")
            found[name] = checked(value, Input(), found, given)
    return found


def inputs(
    model: Model,
    given: Mapping[str, Any],
    options: Mapping[str, Any],
    parameters: Mapping[str, Any],
    parameter_names: Collection[str],
    problems: Problems,
) -> dict[str, Any]:
    required, known, any_name = model.accepted()
    found: dict[str, Any] = {}
    for name, value in given.items():
        if name in options:
            problems.append(f"{name} is an option, not an input; give it in [options] only")
        elif name not in known and not (any_name and str(name).isidentifier()):
            problems.append(unknown("input", name, known))
        else:
            with problems.about(name):
                found[name] = checked(value, model.input(name), parameters, parameter_names)
    if missing := [name for name in required if name not in given and name not in options]:
        problems.append(f"the model {model.name} needs a value for {', '.join(missing)}")
    defaults = {name: entry.default for name, entry in model.inputs.items() if entry.default is not None}
    found |= {name: float(default) for name, default in defaults.items() if name not in given}
    problems.extend(
        f"{name} is both a parameter and an input; rename the parameter" for name in found if name in parameter_names
    )
    if model.check and not problems:
        fixed = {name: _fixed(entry, parameters) for name, entry in found.items()}
        problems.extend(model.check({**options, **fixed}))
        if problems:  # One value in the wrong unit is the usual cause.
            odd = {name: x for name, x in fixed.items() if model.input(name).doubts(x)}
            problems.extend(f"{name}: {x:g} is implausible{hint(x, model.input(name))}" for name, x in odd.items())
    return found


def _fixed(entry: Any, parameters: Mapping[str, Any]) -> float:
    """An input's one value, or NaN if it is sampled."""
    while isinstance(entry, str):
        entry = parameters[entry]
    return entry if isinstance(entry, float) else math.nan


def correlation(
    pairs: Mapping[tuple[str, str], float],
    parameters: Mapping[str, Any],
    inputs: Mapping[str, Any],
    lenient: bool = False,
) -> tuple[Dependence, ...]:
    """One copula for each connected set of names. If `lenient`, a name may be absent through another fault."""
    if not pairs:
        return ()
    entries = {**parameters, **inputs}
    names = [name for name, entry in entries.items() if isinstance(entry, Distribution)]
    matrix, problems = np.eye(len(names)), Problems()
    for pair, rho in pairs.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            problems.append(f"{pair!r} is not a pair of two different names")
        elif not is_number(rho) or not -1 < rho < 1:
            problems.append(f"rho for {pair[0]} and {pair[1]} must lie strictly between -1 and 1, not {rho!r}")
        elif absent := [name for name in pair if name not in names]:
            problems.extend(f"{name} has no distribution of its own to correlate" for name in absent if name in entries)
            problems.extend(unknown("input", name, names) for name in absent if name not in entries and not lenient)
        elif (pair[0] in parameters) != (pair[1] in parameters):
            problems.append(f"{pair[0]} and {pair[1]} must both be inputs or both be parameters")
        elif pair[::-1] in pairs:
            problems.append(f"{' and '.join(sorted(pair))} are given twice")
        else:
            i, j = map(names.index, pair)
            matrix[i, j] = matrix[j, i] = rho
    problems.raise_any()
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(matrix != 0, directed=False)
    copulas = []
    for members in (np.flatnonzero(labels == label) for label in range(count)):
        group = tuple(names[i] for i in members)
        try:
            copulas.append(GaussianCopula(group, np.linalg.cholesky(matrix[np.ix_(members, members)])))
        except np.linalg.LinAlgError:
            raise InputError(f"the coefficients among {', '.join(group)} contradict one another") from None
    return tuple(copula for copula in copulas if len(copula.names) > 1)


def declared_kinds(model: Model) -> dict[str, str]:
    """The kind of each output of a model that declares them all."""
    return {
        name: "flag" if out.warning else "label" if out.labels else "number" if out.times is None else "history"
        for name, out in model.outputs.items()
    }


def output_names(kinds: Mapping[str, str], failure: Failure | None, keep: str | None) -> None:
    problems = Problems()
    numbers = [name for name, kind in kinds.items() if kind != "history"]
    flags = [name for name, kind in kinds.items() if kind == "flag"]
    if kinds and failure is not None and failure.output not in numbers:
        problems.append(f"failure: {unknown('single-valued output', failure.output, numbers)}")
    if kinds and keep is not None and keep not in flags:
        problems.append(f"keep: {unknown('flag', keep, flags)}")
    problems.raise_any()


def references(entry: Any) -> tuple[str, ...]:
    """The parameters that an input or a parameter uses."""
    return (entry,) if isinstance(entry, str) else getattr(entry, "references", ())


def medians(entries: Mapping[str, Any], known: Mapping[str, float]) -> dict[str, float]:
    """`known`, and each entry at its median given the medians before it."""
    values = dict(known)
    for name, entry in entries.items():
        if isinstance(entry, Distribution):
            entry = float(entry.bind(values).quantile(0.5))
        values[name] = values[entry] if isinstance(entry, str) else entry
    return values


def _entry(value: Any) -> Any:
    if is_number(value):
        return float(value)
    if isinstance(value, str) and value.isidentifier():
        return value
    if isinstance(value, Mapping | Distribution):
        return distribution(value)
    raise InputError(f"expected a finite number, a distribution or the name of a parameter, not {value!r:.200}")


def checked(value: Any, declared: Input, parameters: Mapping[str, Any], parameter_names: Collection[str]) -> Any:
    """A number, a distribution or a parameter's name, within its declared range."""
    entry = _entry(value)
    used = references(entry)
    if strange := [name for name in used if name not in parameter_names]:
        raise InputError(*(unknown("parameter", name, parameter_names) for name in strange))
    if not used:
        _check_range(entry, declared)
    elif all(name in parameters for name in used):  # Any other has a fault of its own, already reported.
        _check_uncertain(entry, declared, parameters)
    return entry


def _check_uncertain(entry: Any, declared: Input, parameters: Mapping[str, Any]) -> None:
    """An entry must be possible over nearly all the range of each parameter that it uses."""
    centre = medians(parameters, {})
    if isinstance(entry, str):
        target = parameters[entry]
        _check_range(target.bind(centre) if isinstance(target, Distribution) else centre[entry], declared)
        return
    entry.bind(centre).check()
    _check_range(entry.bind(centre), declared)
    for name in entry.references:
        if isinstance(parameters[name], Distribution):
            for extreme in np.asarray(parameters[name].bind(centre).quantile(np.array([_RARE, 1 - _RARE]))):
                try:
                    entry.bind(centre | {name: float(extreme)}).check()
                except InputError as error:
                    raise InputError(
                        f"{name} can be {extreme:.4g}, and then {error}; truncate it with min or max"
                    ) from None


def _check_range(entry: Any, declared: Input) -> None:
    if not isinstance(entry, Distribution):
        if not declared.allows(entry):
            raise InputError(f"must be {declared.range_text}, not {entry:g}{hint(entry, declared)}")
    elif (outside := _share_outside(entry, declared)) > _RARE * (1 + 1e-9):
        advice = hint(entry, declared) or "; truncate it with min or max"
        raise InputError(f"must be {declared.range_text}, but {outside:.2%} of its distribution is not{advice}")


def _share_outside(entry: Distribution, declared: Input) -> float:
    (low, high), (least, most), outside = entry.support(), declared.limits, 0.0
    if low < least or (low == declared.above and entry.is_discrete):
        # An atom on the limit counts only if the limit itself is not allowed.
        gap = 1e-11 * max(abs(least), 1) if entry.is_discrete and least != declared.above else 0.0
        outside += float(entry.cdf(least - gap))
    return outside + (float(entry.sf(most)) if high > most else 0.0)


def hint(entry: Any, declared: Input) -> str:
    """What to add to the refusal of a number or a distribution, if a slip would explain it."""
    return f". {cause}" if (cause := likely_cause(entry, declared)) else ""
