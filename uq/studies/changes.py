"""What `Study.set` does."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from ..distributions.base import Distribution
from ..errors import InputError, unknown
from . import checks, model_error
from .with_errors import WITHIN_TESTS, WITHOUT

if TYPE_CHECKING:
    from .study import Study

CHANGED = "Changed from the study's own value"
"""What takes the place of an entry's source once the entry is set to something else."""

_FIELDS = ("failure", "keep", "title", "model_error")
_OF_A_FILE = ("posterior", "model", "risk", "data", "tests", "parameters", "inputs", "options", "correlation")

S = TypeVar("S", bound="Study")


def all_changes(changes: Mapping[str, Any] | None, more: Mapping[str, Any]) -> dict[str, Any]:
    if changes is not None and (not isinstance(changes, Mapping) or not all(isinstance(x, str) for x in changes)):
        raise InputError(f'give changes by name, as in fled=400 or {{"fled.sd": 200}}, not {changes!r:.80}')
    return {**(changes or {}), **more}


def changed(study: S, changes: Mapping[str, Any]) -> S:
    groups: dict[str, Any] = {"inputs": study.own_inputs, "options": dict(study.options), "parameters": study.priors}
    whole: dict[str, Any] = {}
    earlier = study.bare.declared
    model = earlier.for_options({**study.options, **changes})
    gone = model.left_behind(earlier)
    if model is not earlier:  # The defaults of the one must not pass for chosen values in the other.
        whole["model_error"] = model_error.for_inputs(study.model_error, model.accepted()[1])
        groups["inputs"] = {name: x for name, x in study.stated_inputs.items() if name not in gone}
        groups["options"] = {name: study.options.get(name, x.default) for name, x in model.options.items()}
    for name, value in changes.items():
        first, _, key = name.partition(".")
        home = next((group for group in groups.values() if first in group), None)
        if home is not None:
            home[first] = _set_within(name, home[first], key, value) if key else value
        elif name == "model_error" and isinstance(value, bool):
            whole = _switched(study, whole.pop(name, study.model_error), value) | whole
        elif name in _FIELDS:
            whole[name] = value
            for unused in only_of_errors(study) if name == "model_error" else ():
                groups["parameters"].pop(unused)
        elif name in model.accepted()[1]:
            groups["inputs"][name] = value
        elif first in _OF_A_FILE:
            raise InputError(f"to set {name}, make the study with analyses.study(...) in place of uq.Study(...)")
        else:
            raise InputError(unknown("name", first, [*study.own_inputs, *study.options, *study.parameters, *_FIELDS]))
    names = {name.partition(".")[0] for name in changes}
    if "sources" in study.sections:
        kept = {name: text for name, text in study.sections["sources"].items() if name not in gone}
        marked = [name for name in (*groups["parameters"], *groups["inputs"]) if name in names]
        whole["sections"] = {**study.sections, "sources": kept | dict.fromkeys(marked, CHANGED)}
    made = replace(study, **whole, **groups)
    made.__dict__["_defaulted"] |= study.__dict__["_defaulted"] - names
    return made


def only_of_errors(study: "Study") -> Iterable[str]:
    """The parameters that were made from priors under `model_error`, and that nothing has since learnt or used."""
    made = {f"{x.output}_{key}" for x in study.model_error.values() for key in x.terms} & study.parameters.keys()
    used = {name for x in (*study.own_inputs.values(), *study.priors.values()) for name in checks.references(x)}
    return made - used - set(study.posterior.basis["entries"] if study.posterior is not None else ())


def with_key(table: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A distribution's table with one key set. An sd takes the place of a cov, and the reverse."""
    return {name: x for name, x in table.items() if {name, key} != {"sd", "cov"}} | {key: value}


def _set_within(name: str, entry: Any, key: str, value: Any) -> dict[str, Any]:
    table = entry.to_dict() if isinstance(entry, Distribution) else entry
    if not isinstance(table, Mapping) or "." in key:
        raise InputError(f"cannot set {name}: {name.rpartition('.')[0]} is not a distribution")
    return with_key(table, key, value)


def _switched(study: "Study", errors: Mapping[str, model_error.ModelError], on: bool) -> dict[str, Any]:
    """The fields that change with the switch. The outputs that the error adds are gone once it is off."""
    found: dict[str, Any] = {"model_error": {name: replace(x, enabled=on) for name, x in errors.items()}}
    if errors and not on:
        found["failure"] = study.failure and study.failure.replace(WITHOUT, "")
        found["keep"] = None if study.keep == WITHIN_TESTS else study.keep
    return found
