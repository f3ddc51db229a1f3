"""Python's values as a study file would give them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...uq.distributions.base import Distribution
from ...uq.errors import InputError
from ...uq.studies.model_error import ModelError
from ..files.frames import HeldTable, as_file

_ENTRIES = ("data", "tests")
_EXAMPLES = {
    "data": '{"input": "fled", "file": frame, "column": "fled"}',
    "tests": '{"file": frame, "time": "time", "fit": {"OUTPUT": "COLUMN"}}',
}


def written(name: str, value: Any) -> Any:
    """The value of the entry or the table `name`, which may be dotted, in dicts, lists, numbers and text."""
    first, *rest = name.split(".")
    if name == "correlation" and isinstance(value, Mapping) and "between" not in value:
        value = [{"between": pair, "rho": rho} for pair, rho in value.items()]
    if name in _ENTRIES and value is not None:
        value = list(value) if isinstance(value, list | tuple) else [value]
        if not all(isinstance(entry, Mapping) for entry in value):
            raise InputError(f"{name} must say what each table holds, as in {name}=[{_EXAMPLES[name]}]")
    return _plain(rest[-1] if rest else "", value, in_entry=first in _ENTRIES)


def _plain(key: str, value: Any, in_entry: bool) -> Any:
    if in_entry and key == "file":
        return as_file(value)
    if hasattr(value, "columns") and hasattr(value, "to_dict"):  # such as the buildings, a row each
        value = value.to_dict("records")
    if isinstance(value, Distribution | ModelError):
        return value if hasattr(value, "prior") else value.to_dict()  # The study warns of a posterior that it loses.
    if isinstance(value, Mapping):
        found = {str(inner): _plain(str(inner), item, in_entry) for inner, item in value.items()}
        # The saved file must be read as the frame was, where 1.234 alone could be a thousand and more.
        return found | {"decimal": found.get("decimal", ".")} if isinstance(found.get("file"), HeldTable) else found
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range):
        return ["" if in_entry and _is_missing(x) else _plain("", x, in_entry) for x in value]
    return value.as_posix() if isinstance(value, Path) else value


def _is_missing(value: Any) -> bool:
    return value is None or type(value).__name__ == "NAType" or (isinstance(value, float) and value != value)
