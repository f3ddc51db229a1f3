"""Makes the changes of `--set` and `study.set` to a study's document, in the light of its model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...uq.errors import InputError, Problems
from ...uq.studies.model import Model
from .. import registry
from . import document as documents
from . import presets
from .written import written

TEXTS = ("title", "model", "failure", "keep")
TABLES = ("options", "parameters", "inputs")
_REPLACED = ("model_error", "posterior")


def apply_changes(
    document: dict[str, Any], folder: Path, changes: Mapping[str, Any], model: Model | None, problems: Problems
) -> None:
    presets.expand(document, problems, folder)

    def turn(item: tuple[str, Any]) -> int:
        """An option may decide which inputs there are, and an input may name a new parameter."""
        return 0 if model and item[0] in model.options else 1 if item[0].partition(".")[0] == "parameters" else 2

    for name, value in sorted(changes.items(), key=turn):
        with problems.about():
            earlier, homes = _chosen(model, document), _homes(model, document)
            _refuse_input_of_another_fire(name, earlier, homes, document)
            is_option = name in homes["options"] or name in (document.get("options") or ())
            documents.change(document, name, value if is_option else written(name, value), homes)
            _leave_behind(document, earlier, _chosen(model, document))
            presets.expand(document, problems, folder)


def _refuse_input_of_another_fire(
    name: str, model: Model | None, homes: Mapping[str, Any], document: Mapping[str, Any]
) -> None:
    known = [*document, *TEXTS, *homes, *(document.get("parameters") or ())]
    known += [x for names in homes.values() for x in names]
    if model is not None and "fire" in model.options and "." not in name and name not in known:
        for fire in model.options["fire"].choices:
            if name in model.for_options({"fire": fire}).inputs:
                raise InputError(f'{name} is an input of another fire; set fire = "{fire}" with it')


def _chosen(model: Model | None, document: Mapping[str, Any]) -> Model | None:
    return model and model.for_options(document["options"] if isinstance(document.get("options"), dict) else {})


def _leave_behind(document: dict[str, Any], earlier: Model | None, model: Model | None) -> None:
    """A change to another fire takes with it what only the earlier one knew."""
    gone = model.left_behind(earlier) if model and earlier else ()
    for key in (key for key in ("inputs", "options", "sources") if gone and isinstance(document.get(key), dict)):
        document[key] = {name: entry for name, entry in document[key].items() if name not in gone}
    for error in document["model_error"].values() if gone and isinstance(document.get("model_error"), dict) else ():
        if isinstance(error, dict) and isinstance(error.get("tested"), dict):
            error["tested"] = {name: ends for name, ends in error["tested"].items() if name not in gone}


def _homes(model: Model | None, document: Mapping[str, Any]) -> dict[str, list[str]]:
    homes: dict[str, list[str]] = {
        name: [] for name in (*TABLES, "correlation", "model_error", *registry.summaries("table"))
    }
    if model is not None:
        given_as_options = document["options"] if isinstance(document.get("options"), dict) else {}
        model = model.for_options(given_as_options)
        homes["inputs"] = [name for name in model.accepted()[1] if name not in given_as_options]
        homes["options"] = list(model.options)
    return homes | {name: list(table.keys) for name in document if (table := registry.find("table", name))}


def merged(changes: Mapping[str, Any], document: Mapping[str, Any]) -> dict[str, Any]:
    """A dict for a table that the study has changes the keys that it names, and leaves the others."""
    found: dict[str, Any] = {}
    for name, value in changes.items():
        if isinstance(value, Mapping) and isinstance(document.get(name), dict) and name not in _REPLACED:
            found |= {key if name == "options" else f"{name}.{key}": x for key, x in value.items()}
        else:
            found[name] = value
    return found
