"""Finds the cases in a sheet that has a column for each case and a row for each parameter."""

from pathlib import Path
from typing import NamedTuple

from ...uq.errors import InputError, Problems, counted
from ..files import numbers
from ..files.cells import Cell, Row
from ..files.grid import choose_sheet, read_grids
from ..files.header import key
from .vocabulary import KNOWN, SYNONYMS

_LISTS = ("values", "weights")
_FEWEST_NUMBERS = 5  # A column with fewer holds remarks or units, not a case.


class SheetCell(NamedTuple):
    line: int
    cell: Cell


Case = dict[str, dict[str, SheetCell]]
"""Each parameter's filled cells, by what follows the colon in the row's name; "" for a row with no colon."""


class Layout(NamedTuple):
    cases: dict[str, Case]
    decimal: str
    notes: list[str]


def read_layout(path: Path, decimal: str | None, sheet: str | None, encoding: str | None = None) -> Layout:
    grid = choose_sheet(path, read_grids(path, encoding), sheet, lambda rows: len(_known_rows(rows)))
    known = _known_rows(grid.head)
    if len(known) < _FEWEST_NUMBERS:
        raise InputError(
            f"{path} is not a SFEPRAPY sheet: its first column should name rows such as fire_load_density:dist. "
            "To evaluate a table of inputs, use fireuq eval"
        )
    every = list(grid.rows())
    column, first = _indent(every[known[0]]), known[0]
    above = [row for row in every[:first] if len(row.cells) > column + 1]
    header = next((row for row in above if _split(row.cells[column])[0] == "parameters"), above[-1] if above else None)
    rows = [row for row in every if row.line > header.line] if header else every[first:]
    rows = [Row(line, cells[column:]) for line, cells in rows if len(cells) > column + 1]
    titles = header.cells[column:] if header else []
    rows = [row for row in rows if row.cells != titles and not str(row.cells[0]).startswith("#")]
    named = next((row.cells for row in rows if _split(row.cells[0])[0] == "case_name"), [])
    width = max(len(titles), len(named)) or 2
    if wide := next((row for row in rows if any(map(numbers.is_numeric, row.cells[width:]))), None):
        raise InputError(
            f"{path}: line {wide.line} has {len(wide.cells) - 1} values for {counted(width - 1, 'case')}; "
            "in a comma-separated file, a decimal comma or a list needs quotes around it"
        )

    cases, notes, problems = dict[str, Case](), [f"{path.name}: {grid.doubt}"] * bool(grid.doubt), Problems()
    for i in range(1, width):
        name = next((_text(cells[i]) for cells in (named, titles) if i < len(cells) and cells[i] != ""), f"case {i}")
        entries = [(row.cells[0], SheetCell(row.line, row.cells[i])) for row in rows if i < len(row.cells)]
        entries = [(label, entry) for label, entry in entries if entry.cell != ""]
        if sum(numbers.is_numeric(entry.cell) for _, entry in entries) < _FEWEST_NUMBERS:
            if entries and _split(name)[0] in ("unit", "units"):
                problems.append("a column of units is not read; remove it, and give every row in SFEPRAPY's own unit")
            notes += [f"The column {name!r} holds no case, and was passed over."] * bool(entries)
        elif name in cases:
            problems.append(f"two cases are named {name!r}; rename one")
        else:
            cases[name] = _case(entries, problems)
    if problems or not cases:
        raise InputError(*(f"{path}: {problem}" for problem in dict.fromkeys(problems or ["it holds no case"])))
    figures = [
        entry
        for case in cases.values()
        for name, parts in case.items()
        for part, entry in parts.items()
        if name != "case_name" and part not in _LISTS
    ]
    marks = numbers.MarkEvidence(grid.delimiter)
    marks.see([entry.line for entry in figures], [entry.cell for entry in figures], used=True)
    try:
        return Layout(cases, numbers.chosen_mark(decimal) or marks.mark(), notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _case(entries: list[tuple[Cell, SheetCell]], problems: Problems) -> Case:
    case: Case = {}
    for label, entry in entries:
        name, part = _split(label)
        earlier = case.setdefault(name or f"line {entry.line}", {}).setdefault(part, entry)
        if earlier.cell != entry.cell:
            problems.append(f"lines {earlier.line} and {entry.line} give different values for {label}")
    return case


def _known_rows(rows: list[Row]) -> list[int]:
    return [i for i, row in enumerate(rows) if _split(row.cells[_indent(row)])[0] in KNOWN]


def _indent(row: Row) -> int:
    return next(i for i, cell in enumerate(row.cells) if cell != "")


def _split(label: Cell) -> tuple[str, str]:
    name, _, part = map(key, str(label).partition(":"))
    return SYNONYMS.get(name, name), part


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:g}"
