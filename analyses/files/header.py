"""Finds a table's header among titles and notes, and splits each heading into a name and a unit."""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from . import numbers, units
from .grid import Cell, Row

_SEARCHED_ROWS = 200


class Heading(NamedTuple):
    """`unit` is stated. `suffix` is the end of a name such as T_K, which may be a unit or just part of the name."""

    text: str
    name: str
    unit: str = ""
    suffix: str = ""

    def answers_to(self, name: str) -> bool:
        return key(name) in (key(self.text), key(self.name))


def key(name: str) -> str:
    """A name without regard to case, padding, or spaces for underscores."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).casefold().strip("# \t'\""))


def heading(cell: Cell) -> Heading:
    text = " ".join(cell.split()) if isinstance(cell, str) else f"{cell:g}"
    if bracketed := re.fullmatch(r"([^(\[]+?) ?[(\[](.*)[)\]]", text[:200]):
        return Heading(text, bracketed[1], unit=bracketed[2].strip())
    for split in re.finditer(r",\s*| in | ?/ ?|[ _]", text[:200]):
        name, rest = text[: split.start()], text[split.end() :]
        if name and not rest.isdigit() and units.is_unit(rest):
            return Heading(text, name, suffix=rest) if split[0] in " _" else Heading(text, name, unit=rest)
    return Heading(text, text)


def find_header(rows: list[Row], expected: Collection[str]) -> tuple[int, int]:
    """The header's index in `rows`, and how many of the expected names it has.

    It is the row with the most expected names and then the most cells. Of equals, it is the last before any numbers,
    since a title may repeat a column's name.
    """
    wanted, best, best_score, numbers_since = {key(name) for name in expected}, 0, (-1, 0), False
    for index, (_, cells) in enumerate(rows[:_SEARCHED_ROWS]):
        words = [heading(cell) for cell in cells if not numbers.is_missing(cell) and not numbers.is_numeric(cell)]
        found = len(wanted & {key(name) for each in words for name in each[:2]})
        has_numbers = any(numbers.is_numeric(cell) for cell in cells)
        score = (found, 0 if has_numbers else len(words))
        only_units = not found and index > 0 and all(units.is_unit(each.text) for each in words)
        if words and not only_units and (score > best_score or (score == best_score and not numbers_since)):
            best, best_score, numbers_since = index, score, False
        numbers_since |= has_numbers
    return best, max(best_score[0], 0)


def is_units_row(rows: list[Row]) -> bool:
    """Whether the first row under the header gives units: it has no number, and a unit above a column of numbers.

    A first row of data whose number is empty or unreadable must not pass for one.
    """
    cells = rows[0].cells
    if any(numbers.is_numeric(cell) and not (isinstance(cell, str) and cell.startswith("1/")) for cell in cells):
        return False
    counted = {i for row in rows[1:_SEARCHED_ROWS] for i, cell in enumerate(row.cells) if numbers.is_numeric(cell)}
    words = [str(cell) for i, cell in enumerate(cells) if i in counted and not numbers.is_missing(cell)]
    return (
        any(units.is_unit(word) or re.fullmatch(r"[(\[].*[)\]]|[^\d\s]+[/°].*|°.*", word) for word in words)
        or set(cells) <= {"-", ""}
        or key(str(cells[0])).rstrip(":") in ("unit", "units")
    )
