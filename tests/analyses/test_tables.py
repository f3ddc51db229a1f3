"""The table reader on files as people save them."""

import csv
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fireuq import analyses, uq
from fireuq.analyses.files import grid

CLEAN = "time,gas\n0,20.5\n60,1234.25\n120,-3\n"
FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": "time (s);gas (°C)\r\n0;20,5\r\n60;1234,25\r\n120;-3\r\n".encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "quoted decimal commas": 'time,gas\n0,"20,5"\n60,"1.234,25"\n120,-3\n',
    "thousands": 'time,gas\n0,20.5\n60,"1,234.25"\n120,−3\n',
    "title": "Furnace test 3, gas\n\nLab 2,2024\n" + CLEAN,
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\n", "\n,\n\n"),
    "padding and case": "  TIME , Gas \n 0 , 20.5 \n60,\t1234.25\n120,-3,,\n",
    "units row": "time,gas\nmin,K\n0,293.65\n1,1507.4\n2,270.15\n",
    "units in headers": "Time [min],gas/K\n0,293.65\n1,1507.4\n2,270.15\n",
    "units as suffixes": "time_min,gas_K\n0,293.65\n1,1507.4\n2,270.15\n",
    "units in cells": "time,gas\n0 min,20.5 °C\n1 min,1234.25 °C\n120 s,270.15 K\n",
    "comments and totals": "# logger 7\n" + CLEAN + "Total,1251.75\nChecked on site\n",
    "full-width digits": CLEAN.replace("20.5", "２０．５"),
    "an empty first column": "\n".join("," + line for line in CLEAN.split()),
}


@pytest.fixture
def read(tmp_path):
    def read(content, *expect, **settings):
        (tmp_path / "table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return analyses.read_table(tmp_path / "table.csv", expect, **settings)

    return read


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


FORMS["workbook"] = workbook(
    Notes=[["Read me"]],
    Data=[["Test 3"], [], [None, "Time", "Gas"], [None, 0, 20.5], [None, "60", "1234,25"], [None, 120, -3]],
)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(read, form):
    table = read(FORMS[form], "time", "gas")
    np.testing.assert_allclose(table.column("time", "s").values, [0, 60, 120])
    np.testing.assert_allclose(table.column("gas", "°C").values, [20.5, 1234.25, -3])


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("fled\n512,5\n1,234\n", [512.5, 1.234]),
        ('fled,id\n"1,234",a\n0.5,b\n', [1234, 0.5]),
        ("fled;area\n1,234;12,5\n", [1.234]),
        ("fled;area\n1.234;12,5\n", [1234]),
        ("fled\n1.234\n", [1.234]),
        ("fled (GJ/m2)\n0.5\n", [500]),
    ],
)
def test_any_unambiguous_cell_settles_the_decimal_mark(read, content, values):
    np.testing.assert_allclose(read(content, "fled").column("fled", "MJ/m²").values, values)


def test_an_ambiguous_mark_names_the_cell_and_the_setting(read):
    with pytest.raises(uq.InputError, match=r"'1,234' on line 3.*decimal"):
        read("fled;id\n500;1\n1,234;2\n", "fled")
    assert read("fled;id\n1,234;2\n", "fled", decimal=".").column("fled").values == [1234]
    assert read("fled;id\n1,234;2\n", "fled", decimal=",").column("fled").values == [1.234]


def test_empty_and_unreadable_cells_are_counted_and_keep_their_place(read):
    column = read("id,x\n1,NaN\n2,#DIV/0!\n3,\n4,about ten\n5,7\n", "x").column("x")
    np.testing.assert_array_equal(column.values, [np.nan] * 4 + [7])
    assert (column.empty, column.unreadable) == ([2, 3, 4], {5: "about ten"})
    assert "3 empty" in column.notes[0]


@pytest.mark.parametrize("cell", ["", "NaN", "#N/A", "about 5", "inf"])
def test_a_first_row_with_no_number_is_not_taken_for_units(read, cell):
    np.testing.assert_array_equal(read(f"room,x\nC,{cell}\nD,7\n", "x").column("x", "m").values, [np.nan, 7])


def test_rows_labelled_like_totals_are_passed_over_with_a_note_or_kept(read):
    content = "case,x\nlow,1\nmean,2\nmax,3\n"
    assert "line 3, 4" in read(content, "x").notes[0]
    assert list(read(content, "x", keep_totals=True).column("x").values) == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x (kW)\n1\n", "measures power"),
        ("x (furlongs)\n1\n", "not a unit"),
        ("x (m)\nmm\n1\n", "which is right"),
        ("x,x\n1,2\n", "both x"),
        ("x,y\n1,5,2\n", "line 2 has 3 cells"),
        ("x;y\n1,5;2\n1.5;2\n", "decimal point, but"),
        ('id,x,r\n1,2,"a\n3,4\n5,6\n', "line 2: a quotation mark is never closed"),
        ("x,y\n", "no rows"),
        ("", "empty"),
        (b"PK\x03\x04 broken", "not a readable"),
        (b"\xd0\xcf\x11\xe0", "old or password"),
        (workbook(A=[["x"], [1]], B=[["x"], [2]]), "choose one with sheet"),
    ],
    ids=lambda x: x[:20] if isinstance(x, str) else "bytes",
)
def test_what_cannot_be_read_safely_is_refused(read, content, message):
    with pytest.raises(uq.InputError, match=message):
        read(content, "x").column("x", "m")


def test_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(grid.MOST_MEGABYTES * 10**6 + 1)
    with pytest.raises(uq.InputError, match="limit of 500 MB"):
        analyses.read_table(tmp_path / "huge.csv")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2_000_000)
    monkeypatch.setattr(grid, "MOST_UNPACKED_MEGABYTES", 1)
    with pytest.raises(uq.InputError, match="unpacks to more than"):
        read(packed.getvalue())


def test_every_measured_file_reads_as_it_is(shared):
    """Against pandas, told each file's encoding and whether it has a row of units."""
    files = sorted((shared / "reference/measurements").rglob("*.csv"))
    assert len(files) >= 22
    for path in files:
        table = analyses.read_table(path)
        cells = pd.read_csv(path, header=None, dtype=str, encoding="cp1252", keep_default_na=False)
        cells = cells.map(lambda text: " ".join(text.split()))
        names, rows = list(cells.iloc[0]), cells.iloc[2 if cells.iloc[1, 0] == "s" else 1 :]
        rows = rows[(rows != "").any(axis=1)]
        assert (len(table.lines), len(table.names)) == (len(rows), len(names)), path.name
        for index, name in enumerate(names):
            if names.count(name) > 1:
                continue
            assert [" ".join(text.split()) for text in table.text(name)] == list(rows[index]), f"{path.name} {name}"
            theirs = pd.to_numeric(rows[index].str.replace(r"(?<=\d) (?=\d{3})", "", regex=True), errors="coerce")
            per_cent = rows[index].str.fullmatch(r"[\d.]+ ?%")
            if per_cent.any() and theirs.notna().any():
                with pytest.raises(uq.InputError, match="mixes units"):
                    table.column(name)
            elif theirs.notna().any():
                np.testing.assert_allclose(table.column(name).values, theirs, err_msg=f"{path.name} {name}")


@settings(max_examples=150)
@given(
    rows=st.lists(st.lists(st.floats(-1e7, 1e7).map(lambda x: round(x, 4)), min_size=3, max_size=3), max_size=6),
    separator=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    style=st.sampled_from(["{:.4f}", "{:,.4f}", "{:.12e}", " {:.4f} ", "{:+.4f}"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    title=st.sampled_from([[], [["Données d'essai"], []]]),
)
def test_any_saved_table_reads_back(tmp_path_factory, rows, separator, mark, style, encoding, ending, title):
    rows, text = [[1.5, 2, 3], *rows], io.StringIO()
    marks = str.maketrans(".,", ",.") if mark == "," else {}
    cells = [[style.format(x).translate(marks) for x in row] for row in rows]
    csv.writer(text, delimiter=separator, lineterminator=ending).writerows([*title, ["A", "b (°C)", "c"], *cells])
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    table = analyses.read_table(path, "abc")
    np.testing.assert_allclose(np.transpose([table.column(name).values for name in "abc"]), rows, atol=1e-5)


@settings(max_examples=400)
@given(st.text('x,;\t\n\r"0123456789.-e#( )%K\0', max_size=40).map(str.encode) | st.binary(max_size=40))
def test_any_bytes_are_read_or_refused(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(b"x," + content if len(content) % 2 else content)
    try:
        table = analyses.read_table(path, ["x"])
        column = table.column("x", "")
    except uq.InputError as error:
        assert path.name in str(error)
    else:
        assert len(column.values) == len(table.lines)
        assert np.count_nonzero(~np.isfinite(column.values)) == len(column.empty) + len(column.unreadable)


def test_minutes_that_a_spreadsheet_took_for_hours_are_refused(tmp_path):
    (tmp_path / "t.csv").write_text("time (mm:ss),gas\n00:00,20\n23:30,700\n24:00:00,710\n")
    with pytest.raises(uq.InputError, match="may have taken minutes for hours"):
        analyses.read_table(tmp_path / "t.csv").column("time", "s")
