"""A study file as nested dicts, and the changes that `--set` makes to it."""

import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ...uq.errors import InputError, unknown
from ...uq.studies.study import CHANGED
from ..files.text import decode, read_bytes

MOST_MEGABYTES = 10
MOST_NESTING = 20

_WORD_PROCESSOR = str.maketrans(
    {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " ", "−": "-", "\u200b": None}
)
_TOP_LEVEL = ("title", "failure", "keep")


def read(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, MOST_MEGABYTES), path)
    # A Windows path in double quotes is full of what TOML takes for escapes.
    text = re.sub(r'(?m)^(\s*(?:model|file)\s*=\s*")([^"\n]*)"', lambda m: m[1] + re.sub(r"\\+", "/", m[2]) + '"', text)
    try:
        return _parse(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:200] if place else ""
        hint = "; write numbers with a decimal point, and no thousands separator" if re.search(r"\d,\d", line) else ""
        raise InputError(f"{path} is not valid TOML: {error}{hint}" + (f"\n    {line}" if line else "")) from None
    except InputError as error:
        raise InputError(f"{path} {error}") from None


def parse_setting(setting: str) -> tuple[str, Any]:
    """NAME=VALUE, where the value is as in a study file, except that text needs no quotes."""
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not name:
        raise InputError(f"--set needs NAME=VALUE, not {setting!r}")
    try:
        parsed = _parse(f"value = {text}")
        return name, parsed["value"] if len(parsed) == 1 else text
    except tomllib.TOMLDecodeError as error:
        if text.startswith(("{", "[")):
            raise InputError(
                f'{name}: cannot read {text} ({error}); write as in {{dist="normal", mean=1, sd=2}}'
            ) from None
        try:
            return name, float(text)  # TOML has no ".5" or "5."
        except ValueError:
            return name, {"true": True, "false": False}.get(text.lower(), text)
    except InputError as error:
        raise InputError(f"{name} {error}") from None


def change(document: dict[str, Any], name: str, value: Any, homes: Mapping[str, Collection[str]]) -> None:
    """Set an entry, wherever it lives. `homes` are the names that each table may hold; dots reach inside an entry."""
    first, *rest = name.split(".")
    tables = {key: table for key, table in document.items() if isinstance(table, dict)}
    searched = {key: [*tables.get(key, ()), *homes.get(key, ())] for key in ("inputs", "options", "parameters", "risk")}
    if first in _TOP_LEVEL and not rest:
        path = [first]
    elif home := next((key for key, names in searched.items() if first in names), None):
        path = [home, first, *rest]
    elif (rest or isinstance(value, list | dict)) and (first in document or first in homes):
        path = [first, *rest]
    else:
        raise InputError(unknown("name", first, [*(n for names in searched.values() for n in names), *_TOP_LEVEL]))
    place: Any = document
    for key in path[:-1]:
        if isinstance(place, list) and key.isdecimal() and 0 < int(key) <= len(place):
            place = place[int(key) - 1]
        elif isinstance(place, dict):
            place = place.setdefault(key, {})
    if not isinstance(place, dict):
        raise InputError(f"cannot set {name}: {path[-2]} is {place!r:.60}, not a table")
    place[path[-1]] = value
    if path[0] in ("inputs", "parameters") and "sources" in tables:
        tables["sources"][path[1]] = CHANGED


def _parse(text: str) -> dict[str, Any]:
    too_deep = InputError(f"is nested deeper than the limit of {MOST_NESTING} levels")
    if re.search(rf"(?m)^[ \t\[]*(?:[\w\"'-]+ ?\. ?){{{MOST_NESTING}}}", text):
        raise too_deep
    try:
        try:
            parsed = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            parsed = tomllib.loads(text.translate(_WORD_PROCESSOR))
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError as error:
        raise InputError(f"holds a value that cannot be read: {error}") from None
    level: list[Any] = [parsed]
    for _ in range(MOST_NESTING):
        nested = (item for item in level if isinstance(item, dict | list))
        level = [inner for item in nested for inner in (item.values() if isinstance(item, dict) else item)]
    if level:
        raise too_deep
    return parsed
