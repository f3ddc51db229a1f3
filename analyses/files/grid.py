"""A text file or a workbook as rows of cells, with nothing interpreted yet."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

from ...uq.errors import InputError, unknown
from . import workbooks
from .cells import INVISIBLE, Grid, Row, trimmed
from .text import Source, doubt, find_encoding, lines

MOST_MEGABYTES = 500
MOST_UNPACKED_MEGABYTES = 1000
MOST_CELLS = 50_000_000


def read_grids(
    path: Path, encoding: str | None = None, delimiter: str | None = None, expected: Collection[str] = ()
) -> dict[str, Grid]:
    """Each sheet by name. A text file has one, named "". The `expected` names help to tell its code page."""
    return grids_of(Source.at(path, MOST_MEGABYTES), encoding, delimiter, expected)


def grids_of(source: Source, encoding: str | None, delimiter: str | None, expected: Collection[str]) -> dict[str, Grid]:
    if source.start(4) in (workbooks.OLD, workbooks.ZIPPED):
        sheets = workbooks.read_sheets(source, MOST_UNPACKED_MEGABYTES, MOST_CELLS)
        return {name: grid for name, grid in sheets.items() if grid.head} or {"": Grid(lambda: iter(()))}
    found = None if encoding else find_encoding(source, expected)
    text = partial(lines, source, found.encoding if found else str(encoding), strict=not found)
    declared = re.fullmatch(r'"?sep=(.)"?[ ,;]*\n', next(text(), ""), re.IGNORECASE)
    separator = delimiter or (declared[1] if declared else _delimiter(text()))

    def rows() -> Iterator[Row]:
        return _rows(chain("\n", islice(text(), 1, None)) if declared else text(), source.path, separator)

    said = doubt(found, "(on the command line, --encoding)") if found and found.example else ""
    return {"": Grid(rows, separator, doubt=said)}


def choose_sheet(path: Path, grids: dict[str, Grid], sheet: str | None, score: Callable[[list[Row]], int]) -> Grid:
    """The sheet of that name, or else the only one whose first rows have the highest `score`."""
    if sheet is not None and "" not in grids:
        named = {name: grid for name, grid in grids.items() if name.strip().lower() == sheet.strip().lower()}
        if not named:
            raise InputError(f"{path}: {unknown('sheet', sheet, grids)}")
        grids = named
    scores = {name: score(grid.head) if len(grids) > 1 else 0 for name, grid in grids.items()}
    best = [name for name, found in scores.items() if found == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"{path} has the sheets {', '.join(best)}; choose one with sheet (on the command line, --sheet)"
        )
    if not grids[best[0]].head:
        raise InputError(f"{path} is empty")
    return grids[best[0]]


def _rows(text: Iterable[str], path: Path, delimiter: str) -> Iterator[Row]:
    line = 1
    try:
        reader = csv.reader(text, delimiter=delimiter, skipinitialspace=delimiter != " ")
        for cells in reader:
            if reader.line_num > line + 1 and any(cell.count(delimiter) > 1 and cell.count("\n") > 1 for cell in cells):
                raise csv.Error("a quotation mark is never closed")
            if kept := trimmed([cell.strip(INVISIBLE) for cell in cells]):
                yield Row(line, kept)
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}, line {line}: {error}") from None


def _delimiter(text: Iterable[str]) -> str:
    """The separator that most lines have. The comma comes last, because it may be a decimal mark."""
    bare = (re.sub(r'"[^"]*"', "x", line).strip() for line in text)
    sample = list(islice((line[:5000] for line in bare if line.strip(",;|\t ") and not line.startswith("#")), 500))
    with_numbers = [line for line in sample if re.search(r"(?<![\w.])\d", line)] or sample
    counts = {mark: sum(mark in line for line in with_numbers) for mark in ";|\t"}
    if counts["\t"] and all(not re.search(r"[^,;\s] *\t\s*[^,;\s]", line) for line in with_numbers):
        counts["\t"] = 0  # Tabs that only pad other separators.
    best = max(counts, key=counts.__getitem__)
    if counts[best] and counts[best] >= len(with_numbers) / 2:
        return best
    # A sheet with one column of values may still have separators in its header.
    return best if counts[best] and not any("," in line for line in sample) else ","
