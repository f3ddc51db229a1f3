"""Reading the surveys of [[data]], and what is refused."""

from dataclasses import replace

import numpy as np
import pytest

from fireuq import analyses, uq
from fireuq.analyses.workflows.data.reading import read_data
from fireuq.uq.inference.update import UpdatePlan


@pytest.fixture(scope="module")
def fire_load():
    return analyses.load_study("fire-load", {"parameters.share": {"dist": "beta", "alpha": 1, "beta": 1}})


def read(study, folder, *entries):
    return read_data(replace(study, folder=folder, sections={"data": list(entries)}))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (
            {"parameter": "share", "events": [1, 9], "trials": 5, "labels": ["a", "b"]},
            r"row 2 \(b\): share has more events",
        ),
        ({"parameter": "share", "events": 0.5, "trials": 5}, "row 1: events must be a whole number"),
        ({"parameter": "fled_mean", "events": 1, "trials": 5}, "fled_mean is a probability here"),
        ({"parameter": "share", "events": 1, "exposure": 0}, "exposure must be above 0"),
        ({"input": "fled", "values": [500, 1500]}, "row 2: 1500 is impossible for fled"),
        ({"input": "fled", "values": [500, "5OO"]}, "row 2: values must be a number"),
        ({"input": "fled", "n": [9, ""], "mean": [500, 600]}, "row 2: n is missing"),
        ({"input": "fled", "n": [9, 8], "mean": [500]}, "the rows do not match"),
        ({"input": "fled", "n": 9, "mean": 500, "sd": 900}, "no values of fled with that mean"),
        ({"input": "fled", "values": [500], "trials": 4}, "does not go with"),
        ({"input": "height", "values": [2.5]}, "height has nothing to learn"),
        ({"parameter": "p2", "events": 1, "trials": 5}, "p2 is a fixed number"),
        ({"parameter": "fled_mean", "values": [500]}, "need their error"),
        ({"input": "fleds", "values": [500]}, "did you mean 'fled'"),
        ({"values": [500]}, "say what was observed"),
        ({"input": "fled", "file": "absent.csv"}, "absent.csv"),
    ],
)
def test_impossible_data_are_refused_by_row_and_name(fire_load, entry, message):
    with pytest.raises(uq.InputError, match=message):
        analyses.update(fire_load, [entry])


def test_a_survey_file_with_units_bounds_and_gaps(fire_load, tmp_path):
    text = "Room;FLED (GJ/m²);Error (MJ/m²);Limit\na;0,5;10;\nb;>0,8;10;\nc;;10;\nd;0,3;20;<\ne;< 0,4;20;\n"
    (tmp_path / "s.csv").write_text(text, "cp1252")
    entry = {"input": "fled", "file": "s.csv", "error": "Error", "censored": "Limit", "labels": "Room"}
    (data,), (warning,), _ = read(fire_load, tmp_path, entry)
    np.testing.assert_allclose(
        [data.observed, data.side, data.error], [[500, 800, 300, 400], [0, 1, -1, -1], [10, 10, 20, 20]]
    )
    assert "1 of 5 rows" in warning and "line 4 (c)" in warning
    (tmp_path / "s.csv").write_text("Room,FLED\na,500\nb,400-600\n")
    with pytest.raises(uq.InputError, match="line 3: cannot read '400-600'"):
        read(fire_load, tmp_path, {"input": "fled", "file": "s.csv"})


@pytest.mark.parametrize("text", ["FLED\n> 800\n500\n> 900\n", "Room,FLED,Note\na,>800,\nb,500,x\nc,>900,\n"])
def test_a_censored_value_may_come_first_or_last(fire_load, tmp_path, text):
    (tmp_path / "s.csv").write_text(text)
    (data,) = read(fire_load, tmp_path, {"input": "fled", "file": "s.csv"})[0]
    np.testing.assert_array_equal([data.observed, data.side], [[800, 500, 900], [1, 0, 1]])


def test_a_spread_in_kelvin_is_not_shifted(fire_load, tmp_path):
    (tmp_path / "s.csv").write_text("n,mean (K),sd (K)\n12,1273.15,90\n")
    for source in (
        {"file": "s.csv", "n": "n", "mean": "mean", "sd": "sd"},
        {"n": 12, "mean": 1273.15, "sd": 90, "unit": "K"},
    ):
        (data,) = read(fire_load, tmp_path, {"input": "near_field_temperature", **source})[0]
        np.testing.assert_allclose(data.observed, [1000, 90])


@pytest.mark.parametrize("name", ["fire-load", "p-factors", "fallout"])
def test_bundled_data_are_possible(name):
    study = analyses.load_study(name)
    assert len(UpdatePlan.of(study, read_data(study)[0]).names) == 2


def test_a_study_without_data_is_refused(cli):
    assert "no [[data]]" in cli.error("update", "housing")


@pytest.mark.parametrize(
    ("name", "key", "unit", "given", "wanted"),
    [
        ("fled", "sd", "GJ/m²", 0.2, 200),
        ("fled", "max", "GJ/m²", 1.5, 1500),
        ("near_field_temperature", "sd", "K", 90, 90),
        ("near_field_temperature", "max", "K", 1473.15, 1200),
    ],
)
def test_a_parameter_has_the_unit_of_the_input_that_it_describes(fire_load, tmp_path, name, key, unit, given, wanted):
    entry = {"dist": "normal", "mean": 900, "sd": 100, "min": 600, key: "part"}
    study = fire_load.set({"parameters.part": {"dist": "lognormal", "mean": wanted, "cov": 0.1}, name: entry})
    (tmp_path / "s.csv").write_text(f"part ({unit})\n{given}\n", "utf-8")
    for source in ({"values": [given], "unit": unit}, {"file": "s.csv"}):
        (data,) = read(study, tmp_path, {"parameter": "part", **source})[0]
        np.testing.assert_allclose(data.observed, [wanted])


def test_a_unit_that_cannot_be_converted_is_not_passed_over_in_silence(fire_load, tmp_path):
    (note,) = read(fire_load, tmp_path, {"parameter": "share", "values": [0.2], "error": 0.1, "unit": "kN"})[2]
    assert "taken as they are written, in kN" in note
