"""Times written as on a clock, with or without a date."""

import datetime
import re
from collections.abc import Mapping

from ...uq.errors import InputError
from .cells import Cell

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE = rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|(?:\d\d?[- /]{_MONTH}|{_MONTH} \d\d?,?)[- /]\d{{2,4}}"
_TIME = re.compile(
    rf"(?:(?P<date>{_DATE})(?:T|,? {{1,3}}))?(?P<sign>-)?"
    r"(?P<first>\d{1,5}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d{1,9}|(?<=:\d\d:\d\d):\d{3})?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|[-+]\d\d:?\d\d)?",
    re.IGNORECASE | re.ASCII,
)


def is_clock(cell: Cell) -> bool:
    return isinstance(cell, str) and ":" in cell and _TIME.fullmatch(cell) is not None


def is_format(unit: str) -> bool:
    """Whether a unit is a pattern such as hh:mm:ss."""
    return re.search(r"(?i)\b(h+|m+|min):(m+|min|s+|sec)\b|\b(dd?[-/.]mm?|mm?[-/.]dd?)[-/.]y", unit) is not None


def seconds(cells: Mapping[int, str], unit: str) -> tuple[list[float], str]:
    """The cells, by line, in s; and how they were read. With dates, they count from the first.

    `unit` settles what the cells leave open: "mm:ss" or "hh:mm", and "dd/mm/yyyy" or "mm/dd/yyyy".
    """
    unit, times, dates = unit.lower(), [], {}
    for line, cell in cells.items():
        found = _TIME.fullmatch(cell)
        assert found is not None
        times.append(_of_day(found, unit, line))
        if found["date"]:
            dates[line] = found["date"]
    if not dates:
        return times, "clock times"
    if bare := next((line for line in cells if line not in dates), None):
        raise InputError(f"{cells[bare]!r} on line {bare} has no date, but other rows have; write them all alike")
    days = _days(dates, unit)
    start = times[0]
    return [
        86400 * days[date] + time - start for date, time in zip(dates.values(), times, strict=True)
    ], f"dates and times, counted from {next(iter(cells.values()))}"


def _of_day(found: re.Match[str], unit: str, line: int) -> float:
    first, second = int(found["first"]), int(found["second"])
    fraction = float("0." + found["fraction"][1:]) if found["fraction"] else 0.0
    if found["half"]:
        first = first % 12 + 12 * (found["half"].upper() == "PM")
    minutes_first = re.fullmatch(r"(m+|min):(s+|sec)\S*", unit)
    if found["third"] and minutes_first and first >= 10 and not found["date"]:
        raise InputError(
            f"{found[0]!r} on line {line} is {first} hours, but the unit is {unit}; a spreadsheet may have taken "
            'minutes for hours. Give the times in s or min, or the unit "hh:mm:ss"'
        )
    if found["third"]:
        total = 3600 * first + 60 * second + int(found["third"]) + fraction
    elif found["fraction"] or minutes_first:
        total = 60 * first + second + fraction
    elif found["date"] or found["half"] or re.fullmatch(r"h+:(m+|min)", unit):
        total = 3600 * first + 60 * second
    else:
        raise InputError(
            f"{found[0]!r} on line {line} could be hours and minutes, or minutes and seconds; "
            'give the column the unit "hh:mm" or "mm:ss"'
        )
    if (zone := found["zone"] or "Z")[0] in "+-":
        total -= int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[-2:]))
    return -total if found["sign"] else total


def _days(dates: Mapping[int, str], unit: str) -> dict[str, int]:
    """Each date's days after the first, in every order of day and month that fits them all."""
    parts = {date: _parts(date) for date in dict.fromkeys(dates.values())}
    line, first = next(iter(dates.items()))
    if len(parts[first][0]) == 4 or unit.startswith("y"):
        orders = ["ymd"]
    elif re.search(r"[A-Za-z]", first):
        orders = ["dmy"]
    elif is_format(unit) and re.match(r"(dd?|mm?)[-/.]", unit):
        orders = ["dmy" if unit[0] == "d" else "mdy"]
    else:
        orders = ["dmy"] if "." in first else ["dmy", "mdy"]
        orders += ["ymd"] * (len(parts[first][2]) < 4)
    readings = []
    for order in orders:
        try:
            days = {date: _day(dict(zip(order, map(int, x), strict=True))) for date, x in parts.items()}
        except ValueError:
            continue
        readings.append({date: day - days[first] for date, day in days.items()})
    if not readings or any(other != readings[0] for other in readings):
        raise InputError(
            f"the dates from {first!r} on line {line} {'fit several orders' if readings else 'fit no order'} of day "
            'and month; give the column the unit "dd/mm/yyyy", "mm/dd/yyyy" or "yy/mm/dd"'
        )
    return readings[0]


def _parts(date: str) -> list[str]:
    """The date's numbers. A month that is named comes second."""
    parts = re.findall(r"\d+", date)
    if named := re.search(r"[a-z]{3}", date.lower()):
        parts.insert(1, str(_MONTHS.index(named[0]) + 1))
    return parts


def _day(parts: Mapping[str, int]) -> int:
    return datetime.date(parts["y"] + 2000 * (parts["y"] < 100), parts["m"], parts["d"]).toordinal()
