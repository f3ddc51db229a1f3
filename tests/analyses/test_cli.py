from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fireuq import analyses, uq
from fireuq.analyses.cli.commands.calibrate import _rivals

OWN_STUDY = """
format = 1
model = "margin.py:margin"
failure = "output < 0"
[inputs]
r = { dist = "normal", mean = 4, sd = 1 }
s = { dist = "normal", mean = 2, sd = 1 }
"""


def write_own_study(body="print('working'); return r - s"):
    Path("margin.py").write_text(f"def margin(r, s):\n    {body}\n")
    Path("own.toml").write_text(OWN_STUDY)
    return "own.toml"


def test_run_keeps_the_json_contract(cli):
    found = cli.json("run", "housing", "-n", "2e4", "--seed", "3", "--set", "fled=400", "--set", "p4=.05")
    assert {"0.5", "0.8", "0.9", "0.95", "0.99"} <= set(found["outputs"]["time_equivalence"]["quantiles"])
    assert {"units_per_storey", "storeys", "sprinklered", "required_min", "frr_min"} <= set(found["ratings"][0])
    assert found["timing"]["evaluate_s"] > 0
    same = analyses.run(analyses.load_study("housing").set(fled=400, p4=0.05), 20_000, seed=3)
    assert found["ratings"] == same.ratings


def test_a_users_model_may_print(cli):
    assert cli.json("run", write_own_study())["failure"]["pf"] == pytest.approx(0.0786, abs=0.002)


@pytest.mark.slow
def test_out_saves_a_result_that_loads_whole_and_is_never_replaced_unasked(cli):
    printed = cli.json("run", "housing", "-n", "5000", "--out", "out")
    assert {"run-fires.png", "run-failures.png", "run-ratings.png"} < {x.name for x in Path("out").glob("*.png")}
    loaded, fresh = analyses.load_result("out"), analyses.run(analyses.load_study("housing"), 5000)
    assert loaded.to_dict() == printed
    assert (loaded.study, loaded.versions, loaded.quantile(0.7)) == (fresh.study, fresh.versions, fresh.quantile(0.7))
    assert loaded.data.identical(fresh.data)
    before = Path("out/run.nc").read_bytes()
    assert "already exists" in cli.error("run", "housing", "-n", "100", "--out", "out")
    assert Path("out/run.nc").read_bytes() == before
    cli("run", "housing", "-n", "100", "--out", "out", "--force")
    assert analyses.load_result("out/run.nc").summary["n"] == 100


@pytest.mark.slow
def test_a_failed_write_leaves_nothing(cli, monkeypatch):
    def full(self, content):
        self.write_text("partly")
        if ".png" in self.name:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert "No space left" in cli("run", "housing", "-n", "100", "--out", "out", status=2).stderr
    assert list(Path().iterdir()) == []


def test_a_damaged_result_is_refused(tmp_path):
    (tmp_path / "run.nc").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(100))
    with pytest.raises(uq.InputError, match="damaged"):
        analyses.load_result(tmp_path)


def test_list_and_init(cli):
    assert "housing" in cli("list").stdout
    assert "MJ/m²" in cli("list", "compartment").stdout
    cli("init", "housing")
    assert analyses.load_study("housing.toml").to_dict() == analyses.load_study("housing").to_dict()
    assert "already exists" in cli.error("init", "housing")
    cli("init", "housing", "--set", "fled.mean=600", "--out", "edited")
    assert (
        analyses.load_study("edited/housing.toml").to_dict()
        == analyses.load_study("housing", {"fled.mean": 600}).to_dict()
    )


def test_a_saved_study_still_finds_its_model(cli):
    analyses.save_study(analyses.load_study(write_own_study()).set(s=1), "deeper/copy.toml")
    assert uq.evaluate(analyses.load_study("deeper/copy.toml"))["output"] == 3


def test_eval_keeps_every_row_in_order(cli, housing):
    Path("rows.csv").write_text("id,FLED (GJ/m2),floor_area\na,0.9,50\nb,,60\nc,0.3,70\n")
    done = cli("eval", "housing", "rows.csv", "--output", "out.csv")
    table = pd.read_csv("out.csv")
    expected = uq.evaluate(housing, {"fled": [900, 300], "floor_area": [50, 70]})["time_equivalence"]
    np.testing.assert_allclose(table["time_equivalence"], [expected[0], np.nan, expected[1]])
    assert "1 row(s) have an empty cell" in done.stdout
    assert "already exists" in cli.error("eval", "housing", "rows.csv", "--output", "out.csv")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("fled,flor_area\n1,2\n", "did you mean 'floor_area'"),
        ("fled\n400\n-3\n", "fled must be at least 0 MJ/m², but is not in 1 row(s); the first is row 2, on line 3"),
        ("fled\n400\nabc\n500\n", "line 3 ('abc')"),
        ("fled (kW)\n400\n", "'kW' measures power"),
    ],
)
def test_eval_refuses_bad_rows(cli, rows, message):
    Path("rows.csv").write_text(rows)
    assert message in cli.error("eval", "housing", "rows.csv", "--output", "out.csv")
    assert not Path("out.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["housng"], "did you mean 'housing'"),
        (["missing.toml"], "there is no file missing.toml"),
        (["housing", "--set", "fledd=400"], "did you mean 'fled'"),
        (["housing", "--set", "fire=dim"], "did you mean 'din'"),
        (["housing", "--set", "fled"], "NAME=VALUE"),
        (["housing", "--set", "fled=nan"], "fled: expected a finite number"),
        (["housing", "--set", "fled.sd=-1"], "fled: sd must be above 0"),
        (["housing", "--set", "window_fallout=1.2"], "window_fallout: must be at least 0 and at most 1"),
        (["housing", "--set", 'fled={dist="normal", mean=100, sd=100}'], "fled: must be at least 0 MJ/m², but 15.87%"),
        (["housing", "--set", "failure=time_equivalnce > 60"], "did you mean 'time_equivalence'"),
        (["housing", "--set", "failure=__import__('os')"], "OUTPUT < NUMBER"),
        (["housing", "--set", "risk.buildings=[{storeys=0, heigth=3}]"], "did you mean 'height'"),
        (["housing", "-n", "0"], "number of samples"),
        (["housing", "--seed", "-1"], "seed must be"),
    ],
)
def test_bad_input_is_named(cli, arguments, message):
    assert message in cli.error("run", *arguments)


def test_all_the_errors_in_a_file_are_reported_together(cli):
    cli("init", "housing")
    text = Path("housing.toml").read_text("utf-8")
    for right, wrong in {
        "sd = 150": "sd = -150",
        "thermal_inertia": "thermal_inertai",
        "brigade_reach": "brigade",
        "title": "titel",
    }.items():
        text = text.replace(right, wrong)
    Path("housing.toml").write_text(text, "utf-8")
    message = cli.error("run", "housing.toml")
    assert all(name in message for name in ("fled: sd", "'thermal_inertia'", "'brigade_reach'", "'title'"))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return r - t", "line 2 of margin.py: NameError"),
        ("return r -", "margin.py failed to load"),
        ("return 'safe'", "must return a number"),
        ("assert 3.9 < r < 4.1; return r - s", "AssertionError"),
    ],
)
def test_an_error_in_the_users_model_is_located(cli, body, message):
    assert message in cli.error("run", write_own_study(body), "-n", "2000")


def test_the_last_setting_of_a_name_prevails(cli):
    cli("init", "annex-f", "--set", "fled=office", "--set", "fled.mean=600", "--set", "fled=library")
    assert analyses.load_study("annex-f.toml").inputs["fled"].moments()[0] == pytest.approx(1500)


def test_init_keeps_all_that_is_set(cli, tmp_path):
    (tmp_path / "m.py").write_text("def f(a):\n    return {'y': a, 'big': a > 0.5}\n")
    (path,) = analyses.copy_study("m.py:f", "new", {"keep": "big", "inputs.a": 7.0})
    study = analyses.load_study(path)
    assert (study.keep, study.inputs["a"]) == ("big", 7)


def test_an_output_does_not_overwrite_the_input_of_its_name(tmp_path):
    (tmp_path / "in.csv").write_text("d\n1\n2\n")
    analyses.evaluate_file(analyses.study(lambda d: {"d": 2 * d}, {"d": 1.0}), tmp_path / "in.csv").to_csv(
        tmp_path / "out.csv"
    )
    assert (tmp_path / "out.csv").read_text().splitlines() == ["d,d (output)", "1.0,2.0", "2.0,4.0"]


def test_a_rivals_value_may_hold_commas():
    rivals = _rivals(["egress"], [], 'door_width={dist="uniform",min=1,max=2},3')
    assert [x.prior_medians["door_width"] for x in rivals.values()] == pytest.approx([1.5, 3])
