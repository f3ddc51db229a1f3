"""Tables as simulations, loggers and calorimeters write them. The files are made up, in those programs' layouts."""

import random

import numpy as np
import pytest

from fireuq import analyses, uq

KELVIN = "0,293.15,0\n30,315.15,40\n60,341.15,80\n"
LAYOUTS = {
    "fds": ('s,K,kW\nTime,"Gas","HRR"\n' + KELVIN, "Time", "Gas"),
    "fds with unknown units": (
        "s,K,kW,mol/mol,,obs,lux,cd\nTime,Gas,HRR,O2,Flag,a,b,c\n" + KELVIN.replace("\n", ",0.2,1,0,0,0\n"),
        "Time",
        "Gas",
    ),
    "commented": ("# s,K,kW\n# Time,Gas,HRR\n" + KELVIN, "Time", "Gas"),
    "cfast": (
        "Time,ULT_1,HRR\nSimulation Time,Upper Layer,HRR Actual\nTime,Room,Fire\ns,K,kW\n" + KELVIN,
        "Time",
        "ULT_1",
    ),
    "campbell": (
        '"TOA5","Rig","CR1000X","x1","Std.05","CPU:a.CR1X","sig","Fast"\n"TIMESTAMP","RECORD","T(1)","HRR"\n'
        '"TS","RN","Deg K","kW"\n"","","Smp","Avg"\n"2024-03-05 23:59:30",0,293.15,0\n'
        '"2024-03-06 00:00:00",1,315.15,40\n"2024-03-06 00:00:30",2,341.15,80\n',
        "TIMESTAMP",
        "T(1)",
    ),
    "graphtec": (
        'Model,"GL840"\nSampling interval,30s\nStart time,2024/03/05,10:00:00\nAMP settings\n'
        "CH,Signal name,Input,Range,Filter,Span\nCH1,Gas,TEMP,TC_K,Off,2000,-200,K\nData\n"
        "Number,Date&Time,ms,CH1,HRR,Alarm\nNO.,Time,ms,K,kW,A1234\n1,2024/03/05 10:00:00,0,+293.15,+0,LLLL\n"
        "2,2024/03/05 10:00:30,0,+315.15,+40,LLLL\n3,2024/03/05 10:01:00,0,+341.15,+80,LLLL\n",
        "Date&Time",
        "CH1",
    ),
    "labview": (
        "LabVIEW Measurement\t\nSeparator\tTab\nTime\t10:00:00\n***End_of_Header***\n\nChannels\t2\nSamples\t3\t3\n"
        "Time\t10:00:00\t10:00:00\nY_Unit_Label\tK\tkW\nX_Dimension\tTime\tTime\nX0\t0\t0\nDelta_X\t30\t30\n"
        "***End_of_Header***\nX_Value\tGas\tHRR\tComment\n" + KELVIN.replace(",", "\t"),
        "X_Value",
        "Gas",
    ),
    "calorimeter": (
        "Names,Time,Gas,HRR\nChan Gain,,1,10\nOffset,0,0,0.5\nGain,1,2,3\nChannel Units,sec,K,kW\nBaseline,,294,0.1\n"
        "1,0,293.15,0\n2,30,315.15,40\n3,60,341.15,80\n",
        "Time",
        "Gas",
    ),
    "channel numbers": ("Time,Gas,HRR\n0,1,2\ns,K,kW\n" + KELVIN, "Time", "Gas"),
    "thermocouple types": ("Time,Gas,HRR\nType,C,W\ns,K,kW\n" + KELVIN, "Time", "Gas"),
    "heights": (
        "Scan,Time,Gas,HRR\nUnits,s,K,kW\nHeight,0,2.1,1.5\n1,0,293.15,0\n2,30,315.15,40\n3,60,341.15,80\n",
        "Time",
        "Gas",
    ),
    "statistics on top": ("Time,Gas (K),HRR (kW)\nMax,341,80\nMin,293,0\n" + KELVIN, "Time", "Gas"),
    "indexed and with units": ("Time,TC(2) [K],HRR (kW) mean\n" + KELVIN, "Time", "TC(2)"),
    "header again": ("s,K,kW\nTime,Gas,HRR\n" + KELVIN.replace("\n60", "\ns,K,kW\nTime,Gas,HRR\n60"), "Time", "Gas"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, *expect, **settings):
        (tmp_path / "table.csv").write_text(content, "utf-8")
        return analyses.read_table(tmp_path / "table.csv", expect, **settings)

    return read


@pytest.mark.parametrize("told", [True, False], ids=["expected", "unaided"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_its_readings_in_their_units(read, layout, told):
    content, time, gas = LAYOUTS[layout]
    table = read(content, *[time, gas] * told)
    power = next(name for name in table.names if name.startswith("HRR"))
    np.testing.assert_allclose(table.column(time, "s").values, [0, 30, 60])
    np.testing.assert_allclose(table.column(gas, "°C").values, [20, 42, 68])
    np.testing.assert_allclose(table.column(power, "MW").values, [0, 0.04, 0.08])


@pytest.mark.parametrize("seed", range(150))
def test_the_order_and_depth_of_the_header_and_its_units_change_nothing(read, seed):
    chance = random.Random(seed)
    time, scale = chance.choice([("s", 1), ("min", 60), ("ms", 1e-3)])
    heat, zero = chance.choice([("C", 0), ("K", 273.15), ("deg C", 0)])
    power, watts = chance.choice([("W", 1), ("kW", 1e3), ("MW", 1e6)])
    extra = ["Simulation Time,Upper Layer,Fire Size", "Clock,Room,Room", "Gain,1.5,2", "Offset,0,0", ",Smp,Avg", ",7,8"]
    extra = chance.sample(extra, chance.randint(0, 6))
    rows = ["Time,Gas,HRR", f"{time},{heat},{power}", *extra]
    chance.shuffle(rows)
    title = chance.choice([[], ["Test 4"], ["Operator,Kim", ""]])
    data = [f"{30 * i / scale!r},{20 + 9 * i + zero!r},{4e4 * i / watts!r}" for i in range(chance.randint(2, 9))]
    table = read("\n".join([*title, *rows, *data]), "Time", "Gas", "HRR")
    steps = np.arange(len(data))
    np.testing.assert_allclose(table.column("time", "s").values, 30 * steps)
    np.testing.assert_allclose(table.column("gas", "°C").values, 20 + 9 * steps)
    np.testing.assert_allclose(table.column("hrr", "MW").values, 0.04 * steps)
    for row in extra:
        assert f"{len(title) + rows.index(row) + 1} ('" in " ".join(table.notes), "no row is passed over in silence"


def test_the_end_of_a_name_is_no_unit_where_the_header_gives_another(read):
    table = read("PT1,PT1_G,T_s,d [mm],d [m]\nC,kW/m2,C\n1,2,3,4,5\n")
    assert table.names == ["PT1", "PT1_G", "T_s", "d [mm]", "d [m]"]
    assert [table.column(name).values[0] for name in table.names] == [1, 2, 3, 4, 5]


def test_a_column_answers_to_its_name_in_a_lower_row(read):
    table = read(LAYOUTS["cfast"][0], "Time", "Upper Layer")
    np.testing.assert_allclose(table.column("Upper Layer", "°C").values, [20, 42, 68])


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("room,x\nG,5\n1,6\n2,7\n", [5, 6, 7]),
        ("case,x\nbaseline,5\noffset,6\nhigh,7\n", [5, 6, 7]),
        ("case,x\noffset,5\nlow,6\nhigh,7\n", [5, 6, 7]),
        ("room,time,x\nA,,5\nB,10,6\nC,20,7\n", [5, 6, 7]),
        ("room,x,y\nA,unknown,pending\nB,6,1\nC,7,1\n", [np.nan, 6, 7]),
        ("time,x,y\n0,BURNOUT,OVER\n1,6,1\n2,7,1\n", [np.nan, 6, 7]),
        ("Time,Room,x\n,A,5\n10:00,B,6\n11:00,C,7\n", [5, 6, 7]),
        ("Case,Time (min),x\nBaseline,,5\nB,30,6\nC,60,7\n", [5, 6, 7]),
        ("time,x\n,5\n30,6\n10,7\n", [5, 6, 7]),
    ],
)
def test_a_first_row_of_data_is_not_taken_for_the_header(read, content, values):
    np.testing.assert_array_equal(read(content, "x").column("x", "m").values, values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("mm,m\nx,y\ncm,m\n1,2\n", "'mm', but 'cm' on line 3; which is right"),
        ("x,y\nm,m\n1,2\nmm,mm\n3,4\n", "line 4 gives the unit 'mm' among the readings"),
        ("x,y\n1,2\n2,3\nmm,mm\n3,4\n", "line 4 gives the unit 'mm' among the readings"),
        ("All lengths in mm\nx,y\n1,2\n", r'line 1 speaks of mm.*"x \(mm\)"'),
        ("Level 3, x in mm\nx,y\n1,2\n", "line 1 speaks of mm"),
        ("Lengths (mm)\nx,y\n1,2\n", "line 1 speaks of mm"),
        ("mm,mm\nLevel 3\nx,y\n1,2\n", "line 1 speaks of mm"),
        ("Units,mm\ny,x,z\n1,2,3\n", "line 1 speaks of mm"),
        ("x(1),x(2)\n1,2\n", r"name one in full \(x\(1\), x\(2\)\)"),
    ],
)
def test_a_doubtful_unit_or_name_is_refused_with_its_line(read, content, message):
    with pytest.raises(uq.InputError, match=message):
        read(content, "x").column("x", "m")


@pytest.mark.parametrize(
    "names", ["TC(1),TC(2)", "TC[1],TC[2]", "TC(F),TC(A),TC(B)", "T (1.5 m),T (2 m)", "T(1,1);T(1,2)"]
)
def test_brackets_that_number_a_channel_hold_no_unit(read, names):
    mark = ";" if ";" in names else ","
    table = read(f"{names}\n{mark.join('50' for _ in names.split(mark))}\n")
    assert table.names == names.split(mark)
    assert table.column(table.names[0], "°C").values == [50]


@pytest.mark.parametrize(
    ("heading", "wanted", "value", "note"),
    [
        ("x", "m", 250, "x has no unit, and is taken as m."),
        ("x (m)", "m", 250, "x is in m, as stated."),
        ("x (cm)", "m", 2.5, "x was converted from cm to m."),
        ("x (cm)", None, 250, "x is taken as it is written, in cm."),
        ("x", None, 250, "x is taken as it is written, with no unit."),
        ("x (g)", "kg", 0.25, "x was converted from g to kg."),
        ("x (mW)", "W", 0.25, "x was converted from mW to W."),
        ("x (ﾟC)", "°C", 250, "x is in °C, as stated."),
    ],
)
def test_the_unit_that_was_taken_is_always_said(read, heading, wanted, value, note):
    column = read(f"{heading}\n250\n", "x").column("x", wanted)
    assert (column.values[0], column.notes) == (pytest.approx(value), [f"table.csv: {note}"])


@pytest.mark.parametrize(
    ("heading", "cells", "seconds"),
    [
        ("t", ["00:00:00", "0:01:00", "25:00:00.5"], [0, 60, 90000.5]),
        ("t (mm:ss)", ["0:00", "1:30"], [0, 90]),
        ("t \uff08mm:ss\uff09", ["0:00", "1:30"], [0, 90]),
        ("t\uff3bmin\uff3d", ["0", "1.5"], [0, 90]),
        ("t hh:mm", ["0:00", "1:30"], [0, 5400]),
        ("t", ["3/5/2024 11:59:00 AM", "3/5/2024 12:01:00 PM"], [0, 120]),
        ("t", ["31-Jan-24 23:59", "01-Feb-24 00:01", '"February 1, 2024 00:02:00"'], [0, 120, 180]),
        ("t", ["31.01.2024 23:59", "01.02.2024 00:01"], [0, 120]),
        ("t (dd/mm/yyyy hh:mm)", ["01/02/2024 23:59", "02/02/2024 00:01"], [0, 120]),
        ("t", ["2024-03-31T01:59:00+01:00", "2024-03-31T03:01:00+02:00"], [0, 120]),
    ],
)
def test_clock_times_are_read(read, heading, cells, seconds):
    assert list(read("\n".join([heading, *cells]), "t").column("t", "s").values) == seconds


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("0:00\n1:30", "'0:00' on line 2 could be hours and minutes.*mm:ss"),
        ("01/02/2024 23:59\n02/02/2024 00:01", "line 2 fit several orders.*dd/mm/yyyy"),
        ("0:00:00\n5", "line 3 has a plain number among clock times"),
    ],
)
def test_doubtful_clock_times_are_refused(read, cells, message):
    with pytest.raises(uq.InputError, match=message):
        read(f"t\n{cells}\n", "t").column("t", "s")


@pytest.mark.parametrize("unit", ["min", "h", "s"])
def test_a_plain_unit_does_not_settle_a_clock_time(read, unit):
    with pytest.raises(uq.InputError, match="could be hours and minutes"):
        read(f"time ({unit})\n14:00\n14:01\n", "time").column("time", "s")


@pytest.mark.parametrize("told", [(), ("Time", "Gas"), ("Gas",)])
@pytest.mark.parametrize("layout", ["fds", "calorimeter", "heights", "channel numbers", "thermocouple types"])
def test_a_record_is_read_alike_whichever_columns_are_expected(read, layout, told):
    np.testing.assert_allclose(read(LAYOUTS[layout][0], *told).column("Gas", "°C").values, [20, 42, 68])


@pytest.mark.parametrize(("label", "warns"), [("Thermocouple", False), ("TC type", False), ("Fühler", True)])
def test_types_of_thermocouple_are_not_kelvin(read, label, warns):
    column = read(f"{label},K,K\nTime (s),TC1,TC2\n0,320,320\n", "Time", "TC1").column("TC1", "°C")
    assert (list(column.values), bool(column.doubts)) == ([320], warns)


@pytest.mark.parametrize(
    ("names", "value"),
    [("TC_F,TC_D,TC_E,TC_K", 212), ("TC_K,TC_J", 212), ("TC F,TC G", 212), ("T_F,T_K", 100), ("T_F,T_gas,q_A", 100)],
)
def test_a_letter_is_no_unit_where_its_siblings_are_not(read, names, value):
    table = read(f"{names}\n{','.join('212' for _ in names.split(','))}\n")
    assert table.column(table.names[0], "°C").values[0] == pytest.approx(value)


def test_a_heading_that_is_expected_answers_to_no_other_name(read):
    table = read("q_k\n3\n", "q", "q_k")
    assert "q" not in table and table.column("q_k").values == [3]


@pytest.mark.parametrize(
    "title",
    [
        "Lining thickness (mm): 13",
        "Rooms on level 3 (openings measured in mm)",
        "Unit 4 has 13 mm boards",
        "Window sizes (in mm)",
    ],
)
def test_a_title_with_the_unit_of_something_else_only_warns(read, title):
    table = read(f"{title}\nheight,fled\n2.5,500\n", "height", "fled")
    height, fled = table.column("height", "m"), table.column("fled", "MJ/m²")
    assert (height.values, fled.values, fled.doubts) == ([2.5], [500], [])
    assert "line 1 speaks of mm" in height.doubts[0]


def test_a_last_line_cut_anywhere_gives_no_wrong_number(read):
    start = "s,C,kW\nTime,Gas,HRR\n 0.0000000E+000, 2.0000000E+001, 5.0000000E-001\n"
    last = " 1.0000000E+001,-3.0000000E+001, 8.0000000E+001"
    for end in range(2, len(last) + 1):
        table = read(start + last[:end], "Time", "Gas", "HRR")
        for name, right in (("Time", 10), ("Gas", -30), ("HRR", 80)):
            assert all(x == right or np.isnan(x) for x in table.column(name).values[1:]), last[:end]
        assert len(table.lines) == 2 or "line 4 ends within a number" in table.doubts[0]
    assert len(table.lines) == 2
