"""Reads a program's outputs from the tables that it writes."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from ....uq.errors import InputError
from ....uq.runs.runner import Unreadable
from ...files.data_table import DataTable, read_table
from ...files.frames import HeldTable
from ...files.grid import MOST_MEGABYTES
from ...files.text import read_bytes
from ..schema import Schema

_TIMES = ("time", "time_s", "seconds")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?")
_TROUBLE = re.compile(r"error|abort|diverg|fatal|fail", re.IGNORECASE)
_Name = Annotated[str, BeforeValidator(lambda x: str(x) if type(x) is int else x)]


class ProgramOutput(Schema):
    """One entry of [program.outputs]. A run has failed unless its `time` column reaches `until`, in s."""

    file: str
    column: _Name
    take: Literal["max", "min", "last", "history"] | None = None
    unit: str | None = None
    meaning: str = ""
    time: _Name | None = None
    until: float | None = None
    decimal: Literal[".", ","] | None = None

    @property
    def key(self) -> str:
        """Under which a run's value of it is stored."""
        return "|".join(str(x or "") for x in self.model_dump(exclude={"meaning"}).values())


def read_outputs(outputs: Mapping[str, ProgramOutput], folder: Path) -> dict[str, Any]:
    """Each by its key: a number, or for a history a list of seconds and a list of values."""
    found: dict[str, Any] = {}
    for file in dict.fromkeys(x.file for x in outputs.values()):
        own = [x for x in outputs.values() if x.file == file]
        if not (folder / file).is_file():
            raise Unreadable(f"wrote no {file}")
        try:
            table = _table(folder / file, own)
            found |= {x.key: _taken(table, x) for x in own}
        except InputError as error:
            cause = re.sub(r"^dataframe-\w+\.csv", "", str(error).removeprefix(str(folder / file))).lstrip(":, ")
            raise Unreadable(f"wrote {file}, which cannot be used ({cause})") from None
    return found


def _table(path: Path, outputs: list[ProgramOutput]) -> DataTable:
    """A program writes 1.234 for a little over one, unless it writes decimal commas throughout."""
    expect = [name for x in outputs for name in (x.column, x.time) if name]
    mark = next((x.decimal for x in outputs if x.decimal), None)
    lines = read_bytes(path, MOST_MEGABYTES).decode("latin-1").splitlines()
    if (rewritten := _with_commas(lines, expect, mark)) is None:
        top = next(filter(str.strip, lines), "")
        if all(name.isdecimal() for name in expect) and _are_numbers(_cells(top.replace(";", " "))):
            # Its first row would be taken for a header, in which a number could pass for the column's name.
            raise InputError("with no header, it needs decimal points, and spaces or commas between its columns")
        table = read_table(path, expect, decimal=mark or ".")
        if mark is None and any("," in cell for x in outputs if x.column in table for cell in table.text(x.column)):
            table = read_table(path, expect)
        last = table.lines[-1]
    else:
        held = HeldTable("\n".join([*rewritten, ""]).encode("latin-1"))
        table = read_table(held, [f"column {x}" if x.isdecimal() else x for x in expect], decimal=mark or ".")
        last = table.lines[-1] - (len(rewritten) - len(lines))  # It may have gained a header.
    is_text = "\0" not in lines[0] and path.suffix.lower() not in (".xlsx", ".xls", ".ods")
    if is_text and (said := next(filter(_TROUBLE.search, lines[last:]), "")):
        raise InputError(f"it ends with {said.strip()!r:.80}")
    return table.rewritten(
        lambda cell: re.sub("[dD]", "E", cell) if isinstance(cell, str) and _NUMBER.fullmatch(cell) else cell
    )


def _with_commas(lines: list[str], expect: list[str], mark: str | None) -> list[str] | None:
    """The lines of a table in columns of spaces, or with no header as OpenSees writes, as CSV. None for any other.

    Columns with no header are numbered from 1.
    """
    first = next((i for i, line in enumerate(lines) if _are_numbers(_cells(line))), None)
    if first is None:
        return None
    width, commas = len(_cells(lines[first])), lines[first].count(",")
    if commas and (mark == "," or commas < width - 1):
        return None
    has_header = not all(name.isdecimal() for name in expect) or any(any(_cells(line)) for line in lines[:first])
    if has_header and (width == 1 or re.search(r"[,;\t]", lines[first])):
        return None
    rows = [_cells(line) for line in lines]
    if any(len(row) != width and expect[0].lower() in map(str.lower, row) for row in rows[:first]):
        raise InputError("its columns are set apart by spaces, but there is not one word in the header for each")
    if not commas and any(len(row) < width and _are_numbers(row) for row in rows[first:]):
        # Nothing shows which cell is blank, so those after it would be read in the wrong columns.
        raise InputError(f"its columns are set apart by spaces, and a row has fewer than {width} numbers")
    if not has_header:
        rows.insert(first, [f"column {number + 1}" for number in range(width)])
    return [",".join(row) for row in rows]


def _cells(line: str) -> list[str]:
    return re.split(r"\s*[,\s]\s*", line.strip().lstrip("# "))


def _are_numbers(cells: list[str]) -> bool:
    return all(map(_NUMBER.fullmatch, cells))


def _taken(table: DataTable, output: ProgramOutput) -> Any:
    values = _whole_column(table, output.column, output.unit)
    if output.take is None and len(values) > 1:
        raise InputError(f'{output.column} has {len(values):,} rows; say which with take = "max", "min" or "last"')
    if output.take == "history" or output.until is not None:
        name = output.time or next((x for x in _TIMES if x in table), None)
        if name is None:
            raise InputError('it has no column called time; name that of the times with time = "COLUMN"')
        times = _whole_column(table, name, "s")
        if output.until is not None and times.max() < output.until * (1 - 1e-6):
            raise InputError(f"it stops before {output.until:g} s")
        if output.take == "history":
            if len(times) < 2 or np.any(np.diff(times) < 0):
                raise InputError(f"a history needs two or more rows, whose {name} never falls")
            return [times.tolist(), values.tolist()]
    return float(values.max() if output.take == "max" else values.min() if output.take == "min" else values[-1])


def _whole_column(table: DataTable, name: str, unit: str | None) -> np.ndarray:
    """The greatest of the rows before a solver diverged would be a plausible wrong answer, so a gap fails the run."""
    column = table.column(f"column {name}" if f"column {name}" in table else name, unit)
    values = column.values
    if table.doubts:
        raise InputError(table.doubts[0].partition(": ")[2].replace(", and was passed over.", ""))
    if not len(values) or np.isnan(values).any():
        such = "".join(f", {text!r:.20}" for text in list(column.unreadable.values())[:1])
        raise InputError(f"{name} has {'a cell that is not a number' if len(values) else 'no rows'}{such}")
    return values
