"""A table of named columns of numbers, from a file as people really save them."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...uq.errors import InputError, unknown
from . import numbers, units
from .grid import Cell, Grid, Percentage, Row, read_grids
from .header import Heading, find_header, heading, is_units_row, key

_SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std\.? ?dev\.?|stdev|sd|min|max", re.I
)


@dataclass(frozen=True)
class Column:
    """`values` has one number a row, and NaN where the cell is `empty` or `unreadable`. Both list lines of the file."""

    name: str
    values: np.ndarray
    empty: list[int]
    unreadable: dict[int, str]
    notes: list[str]


@dataclass(frozen=True)
class DataTable:
    """The rows of a file under its header. `notes` say what was passed over; show them to the user."""

    path: Path
    notes: list[str]
    _headings: list[Heading] = field(repr=False)
    _rows: list[Row] = field(repr=False)
    _mark: str = field(repr=False)

    @property
    def names(self) -> list[str]:
        """The columns' names, without any unit in brackets."""
        return self.names_except(())

    def names_except(self, used: Collection[str]) -> list[str]:
        """The names of the columns that answer to none of `used`."""
        others = (each for each in self._headings if each.text and not any(map(each.answers_to, used)))
        return [each.name if each.unit else each.text for each in others]

    @property
    def lines(self) -> list[int]:
        """Each row's line in the file."""
        return [row.line for row in self._rows]

    def __contains__(self, name: str) -> bool:
        return any(each.answers_to(name) for each in self._headings)

    def text(self, name: str) -> list[str]:
        """A column's cells as they were written."""
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self._cells(self._index(name))]

    def column(self, name: str, unit: str | None = None, *, written_in: str | None = None) -> Column:
        """A column, whatever the case of its name, converted to `unit` ("" for a plain number) from the file's own.

        `written_in` overrules the unit that the file states. With no `unit`, the numbers stay as they are written.
        """
        index, notes = self._index(name), []
        head = self._headings[index]
        # A suffix is a unit if it fits, or if the column was found only by taking it off.
        by_suffix = head.suffix and (units.comparable(head.suffix, unit or "-") or key(name) != key(head.text))
        given = written_in if written_in is not None else head.unit or (head.suffix if by_suffix else "")
        values, own_units = np.full(len(self._rows), np.nan), dict[str, list[int]]()
        empty, unreadable = [], {}
        for i, cell in enumerate(self._cells(index)):
            found = numbers.parse(cell, self._mark)
            if found is not None and np.isfinite(found.value) and (not found.unit or units.is_unit(found.unit)):
                values[i] = found.value
                own_units.setdefault("-" if isinstance(cell, Percentage) else found.unit or given, []).append(i)
            elif numbers.is_missing(cell):
                empty.append(self._rows[i].line)
            else:
                unreadable[self._rows[i].line] = str(cell)
        for stated, rows in own_units.items():
            if unit is None and stated != "%":
                if len(own_units) > 1:
                    raise InputError(
                        f"{self.path}: {head.text} mixes units ({', '.join(u or 'none' for u in own_units)})"
                    )
                notes += [f"{head.text} is taken as it is written, in {stated}."] if stated.strip("-") else []
            elif stated:
                try:
                    converted = units.convert(values[rows], stated, unit or "")
                except InputError as error:
                    raise InputError(f"{self.path}: column {head.text}: {error}") from None
                if not np.array_equal(converted, values[rows]):
                    notes.append(f"{head.name} was converted from {stated} to {unit or 'a share'}.")
                values[rows] = converted
        if empty:
            notes.append(f"{head.name} has {len(empty):,} empty cell(s), on line {_some(empty)}.")
        if unreadable:
            shown = _some([f"{line} ({text!r:.40})" for line, text in list(unreadable.items())[:6]])
            notes.append(f"{head.name} has {len(unreadable):,} unreadable cell(s), on line {shown}.")
        return Column(head.name, values, empty, unreadable, [f"{self.path.name}: {note}" for note in notes])

    def rewritten(self, change: Callable[[Cell], Cell]) -> "DataTable":
        """The table with `change` applied to each cell."""
        return replace(self, _rows=[row._replace(cells=list(map(change, row.cells))) for row in self._rows])

    def _cells(self, index: int) -> list[Cell]:
        return [row.cells[index] if index < len(row.cells) else "" for row in self._rows]

    def _index(self, name: str) -> int:
        exact = [i for i, each in enumerate(self._headings) if each.text == name]
        whole = [i for i, each in enumerate(self._headings) if key(each.text) == key(name)]
        loose = [i for i, each in enumerate(self._headings) if each.answers_to(name)]
        stated = [i for i in loose if i in whole or self._headings[i].unit]
        matches = exact if len(exact) == 1 and len(stated) > len(whole) == 1 else stated or loose
        if not matches:
            raise InputError(f"{self.path}: {unknown('column', name, self.names)}")
        if len(matches) > 1:
            raise InputError(
                f"{self.path}: columns {' and '.join(str(i + 1) for i in matches)} are both {name}; rename one"
            )
        return matches[0]


def read_table(
    path: str | Path,
    expect: Collection[str] = (),
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    keep_totals: bool = False,
) -> DataTable:
    """Read a CSV, TSV or XLSX file. The columns that you `expect` help to find the header and the sheet.

    The encoding, the separator and the `decimal` mark ("." or ",") are worked out from the file. Last rows that are
    labelled "Total", "Mean" and the like are passed over, with a note, unless you `keep_totals`.
    """
    path, notes = Path(path), list[str]()
    grid = choose_sheet(path, read_grids(path, encoding), sheet, lambda rows: find_header(rows, expect)[1])
    start = find_header(grid.rows, expect)[0]
    if grid.delimiter == "," and _is_one_column(grid.rows[start:]):
        lines = read_grids(path, encoding, delimiter="\0")[""].rows  # No text that gets this far holds a NUL.
        grid = Grid([Row(line, [str(cells[0]).rstrip(",")]) for line, cells in lines if str(cells[0]).strip(",")], "\0")
        start = find_header(grid.rows, expect)[0]
    header, rows = grid.rows[start], grid.rows[start + 1 :]
    headings = [heading(cell) for cell in header.cells]
    if above := [row.line for row in grid.rows[:start] if sum(map(numbers.is_numeric, row.cells)) > 0]:
        notes.append(f"line {_some(above)} lies above the header, and was passed over.")
    if rows and is_units_row(rows) and rows[0].cells != header.cells:
        if set(rows[0].cells) <= {"-", ""}:
            notes.append(f"line {rows[0].line} holds only dashes, and was taken for the units.")
        headings = _with_units(path, headings, rows.pop(0))
    used = [not expect or any(map(each.answers_to, expect)) for each in headings]
    rows = _data_rows(path, header, rows, notes, used if keep_totals else [True] * len(used))
    cells = ((line, cell, use) for line, row in rows for cell, use in zip(row, used, strict=False))
    try:
        mark = chosen_mark(decimal) or numbers.decimal_mark(cells, grid.delimiter)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return DataTable(path, [f"{path.name}: {note}" for note in notes], headings, rows, mark)


def chosen_mark(decimal: str | None) -> str | None:
    if decimal is not None and decimal not in numbers.MARKS:
        raise InputError(f'decimal must be "." or ",", not {decimal!r}')
    return numbers.MARKS.get(decimal or "")


def choose_sheet(path: Path, grids: dict[str, Grid], sheet: str | None, score: Callable[[list[Row]], int]) -> Grid:
    """The sheet of that name, or else the only one with the highest `score`."""
    if sheet is not None and "" not in grids:
        named = {name: grid for name, grid in grids.items() if name.strip().lower() == sheet.strip().lower()}
        if not named:
            raise InputError(f"{path}: {unknown('sheet', sheet, grids)}")
        grids = named
    scores = {name: score(grid.rows) for name, grid in grids.items()}
    best = [name for name, found in scores.items() if found == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"{path} has the sheets {', '.join(best)}; choose one with sheet (on the command line, --sheet)"
        )
    if not grids[best[0]].rows:
        raise InputError(f"{path} is empty")
    return grids[best[0]]


def _is_one_column(rows: list[Row]) -> bool:
    """Whether the commas belong to the cells of a single column, as decimal marks."""
    head = rows[0].cells
    return len(head) == 1 or (
        len(head) == 2 and heading(f"{head[0]}, {head[1]}").unit == head[1] and len(str(head[1])) > 1
    )


def _with_units(path: Path, headings: list[Heading], row: Row) -> list[Heading]:
    for i, (head, cell) in enumerate(zip(headings, row.cells, strict=False)):
        unit = "" if numbers.is_missing(cell) else re.sub(r"^[(\[](.*)[)\]]$", r"\1", str(cell))
        if unit.lower().rstrip(":") in ("unit", "units", "-", ""):
            continue
        if units.is_unit(head.unit) and not (
            units.comparable(head.unit, unit) and units.convert(1.0, head.unit, unit) == 1
        ):
            raise InputError(f"{path}: {head.text} has the unit {unit!r} on line {row.line}; which is right?")
        headings[i] = head._replace(unit=unit)
    return headings


def _data_rows(path: Path, header: Row, rows: list[Row], notes: list[str], searched: list[bool]) -> list[Row]:
    """The rows without comments, repeated headers, remarks at the foot, and totals labelled in a `searched` column."""

    def is_foot(cells: list[Cell]) -> bool:
        words = [cell for cell in cells if not numbers.is_missing(cell) and not numbers.is_numeric(cell)]
        words = [word for word in words if not numbers.is_numeric(str(word).lstrip("<>=≤≥ "))]  # "> 900" is data
        remark = len(words) == len(cells) < len(header.cells) or (
            len(words) == len(cells) == 1 and " " in str(words[0])
        )
        return remark or any(
            search and cell in words[:1] and _SUMMARY.fullmatch(str(cell).rstrip(":"))
            for cell, search in zip(cells, searched, strict=False)
        )

    end = len(rows)
    while end and is_foot(rows[end - 1].cells):
        end -= 1
    kept, skipped = [], []
    for position, row in enumerate(rows):
        first = row.cells[0]
        comment = (
            isinstance(first, str)
            and first.startswith("#")
            and not numbers.is_missing(first)
            and not first[1:2].isdigit()
        )
        if position >= end or comment or row.cells == header.cells:
            skipped.append(row.line)
        elif len(row.cells) > len(header.cells):
            raise InputError(
                f"{path}: line {row.line} has {len(row.cells)} cells, but the header on line {header.line} has "
                f"{len(header.cells)}; a decimal comma in a comma-separated file needs quotes around its number"
            )
        else:
            kept.append(row)
    if skipped:
        notes.append(f"line {_some(skipped)} holds a remark, a total or the header again, and was passed over.")
    if not kept:
        raise InputError(f"{path} has no rows under its header on line {header.line}")
    return kept


def _some(items: list[int] | list[str]) -> str:
    return ", ".join(map(str, items[:5])) + (" and more" if len(items) > 5 else "")
