"""The cases of a comparison: each study with each combination of the varied values."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

from ....uq.errors import InputError, Problems
from ....uq.results.result import plain
from ....uq.studies.display import described
from ....uq.studies.study import Study
from ...studies.written import written

_MOST_VARIED, _MOST_CASES = 2, 400


class Case(NamedTuple):
    """`name` is that of its study, if there are several. `changes` are as plain data."""

    label: str
    name: str
    changes: dict[str, Any]
    study: Study


def cases_of(studies: Any, vary: Mapping[str, Iterable[Any]] | None) -> list[Case]:
    """Every case is made and checked before any is run."""
    named, values, problems, cases = _named(studies), _values({} if vary is None else vary), Problems(), []
    combinations = [dict(zip(values, each, strict=True)) for each in product(*values.values())]
    if not 2 <= len(named) * len(combinations) <= _MOST_CASES:
        raise InputError(
            f"a comparison needs from 2 to {_MOST_CASES} cases, and this has {len(named) * len(combinations):,}; give "
            "several studies, or vary a name over several values (--vary NAME=A,B,C)"
        )
    faults: dict[tuple[str, ...], str] = {}
    for (name, study), changes in product(named.items(), combinations):
        shown = {key: _shown(key, value) for key, value in changes.items()}
        label = ", ".join([name] * (len(named) > 1) + [f"{key} = {described(x)}" for key, x in shown.items()])
        try:
            cases.append(Case(label, name if len(named) > 1 else "", shown, study.set(changes)))
        except InputError as error:
            faults.setdefault(tuple(error.problems), label)
    problems.extend(f"{label}: {text}" for texts, label in faults.items() for text in texts)
    labels = [case.label for case in cases]
    problems.extend(f"the case {x} is given twice" for x in dict.fromkeys(labels) if labels.count(x) > 1)
    problems.raise_any()
    return cases


def _named(studies: Any) -> dict[str, Study]:
    if isinstance(studies, Mapping):
        named = {str(name): study for name, study in studies.items()}
    else:
        given = list(studies) if isinstance(studies, list | tuple) else [studies]
        titles = [getattr(study, "title", "") for study in given]
        distinct = all(isinstance(x, str) and x for x in titles) and len(set(titles)) == len(titles)
        named = {
            title if distinct else f"study {i}": x for i, (title, x) in enumerate(zip(titles, given, strict=True), 1)
        }
    if strange := [x for x in named.values() if not isinstance(x, Study)]:
        raise InputError(f"compare takes a study, a list of studies or a dict of them by name, not {strange[0]!r:.60}")
    return named


def _values(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping) or len(vary) > _MOST_VARIED:
        raise InputError(
            f'vary one or two names, as in {{"height": [2.4, 3]}} or --vary height=2.4,3, not {vary!r:.80}'
        )
    found = {}
    for name, values in vary.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable) or not (listed := list(values)):
            raise InputError(f"vary: {name} needs a list of values, not {values!r:.60}")
        found[name] = [x.item() if getattr(x, "shape", None) == () else x for x in listed]
    return found


def _shown(name: str, value: Any) -> Any:
    """A study or a result, given as a posterior, goes by its title."""
    if hasattr(value, "to_pandas") and hasattr(value, "title"):
        return value.title or "a study"
    return plain(written(name, value))
