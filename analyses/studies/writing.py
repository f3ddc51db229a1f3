"""Writes a study file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ...uq.errors import InputError
from ...uq.results.files import write_all
from ...uq.results.result import plain
from ...uq.studies.model import BuiltIn
from ...uq.studies.study import Study
from .. import registry
from ..files.frames import HeldTable, held_in
from .program.model import Program


def save_study(study: Study, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a study file that `load_study` reads back, and beside it a CSV file of each DataFrame in the study.

    The files that it names stay where they are.
    """
    path = Path(path)
    files = {path: study_text(study, path.parent).encode()}
    for table in held_in(study.sections):
        if not (place := path.parent / table).is_file() or place.read_bytes() != table.content:
            files[place] = table.content
    write_all(files, overwrite=overwrite)


def study_text(study: Study, folder: Path) -> str:
    """The text of a study file that is to lie in `folder`."""
    document = plain(study.to_dict())
    function = study.bare.declared.function
    for model in (entry["model"] for entry in document.get("mixture", [document])):
        # A user's function may have the name of a built-in model, which the file would then stand for.
        built_in = model in registry.summaries("model") and ("mixture" in document or isinstance(function, BuiltIn))
        if not built_in and ".py:" not in model and not isinstance(function, Program):
            name = model if model.isidentifier() else "FUNCTION"
            raise InputError(
                f"a study file cannot hold the function {model}, only the name of a file that defines it. Put it in "
                "model.py with its imports (in a notebook, start its cell with %%writefile model.py), and save "
                f'study.set(model="model.py:{name}") of a study from analyses.study'
            )
    return as_toml(rebased(document, study.folder, folder))


def rebased(document: Mapping[str, Any], old: Path, new: Path) -> dict[str, Any]:
    """The document with its model's path and every `file` key made relative to the folder `new`."""

    def walk(key: str, value: Any) -> Any:
        if key == "program" and isinstance(value, dict):  # Its own paths all start from its folder.
            folder = moved(value.get("folder", "."), old, new)
            return {inner: x for inner, x in value.items() if inner != "folder"} | (
                {"folder": folder} if folder != "." else {}
            )
        if isinstance(value, dict) and key not in ("inputs", "parameters", "options", "posterior"):
            return {inner: walk(inner, item) for inner, item in value.items()}
        if isinstance(value, list):
            return [walk(key, item) for item in value]
        if key == "model" and isinstance(value, str) and ".py:" in value:
            file, _, function = value.rpartition(":")
            return f"{moved(file, old, new)}:{function}"
        is_path = key == "file" and isinstance(value, str) and not isinstance(value, HeldTable)
        return moved(value, old, new) if is_path else value

    return walk("", dict(document))


def moved(file: str, old: Path, new: Path) -> str:
    """A path from the folder `old`, as one from `new`."""
    try:
        return Path(os.path.relpath((old / file).resolve(), new.resolve())).as_posix()
    except ValueError:  # on another drive
        return (old / file).resolve().as_posix()


def as_toml(document: Mapping[str, Any]) -> str:
    """TOML laid out as people write it: one table a section, and one line an entry."""
    lines, tables = [], []
    for key, value in document.items():
        if isinstance(value, dict):
            tables += ["", f"[{_key(key)}]", *_entries(value)]
        elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            tables += [line for item in value for line in ("", f"[[{_key(key)}]]", *_entries(item))]
        else:
            lines += _entries({key: value})
    return "\n".join([*lines, *tables, ""])


def _entries(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items() if value is not None]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_entries(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")
