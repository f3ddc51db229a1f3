"""Numbers as people type them. The decimal mark is decided once for a whole file."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...uq.errors import InputError
from .grid import Cell

MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}

_MISSING = {"", "nan", "-nan", "na", "n/a", "n.a.", "null", "none", "-", "--", "–", "—"}
_SHEET_ERROR = re.compile(r"#[A-Z/0ÄÜ¡¿.]+[!?]?|Err:\d+")
_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_SIGNS |= {ord(c) + 0xFEE0: c for c in "0123456789+-.,"}  # as East Asian keyboards type them
_SHAPE = re.compile(r"([-+]?) ?([.,]?[0-9](?:[0-9.,]|[ '](?=[0-9]{3}))*)([eE][-+]?[0-9]+)? ?([^0-9\s.,:-].{0,24})?")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    return re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+)(?:[{mark}][0-9]*)?")


_VALID = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Number(NamedTuple):
    value: float
    unit: str


def is_missing(cell: Cell) -> bool:
    """Whether a cell says that it has no value: empty, NaN, or a spreadsheet's error."""
    return isinstance(cell, str) and (cell.lower() in _MISSING or bool(_SHEET_ERROR.fullmatch(cell)))


def is_numeric(cell: Cell) -> bool:
    return any(parse(cell, mark) is not None for mark in ".,")


def parse(cell: Cell, mark: str) -> Number | None:
    """The cell's number and any unit after it, or None if it holds none."""
    if not isinstance(cell, str):
        return Number(cell, "")
    shape = _shape(cell)
    if shape is None or not _VALID[mark].fullmatch(shape[2]):
        return None
    digits = "".join(c if c.isdigit() else "." if c == mark else "" for c in shape[2])
    return Number(float(shape[1] + digits + (shape[3] or "")), shape[4] or "")


def decimal_mark(cells: Iterable[tuple[int, Cell, bool]], delimiter: str) -> str:
    """The file's mark, from each cell with its line and whether it will be used. Used cells outrank the others."""
    evidence: dict[tuple[str, bool], str] = {}
    doubtful = ""
    for line, cell, used in cells:
        if not isinstance(cell, str) or ("," not in cell and ("." not in cell or (".", used) in evidence)):
            continue
        shape = _shape(cell)
        if shape is None or (shape[4] and not used):
            continue
        fits = [mark for mark in ".," if _VALID[mark].fullmatch(shape[2])]
        if shape[3] and len(fits) == 2:  # Nobody groups thousands before an exponent.
            fits = [mark for mark in fits if mark in shape[2]]
        if len(fits) == 1:
            evidence.setdefault((fits[0], used), f"{cell!r} on line {line}")
        elif fits and used and ("," in shape[2] or delimiter == ";"):
            doubtful = doubtful or f"{cell!r} on line {line}"
    setting = 'say which with decimal = "," or decimal = "." (on the command line, --decimal)'
    for used in (True, False):
        marks = [mark for mark in ".," if (mark, used) in evidence]
        if len(marks) == 1:
            return marks[0]
        if marks and (used or doubtful):
            raise InputError(
                f"{evidence['.', used]} has a decimal point, but {evidence[',', used]} a decimal comma; {setting}"
            )
    if doubtful:
        raise InputError(
            f"{doubtful} could have a decimal mark or a thousands separator, and no cell settles it; {setting}"
        )
    return "."


def _shape(cell: str) -> re.Match[str] | None:
    # Spreadsheets mark a number kept as text with a leading apostrophe, or as ="12".
    text = cell.translate(_SIGNS).removeprefix("'")
    return (
        _SHAPE.fullmatch(text[2:-1] if text.startswith('="') and text.endswith('"') else text)
        if len(text) < 100
        else None
    )
