"""A commented study file for any model, to start from."""

import inspect
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...uq.distributions.base import Distribution
from ...uq.errors import is_number
from ...uq.studies.model import Input
from ...uq.studies.study import FORMAT, Study
from .. import registry
from . import document as documents
from .loading import from_document, load_study
from .user_model import find_model
from .writing import as_toml, rebased

_LENDERS = ("housing", "steel-beam", "natural-fire", "bfd", "protection")
"""The studies that give an example of an input, after any of the model itself."""

_MODEST = 20.0  # for an input whose range starts at 0, and whose upper end says little of a usual value
_RECOMMENDED = {"fire": "natural", "heating": "three-node"}

_MORE = """
# What is not known about the inputs, for data to update. An input names one in place of a number: mean = "my_mean".
# [parameters]
# my_mean = { dist = "normal", mean = 500, sd = 100 }

# A survey of an input, for fireuq update. With output = "NAME" it is a table of tests, for fireuq calibrate.
# [[data]]
# input = "NAME"
# file = "survey.csv"
# column = "COLUMN"

# How often the fire occurs, which makes the failure probability an annual one.
# [annual]
# fires = 1e-4
# target = 1e-6
"""
_RISK = """
# The buildings to rate. fireuq list presets has values for the p-factors, and fireuq list targets has targets.
# [risk]
# p1 = 4.86e-4  # fires a year in one unit that would reach flashover
# p2 = 0.2      # the brigade does not stop the fire
# p3 = 0.0625   # detection and alarm do not lead to its being stopped
# p4 = 0.1      # sprinklers, where fitted, do not control it
# units_per_storey = 12
# buildings = [{ storeys = 9, height = 25 }]
"""


def is_model(name: str) -> bool:
    """Whether it names a model, and neither a file nor a bundled study."""
    known = name in registry.summaries("model") and name not in registry.bundled_studies()
    return (known or ".py:" in name) and not Path(name).is_file()


def template(name: str, folder: Path, changes: Mapping[str, Any]) -> str:
    """The text of a study that runs as it stands, to lie in `folder`. Each input that has no default has an example."""
    model = find_model(name, Path())
    own = [x for x, path in registry.bundled_studies().items() if documents.read(path)["model"] == name]
    options = {key: x for key, x in _RECOMMENDED.items() if key in model.options and x in model.options[key].choices}
    options = options if "fire" in options and "fire" not in changes else {}
    options |= {key: x for key, x in changes.items() if key in model.options}
    lenders = [load_study(x) for x in dict.fromkeys([*own[:1], *_LENDERS])] if model.inputs else []
    model = model.for_options(options)
    examples = {key: _example(key, model.input(key), lenders) for key in model.accepted()[0]}
    start = {"format": FORMAT, "model": name, "options": options, "inputs": examples}
    study = from_document(start, Path(), {key: x for key, x in changes.items() if key not in options}, model)
    document = rebased(study.to_dict(), Path(), folder)
    head = [
        f"# {registry.summaries('model').get(name, 'A study of your own model.')}",
        "# Every value marked EXAMPLE is only there to make the study run: replace it. A line that starts with # shows",
        '# the default. An input is a number, or a distribution such as { dist = "normal", mean = 500, sd = 150 }.',
        *_lines({key: document[key] for key in ("format", "model")} | {"title": study.title or f"A study of {name}"}),
        *(_lines({"failure": study.failure}) if study.failure else [_criterion(study)]),
        *(_lines({"keep": study.keep}) if study.keep else ()),
    ]
    body = ["", "[options]", *_options(study, options), "", "[inputs]", *_inputs(study, document, examples, changes)]
    others: dict[str, Any] = {
        key: x for key, x in document.items() if isinstance(x, dict | list) and key not in ("options", "inputs")
    }
    others["sources"] = {"default": "Examples and defaults from fireuq init", **others.get("sources", {})}
    hints = _MORE + _RISK * ("time_equivalence" in study.kinds)
    return "\n".join([*head, *body, as_toml(others).rstrip(), hints])


def _example(name: str, declared: Input, lenders: list[Study]) -> Any:
    for study in lenders:
        if name in study.inputs and study.declared.input(name).unit == declared.unit:
            entry = study.inputs[name]
            if isinstance(entry, Distribution) and entry.family != "table":
                return _rounded(entry.bind(study.prior_medians).to_dict())
            return _rounded(study.prior_medians[name])
    low, high = declared.plausible or (max(declared.limits[0], 0.0), min(declared.limits[1], 2.0))
    return float(f"{math.sqrt(low * high) if low > 0 else min((low + high) / 2, _MODEST):.2g}")


def _rounded(value: Any, digits: int = 3) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(x) for key, x in value.items()}
    if isinstance(value, float):
        return int(short) if (short := float(f"{value:.{digits}g}")).is_integer() and abs(short) < 1e9 else short
    return value


def _lines(entries: Mapping[str, Any]) -> list[str]:
    return as_toml({"x": dict(entries)}).strip().split("\n")[1:]


def _criterion(study: Study) -> str:
    numbers = [name for name, kind in study.kinds.items() if kind == "number"]
    if not numbers:
        return "# The model has no output that is a number."
    typical = float(study.trial_outputs[numbers[0]])
    limit = "< 0" if "margin" in numbers[0] else f"{'<' if 'resistance' in numbers[0] else '>'} {_rounded(typical)}"
    return f'# failure = "{numbers[0]} {limit}"  # the outputs are {", ".join(numbers)}'


def _options(study: Study, chosen: Mapping[str, Any]) -> Iterator[str]:
    spare = getattr(study.bare.declared, "spare", ())  # those of a fire that is not the chosen one
    for name, option in (item for item in study.declared.options.items() if item[0] not in spare):
        choices = f"; one of {', '.join(map(str, option.choices))}" * bool(option.choices)
        choices += ". Of these, natural is closest to real fires" * ("natural" in option.choices)
        line = (_lines({name: study.options[name]}) or [f"{name} = ..."])[0]
        yield f"{'# ' * (name not in chosen)}{line}  # {option.meaning}{choices}"


def _inputs(
    study: Study, document: Mapping[str, Any], examples: Mapping[str, Any], changes: Mapping[str, Any]
) -> Iterator[str]:
    changed = {name.removeprefix("inputs.").partition(".")[0] for name in changes}
    for name, entry in document["inputs"].items():
        declared, stated = study.declared.input(name), name in study.stated_inputs
        is_example = name in examples and name not in changed
        about = ", ".join(filter(None, ["EXAMPLE" * is_example, declared.unit])) + f": {declared.meaning}"
        line = _lines({name: examples[name] if is_example else entry if stated else _rounded(entry, 6)})[0]
        yield f"{'# ' * (not stated)}{line}  # {about.strip(': ')}".removesuffix("  # ")
    for name, argument in inspect.signature(study.bare.declared.function).parameters.items():
        if is_number(argument.default) and name not in document["inputs"] and name not in study.options:
            yield f"# {name} = {argument.default}"
