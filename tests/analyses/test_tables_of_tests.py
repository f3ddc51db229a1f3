"""Reading tables of tests, and what is refused."""

import math
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fireuq import analyses, uq
from fireuq.analyses.workflows.calibration.calibrate import prepared
from fireuq.analyses.workflows.data.tables_of_tests import read_tables

TABLE = """Lab;fled (GJ/m²);Window;spread;measured (h)
North;0,4;0,1;0,01;1
north ;0,5;0,2;0,02;>1,5
South;;0,1;0,01;2
;0,6;0,15;0,01;0,5
South;0,7;0,1;0,01;
"""


def fit(folder, text=TABLE, error=None, **entry):
    (folder / "t.csv").write_text(text, "utf-8")
    entry = {"output": "time_equivalence", "file": str(folder / "t.csv"), "column": "measured"} | entry
    changes = {"data": [entry], "window_area_ratio": 0.1, "model_error": error or {}}
    return prepared(analyses.load_study("compartment-tests", changes))


def test_a_table_is_read_with_its_units_bounds_groups_and_gaps(tmp_path):
    window = {"dist": "normal", "mean": "Window", "sd": "spread"}
    found = fit(tmp_path, group="Lab", inputs={"window_area_ratio": window, "height": 2.5})
    (table,), said = found.fit.tested[0].tables, " ".join(found.warnings)
    assert (table.observed.tolist(), table.side.tolist()) == ([60, 90, 30], [0, 1, 0])
    assert found.fit.tested[0].measured.groups.tolist() == [0, 0, 1]
    high = table.at_scores({}, 1.0)
    np.testing.assert_allclose(
        [high[x] for x in ("fled", "window_area_ratio", "height")], [[400, 500, 600], [0.11, 0.22, 0.16], [2.5] * 3]
    )
    assert "1 of 5 rows have no result, and were left out: line 6" in said
    assert "1 of 5 rows give no fled, and were left out: line 4" in said and "1 test(s) name no group" in said


def test_every_figure_of_a_distribution_is_converted_to_its_inputs_unit(tmp_path):
    text = "Loc (GJ/m²),Scale (GJ/m²),measured\n0.4,0.05,50\n0.6,0.1,60\n"
    found = fit(tmp_path, text, inputs={"fled": {"dist": "gumbel", "loc": "Loc", "scale": "Scale"}})
    wanted = stats.gumbel_r([400, 600], [50, 100]).ppf(stats.norm.cdf(1))
    np.testing.assert_allclose(found.fit.tested[0].tables[0].at_scores({}, 1.0)["fled"], wanted)


def test_an_event_makes_each_outcome_a_bound(tmp_path):
    (table,) = fit(tmp_path, "fled,measured\n400,YES\n500,no\n", event="time_equivalence < 45").fit.tested[0].tables
    assert (table.observed.tolist(), table.side.tolist()) == ([45, 45], [-1, 1])


@pytest.mark.parametrize(
    ("text", "entry", "words"),
    [
        ("fleds,measured\n400,50\n500,60\n", {}, "did you mean 'fled'"),
        ("fled,measured\n-400,50\n500,60\n", {}, "line 2: fled must be at least 0"),
        ("fled,measured\n400,5O\n500,60\n", {}, "cannot read '5O'"),
        ("fled,measured\n400,yes\n500,maybe\n", {}, "line 3: the outcome must be yes, no or empty"),
        ("fled,measured\n400,yes\n500,no\n", {}, "must be a probability"),
        (
            "fled,measured\n400,0\n500,60\n",
            {"error": {"time_equivalence": {"form": "factor"}}},
            "line 2: a factor needs",
        ),
        ("fled,measured\n400,50\n500,60\n", {"error": {"time_equivalence": {"scatter": 0}}}, "needs its error"),
        (
            "fled,measured\n400,50\n500,60\n",
            {"error": {"time_equivalence": {"trend": "height"}}},
            "height is 3 in every test",
        ),
        ("fled,measured\n400,50\n500,60\n", {"group": "lab"}, "unknown column 'lab'"),
        ("fled,measured\n400,50\n500,60\n", {"output": "windows_in_range"}, "is true or false"),
        ("fled,measured\n400,yes\n500,no\n", {"event": "over 20"}, "event must be as in"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, entry, words):
    with pytest.raises(uq.InputError, match=words):
        fit(tmp_path, text, **entry)


def test_the_same_tests_do_not_count_twice():
    study = analyses.load_study("compartment-tests")
    (entry,) = study.sections["data"]
    with pytest.raises(uq.InputError, match="must not count twice"):
        prepared(replace(study, sections={"data": [entry, entry]}))


@pytest.mark.parametrize("error", [{}, {"time_equivalence": {"bias": 1, "scatter": 0.1}}])
def test_a_run_says_that_the_tests_are_not_yet_in_it(error):
    study = analyses.load_study("compartment-tests", {"model_error": error})
    assert any("have no part in this answer" in x for x in uq.Result.of(study, {}).warnings)


def with_a_loop(rate, minutes):
    return jax.lax.while_loop(lambda x: x[0] < 2, lambda x: (x[0] + 1, x[1] * rate), (0, minutes))[1]


@pytest.mark.parametrize(
    ("model", "exact"),
    [
        (with_a_loop, True),
        (lambda rate, minutes: np.asarray(rate) ** 2 * minutes, False),
        (lambda rate, minutes: math.pow(rate, 2) * minutes, False),
    ],
)
def test_any_model_has_slopes_over_the_rows(model, exact):
    entry = {"output": "output", "values": [10, 20], "inputs": {"minutes": [30, 50]}}
    parameters = {"beta": uq.Lognormal(mean=0.6, cov=0.2)}
    found = prepared(
        uq.Study(model, {"rate": "beta", "minutes": 60}, parameters=parameters, sections={"data": [entry]})
    )
    (table,) = found.fit.tested[0].tables
    slopes = jax.jit(jax.jacrev(lambda x: table.function[0](table.inputs({"beta": x}, 0.0))))(0.7)
    np.testing.assert_allclose(slopes, [42, 70], rtol=1e-5)
    assert any("finite differences" in note for note in found.notes) != exact


@pytest.mark.slow
def test_histories_tables_of_two_outputs_and_a_survey_add_up_in_one_model(tmp_path):
    def model(rate, minutes):
        return {"depth": rate * minutes, "loss": rate * minutes**0.5}

    def log_densities(study, **sections):
        made = analyses.observed_model(replace(study, sections=sections))
        point = made.initial_point()
        return {x.name: float(made.compile_logp(x, mode="JAX")(point)) for x in made.observed_RVs}

    rows = {"values": [21, 40], "inputs": {"minutes": [30, 60]}}
    data = [{"output": "depth", **rows}, {"output": "loss", **rows}, {"parameter": "beta", "values": 0.6, "error": 0.1}]
    errors = {name: {"bias": 1, "scatter": 0.5} for name in ("depth", "loss")}
    study = uq.Study(
        model, {"rate": "beta", "minutes": 1}, parameters={"beta": uq.Lognormal(mu=0, sigma=1)}, model_error=errors
    )
    wanted = [stats.lognorm.logpdf([21, 40], 0.5, scale=np.array([30, 60]) ** x).sum() for x in (1, 0.5)]
    wanted = dict(zip(("depth.tests", "loss.tests", "data_1"), (*wanted, stats.norm.logpdf(0.6, 1, 0.1)), strict=True))
    assert log_densities(study, data=data) == pytest.approx(wanted)

    spray = analyses.load_study("protection")
    tests, table = (
        spray.sections["tests"],
        [{"output": "fire_resistance", "values": [70], "inputs": {"protection_thickness": 18}}],
    )
    apart = log_densities(spray, tests=tests) | log_densities(spray, data=table)
    assert log_densities(spray, tests=tests, data=table) == pytest.approx(apart) and len(apart) == 3


def test_a_study_that_was_calibrated_without_its_error_says_so():
    old = analyses.load_study(Path(__file__).parents[1] / "released/format-1/calibrated.toml")
    assert any("without keeping its model's error" in x for x in uq.Result.of(old, {}).warnings)


@pytest.mark.parametrize(
    ("second", "entry", "words"),
    [
        ("minutes (h),d (mm)", {}, "minutes is in h, but in min in earlier tests"),
        ("minutes,d (cm)", {}, "output is in cm, but in mm in earlier tests"),
        ("minutes,d,sd (%)", {"error": "sd"}, "never as a percentage"),
        ("minutes,d (mm),sd (cm)", {"error": "sd"}, "d is in mm and sd is in cm"),
        ("t,d,sd (%)", {"inputs": {"minutes": {"dist": "normal", "mean": "t", "sd": "sd"}}}, "as cov, not as sd"),
    ],
)
def test_units_that_cannot_be_converted_must_agree(tmp_path, second, entry, words):
    (tmp_path / "a.csv").write_text("minutes (min),d (mm)\n30,20\n60,41\n")
    (tmp_path / "b.csv").write_text(second + "".join("\n" + ",".join([x] * (second.count(",") + 1)) for x in "123"))
    data = [{"output": "output", "file": f"{name}.csv", "column": "d"} for name in "ab"]
    sections = {"data": [data[0], data[1] | entry]}
    with pytest.raises(uq.InputError, match=words):
        prepared(uq.Study(lambda minutes: minutes, {"minutes": 60}, sections=sections, folder=tmp_path))


def test_recentring_the_unknown_inputs_is_a_change_of_variable():
    entry = {
        "output": "output",
        "values": [10, 26],
        "inputs": {name: {"dist": "lognormal", "mean": 4, "cov": 0.2} for name in "ab"},
    }
    (tested,) = prepared(uq.Study(lambda a, b: a * b + a, {"a": 1, "b": 1}, sections={"data": [entry]})).fit.tested
    (name,), moved = tested.scores, np.array([[0.3, -1.0], [1.2, 0.4]])
    slopes = tested._slopes()
    change = jax.jit(lambda v: tested._recentred(slopes, {"output_bias": 1.1, "output_scatter": 0.05}, {name: v}))
    (scores, added), jacobian = change(moved), jax.jacfwd(change)(moved)[0][name].reshape(4, 4)
    wanted = stats.norm.logpdf(scores[name]).sum() - stats.norm.logpdf(moved).sum() + np.linalg.slogdet(jacobian)[1]
    assert added == pytest.approx(wanted)


@pytest.mark.slow
def test_an_update_with_a_table_says_that_it_compares_no_families():
    parameters = {"centre": uq.Normal(mean=10, sd=1), "spread": uq.Lognormal(mean=1, cov=0.2)}
    inputs = {"x": uq.Normal(mean="centre", sd="spread")}
    study = uq.Study(lambda x: 2 * x, inputs, parameters=parameters, model_error={"output": {"scatter": 0.1}})
    table = {"output": "output", "values": [19, 25], "inputs": {"x": [9, 12]}}
    result = analyses.update(study, [table, {"input": "x", "values": [9, 10, 11], "compare": ["gumbel"]}], n=0)
    assert any("Families are not compared" in note for note in result.summary["notes"])
    assert not any("no part in this answer" in text for text in result.warnings)


@pytest.mark.parametrize("role", ["group", "labels"])
def test_an_inputs_column_may_also_name_the_tests(role):
    frame = pd.DataFrame({"density": [400, 400, 500, 500], "measured": [15, 19, 27, 36]})
    entry = {"output": "depth", "file": frame, "column": "measured", role: "density"}
    study = analyses.study(lambda density: {"depth": 9000 / density}, {"density": 450}, data=[entry])
    assert list(read_tables(study)[0][0].typical["density"]) == [400, 400, 500, 500]
