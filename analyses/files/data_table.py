"""A table of named columns of numbers, from a file as people and programs really save them."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...uq.errors import InputError, unknown
from . import grid as grids
from . import numbers, units
from .body import Body, read_body
from .cells import Cell, Grid, Row
from .column import Column, Reading, some
from .frames import HeldTable, as_file
from .header import heading, key
from .header_block import Block, Purpose, find_block, find_names
from .text import Source


@dataclass(frozen=True)
class DataTable:
    """The rows of a file under its header. `notes` say what was passed over; show them to the user."""

    path: Path
    notes: list[str]
    units_above: bool = field(repr=False)  # the names, as FDS writes them
    doubts: list[str] = field(repr=False)  # the notes that a result shows as warnings
    _grid: Grid = field(repr=False)
    _block: Block = field(repr=False)
    _body: Body = field(repr=False)
    _read: Callable[[Collection[int]], Body] = field(repr=False)
    _mark: str = field(repr=False)
    _changes: tuple[Callable[[Cell], Cell], ...] = field(default=(), repr=False)

    @property
    def names(self) -> list[str]:
        """The columns' names, without any unit in brackets unless it tells two apart."""
        return self.names_except(())

    def names_except(self, used: Collection[str]) -> list[str]:
        """The names of the columns that answer to none of `used`."""
        taken = {i for name in used for i in _answering(self._block, name)}
        titles = Counter(key(each.title) for each in self._block.headings)
        others = (each for i, each in enumerate(self._block.headings) if each.text and i not in taken)
        return [each.title if titles[key(each.title)] == 1 else each.text for each in others]

    @property
    def lines(self) -> list[int]:
        """Each row's line in the file."""
        return list(self._body.lines)

    def __contains__(self, name: str) -> bool:
        return bool(_answering(self._block, name))

    def text(self, name: str) -> list[str]:
        """A column's cells as they were written."""
        cells = (cell for batch in self._batches(self._index(name)) for cell in batch)
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]

    def column(self, name: str, unit: str | None = None, *, written_in: str | None = None) -> Column:
        """A column, whatever the case of its name, converted to `unit` ("" for a plain number) from the file's own.

        `written_in` overrules the unit that the file states. With no `unit`, the numbers stay as they are written,
        except that per cent becomes a share and clock times become seconds.
        """
        index = self._index(name)
        head = self._block.headings[index]
        if head.conflict and written_in is None:
            raise InputError(f"{self.path}: {head.conflict}")
        # A suffix is a unit if it fits, or if the column was found only by taking it off.
        by_suffix = units.comparable(head.suffix, unit or "-") or key(name) == key(head.name) != key(head.text)
        by_suffix |= ":" in head.suffix
        stated = head.unit or (head.suffix if by_suffix else "")
        plain = unit is None and stated == "-"
        shown = head.name if by_suffix and key(name) != key(head.text) else head.title
        reading = Reading(shown, self._batches(index), self._body.lines, self._mark, plain)
        if written_in and stated and not units.same(stated, written_in):
            reading.changes.append(f"{reading.name} is taken to be in {written_in} as asked, and not in {stated}.")
        try:
            if written_in is None:
                reading.check(stated, unit, self._block.mentioned, self._grid.hides_formats)
            return reading.column(stated if written_in is None else written_in, unit, self.path.name)
        except InputError as error:
            raise InputError(f"{self.path}: column {head.text}: {error}") from None

    def rewritten(self, change: Callable[[Cell], Cell]) -> "DataTable":
        """The table with `change` applied to each cell."""
        return replace(self, _changes=(*self._changes, change))

    def _batches(self, index: int) -> Iterator[Sequence[Cell]]:
        if index not in self._body.columns:  # Of a large file, only the expected columns were kept.
            self._body.columns.update(self._read([index]).columns)
        for batch in self._body.columns[index].batches():
            for change in self._changes:
                batch = list(map(change, batch))
            yield batch

    def _index(self, name: str) -> int:
        headings, loose = self._block.headings, _answering(self._block, name)
        exact = [i for i in loose if headings[i].text == name]
        whole = [i for i in loose if key(headings[i].text) == key(name)]
        stated = [i for i in loose if i in whole or (headings[i].unit and not headings[i].labelled)]
        matches = exact if len(exact) == 1 and len(stated) > len(whole) == 1 else stated or loose
        if not matches:
            doubt = f" ({self._grid.doubt.rstrip('.')})" if self._grid.doubt else ""
            raise InputError(f"{self.path}: {unknown('column', name, self.names)}{doubt}")
        if len(matches) > 1:
            texts = list(dict.fromkeys(headings[i].text for i in matches))
            fix = f"name one in full ({some(texts)})" if len(texts) == len(matches) else "rename one"
            raise InputError(f"{self.path}: columns {' and '.join(str(i + 1) for i in matches)} are both {name}; {fix}")
        return matches[0]


def read_table(
    path: Any,
    expect: Collection[str] = (),
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    keep_totals: bool = False,
) -> DataTable:
    """Read a CSV, TSV, XLSX, XLS or ODS file, or a DataFrame. The columns that you `expect` help to find the header.

    The encoding, the separator and the `decimal` mark ("." or ",") are worked out from the file. Last rows that are
    labelled "Total", "Mean" and the like are passed over, with a note, unless you `keep_totals`. Of a large file, only
    the expected columns are held, and any other is read when it is asked for.
    """
    return read_for(Purpose(), path, expect, decimal=decimal, sheet=sheet, encoding=encoding, keep_totals=keep_totals)


def read_for(
    purpose: Purpose,
    path: Any,
    expect: Collection[str],
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    keep_totals: bool = False,
) -> DataTable:
    """As `read_table`, for a caller that knows what kind of table it is."""
    file = path if isinstance(path, os.PathLike) else as_file(path)
    path = Path(file)
    if isinstance(file, HeldTable):
        source, decimal, encoding = Source(path, file.content), decimal or ".", None
    else:
        source = Source.at(path, grids.MOST_MEGABYTES)
    sheets = grids.grids_of(source, encoding, None, expect)
    grid = grids.choose_sheet(path, sheets, sheet, lambda rows: find_names(rows, expect)[1])
    block = find_block(grid.head, expect, purpose)
    if grid.delimiter == "," and _is_one_column(block.names):
        whole = grids.grids_of(source, encoding, "\0", expect)[""]  # No text that gets this far holds a NUL.
        grid = replace(whole, rows=partial(_without_commas, whole))
        block = find_block(grid.head, expect, purpose)
    every = range(len(block.headings))
    used = {i for name in expect for i in _answering(block, name)} if expect else every
    read = partial(read_body, path, grid, block, used=used, searched=used if keep_totals else every)
    body = read(every if source.content is not None else used)
    try:
        mark = numbers.chosen_mark(decimal) or body.marks.mark()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    notes = [grid.doubt] * bool(grid.doubt) + block.notes
    if body.skipped:
        notes.append(f"line {some(body.skipped)} holds a remark, a total or the header again, and was passed over.")
    doubts = [
        f"{path.name}: line {line} ends within a number, as if the file was cut short, and was passed over."
        for line in body.cut
    ]
    notes = [f"{path.name}: {note}" for note in notes] + doubts
    return DataTable(path, notes, block.units_above, doubts, grid, block, body, read, mark)


def _answering(block: Block, name: str) -> list[int]:
    """The columns of that name, or else those that a lower row of the header calls so.

    A heading that is one of the expected names answers to no other of them.
    """
    taken = block.expected - {key(name)} if key(name) in block.expected else frozenset()
    free = [(i, each) for i, each in enumerate(block.headings) if key(each.text) not in taken]
    return [i for i, each in free if each.answers_to(name)] or [i for i, each in free if key(name) in each.others]


def _is_one_column(names: Row) -> bool:
    """Whether the commas belong to the cells of a single column, as decimal marks."""
    head = names.cells
    return len(head) == 1 or (
        len(head) == 2
        and heading(f"{head[0]}, {head[1]}").unit == head[1]
        and len(str(head[1])) > 1
        and str(head[1]).lower() not in ("day", "days", "ms", "volt", "volts")  # These are as likely a column's name.
    )


def _without_commas(grid: Grid) -> Iterator[Row]:
    return (Row(line, [str(cells[0]).rstrip(",")]) for line, cells in grid.rows() if str(cells[0]).strip(","))
