"""Finds a table's header: its row of names, and the rows of units, descriptions and settings above and below it."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from . import clock, numbers, units
from .cells import Cell, Row
from .header import Heading, heading, headings, key
from .titles import Mention, mentions

SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std\.? ?dev\.?|stdev|sd|min|max", re.I
)

_SEARCHED_ROWS = 1000
_DEEPEST = 60
_TIME = re.compile(r"(.*[_&/]|date)?(time|timestamp|elapsed|zeit|uhrzeit|temps|tiempo|tempo|tijd|czas)(_.*)?|t|x_value")
_UNITS_LABEL = re.compile(r"(\w+_)?(units?|einheit(en)?|unités?)(_label)?")
_SETTING = re.compile(
    r"(?!.*units?$)(\w+_)?(gains?|offsets?|scal(e|ing)|multiplier|slope|intercept|calibration|cal|zero|span|range|sensitivity"
    r"|channel|chan|serial|sensor|type|description|position|location|resolution|accuracy|uncertainty)(_\w+)?"
    r"|(thermocouples?|thermoelemente?|t/?cs?|probes?)(_(typ|types|kind|class))?"
)


class Purpose(NamedTuple):
    """What the caller knows of a table. With nothing known, its rows alone must show whether it is a test's record.

    A record has a `clock`, the name of its time column. A table of `cases`, such as a survey, has none, and any of its
    rows may lack a time. `whole` are a model's names, of which no ending is a unit.
    """

    clock: str | None = None
    cases: bool = False
    whole: Collection[str] = ()


class Block(NamedTuple):
    """`rows` are the header's rows with words, which a file may repeat. Its data begin after the line `end`.

    `mentioned` has the units that a title speaks of without saying for which column. `expected` has the keys of
    the names that were asked for.
    """

    names: Row
    headings: list[Heading]
    rows: list[Row]
    end: int
    units_above: bool
    mentioned: list[Mention]
    notes: list[str]
    expected: frozenset[str]


@lru_cache(2**14)
def is_reading(cell: Cell) -> bool:
    """Whether a cell holds a number, a bound such as "> 900", or a time."""
    if not isinstance(cell, str) or clock.is_clock(cell):
        return True
    found = (numbers.parse(cell.lstrip("<>=≤≥ "), mark) for mark in ".,")
    return any(x and (not x.unit or (x.unit[0] not in "([/" and units.is_unit(x.unit))) for x in found)


def find_names(rows: list[Row], expected: Collection[str]) -> tuple[int, int]:
    """The index in `rows` of the row of names, and how many of the expected names it has.

    It is the row with the most expected names, and then the one that looks most like names. Of equals, it is the last
    before any numbers, since a title may repeat a column's name; but an instrument puts its names first.
    """
    rows, wanted = rows[:_SEARCHED_ROWS], {key(name) for name in expected}
    widths = [len(row.cells) for row in rows if any(map(is_reading, row.cells))]
    width = min(widths[len(widths) // 2 :], default=0)
    best, best_score, settled = 0, [-1], False
    for index, (_, cells) in enumerate(rows):
        words = [heading(cell) for cell in cells if _is_word(cell)]
        found = len(wanted & {key(name) for each in words for name in each[:2]})
        has_numbers = any(map(is_reading, cells))
        of_units = 2 * sum(units.looks_like_unit(each.text) for each in words) > len(words)
        timed = any(_TIME.fullmatch(key(each.name)) for each in words[:4])
        wide = len(cells) >= width and (not has_numbers or bool(_TIME.fullmatch(_label(cells))))
        score = [found, wide, not has_numbers, not of_units]
        score += [0, 0] if has_numbers else [timed, len({each.text for each in words})]
        only_units = not found and index > 0 and all(units.is_unit(each.text) for each in words)
        if words and not only_units and (score > best_score or (score == best_score and not settled)):
            best, best_score, settled = index, score, timed and len(cells) > 1
        settled |= has_numbers or (of_units and index > best)
    return best, max(best_score[0], 0)


def find_block(rows: list[Row], expected: Collection[str], purpose: Purpose) -> Block:
    start = find_names(rows, expected)[0]
    names, above, table = (
        rows[start],
        rows[:start],
        _Table(rows[start], rows[start + 1 : start + 301], expected, purpose),
    )
    stating = [row for row in above if table.gives_units_above(row, adjoins=table.adjoins(above, row))]
    units_above = bool(stating)
    under, described = list(table.header_rows(units_above)), list[Row]()
    for row, gives_units in under:
        (stating if gives_units else described).append(row)
    if labelled := [row for row in stating if _UNITS_LABEL.fullmatch(_label(row.cells))]:
        described += [row for row in stating if row not in labelled and row.line > names.line]
        stating = labelled
    found = headings(names.cells, purpose.whole)
    for row in stating:
        found = [_with_unit(each, row, _at(row, i), i in table.counted) for i, each in enumerate(found)]
    for row, _ in under:
        found = [
            each._replace(others=(*each.others, key(str(cell)))) if _is_word(cell) and not _is_unit(cell) else each
            for each, cell in ((each, _at(row, i)) for i, each in enumerate(found))
        ]
    titles = [row for row in above if row not in stating]
    notes = [f"{_quoted(titles)} lies above the header, and was passed over."] if titles else []
    for row in stating:
        if set(row.cells) <= {"-", ""}:
            notes.append(f"line {row.line} holds only dashes, and was taken for the units.")
    if described:
        figures = "; its numbers are not applied to them" * any(any(map(is_reading, row.cells)) for row in described)
        notes.append(f"{_quoted(described)} was taken for part of the header, and not for readings{figures}.")
    worded = [row for row in (*above, names, *(row for row, _ in under)) if _can_repeat(row)]
    end = under[-1][0].line if under else names.line
    mentioned = _mentioned([*titles, *described])
    return Block(names, found, [names, *worded], end, units_above, mentioned, notes, frozenset(map(key, expected)))


class _Table:
    """What the rows under the names say of each column, by which the header's other rows are told from data."""

    def __init__(self, names: Row, rows: list[Row], expected: Collection[str], purpose: Purpose) -> None:
        self.names, self.rows, self.purpose = names, rows, purpose
        filled = [row for row in rows if any(map(is_reading, row.cells)) and not SUMMARY.fullmatch(_label(row.cells))]
        self.counted = {i for row in filled for i, cell in enumerate(row.cells) if is_reading(cell)}
        late = filled[2 * len(filled) // 3 :]
        self.has_labels = 2 * sum(_is_word(row.cells[0]) for row in late) > len(late)
        heads = list(map(heading, names.cells))
        times = [i for i, each in enumerate(heads) if purpose.clock and each.answers_to(purpose.clock)]
        times += [i for i, each in enumerate(heads) if _TIME.fullmatch(key(each.name))]
        data = [row for row in filled if self.has_labels or not _is_word(row.cells[0])]
        self.time = next((i for i in times if i in self.counted and _rises([_at(row, i) for row in data])), None)
        self.time_is_wanted = self.time is not None and (
            not expected or any(map(heads[self.time].answers_to, expected))
        )
        self.is_numbered = bool(late) and all(is_reading(row.cells[0]) for row in late)
        self.labels = {_label(row.cells) for row in rows[:_DEEPEST]}

    def adjoins(self, above: list[Row], row: Row) -> bool:
        """Whether only rows of the table's own width lie between `row` and the names."""
        between = [other for other in above[-_DEEPEST:] if other.line > row.line]
        return len(between) < _DEEPEST and all(len(other.cells) > max(self.counted, default=0) for other in between)

    def gives_units_above(self, row: Row, adjoins: bool) -> bool:
        spans = max(self.counted, default=0) < len(row.cells) <= len(self.names.cells)
        if _UNITS_LABEL.fullmatch(_label(row.cells)):
            # "Units,mm" may as well be a remark on the whole table.
            return spans and (len(row.cells) > 2 or adjoins) and any(map(_is_unit, row.cells[1:]))
        words = [cell for cell in row.cells if _is_word(cell)]
        if not adjoins or not any(units.is_unit(_bare(word)) for word in words) or self._has_numbers(row):
            return False
        if _may_give_types(row):
            return False
        mostly = 2 * sum(map(_is_unit, words)) > len(words) and (spans or all(map(_is_unit, words)))
        return (mostly or (spans and self._starts_with_time(row))) and not _SETTING.fullmatch(_label(row.cells))

    def header_rows(self, units_above: bool) -> Iterator[tuple[Row, bool]]:
        """The header's rows under the names, and whether each gives units."""
        last = -1 if units_above else self._units_index()
        has_units = units_above or last >= 0
        for index, row in enumerate(self.rows[:_DEEPEST]):
            if row.cells == self.names.cells:
                return
            if self._gives_units(row) or (not index and not has_units and self._may_give_units(row)):
                has_units = True
                yield row, True
            elif index < last or self._describes(row, has_units):
                yield row, False
            else:
                return

    def _units_index(self) -> int:
        """The place of the row of units, unless data come before it."""
        numbered: list[Row] = []
        for index, row in enumerate(self.rows[:_DEEPEST]):
            if row.cells == self.names.cells:
                break
            if self._gives_units(row):
                known = sum(_is_word(cell) and units.is_unit(_bare(cell)) for cell in row.cells)
                clear = known > 1 or _UNITS_LABEL.fullmatch(_label(row.cells))
                follow = any(any(map(is_reading, later.cells)) for later in self.rows[index + 1 :])
                data = len(numbered) > 3 or (len(numbered) > 1 and _rises([x.cells[0] for x in numbered]))
                return index if not numbered or (clear and follow and not data and not self.has_labels) else -1
            if self._has_numbers(row) and not self._describes(row, True):
                numbered.append(row)
        return -1

    def _has_numbers(self, row: Row) -> bool:
        """A 1 among units is that of a plain number."""
        return any(is_reading(cell) and (not i or cell not in ("1", 1.0)) for i, cell in enumerate(row.cells))

    def _words(self, row: Row) -> list[Cell]:
        return [cell for i, cell in enumerate(row.cells) if i in self.counted and _is_word(cell)]

    def _starts_with_time(self, row: Row) -> bool:
        return self.time is not None and units.comparable(_bare(_at(row, self.time)), "s")

    def _gives_units(self, row: Row) -> bool:
        label, words = _label(row.cells), self._words(row)
        if self._has_numbers(row) or _SETTING.fullmatch(label):
            return False
        if label in ("unit", "units") or (_UNITS_LABEL.fullmatch(label) and any(map(_is_unit, words))):
            return True
        count = sum(map(_is_unit, words))
        return self._starts_with_time(row) or 2 * count > len(words) or count > 1

    def _may_give_units(self, row: Row) -> bool:
        """The row right under the names needs only one unit. A first row of data with no number must not pass."""
        if any(map(is_reading, row.cells)) or _SETTING.fullmatch(_label(row.cells)):
            return False
        return any(map(_is_unit, self._words(row))) or set(row.cells) <= {"-", ""}

    def _describes(self, row: Row, has_units: bool) -> bool:
        """Whether a row holds descriptions or settings, such as gains, and no readings."""
        label, time = _label(row.cells), None if self.purpose.cases else self.time
        if self.has_labels:
            timeless = time is not None and not is_reading(_at(row, time))
            logged = bool(self.purpose.clock) or (self.time_is_wanted and has_units)
            return timeless and logged and bool(_SETTING.fullmatch(label) or label == "baseline")
        if _SETTING.fullmatch(label):
            return True
        if has_units and label == "baseline":
            return not self.purpose.cases or any(map(_SETTING.fullmatch, self.labels))
        if time is not None:  # A row of readings has a time.
            cell = _at(row, time)
            if is_reading(cell) or re.match(r"\W*\d", str(cell)):
                return has_units and self._has_label_for_scan(row)
            said = any(map(_is_word, row.cells)) or (has_units and any(map(is_reading, row.cells)))
            return said and not is_reading(row.cells[0]) and not self._may_be_case(row)
        words = [word for word in self._words(row) if not numbers.is_numeric(word)]
        return not any(map(is_reading, row.cells)) and len(words if has_units else set(words)) > 1

    def _has_label_for_scan(self, row: Row) -> bool:
        """Whether a row has a word, such as "Height", where the rows of readings have their numbers."""
        labelled = bool(self.purpose.clock) or any(map(_UNITS_LABEL.fullmatch, self.labels))
        return (
            labelled
            and self.is_numbered
            and self.time != 0
            and _is_word(row.cells[0])
            and not re.search(r"\d", _label(row.cells))
        )

    def _may_be_case(self, row: Row) -> bool:
        """Whether a row with no time is otherwise like the data, in a table that is not known to be a record."""
        if self.purpose.clock or self._words(row) or not any(map(is_reading, row.cells)):
            return False
        if _is_word(row.cells[0]):  # The data have no labels there.
            return not self.time_is_wanted and not any(map(_UNITS_LABEL.fullmatch, self.labels))
        return not self.time_is_wanted or any(map(_is_word, row.cells))


def _may_give_types(row: Row) -> bool:
    """Whether a row has a label of its own, and then only letters that name types of thermocouple."""
    first, letters = row.cells[0], {cell for cell in row.cells[1:] if _is_word(cell)}
    labelled = _is_word(first) and not _is_unit(first) and "temp" not in _label(row.cells)
    return labelled and letters <= set("BCEJKNRST") and letters != {"C"}


def _with_unit(head: Heading, row: Row, cell: Cell, counted: bool) -> Heading:
    unit = "" if numbers.is_missing(cell) else _bare(cell)
    if not unit or unit == "-" or _UNITS_LABEL.fullmatch(key(unit).rstrip(":")) or key(unit) == key(head.name):
        return head
    if units.is_unit(head.unit) and head.unit != "-":
        if units.same(head.unit, unit) or not (counted and units.looks_like_unit(unit)):
            return head
        conflict = f"{head.text} has the unit {head.unit!r}, but {unit!r} on line {row.line}; which is right?"
        return head._replace(conflict=conflict)
    part_of_name = not units.same(head.suffix, unit) if head.suffix else bool(head.unit) and not _is_unit(head.unit)
    return head._replace(unit=unit, labelled=head.labelled or part_of_name)


def _mentioned(rows: list[Row]) -> list[Mention]:
    found = []
    for row in rows:
        line, cells = row
        found += list(mentions("; ".join(map(str, cells))[:300], line))
        stray = [_bare(cell) for cell in cells if _is_unit(cell)]  # a row of units that is out of its place
        if not _SETTING.fullmatch(_label(cells)) and (
            len(stray) > 1 or len(stray) == len(cells) or _may_give_types(row)
        ):
            found += [Mention(x, line, None if _may_give_types(row) else ()) for x in stray if units.is_physical(x)]
    return found


def _rises(cells: Sequence[Cell]) -> bool:
    """Whether the cells are times, or numbers that seldom fall."""
    if any(map(clock.is_clock, cells)):
        return True
    found = ([x.value for cell in cells if (x := numbers.parse(cell, mark))] for mark in ".,")
    values = max(found, key=len)
    return bool(values) and 4 * sum(a > b for a, b in pairwise(values)) < len(values)


def _can_repeat(row: Row) -> bool:
    return not is_reading(row.cells[0]) and any(map(_is_word, row.cells))


def _quoted(rows: list[Row]) -> str:
    shown = (", ".join(x if isinstance(x, str) else f"{x:g}" for x in row.cells[:6] if x != "") for row in rows[:8])
    listed = ", ".join(f"{row.line} ({text[:30]!r})" for row, text in zip(rows, shown, strict=False))
    return f"line {listed}" + f" and more, up to line {rows[-1].line}," * (len(rows) > 8)


def _at(row: Row, index: int) -> Cell:
    return row.cells[index] if index < len(row.cells) else ""


def _label(cells: list[Cell]) -> str:
    return key(heading(cells[0]).name.rstrip(":.")) if isinstance(cells[0], str) else ""


def _bare(cell: Cell) -> str:
    return re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell.lstrip("# ")) if isinstance(cell, str) else f"{cell:g}"


def _is_word(cell: Cell) -> bool:
    return not numbers.is_missing(cell) and not is_reading(cell)


def _is_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and units.looks_like_unit(cell.lstrip("# "))
