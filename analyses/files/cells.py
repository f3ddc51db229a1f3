"""Rows and cells as any file gives them, and a compact store for a column's cells."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

Cell = str | float
INVISIBLE = " \t\n\xa0\u202f\u200b\ufeff\u3000"

_HEAD_ROWS = 2000
_HEAD_CELLS = 200_000


class Percentage(float):
    """A share that a workbook shows in per cent."""


class Row(NamedTuple):
    line: int
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    """`rows()` gives the rows that hold anything, without padding or empty cells at their ends.

    `delimiter` is "" for a workbook. If it `hides_formats`, a cell shown as 20 % comes as a plain 0.2. `doubt` is about
    a guessed encoding.
    """

    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    hides_formats: bool = False
    doubt: str = ""

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, among which the header is sought."""
        found, cells = [], 0
        for row in self.rows():
            found.append(row)
            cells += len(row.cells)
            if len(found) == _HEAD_ROWS or (cells > _HEAD_CELLS and len(found) > 30):
                break
        return found


def trimmed(cells: list[Any]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


class Stored:
    """A column's cells, in batches that take about as much memory as they do in the file."""

    def __init__(self) -> None:
        self._batches: list[str | Sequence[Cell]] = []

    def add(self, cells: Sequence[Any]) -> None:
        kinds = set(map(type, cells))
        # No text that is read holds a NUL.
        self._batches.append("\0".join(cells) if kinds == {str} else array("d", cells) if kinds == {float} else cells)

    def batches(self) -> Iterator[Sequence[Cell]]:
        return (batch.split("\0") if isinstance(batch, str) else batch for batch in self._batches)
