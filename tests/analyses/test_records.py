"""A fire test's record, from the files that simulations and loggers write."""

import datetime

import numpy as np
import openpyxl
import pytest

from fireuq import uq
from fireuq.analyses import registry
from fireuq.analyses.workflows.calibration.fire_tests import parse
from fireuq.analyses.workflows.calibration.records import read_record
from fireuq.uq.likelihoods.stored import mark

FDS, PLAIN = "s,C,C\nTime,gas,steel\n", "Time,gas,steel\n"


@pytest.fixture
def record(tmp_path):
    def record(header, times, **entry):
        if header:
            rows = (f"{time},{100 + 10 * i},{20 + 10 * i}\n" for i, time in enumerate(times))
            (tmp_path / "test.csv").write_text(header + "".join(rows))
        channels = {"drivers": {"gas_temperature": "gas"}, "fit": {"steel_temperature": "steel"}}
        (test,) = parse({"file": "test.csv", **channels, **entry})
        return read_record(test, tmp_path, registry.find("history", "bare-steel"))

    return record


def rows_of(record):
    return list((record.fitted["steel_temperature"]["steel"] - 20) / 10)


@pytest.mark.parametrize(
    ("header", "times", "rows"),
    [
        (FDS, [0, 60, 120, 180, 120, 180, 240], [0, 1, 4, 5, 6]),
        (PLAIN, [0, 60, 120, 180, 120, 180, 240], [0, 1, 4, 5, 6]),
        (FDS, [0, 60.1, 120.2, 180.1, 125.3, 180.4, 240.2], [0, 1, 2, 4, 5, 6]),
        (FDS, [0, 60, 120, 120, 180], [0, 1, 3, 4]),
        (FDS, [0, 60, 120, 180, 120, 180, 240, 60, 120, 180, 240], [0, 7, 8, 9, 10]),
        (FDS, [0, 60, 120, 180, 240, 120, 180, 180, 240, 300], [0, 1, 5, 7, 8, 9]),
    ],
)
def test_after_a_restart_the_later_rows_count(record, header, times, rows):
    found = record(header, times)
    assert (rows_of(found), list(found.times)) == (rows, [times[i] for i in rows])
    assert any("restart" in note for note in found.notes)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        (PLAIN, [0, 60, 180, 120, 240, 300]),
        (PLAIN, [0, 60, 1200, 180, 240, 300]),
        (PLAIN, [0, 60, 60, 120, 180]),
        (FDS, [0, 60, 120, 180, 24, 300, 360]),
        (FDS, [0, 60, 120, 180, 0, 60, 120, 180]),
        (FDS, [240, 180, 120, 60, 0]),
        (FDS, [0, 60, 120, 180, 240, 300, 60, 120, 180]),
        (PLAIN, [0, 60, 120, 180, 240, 300, 120, 180]),
        (PLAIN, [0, 60, 120, 180, 240, 60, 120, 180, 240]),
        (PLAIN, [f"2024-10-27 {x}:00" for x in ("01:00", "01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]),
        (PLAIN, [1.73e9 + 1800 * x for x in (0, 1, 2, 3, 2, 3, 4)]),
    ],
)
def test_a_slip_or_a_second_test_is_no_restart(record, header, times):
    with pytest.raises(uq.InputError, match=r"line \d: the time must rise"):
        record(header, times)


@pytest.mark.parametrize("first", ["00:00:00", "14:03:20", "23:58:30"])
def test_clock_times_count_from_the_first_row(record, tmp_path, first):
    start = datetime.datetime.fromisoformat(f"2024-01-31 {first}")
    moments = [start + datetime.timedelta(minutes=i) for i in range(5)]
    assert list(record(PLAIN, [x.time() for x in moments]).times) == [0, 60, 120, 180, 240]
    assert rows_of(record(PLAIN, moments, start=60)) == [1, 2, 3, 4]
    for cells in (moments, [x.time() for x in moments], [x - start for x in moments]):
        book = openpyxl.Workbook()
        for row in [["Time", "gas", "steel"], *([x, 100 * i, 10 * i] for i, x in enumerate(cells))]:
            book.active.append(row)
        book.save(tmp_path / "test.xlsx")
        assert list(record("", [], file="test.xlsx").times) == [0, 60, 120, 180, 240]


def test_a_spreadsheets_days_are_not_taken_for_seconds(record):
    days = [45356.5 + i / 1440 for i in range(4)]
    with pytest.raises(uq.InputError, match=r"line 2: 45356\.5 looks like a spreadsheet's date"):
        record(PLAIN, days)
    found = record(PLAIN, days, units={"time": "day"}, start=45356.5)
    np.testing.assert_allclose(found.times, [0, 60, 120, 180], atol=0.01)


def test_a_loggers_milliseconds_join_its_clock(record):
    times = [f"10:00:0{i // 2},{500 * (i % 2)}" for i in range(4)]
    assert list(record("Time,ms,gas,steel\n", times).times) == [0, 0.5, 1, 1.5]


def test_every_columns_unit_is_said_and_its_mark_is_that_of_its_readings(record):
    found = record(PLAIN, [0, 60, 120, 180])
    said = " ".join(found.notes)
    assert "Time has no unit, and is taken as s" in said
    assert all(f"{name} has no unit, and is taken as °C" in said for name in ("gas", "steel"))
    assert found.marks["steel"] == mark(["20", "30", "40", "50"])
    np.testing.assert_array_equal(record(PLAIN, [0, 1, 2, 3], units={"time": "min"}).times, found.times)


def test_doubts_of_the_file_are_warnings_of_the_record(record, tmp_path):
    rows = "".join(f"{60 * i:.7E},{100 + i:.7E},{20 + 10 * i:.7E}\n" for i in range(6))
    (tmp_path / "test.csv").write_text("Rating (min): 60\n" + PLAIN + rows[:-8])
    found = record("", [])
    assert list(found.times) == [0, 60, 120, 180, 240]
    assert "line 8 ends within a number" in found.warnings[0] and "line 1 speaks of min" in found.warnings[1]


def test_a_column_that_the_study_names_in_full_keeps_its_unit(record):
    assert list(record("time_min,gas,steel\n", [0, 1, 2, 3], time="time_min").times) == [0, 60, 120, 180]
