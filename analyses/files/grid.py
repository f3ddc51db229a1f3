"""A CSV, TSV or XLSX file as rows of cells, with nothing interpreted yet."""

import csv
import io
import re
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ...uq.errors import InputError
from .text import decode, read_bytes

MOST_MEGABYTES = 500
MOST_UNPACKED_MEGABYTES = 1000
MOST_CELLS = 50_000_000

Cell = str | float
_INVISIBLE = " \t\n\xa0\u202f\u200b\ufeff\u3000"


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Grid(NamedTuple):
    """The rows that hold anything, without padding or empty cells at their ends. `delimiter` is "" for a workbook."""

    rows: list[Row]
    delimiter: str


def read_grids(path: Path, encoding: str | None = None, delimiter: str | None = None) -> dict[str, Grid]:
    """Each sheet by name. A text file has one, named ""."""
    content = read_bytes(path, MOST_MEGABYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected workbook; save it as .xlsx or .csv")
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, path)
    return {"": _text(decode(content, path, encoding), path, delimiter)}


def _text(text: str, path: Path, delimiter: str | None) -> Grid:
    if declared := re.match(r'"?sep=(.)"?[ ,;]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = delimiter or _delimiter(text)
    reader, rows, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), list[Row](), 1
    try:
        for cells in reader:
            if reader.line_num > line + 1 and any(cell.count(delimiter) > 1 and cell.count("\n") > 1 for cell in cells):
                raise csv.Error("a quotation mark is never closed")
            _keep(rows, line, [cell.strip(_INVISIBLE) for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}") from None
    return Grid(rows, delimiter)


def _delimiter(text: str) -> str:
    """The separator that most lines have. The comma comes last, because it may be a decimal mark."""
    lines = (re.sub(r'"[^"]*"', "x", line).strip() for line in io.StringIO(text))
    sample = list(islice((line for line in lines if line.strip(",;|\t ") and not line.startswith("#")), 500))
    with_numbers = [line for line in sample if re.search(r"(?<![\w.])\d", line)] or sample
    counts = {mark: sum(mark in line for line in with_numbers) for mark in ";|\t"}
    if counts["\t"] and all(not re.search(r"[^,;\s] *\t\s*[^,;\s]", line) for line in with_numbers):
        counts["\t"] = 0  # Tabs that only pad other separators.
    best = max(counts, key=counts.__getitem__)
    if counts[best] and counts[best] >= len(with_numbers) / 2:
        return best
    # A sheet with one column of values may still have separators in its header.
    return best if counts[best] and not any("," in line for line in sample) else ","


def _workbook(content: bytes, path: Path) -> dict[str, Grid]:
    import openpyxl

    grids, cells = {}, 0
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_MEGABYTES * 10**6:
                raise InputError(f"{path} unpacks to more than the limit of {MOST_UNPACKED_MEGABYTES} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions, which do not matter here.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                rows: list[Row] = []
                for line, row in enumerate(sheet.iter_rows(), 1):
                    if (cells := cells + len(row) + 1) > MOST_CELLS:
                        raise InputError(f"{path} has more than the limit of {MOST_CELLS:,} cells")
                    _keep(rows, line, [_cell(cell) for cell in row])
                if rows:
                    grids[sheet.title] = Grid(rows, "")
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in its zip, XML or openpyxl's own code.
        raise InputError(f"{path} is not a readable .xlsx workbook ({error})") from None
    return grids or {"": Grid([], "")}


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A number shown as a percentage keeps its sign, or a "%" in the header would divide it a second time.
        shown_as_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        return Percentage(value) if shown_as_percent else float(value)
    return "" if value is None else str(value).strip(_INVISIBLE)


class Percentage(float):
    """A share that a workbook shows in per cent."""


def _keep(rows: list[Row], line: int, cells: list[Any]) -> None:
    while cells and cells[-1] == "":
        cells.pop()
    if cells:
        rows.append(Row(line, cells))
