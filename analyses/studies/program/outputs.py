"""Reads a program's outputs from the tables that it writes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ....uq.errors import InputError
from ....uq.runs.runner import Unreadable
from ...files.data_table import DataTable, read_table
from ..schema import Schema

_TIMES = ("time", "t", "time_s", "seconds")


class ProgramOutput(Schema):
    """One entry of [program.outputs]. A run has failed unless its `time` column reaches `until`, in s."""

    file: str
    column: str
    take: Literal["max", "min", "last", "history"] | None = None
    unit: str | None = None
    meaning: str = ""
    time: str | None = None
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
            cause = str(error).replace(str(folder / file), file).removeprefix(file).lstrip(":, ")
            raise Unreadable(f"wrote a {file} that cannot be used ({cause})") from None
    return found


def _table(path: Path, outputs: list[ProgramOutput]) -> DataTable:
    """A program writes 1.234 for a little over one, unless it writes decimal commas throughout."""
    expect, mark = [name for x in outputs for name in (x.column, x.time) if name], outputs[0].decimal
    if mark is None:
        table = read_table(path, expect, decimal=".", keep_totals=True)
        if not any("," in cell for x in outputs if x.column in table for cell in table.text(x.column)):
            return table
    return read_table(path, expect, decimal=mark, keep_totals=True)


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
    values = table.column(name, unit).values
    if table.doubts:
        raise InputError(table.doubts[0].partition(": ")[2].replace(", and was passed over.", ""))
    if not len(values) or np.isnan(values).any():
        raise InputError(f"{name} has {'a cell that is not a number' if len(values) else 'no rows'}")
    return values
