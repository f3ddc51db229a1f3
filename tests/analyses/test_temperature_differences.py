"""A difference of temperatures has a scale, but no zero."""

import pandas as pd
import pytest

from fireuq import analyses, uq
from fireuq.analyses.workflows.data.tables_of_tests import read_tables
from fireuq.analyses.workflows.evaluate import input_columns


def read(study, output, columns):
    entry = {"output": output, "file": pd.DataFrame(columns), "column": "measured", "error": "u"}
    return read_tables(study.set(data=[entry]))[0][0]


@pytest.mark.parametrize(("unit", "size"), [("K", 1), ("°C", 1), ("°F", 1.8)])
def test_what_a_built_in_model_has_in_kelvin_is_a_difference(unit, size):
    table = analyses.read_table(pd.DataFrame({f"peak_rise ({unit})": [900 * size]}))
    columns, changes, _ = input_columns(analyses.load_study("bfd"), table)
    assert columns["peak_rise"] == pytest.approx([900]) and len(changes) == (size != 1)
    columns = {f"insulation_limit ({unit})": [140 * size] * 2, f"measured ({unit})": [-30 * size, 20 * size]}
    tests = read(analyses.load_study("concrete-slab"), "temperature_margin", columns | {f"u ({unit})": [5 * size] * 2})
    assert [*tests.observed, *tests.error] == pytest.approx([-30, 20, 5, 5])
    assert tests.typical["insulation_limit"] == pytest.approx([140, 140])


@pytest.mark.parametrize(("declared", "expected"), [("K", 793.15), ("ΔK", 520), ("°F", 968)])
def test_a_users_temperature_is_absolute_but_its_error_is_not(declared, expected):
    study = analyses.study(uq.Model(lambda q: {"T": q + 300.0}, outputs={"T": uq.Output(declared)}), {"q": 600})
    tests = read(study, "T", {"q": [500, 600], "measured (°C)": [520, 520], "u (°C)": [10, 10]})
    assert [tests.observed[0], tests.error[0]] == pytest.approx([expected, 18 if declared == "°F" else 10])


def test_a_difference_is_no_temperature():
    table = analyses.read_table(pd.DataFrame({"rise (Δ°C)": [100.0]}))
    assert table.column("rise", "Δ°F").values == pytest.approx([180])
    with pytest.raises(uq.InputError, match="is a difference of temperatures"):
        table.column("rise", "°C")
