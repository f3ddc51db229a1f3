"""A study made in Python, with no file."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...uq.errors import InputError
from ...uq.studies.model import Model
from ...uq.studies.study import FORMAT, Study
from .. import registry
from .loading import from_document, named_model
from .written import written

Table = Mapping[str, Any] | None
Entries = Sequence[Mapping[str, Any]] | Mapping[str, Any] | None


def study(
    model: str | Model | Callable[..., Any],
    inputs: Table = None,
    *,
    options: Table = None,
    parameters: Table = None,
    correlation: Any = None,
    failure: str | None = None,
    keep: str | None = None,
    title: str = "",
    risk: Table = None,
    annual: Table = None,
    data: Entries = None,
    tests: Entries = None,
    calibration: Table = None,
    model_error: Table = None,
    posterior: Any = None,
    program: Table = None,
    run: Table = None,
    groups: Table = None,
    sources: Table = None,
    folder: str | Path = ".",
    **changes: Any,
) -> Study:
    """A study of a built-in model by name, of "FILE.py:FUNCTION", of a "program", or of a function or a `uq.Model`.

    Each table of a study file is a keyword, and holds what it would there. A distribution may be an object such as
    `uq.Normal(...)`, and a `file` may be a DataFrame. `correlation` may map pairs of names to coefficients. `posterior`
    is the result of an update or a calibration, or its study. Any other keyword is an input or an option, as in
    `fire="natural"`. Paths start from `folder`.
    """
    if isinstance(model, str) and model in registry.bundled_studies() and model not in registry.summaries("model"):
        raise InputError(f'{model} is a bundled study, not a model; use analyses.load_study("{model}").set(...)')
    name, made = named_model(model)
    tables = {"inputs": {} if inputs is None else inputs, "parameters": parameters, "correlation": correlation}
    tables |= {"risk": risk, "annual": annual, "data": data, "tests": tests, "calibration": calibration}
    tables |= {"model_error": model_error, "program": program, "run": run, "groups": groups, "sources": sources}
    tables |= {"failure": failure, "keep": keep, "title": title}
    document = {"format": FORMAT, "model": name, "options": dict(options or {})}
    document |= {key: written(key, table) for key, table in tables.items() if table is not None}
    return from_document(
        document, Path(folder), changes | ({} if posterior is None else {"posterior": posterior}), made
    )
