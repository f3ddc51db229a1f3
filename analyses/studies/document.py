"""A study file as nested dicts, and the changes that `--set` makes to it."""

import re
import tomllib
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ...uq.errors import InputError, unknown
from ...uq.studies.changes import CHANGED, with_key
from ..files.text import Source, decode, doubt, find_encoding, read_bytes

_MOST_MEGABYTES = 10
_MOST_NESTING = 20

_WORD_PROCESSOR = str.maketrans(
    {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " ", "−": "-", "\u200b": None}
)
_TOP_LEVEL = ("title", "failure", "keep")
_PATH = re.compile(r"""(?m)((?:^|[{,.])[ \t]*(?:model|file|posterior|study)[ \t]*=[ \t]*)("[^"\n]*"|'[^'\n]*')""")
_ENCODING = re.compile(rb"""(?m)^[ \t]*encoding[ \t]*=[ \t]*["']([-\w. ]+)["']""")


def read(path: Path) -> dict[str, Any]:
    text = _with_plain_paths(_text(path))
    try:
        return {key: value for key, value in _parse(text).items() if key != "encoding" or not isinstance(value, str)}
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
        parsed = _parse(f"value = {_with_plain_paths(text)}")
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


def parse_values(name: str, text: str) -> list[Any]:
    """A,B,C, each as in `parse_setting`."""
    return [parse_setting(f"{name}={item}")[1] for item in split_values(name, text)]


def split_values(name: str, text: str) -> list[str]:
    """A comma within brackets belongs to its value."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "[{") - (character in "]}")
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    if not all(item.strip() for item in items):
        raise InputError(f"--vary needs values with a comma between each two, as in {name}=A,B,C, not {text!r}")
    return items


def change(document: dict[str, Any], name: str, value: Any, homes: Mapping[str, Collection[str]]) -> None:
    """Set an entry, wherever it lives. `homes` are the names that each table may hold; dots reach inside an entry."""
    first, *rest = name.split(".")
    tables = {key: table for key, table in document.items() if isinstance(table, dict)}
    searched = {key: [*tables.get(key, ()), *homes.get(key, ())] for key in ("inputs", "options", "parameters", "risk")}
    if first in _TOP_LEVEL and not rest:
        path = [first]
    elif home := next((key for key, names in searched.items() if first in names), None):
        path = [home, first, *rest]
    elif (rest or isinstance(value, list | dict | None)) and (first in document or first in homes):
        path = [first, *rest]
    else:
        raise InputError(unknown("name", first, [*(n for names in searched.values() for n in names), *_TOP_LEVEL]))
    place: Any = document
    for key in path[:-1]:
        if isinstance(place, list) and key.isdecimal() and 0 < int(key) <= len(place):
            place = place[int(key) - 1]
        elif isinstance(place, list):
            raise InputError(f"cannot set {name}: the entries of that list are numbered from 1 to {len(place)}")
        elif isinstance(place, dict):
            place = place.setdefault(key, {})
    if not isinstance(place, dict):
        raise InputError(f"cannot set {name}: {path[-2]} is {place!r:.60}, not a table")
    for replaced in place.keys() - with_key(place, path[-1], value).keys() if "dist" in place else ():
        del place[replaced]
    place[path[-1]] = value
    if value is None and path[0] != "options":  # Only Python can say so, and a file would leave the key out.
        del place[path[-1]]
    if path[0] in ("inputs", "parameters") and len(path) > 1 and "sources" in tables:
        tables["sources"][path[1]] = CHANGED
        if path[1] not in document[path[0]]:
            del tables["sources"][path[1]]


def _text(path: Path) -> str:
    """A key `encoding` before the first table names the code page of a file that is not Unicode."""
    content = read_bytes(path, _MOST_MEGABYTES)
    found = find_encoding(Source(path, content))
    if found.encoding.startswith("utf"):
        return decode(content, path)
    if stated := _ENCODING.search(re.split(rb"(?m)^[ \t]*\[", content, maxsplit=1)[0]):
        return decode(content, path, stated[1].decode())
    if found.example:
        warnings.warn(f"{path.name}: {doubt(found, 'on its first line')}", UnicodeWarning, stacklevel=3)
    return decode(content, path)


def _with_plain_paths(text: str) -> str:
    """A Windows path in double quotes is full of what TOML takes for escapes. That of a share begins with two."""

    def repaired(found: re.Match[str]) -> str:
        return found[1] + found[2][0] + "/" * found[2].startswith("\\\\", 1) + re.sub(r"\\+", "/", found[2][1:])

    return _PATH.sub(repaired, text) if "\\" in text else text


def _parse(text: str) -> dict[str, Any]:
    too_deep = InputError(f"is nested deeper than the limit of {_MOST_NESTING} levels")
    if re.search(rf"(?m)^[ \t\[]*(?:[\w\"'-]+ ?\. ?){{{_MOST_NESTING}}}", text):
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
    for _ in range(_MOST_NESTING):
        nested = (item for item in level if isinstance(item, dict | list))
        level = [inner for item in nested for inner in (item.values() if isinstance(item, dict) else item)]
    if level:
        raise too_deep
    return parsed
