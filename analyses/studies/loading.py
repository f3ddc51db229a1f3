"""Turns a study file into a `Study`, reporting all its faults together."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...uq.distributions.base import Distribution
from ...uq.errors import InputError, Problems, is_number, unknown
from ...uq.execution.compiler import use_disk_cache
from ...uq.studies.changes import all_changes, changed, only_of_errors
from ...uq.studies.model import Model
from ...uq.studies.study import FORMAT, NEWEST_FORMAT, Study
from .. import registry
from . import document as documents
from . import posteriors
from .changing import TABLES, TEXTS, apply_changes, merged
from .schema import Schema, StudyTable
from .user_model import find_model


class _Correlation(Schema):
    between: list[str]
    rho: float | None = None
    spearman: float | None = None


def load_study(source: str | Path, changes: Mapping[str, Any] | None = None) -> Study:
    """The study in a file, or the bundled one of that name.

    `changes` work as `--set` does, such as `{"fire": "en", "fled.mean": 600}`. A study that names a Python model runs
    that file.
    """
    path = locate(source)
    return from_document(documents.read(path), path.parent, changes)


def locate(source: str | Path) -> Path:
    """A file of that name comes before a bundled study, and that before a folder in which an update left its study."""
    path, bundled = Path(source), registry.bundled_studies()
    if str(source) in bundled and not path.is_file():
        return bundled[str(source)]
    if path.is_dir():
        return posteriors.saved_in(path)
    if path.suffix == ".nc":
        raise InputError(
            f"{path} is a result, not a study; an update or a calibration saves its study beside it (*.toml)"
        )
    if not path.exists() and str(source) in registry.summaries("model"):
        raise InputError(
            f"{source} is a model, not a study; fireuq init {source} writes a study of it, as does analyses.study"
        )
    if not path.exists() and not path.suffix and len(path.parts) <= 1:
        known = [*bundled, *registry.summaries("model")]
        raise InputError(f"there is no file {source}, and it is an {unknown('study', str(source), known)}")
    return path


@dataclass(frozen=True, eq=False, repr=False)
class EditableStudy(Study):
    """A study whose `set` takes all that `--set` does. `given_model` is its model before any table adapted that."""

    given_model: Model | None = field(default=None, kw_only=True)

    def set(self, changes: Mapping[str, Any] | None = None, /, **more: Any) -> Any:
        changes = all_changes(changes, more)
        if all(self._is_plain(name, value) for name, value in changes.items()):
            return changed(self, changes)
        document, model = copy.deepcopy(self.to_dict()), self.given_model or self.bare.declared
        document["inputs"] = {name: x for name, x in document["inputs"].items() if name in self.stated_inputs}
        if isinstance(changes.get("model_error"), Mapping):
            for unused in only_of_errors(self):
                del document["parameters"][unused]
        if "model" in changes and "model" not in self.inputs:
            document["model"], model = named_model(changes.pop("model"))  # type: ignore[assignment]
            for learnt in (x["learnt"] for x in document.get("model_error", {}).values() if "learnt" in x):
                if document["model"].endswith(f".py:{learnt.get('model')}"):  # The same function, now in a file.
                    learnt["model"] = document["model"]
            defaults = self.bare.declared.options
            document["options"] = {
                k: x for k, x in self.options.items() if k not in defaults or x != defaults[k].default
            }
        if "mixture" in {name.partition(".")[0] for name in changes}:
            model = None  # type: ignore[assignment]
        return from_document(document, self.folder, merged(changes, document), model)

    def _is_plain(self, name: str, value: Any) -> bool:
        """Whether a change needs nothing that only a study file knows of, such as a preset or a table."""
        if name in ("failure", "keep", "title") or name in self.options:
            return True
        if name == "model_error":
            return isinstance(value, bool)
        simple = is_number(value) or isinstance(value, Distribution)
        return simple and (name in self.own_inputs or name in self.parameters)


def named_model(model: Any) -> tuple[str, Model | None]:
    """A model's name in a document, and the model itself unless that name finds it."""
    if isinstance(model, str):
        return model, None
    model = model if isinstance(model, Model) else Model(model)
    return model.name, model


def from_document(
    document: Mapping[str, Any], folder: Path, changes: Mapping[str, Any] | None = None, model: Model | None = None
) -> Study:
    """The study that a file's tables describe. A `model` takes the place of the one that they name."""
    use_disk_cache()
    document, problems, changes = copy.deepcopy(dict(document)), Problems(), dict(changes or {})
    _check_format(document, problems)
    is_given = model is not None
    if not is_given and isinstance(document.get("model"), str):
        with problems.about("model"):
            model = _model(document, folder)
    switch = changes.pop("model_error") if isinstance(changes.get("model_error"), bool) else None
    lent = _borrow(document, folder, changes, problems)
    apply_changes(document, folder, changes, model, problems)
    _check_layout(document, problems)

    tables: dict[str, StudyTable] = {name: table for name in document if (table := registry.find("table", name))}
    known = ["format", *TEXTS, *TABLES, "correlation", "posterior", "model_error", *registry.summaries("table")]
    problems.extend(unknown("key", key, dict.fromkeys(known)) for key in document if key not in known)
    sections = {}
    for name, table in tables.items():
        with problems.about(name):
            table.parse(document[name])
            sections[name] = document[name]
    correlation, posterior = _correlation(document.get("correlation", []), problems), None
    with problems.about("posterior"):
        posterior = posteriors.parse(document["posterior"]) if "posterior" in document else None

    given_model = model
    for name, table in sorted(tables.items(), key=lambda item: item[1].makes_model):
        if table.adapt and model is not None and not (is_given and table.is_model):
            with problems.about(name):
                earlier, model = model, None
                model = table.adapt(earlier, sections[name], folder) if name in sections else None
                given_model = model if table.is_model else given_model
    with problems.about():
        # Without its model, a study's distributions can still be checked.
        study: Study = EditableStudy(
            model or Model(lambda **_: 0.0, trusted=True),
            document.get("inputs", {}),
            **{key: document[key] for key in ("options", "parameters", "title", "failure", "keep") if key in document},
            correlation=correlation,
            posterior=posterior,
            model_error=document.get("model_error", {}) if model is not None else {},
            sections=sections,
            folder=folder,
            given_model=None if given_model is model else given_model,
        )
        for name in sections if model is not None else ():
            with problems.about(name):
                tables[name].check(study)
        if lent and not problems:
            with problems.about("posterior"):
                study = posteriors.with_lent_errors(study, lent)
                used = [x for name in sections for x in tables[name].uses(study)]
                posteriors.check_used(study, lent, used)
    problems.raise_any()
    return study if switch is None else study.set(model_error=switch)


def _borrow(
    document: dict[str, Any], folder: Path, changes: dict[str, Any], problems: Problems
) -> posteriors.Loan | None:
    """Give the document any posterior that it, or else the `changes`, take from another study."""
    # A path on the command line starts from where the user is, and one in a file from that file.
    if "posterior" in changes:
        given, base = changes.pop("posterior"), Path()
    elif isinstance(document.get("posterior"), str):
        given, base = document["posterior"], folder
    else:
        return None
    own, bundled = document.pop("posterior", None), registry.bundled_studies()
    with problems.about("posterior"):
        if isinstance(given, str | Path):
            is_bundled = str(given) in bundled and not (base / given).exists()
            lender = posteriors.lender_at(bundled[str(given)] if is_bundled else base / given)
        elif given is None:
            return None
        else:
            lender = posteriors.lender_of(given)
        return posteriors.borrow(document, lender, own if isinstance(own, dict) else None, folder)
    return None


def _model(document: Mapping[str, Any], folder: Path) -> Model:
    """The model that the study names, or a stand-in for one that a table of that name is to make."""
    name = document["model"]
    if tables := [key for key in document if (table := registry.find("table", key)) and table.is_model]:
        if tables != [name]:
            raise InputError(f'must be "{tables[0]}", since the study has a table of that name')
        return Model(lambda **_: 0.0, name=name)
    if (table := registry.find("table", name)) and table.makes_model:
        if name not in document:
            raise InputError(f"{name} needs a [{name}] table")
        return Model(lambda **_: 0.0, name=name)
    return find_model(name, folder)


def _check_format(document: Mapping[str, Any], problems: Problems) -> None:
    given = document.get("format")
    if is_number(given) and given > NEWEST_FORMAT:  # type: ignore[operator]
        raise InputError(f"format is {given}, and this fireuq reads up to {NEWEST_FORMAT}; upgrade fireuq")
    if given is None:
        problems.append(f"format is missing; start the file with format = {FORMAT}")
    elif not is_number(given) or given not in range(FORMAT, NEWEST_FORMAT + 1):
        problems.append(f"format must be {FORMAT} or {NEWEST_FORMAT}, not {given!r}")


def _check_layout(document: dict[str, Any], problems: Problems) -> None:
    """Report what is missing or of the wrong type, and set the latter aside so that the other checks can go on."""
    problems.extend(f"{key} is missing" for key in ("model", "inputs") if key not in document)
    for keys, kind, word in ((TEXTS, str, "text in quotes"), (TABLES, dict, "a table")):
        for key in (key for key in keys if key in document and not isinstance(document[key], kind)):
            problems.append(f"{key} must be {word}, not {document.pop(key)!r:.80}")
    for key in (key for key in ("failure", "keep") if document.get(key) == ""):
        del document[key]


def _correlation(entries: Any, problems: Problems) -> dict[tuple[str, str], float]:
    pairs: dict[Any, float] = {}
    for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        with problems.about(f"correlation {number}"):
            parsed = _Correlation.parse(entry)
            if (parsed.rho is None) == (parsed.spearman is None):
                raise InputError(
                    "give either rho, the Gaussian copula's coefficient, or spearman, the rank correlation"
                )
            if parsed.spearman is not None and not -1 < parsed.spearman < 1:
                raise InputError(f"spearman must lie strictly between -1 and 1, not {parsed.spearman:g}")
            if tuple(parsed.between) in pairs:
                raise InputError(f"{' and '.join(parsed.between)} are given twice")
            pairs[tuple(parsed.between)] = parsed.rho or 2 * math.sin(math.pi * (parsed.spearman or 0) / 6)
    return pairs
