"""A column's cells as numbers in a wanted unit, with a word on each thing that was done to them."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ...uq.errors import InputError, counted
from . import clock, numbers, units
from .cells import Cell, Percentage
from .titles import Mention

_SHOWN_AS_PERCENT = "\0%"


@dataclass(frozen=True)
class Column:
    """`values` has one number a row, and NaN where the cell is `empty` or `unreadable`. Both list lines of the file.

    `notes` count those cells, and say which unit was taken.
    """

    name: str
    values: np.ndarray
    empty: list[int]
    unreadable: dict[int, str]
    notes: list[str]
    routine: list[str] = field(default_factory=list, repr=False)  # the notes that tell of no change and no gap
    is_clock: bool = field(default=False, repr=False)
    doubts: list[str] = field(default_factory=list, repr=False)  # the notes that a result shows as warnings
    written_in: str = field(default="", repr=False)  # the unit that the file states, if it states just one


class Reading:
    """A column's numbers as they are written, and the rows of those that have a unit of their own."""

    def __init__(
        self, name: str, batches: Iterable[Sequence[Cell]], lines: Sequence[int], mark: str, plain: bool
    ) -> None:
        """In a column of `plain` numbers, "42.5 N" is a grade and not a force."""
        self.plain = plain
        self.name, self.lines, self.values = name, lines, np.full(len(lines), np.nan)
        self.empty, self.unreadable, self.clocks = list[int](), dict[int, str](), dict[int, str]()
        self.own: dict[str, array[int]] = defaultdict(lambda: array("q"))
        self.changes, self.routine, self.doubts = list[str](), list[str](), list[str]()
        start = 0
        for cells in batches:
            if (values := numbers.plain(cells, mark)) is not None:
                self.values[start : start + len(cells)] = values
            else:
                for row, cell in enumerate(cells, start):
                    self._read(row, cell, mark)
            start += len(cells)

    def _read(self, row: int, cell: Cell, mark: str) -> None:
        found = numbers.parse(cell, mark)
        if found is not None and self.plain and units.is_physical(found.unit):
            found = None
        if found is not None and math.isfinite(found.value) and (not found.unit or units.is_unit(found.unit)):
            self.values[row] = found.value
            if found.unit or isinstance(cell, Percentage):
                self.own[found.unit or _SHOWN_AS_PERCENT].append(row)
        elif numbers.is_missing(cell):
            self.empty.append(self.lines[row])
        elif clock.is_clock(cell):
            self.clocks[row] = str(cell)
        else:
            self.unreadable[self.lines[row]] = str(cell)

    def check(self, given: str, wanted: str | None, mentioned: Sequence[Mention], hidden_formats: bool) -> None:
        """Refuse what leaves the column's unit in doubt, and warn of a title that may bear on it."""
        for line, text in self.unreadable.items() if given or wanted else ():
            if (
                len(text) < 20
                and units.is_physical(text)
                and units.comparable(text, given or wanted or "")
                and not units.same(text, given or wanted or "")
            ):
                raise InputError(
                    f"line {line} gives the unit {text!r} among the readings; state one unit, next to the names"
                )
        for each in mentioned if wanted and not given and not self.own and not self.clocks else ():
            if units.comparable(each.unit, wanted or "") and not units.same(each.unit, wanted or ""):
                doubt = (
                    f"but line {each.line} speaks of {each.unit}; "
                    f'say which is meant in its heading, as "{self.name} ({each.unit})" or "{self.name} ({wanted})"'
                )
                if each.covers(self.name):
                    raise InputError(f"it states no unit, {doubt}")
                self.doubts = self.doubts or [f"{self.name} states no unit and is taken as {wanted}, {doubt}."]
        if hidden_formats and units.same(given, "%") and 0 < np.nanmax(np.abs(self.values), initial=0) <= 1:
            raise InputError(
                "its unit is %, but no value is above 1, and this kind of workbook does not tell 0.2 from a cell that "
                "shows 20 %; save it as .xlsx or .csv"
            )

    def column(self, given: str, wanted: str | None, file: str) -> Column:
        """The numbers in the unit `wanted`, where `given` is the unit of those that have none of their own."""
        bare = ~np.isnan(self.values)
        groups: dict[str, np.ndarray] = {}
        for unit, rows in self.own.items():
            groups["-" if unit == _SHOWN_AS_PERCENT else unit] = np.array(rows)
            bare[rows] = False
        is_clock = self._read_clocks(given, wanted, len(self.clocks) >= bare.sum())
        if is_clock and bare.any():
            row = int(bare.argmax())
            raise InputError(f"line {self.lines[row]} has a plain number among clock times; write them all alike")
        if bare.any():
            bare[groups.get(given, [])] = True
            groups[given] = bare
        shares = {"%", "-"} if "%" in groups else set()
        if wanted is None and not all(units.same(unit, next(iter(groups))) or unit in shares for unit in groups):
            raise InputError(f"it mixes units ({', '.join(unit or 'none' for unit in groups)})")
        for unit, where in groups.items():
            self._convert(where, unit, "" if wanted is None and unit == "%" else wanted)
        routine = [f"{file}: {note}" for note in self.routine]
        doubts = [f"{file}: {note}" for note in self.doubts]
        notes = doubts + [f"{file}: {note}" for note in (*self.changes, *self._gaps())] + routine
        stated = next(iter(groups)) if len(groups) == 1 else "%" if shares else ""
        return Column(self.name, self.values, self.empty, self.unreadable, notes, routine, is_clock, doubts, stated)

    def _gaps(self) -> Iterator[str]:
        if self.empty:
            yield f"{self.name} has {counted(len(self.empty), 'empty cell')}, on {_lines(self.empty)}."
        if self.unreadable:
            shown = _lines([f"{line} ({text!r:.40})" for line, text in islice(self.unreadable.items(), 6)])
            yield f"{self.name} has {counted(len(self.unreadable), 'unreadable cell')}, on {shown}."

    def _read_clocks(self, given: str, wanted: str | None, prevail: bool) -> bool:
        cells = {self.lines[row]: text for row, text in self.clocks.items()}
        if not cells or not (
            units.comparable(wanted, "s") if wanted is not None else prevail and _is_time(cells, given)
        ):
            self.unreadable = dict(sorted((self.unreadable | cells).items())) if cells else self.unreadable
            return False
        seconds, how = clock.seconds(cells, given)
        self.values[list(self.clocks)] = units.convert(np.array(seconds), "s", wanted or "s")
        self.changes.append(f"{self.name} holds {how}, and was converted to {wanted or 's'}.")
        return True

    def _convert(self, where: np.ndarray, unit: str, wanted: str | None) -> None:
        if wanted is None:
            stated = f", in {unit}" if unit.strip("-") else ", with no unit"
            self.routine.append(f"{self.name} is taken as it is written{stated}.")
        elif not unit:
            self.routine.append(f"{self.name} has no unit, and is taken as {wanted or 'a plain number'}.")
        elif units.same(unit, wanted or "-"):
            self.routine.append(f"{self.name} is {f'in {wanted}' if wanted else 'a plain number'}, as stated.")
        else:
            self.values[where] = units.convert(self.values[where], unit, wanted)
            self.changes.append(f"{self.name} was converted from {unit} to {wanted or 'a share'}.")


def _is_time(cells: Mapping[int, str], given: str) -> bool:
    """Whether cells that nobody asked for as times are so beyond doubt, and are not ratios such as 1:10."""
    return clock.is_format(given) or all(text.count(":") > 1 or " " in text for text in cells.values())


def some(items: Sequence[int] | Sequence[str]) -> str:
    return ", ".join(map(str, items[:5])) + (" and more" if len(items) > 5 else "")


def _lines(items: Sequence[int] | Sequence[str]) -> str:
    return f"line{'s' * (len(items) > 1)} {some(items)}"
