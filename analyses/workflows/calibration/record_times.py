"""A record's time column: its clock, and the rows that a restarted simulation wrote twice."""

from typing import NamedTuple

import numpy as np

from ....uq.errors import InputError
from ...files.data_table import DataTable

_DAY = 86400.0
_DATED = 1e8  # s; a record that starts later counts from a calendar's first day


class Times(NamedTuple):
    """For each row, the time in s and as the study's `start` and `end` give it. Both are NaN in an unused row."""

    seconds: np.ndarray
    clock: np.ndarray
    notes: list[str]
    doubts: list[str]


def read_times(table: DataTable, name: str, unit: str | None) -> Times:
    """`unit` overrules the file's. Clock times count from the first row."""
    time, file, lines = table.column(name, "s", written_in=unit), table.path.name, np.array(table.lines)
    if time.unreadable:
        line, text = next(iter(time.unreadable.items()))
        raise InputError(
            f"line {line}: cannot read {text!r:.40} as a time; give a number or hh:mm:ss, or begin the line with # "
            "if it holds no readings"
        )
    notes = [note.replace("is taken as s.", "is taken as s; `units` can say otherwise.") for note in time.notes]
    seconds, read = time.values, np.flatnonzero(~np.isnan(time.values))
    if time.is_clock:
        if "ms" in table and len(np.unique(seconds[read])) < len(read):  # as a Graphtec logger writes them
            seconds += np.nan_to_num(table.column("ms", "s", written_in="ms").values)
            notes.append(f"{file}: the milliseconds in the column ms are added to {time.name}.")
        of_day = seconds[read]
        midnight = (np.diff(of_day) < -0.75 * _DAY) & (of_day[:-1] < _DAY) & (of_day[1:] >= 0)
        seconds[read[1:]] += _DAY * np.cumsum(midnight)
        notes += [f"{file}: the clock passes midnight on line {line}." for line in lines[read[1:][midnight]]]
        if seconds[read[0]] > 0:
            notes.append(f"{file}: time is counted from {table.text(name)[read[0]]}, on line {lines[read[0]]}.")
            seconds -= seconds[read[0]]
    elif any("has no unit" in note for note in time.routine) and _are_days(seconds[read]):
        raise InputError(
            f"line {lines[read[0]]}: {seconds[read[0]]:.10g} looks like a spreadsheet's date or time, in days. "
            f'If so, add units = {{ "{name}" = "day" }} and a start; if not, give the unit "s"'
        )
    clock = seconds.copy() if time.is_clock else table.column(name, written_in=unit or None).values
    # A simulation counts from 0. A clock on the wall goes back in autumn, and then repeats no readings.
    by_wall_clock = time.is_clock or bool(np.any(seconds[read[:1]] > _DATED))
    for earlier, restart in [] if by_wall_clock else _restarts(seconds[read], table.units_above):
        rows = read[earlier]
        notes.append(
            f"{file}: the time goes back to {clock[read[restart]]:g} on line {lines[read[restart]]}, as after a "
            f"restart. The later rows replace the {len(rows):,} on lines {lines[rows[0]]} to {lines[rows[-1]]}."
        )
        seconds[rows] = clock[rows] = np.nan
    return Times(seconds, clock, notes, time.doubts)


def _are_days(times: np.ndarray) -> bool:
    """As seconds, they would begin long after 0 and be over in less than one."""
    return len(times) > 1 and times[0] > 10 * abs(times[1] - times[0]) > 0 and np.ptp(times) < 1


def _restarts(times: np.ndarray, by_simulation: bool) -> list[tuple[np.ndarray, int]]:
    """The rows that each restart replaces, and its first row. It stops at a step back that may be something else.

    A restart runs through the same times again, as a mistyped time or two swapped rows do not. A second test in the
    file goes back to the very start, or ends before the first did. A simulation's times differ a little from run to
    run.
    """
    steps, found = np.diff(times), list[tuple[np.ndarray, int]]()
    backs = np.flatnonzero(steps <= 0) + 1
    kept = np.ones(len(times), bool)
    for at, end in zip(backs[:1000], [*backs[1:], len(times)], strict=False):
        earlier = np.flatnonzero(kept[:at] & (times[:at] >= times[at]))
        before, later = times[:at][kept[:at]], times[at:end]
        if times[at] <= times[0]:
            break
        usual = np.diff(before[max(len(before) - len(earlier) - 5, 0) :]).max()
        count = min(len(earlier), len(later))
        apart = np.abs(times[earlier[:count]] - later[:count]).max()
        typical = np.median(np.diff(before))
        if by_simulation:
            fits = apart <= 1.01 * typical or (len(later) > 1 and later[1] - later[0] <= 1.5 * min(usual, 2 * typical))
        else:
            from_first_step = len(earlier) == len(before) - 1 > 3
            fits = count > 1 and apart < 0.25 * typical and not from_first_step
        if not fits or times[at:].max() < before[-1] - 0.25 * typical:
            break
        kept[earlier] = False
        found.append((earlier, at))
    return found
