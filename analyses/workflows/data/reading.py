"""Turns [[data]] entries, and the files that they name, into data for the likelihoods."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ....uq.distributions.base import IN_ITS_UNIT
from ....uq.errors import InputError, Problems, is_number
from ....uq.likelihoods.base import Data
from ....uq.likelihoods.values import Values
from ....uq.studies.checks import references
from ....uq.studies.study import Study
from ...files import numbers, units
from ...files.data_table import DataTable, read_for
from ...files.frames import located
from ...files.header_block import Purpose
from . import data_entries
from .data_entries import DataEntry
from .declared_units import unit_to_read

_SPREADS = ("sd", "scale", "error")
_BOUND = re.compile(r"\s*(>=?|≥|<=?|≤)\s*(.+)")
_SIDES = {
    **dict.fromkeys((">", ">=", "≥", "right", "above", "at least", "1", "yes", "true"), 1),
    **dict.fromkeys(("<", "<=", "≤", "left", "below", "at most", "-1"), -1),
    **dict.fromkeys(("", "=", "-", "none", "exact", "0", "no", "false"), 0),
}


def read_data(study: Study) -> tuple[list[Data], list[str], list[str]]:
    """The study's surveys, warnings about the rows that were left out, and notes on how the files were read."""
    problems, found, warnings, notes = Problems(), [], list[str](), list[str]()
    for number, entry in enumerate(data_entries.parse(study.sections.get("data", [])), 1):
        if entry.output is not None:
            continue
        with problems.about(label := label_of(number, entry)):
            rows = Rows(study, entry)
            found.append(rows.data(label))
            warnings, notes = warnings + rows.warnings, notes + rows.notes
    problems.raise_any()
    return found, warnings, list(dict.fromkeys(notes))


def label_of(number: int, entry: DataEntry) -> str:
    return f"data {number} ({entry.name or entry.file or entry.target})"


class Rows:
    """One entry's figures, each as an array with a number for every row."""

    def __init__(self, study: Study, entry: DataEntry, further: Sequence[str] = ()) -> None:
        """`further` are the other columns that the file may have."""
        declared = study.declared.outputs.get(entry.output or "")
        self.entry, self.unit = entry, unit_to_read(study, declared.unit) if declared else _unit_of(study, entry.target)
        self.warnings, self.notes = list[str](), list[str]()
        self.given = entry.given([*entry.form.figures, *entry.form.optional, "censored", "labels", "group"])
        self.table: DataTable | None = None
        self.unconverted: dict[str, str] = {}  # the stated unit of each column that had none to be converted to
        columns = [x for x in self.given.values() if isinstance(x, str)]
        if entry.file is not None:
            columns += [entry.column or entry.target] if entry.form is Values else []
            if not columns:
                raise InputError('no figure comes from the file; name its columns, as in mean = "Mean"')
            options = {key: getattr(entry, key) for key in ("decimal", "sheet", "encoding")}
            purpose = Purpose(cases=True, whole=[*study.inputs, *study.parameters])
            self.table = read_for(purpose, located(study.folder, entry.file), [*columns, *further], **options)
            self._tell(self.table.notes, self.table.doubts)
            if entry.form is Values:
                alone = entry.column is None and len(self.table.names) == 1
                self.given["values"] = self.table.names[0] if alone else columns[-1]
        lengths = {key: len(x) for key, x in self.given.items() if isinstance(x, list)}
        lengths |= {name: len(x) for name, x in entry.inputs.items() if isinstance(x, list)}
        lengths |= {"the file": len(self.table.lines)} if self.table else {}
        if len(set(lengths.values())) > 1:
            raise InputError(f"the rows do not match: {', '.join(f'{key} has {n}' for key, n in lengths.items())}")
        self.count = max(lengths.values(), default=1)
        places = [f"line {x}" for x in self.table.lines] if self.table else [f"row {i + 1}" for i in range(self.count)]
        labels = self.texts("labels")
        self.rows = np.array([f"{at} ({label})" if label else at for at, label in zip(places, labels, strict=True)])

    def data(self, label: str) -> Data:
        entry = self.entry
        keys = [key for key in (*entry.form.figures, *entry.form.optional) if key in self.given]
        figures = {key: self.numbers(key) for key in keys}
        self.common_unit(self.given.get(key) for key in entry.form.measured)
        kept = ~np.all([np.isnan(figures[key]) for key in keys if self._varies(key)] or [[False] * self.count], axis=0)
        kept &= ~np.isnan(figures.get("values", 0.0))
        if not kept.any():
            raise InputError("no row holds a number")
        self.leave_out(label, ~kept, "hold no number")
        x, rows = {key: column[kept] for key, column in figures.items()}, tuple(map(str, self.rows[kept]))
        gaps = [(rows[i], key) for key in keys if key != "sd" for i in np.flatnonzero(np.isnan(x[key]))[:5]]
        if gaps:
            raise InputError(*(f"{row}: {key} is missing; fill it in, or remove the row" for row, key in gaps))
        x |= {"side": self.sides()[kept]} if entry.form is Values else {}
        head = {"target": entry.target, "label": label, "rows": rows, "name": entry.name}
        return entry.form.of(x, **head, **entry.given(entry.form.settings))

    def common_unit(self, columns: Iterable[Any]) -> str:
        """The unit that these columns state, where the model declares none to convert them to. They must agree."""
        stated = {x: self.unconverted[x] for x in columns if isinstance(x, str) and x in self.unconverted}
        first, *others = [*stated.values()] or [""]
        alone = stated.keys() <= {self.given.get(key) for key in _SPREADS if isinstance(self.given.get(key), str)}
        if any(not units.same(x, first) for x in others) or (first == "%" and alone):
            raise InputError(
                f"{' and '.join(f'{name} is in {unit}' for name, unit in stated.items())}, and the model declares no "
                "unit to convert to; write a value and its sd in one unit, and never as a percentage of the value"
            )
        return first

    def leave_out(self, label: str, which: np.ndarray, why: str) -> None:
        if which.any():
            self.warnings.append(
                f"{label}: {which.sum():,} of {self.count:,} rows {why}, and were left out: "
                f"{', '.join(self.rows[which][:5])}{' and more' * bool(which.sum() > 5)}."
            )

    def _tell(self, notes: list[str], doubts: list[str]) -> None:
        self.warnings += doubts
        self.notes += [note for note in notes if note not in doubts]

    def _varies(self, key: str) -> bool:
        return isinstance(self.given[key], list | str)

    def _cells(self, key: str) -> list[Any]:
        given = self.given.get(key, "")
        if isinstance(given, str) and key in self.given and self.table is not None:
            return self.table.text(given)
        return given if isinstance(given, list) else [given] * self.count

    def texts(self, key: str) -> list[str]:
        return [str(cell).strip() for cell in self._cells(key)]

    def sides(self) -> np.ndarray:
        flags, marks = self.texts("censored"), map(_BOUND.fullmatch, self.texts("values"))
        if strange := [i for i, flag in enumerate(flags) if flag.lower() not in _SIDES]:
            i = strange[0]
            raise InputError(f'{self.rows[i]}: censored must be ">", "<" or empty, not {flags[i]!r:.40}')
        return np.array([_SIDES[mark[1] if mark else flag.lower()] for flag, mark in zip(flags, marks, strict=True)])

    def numbers(self, key: str) -> np.ndarray:
        given, measured = self.given[key], key in self.entry.form.measured
        wanted, stated = (self.unit, self.entry.unit) if measured else (None, None)
        if self.table is not None and isinstance(given, str):
            return self.column(key, given, wanted, stated)
        found = np.array([self._inline(key, cell, row) for cell, row in zip(self._cells(key), self.rows, strict=True)])
        if stated and wanted is None:
            self.notes.append(
                f"The model declares no unit for {self.entry.target}, so its data are taken as they are written, in "
                f"{stated}."
            )
        if stated is None or wanted is None:
            return found
        return units.convert(found, stated, _for(key, wanted))

    def column(self, key: str, name: str, wanted: str | None, stated: str | None = None) -> np.ndarray:
        """The file's column of that `name` in the `wanted` unit, as the figure `key`."""
        assert self.table is not None
        table = self.table.rewritten(_without_bound) if key == "values" else self.table
        column = table.column(name, wanted and _for(key, wanted), written_in=stated)
        if doubtful := [(line, text) for line, text in column.unreadable.items() if re.search(r"\d", text)]:
            raise InputError(*(f"line {line}: cannot read {text!r:.40} as {key}" for line, text in doubtful[:5]))
        self._tell(column.notes, column.doubts)
        if wanted is None and column.written_in.strip("-"):
            self.unconverted[name] = column.written_in
        return column.values

    def _inline(self, key: str, cell: Any, row: str) -> float:
        if is_number(cell):
            return float(cell)
        if numbers.is_missing(cell):
            return np.nan
        bound = _BOUND.fullmatch(cell) if key == "values" and isinstance(cell, str) else None
        if bound and "," not in bound[2] and (found := numbers.parse(bound[2], ".")) and not found.unit:
            return found.value
        hint = "; the name of a column needs a file" if isinstance(self.given[key], str) else ""
        raise InputError(f"{row}: {key} must be a number, not {cell!r:.40}{hint}")


def _without_bound(cell: Any) -> Any:
    bound = _BOUND.fullmatch(cell) if isinstance(cell, str) else None
    return bound[2] if bound else cell


def _for(key: str, unit: str) -> str:
    """The unit of the figure `key` of a quantity in `unit`. A spread of temperatures is a difference of them."""
    return units.of_difference(unit) if key in _SPREADS else unit


def _unit_of(study: Study, target: str) -> str | None:
    """The input's unit, or that of an input which the parameter equals or describes. None if none is declared."""
    for name, entry in study.inputs.items():
        places, unit = getattr(entry, "parameters", {}), unit_to_read(study, study.declared.input(name).unit)
        keys = [key for key in IN_ITS_UNIT if places.get(key) == target and target in references(entry)]
        if name in study.declared.inputs and (name == target or (isinstance(entry, str) and entry == target) or keys):
            return _for(keys[0], unit) if keys and name != target else unit
    return None
