"""Numbers as people type them. The decimal mark is decided once for a whole file."""

import re
from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...uq.errors import InputError
from . import units
from .cells import Cell

_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}

_MISSING = {"", "nan", "-nan", "na", "n/a", "n.a.", "null", "none", "-", "--", "–", "—"}
_SHEET_ERROR = re.compile(r"#[A-Z/0ÄÜ¡¿.]+[!?]?|Err:\d+")
_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_SIGNS |= {ord(c) + 0xFEE0: c for c in "0123456789+-.,"}  # as East Asian keyboards type them
_SHAPE = re.compile(r"([-+]?) ?([.,]?[0-9](?:[0-9.,]|[ '](?=[0-9]{3}))*)([eE][-+]?[0-9]+)? ?([^0-9\s.,:-].{0,24})?")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    return re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+)(?:[{mark}][0-9]*)?")


_VALID = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {mark: re.compile(rf"[-+0-9eE{mark}\0]*") for mark in ".,"}
_SIMPLE = re.compile(r"[-+]?[0-9]{1,30}(?:\.[0-9]{0,30})?(?:[eE][-+]?[0-9]{1,4})?")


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
    if mark == "." and _SIMPLE.fullmatch(cell):
        return Number(float(cell), "")
    shape = _shape(cell)
    if shape is None or not _VALID[mark].fullmatch(shape[2]):
        return None
    digits = "".join(c if c.isdigit() else "." if c == mark else "" for c in shape[2])
    return Number(float(shape[1] + digits + (shape[3] or "")), shape[4] or "")


def plain(cells: Sequence[Any], mark: str) -> np.ndarray | None:
    """The cells' numbers, if each is a bare finite number. This is the quick way through a long column."""
    if isinstance(cells, array):
        values = np.array(cells)
    else:
        try:
            text = "\0".join(cells)
            if not _PLAIN[mark].fullmatch(text):
                return None
            values = np.array(cells if mark == "." else text.replace(",", ".").split("\0"), float)
        except (TypeError, ValueError):
            return None
    return values if np.isfinite(values).all() else None


def chosen_mark(decimal: str | None) -> str | None:
    if decimal is not None and decimal not in _MARKS:
        raise InputError(f'decimal must be "." or ",", not {decimal!r}')
    return _MARKS.get(decimal or "")


class MarkEvidence:
    """What a file's cells say of its decimal mark. Cells that will be used outrank the others."""

    def __init__(self, delimiter: str) -> None:
        self.delimiter, self.doubtful = delimiter, ""
        self.evidence: dict[tuple[str, bool], tuple[int, str]] = {}

    def see(self, lines: Sequence[int], cells: Sequence[Cell], used: bool) -> None:
        """Weigh some cells, each with its line."""
        if not used and any(use for _, use in self.evidence):
            return
        text = "".join([cell for cell in cells if isinstance(cell, str)])
        news = [mark for mark in ".," if mark in text and (mark, used) not in self.evidence]
        for line, cell in zip(lines, cells, strict=True) if news else ():
            if isinstance(cell, str) and any(mark in cell for mark in news):
                self._weigh(line, cell, used)
                news = [mark for mark in news if (mark, used) not in self.evidence]
                if not news:
                    return

    def _weigh(self, line: int, cell: str, used: bool) -> None:
        shape = _shape(cell)
        if shape is None or (shape[4] and not (used and units.is_unit(shape[4]))):
            return
        fits = [mark for mark in ".," if _VALID[mark].fullmatch(shape[2])]
        if shape[3] and len(fits) == 2:  # Nobody groups thousands before an exponent.
            fits = [mark for mark in fits if mark in shape[2]]
        if len(fits) == 1:
            self.evidence.setdefault((fits[0], used), (line, cell))
        elif fits and used and ("," in shape[2] or ("." in shape[2] and self.delimiter == ";")):
            self.doubtful = self.doubtful or f"{cell!r} on line {line}"

    def mark(self) -> str:
        setting = 'say which with decimal = "," or decimal = "." (on the command line, --decimal)'
        for used in (True, False):
            marks = [mark for mark in ".," if (mark, used) in self.evidence]
            if len(marks) == 1:
                return marks[0]
            if marks and (used or self.doubtful):
                point, comma = ("{1!r} on line {0}".format(*self.evidence[mark, used]) for mark in marks)
                raise InputError(f"{point} has a decimal point, but {comma} a decimal comma; {setting}")
        if self.doubtful:
            raise InputError(
                f"{self.doubtful} could have a decimal mark or a thousands separator, and no cell settles it; {setting}"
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
