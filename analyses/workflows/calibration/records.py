"""Reads one test's record. Nothing is left out but empty cells and what the study says, and all of that is reported."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ....uq.errors import InputError, Problems, unknown
from ....uq.inference.calibration import Channels
from ....uq.likelihoods.stored import mark
from ....uq.studies.model import Input
from ...catalog.history import HistoryModel
from ...files.data_table import read_for
from ...files.frames import located
from ...files.header_block import Purpose
from .fire_tests import FireTest
from .record_times import read_times

_LEAST_READINGS = 4
_TEMPERATURE = Input("°C", above=-100, at_most=2500)


@dataclass
class Record:
    """`times` are in s. `marks` tell each fitted channel's readings again, whatever their file is called."""

    times: np.ndarray
    drivers: dict[str, np.ndarray] = field(default_factory=dict)
    fitted: Channels = field(default_factory=dict)
    predicted: Channels = field(default_factory=dict)
    marks: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_record(entry: FireTest, folder: Path, model: HistoryModel) -> Record:
    _check_names(entry, model)
    file, problems = _File(entry, folder), Problems()
    record = file.record
    for name, columns in entry.drivers.items():
        with problems.about():
            declared = model.drivers.get(name, Input())
            record.drivers[name] = file.driver({column: file.channel(column, name, declared) for column in columns})
    for wanted, found in ((entry.fit, record.fitted), (entry.predict, record.predicted)):
        for output, column in ((output, column) for output, columns in wanted.items() for column in columns):
            with problems.about():
                unit = model.outputs[output].unit if output in model.outputs else ""
                declared = _TEMPERATURE if unit == "°C" else Input(unit)
                found.setdefault(output, {})[column] = readings = file.channel(column, output, declared)
                record.warnings += file.faults(column, readings)
    problems.raise_any()
    known = np.all([~np.isnan(x) for x in record.drivers.values()] or [~np.isnan(record.times)], axis=0)
    if known.sum() < _LEAST_READINGS:
        raise InputError("the drivers have too few times in common")
    if not known.all():
        first, last = file.clock[known][[0, -1]]
        record.warnings.append(
            f"the drivers were read only from time {first:g} to {last:g}, so {np.sum(~known):,} row(s) cannot be used."
        )
    record.times, record.drivers = record.times[known], {name: x[known] for name, x in record.drivers.items()}
    for channels in (*record.fitted.values(), *record.predicted.values()):
        channels.update({column: x[known] for column, x in channels.items()})
        if few := [column for column, x in channels.items() if np.sum(~np.isnan(x)) < _LEAST_READINGS]:
            raise InputError(f"{', '.join(few)} has too few readings while the drivers have any")
    return record


def _check_names(entry: FireTest, model: HistoryModel) -> None:
    problems = Problems(
        f"drivers: {unknown('driver', x, model.drivers)}" for x in entry.drivers if x not in model.drivers
    )
    problems.extend(
        f'the model needs the driver {name}; name its column, as in drivers = {{ {name} = "COLUMN" }}'
        for name, declared in model.drivers.items()
        if declared.default is None and name not in entry.drivers
    )
    wanted = [*entry.fit, *entry.predict] if model.outputs else []
    problems.extend(unknown("history output", name, model.outputs) for name in wanted if name not in model.outputs)
    columns = [x for group in (entry.drivers, entry.fit, entry.predict) for names in group.values() for x in names]
    lower = [x.lower() for x in columns]
    problems.extend(
        f"leave_out: {unknown('channel', x.channel, columns)}"
        for x in entry.leave_out
        if x.channel.lower() not in lower
    )
    known = [entry.time, *columns, *entry.drivers, *entry.fit, *entry.predict]
    problems.extend(
        f"units: {unknown('column', x, known)}" for x in entry.units if x.lower() not in map(str.lower, known)
    )
    problems.raise_any()


class _File:
    """The rows of a test's file that have a time within its start and end. `clock` is that time as it is written."""

    def __init__(self, entry: FireTest, folder: Path) -> None:
        self.entry, self.units = entry, {name.lower(): unit for name, unit in entry.units.items()}
        groups: tuple[Mapping[str, list[str]], ...] = (entry.drivers, entry.fit, entry.predict)
        expected = [entry.time, *(column for group in groups for columns in group.values() for column in columns)]
        self.table = read_for(
            Purpose(clock=entry.time),
            located(folder, entry.file),
            expected,
            decimal=entry.decimal,
            sheet=entry.sheet,
            encoding=entry.encoding,
        )
        seconds, clock, notes, doubts = read_times(self.table, entry.time, self.units.get(entry.time.lower()))
        low, high = -np.inf if entry.start is None else entry.start, np.inf if entry.end is None else entry.end
        self.rows = np.flatnonzero((clock >= low) & (clock <= high))
        if len(self.rows) < _LEAST_READINGS:
            raise InputError(
                f"only {len(self.rows)} row(s) have a time between its start and end; {_LEAST_READINGS} are needed"
            )
        self.clock, self.lines, times = clock[self.rows], np.array(self.table.lines)[self.rows], seconds[self.rows]
        if len(back := np.flatnonzero(np.diff(times) <= 0)):
            i = back[0] + 1
            raise InputError(
                f"line {self.lines[i]}: the time must rise, but {self.clock[i]:g} follows {self.clock[i - 1]:g}; "
                "correct it, or give each test a file of its own"
            )
        if entry.start is not None:
            times = (self.clock - entry.start) * (np.ptp(times) / np.ptp(self.clock))
        self.record = Record(times)
        self._tell(self.table.notes + notes, self.table.doubts + doubts)

    def _tell(self, notes: list[str], doubts: list[str]) -> None:
        self.record.warnings += doubts
        self.record.notes += [note for note in notes if note not in doubts]

    def channel(self, name: str, quantity: str, declared: Input) -> np.ndarray:
        """A column's readings, with NaN where there is none or it is left out."""
        stated, notes = self.units.get(name.lower(), self.units.get(quantity.lower())), self.record.notes
        if stated and not declared.unit:
            raise InputError(f"units: the model declares no unit for {quantity}, so {name} cannot be converted to it")
        column = self.table.column(name, declared.unit or None, written_in=stated)
        self.record.marks[name] = mark([f"{x:.6g}" for x in column.values[~np.isnan(column.values)][:2000]])
        x = column.values[self.rows]
        self._tell(column.notes, column.doubts)
        for each in (each for each in self.entry.leave_out if each.channel.lower() == name.lower()):
            left = (self.clock >= each.start) & (self.clock <= each.end) & ~np.isnan(x)
            notes.append(f"{self.entry.name}: {left.sum():,} reading(s) of {name} are left out, as the study asks.")
            x[left] = np.nan
        if (count := np.sum(~np.isnan(x))) < _LEAST_READINGS:
            raise InputError(f"{name} has {count} reading(s), and at least {_LEAST_READINGS} are needed; remove it")
        low, high = np.nanquantile(x, [0.1, 0.9])
        far = (np.abs(x - low) > 1000 * (high - low + abs(high) + 1)) | ~(declared.allows(x) | np.isnan(x))
        if len(wild := np.flatnonzero(far)):
            raise InputError(
                f"{name} has {len(wild):,} impossible reading(s), such as {x[wild[0]]:g} {declared.unit} on line "
                f"{self.lines[wild[0]]}. Check its unit, remove the channel, or add leave_out = [{{ channel = "
                f'"{name}", from = {self.clock[wild[0]]:g}, to = {self.clock[wild[-1]]:g} }}]'
            )
        return x

    def driver(self, channels: Mapping[str, np.ndarray]) -> np.ndarray:
        """The mean of the channels, each with its gaps bridged by a straight line. NaN where all have ended."""
        times, bridged = self.record.times, []
        for name, x in channels.items():
            read = ~np.isnan(x)
            bridged.append(np.interp(times, times[read], x[read], np.nan, np.nan))
            if gaps := np.sum(~read & ~np.isnan(bridged[-1])):
                longest = np.diff(times[read]).max()
                said = self.record.warnings if longest > 0.05 * np.ptp(times) else self.record.notes
                said.append(
                    f"{gaps:,} missing reading(s) of the driver {name} are interpolated, over up to {longest:g} s."
                )
            self.record.warnings += self.faults(name, x, driver=True)
        counts = np.sum(~np.isnan(bridged), axis=0)
        if partial := np.sum((counts > 0) & (counts < len(channels))):
            self.record.warnings.append(
                f"in {partial:,} row(s) only some of {', '.join(channels)} remain to be averaged."
            )
        return np.nansum(bridged, axis=0) / np.where(counts > 0, counts, np.nan)

    def faults(self, name: str, readings: np.ndarray, driver: bool = False) -> list[str]:
        """Signs of a failed sensor. A fire or a burner may really jump or stay level, so a driver has only spikes."""
        x, clock = readings[~np.isnan(readings)], self.clock[~np.isnan(readings)]
        steps, kept = np.diff(x), "It is used as it is; leave_out can exclude it."
        size = np.subtract(*np.quantile(x, [0.95, 0.05]))
        around = np.lib.stride_tricks.sliding_window_view(np.pad(np.abs(steps), 4, mode="reflect"), 9)
        sudden = (np.abs(steps) > (0.5 if driver else 0.08) * size) & (np.abs(steps) > 8 * np.median(around, axis=1))
        if driver:
            sudden = sudden[:-1] & sudden[1:] & (steps[:-1] * steps[1:] < 0)
        if len(jumps := np.flatnonzero(sudden)) and len(x) > 20:
            i = jumps[0]
            return [
                f"{name} jumps by {steps[i]:+.3g} at time {clock[i + 1]:g}, and {len(jumps):,} time(s) in all. {kept}"
            ]
        edges = np.concatenate([[0], np.flatnonzero(steps) + 1, [len(x)]])
        longest = np.argmax(np.diff(edges))
        if not driver and (np.diff(edges)[longest] > max(0.25 * len(x), 5) or size < 0.05 * np.abs(x).max()):
            return [f"{name} barely changes from time {clock[edges[longest]]:g}, and may be dead or stuck. {kept}"]
        return []
