"""The natural fire as an option, and against real fires."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fireuq import analyses, uq
from fireuq.analyses import registry
from fireuq.uq.execution.evaluator import Evaluator
from fireuq.uq.execution.flags import flags_of

ROOT = Path(__file__).parents[2]
TESTS = ROOT / "analyses/studies/examples/apartments-tests.csv"


def test_apartments_has_the_inputs_of_housing(housing):
    ours, theirs = analyses.load_study("apartments").to_dict(), housing.to_dict()
    assert ours["risk"] == theirs["risk"] and ours["options"]["fire"] == "natural"
    assert all(theirs["inputs"][name] == value for name, value in ours["inputs"].items())


@pytest.mark.parametrize(("setting", "words"), [("beam_height=4", "more than height"), ("steps=5", "whole number")])
def test_impossible_fixed_input_is_refused(cli, setting, words):
    assert words in " ".join(cli.error("run", "apartments", "--set", "height=3", "--set", setting).split())


@pytest.mark.slow
def test_the_table_of_tests_is_that_of_the_measurements(shared, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    assert runpy.run_path(ROOT / "benchmarks/real_fires.py")["table_of_tests"](shared) == TESTS.read_text("utf-8")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:2 of 14 rows")
def test_every_real_fire_within_15_per_cent_and_others_flagged(housing):
    table = pd.read_csv(TESTS)
    rows = table.drop(columns=["test", "series", "measured"])
    rows = pd.concat([rows, rows[:1].assign(floor_area=900.0), rows[:1].assign(thermal_inertia=2000)])
    found = uq.evaluate(
        housing.set(fire="natural"),
        {name: rows[name].to_numpy(float) for name in rows},
        outputs=["time_equivalence", "in_range"],
    )
    np.testing.assert_allclose(found["time_equivalence"][:-2], table["measured"], rtol=0.15)
    assert list(found["in_range"]) == [True] * len(table) + [False] * 2


@pytest.mark.slow
def test_the_bundled_error_is_what_the_tests_give():
    apartments, fit = analyses.load_study("apartments"), analyses.calibrate(analyses.load_study("apartments-error"))
    for key in ("bias", "scatter"):
        found = fit.summary["model_error"]["time_equivalence"][key]
        mean, sd = apartments.parameters[f"time_equivalence_{key}"].moments()
        assert (mean, sd) == (pytest.approx(found["mean"], abs=0.15 * sd), pytest.approx(found["sd"], rel=0.15))


def test_a_survey_and_the_error_of_apartments_go_together_either_way():
    changes = {"fire": "natural", "heating": "three-node", "posterior": "apartments"}
    ended = analyses.load_study("fire-load", changes)
    own = analyses.load_study("apartments")
    assert ended.model_error == own.model_error
    assert uq.Result.of(ended, {}).warnings == uq.Result.of(own, {}).warnings
    survey = Path(__file__).parents[1] / "released/format-1/updated.toml"
    (name, *_) = learnt = analyses.load_study(survey).posterior.marginals
    both = analyses.load_study("apartments", {"posterior": survey, "fled.mean": name})
    assert both.posterior.marginals.keys() == {*learnt, *own.posterior.marginals} and both.acting_errors


@pytest.mark.slow
def test_timber_adds_its_char_to_the_natural_fire():
    plain = analyses.load_study("apartments", {"model_error": False, "heating": "lumped"})
    changes = {"options": plain.options, "inputs": plain.own_inputs | {"timber_area": 30}}
    timber = uq.Study(registry.find("model", "timber-compartment"), **changes)
    found = uq.evaluate(timber, {"fled": [400.0, 400.0], "timber_area": [0.0, 30.0]})
    same = uq.evaluate(plain, {"fled": 400 + found["timber_fled"]})
    assert found["timber_fled"][0] == 0 and found["timber_fled"][1] > 50
    np.testing.assert_allclose(found["time_equivalence"], same["time_equivalence"], rtol=1e-6)


@pytest.mark.slow
def test_many_steps_and_a_smouldering_room():
    study = analyses.load_study("apartments", {"steps": 1000, "heating": "lumped", "window_fallout": 0.01})
    assert any("the fire smoulders" in text for text in analyses.run(study, 64).warnings)


def test_an_error_that_is_off_or_cannot_be_carried():
    assert uq.Result.of(analyses.load_study("apartments", {"model_error": False}), {}).warnings == []
    with pytest.raises(uq.InputError, match="changes no output of this study"):
        analyses.load_study("steel-beam", {"fire": "natural", "posterior": "apartments"})


def test_leaving_a_tested_range_is_flagged_by_the_same_compiled_code():
    study = analyses.load_study("apartments")
    changed = study.set(window_fallout=0.5, fled=500)
    assert Evaluator(changed).function.key == Evaluator(study).function.key
    found = Evaluator(changed).evaluate(
        changed.prior_medians | {"fled": np.array([500, 900]), "floor_area": np.array([200, 50])}, 2, []
    )
    rows = zip(flags_of(changed), found.flagged.tolist(), strict=True)
    assert {x.limit: row for x, row in rows if x.name == "within_tests" and x.limit and any(row)} == {
        "floor_area outside 8.904 to 128.2": [True, False],
        "window_fallout other than 1": [True, True],
        "another input outside its tested range": [False, True],
    }
