"""A study with no file: made by keywords, changed by `set`, fed by DataFrames, and saved."""

import pickle
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

from fireuq import analyses, uq
from fireuq.analyses import registry
from fireuq.analyses.workflows.data.reading import read_data
from fireuq.uq.posteriors.posterior import Posterior

ROOM = {"floor_area": 80, "aspect_ratio": 0.5, "height": 2.5, "window_area_ratio": 0.15, "window_height_ratio": 0.6}
ROOM |= {"thermal_inertia": 700}
RISK = {
    "p1": 5e-4,
    "p2": 0.2,
    "p3": 0.1,
    "p4": 0.1,
    "units_per_storey": 12,
    "buildings": [{"storeys": 9, "height": 25}],
}


def margin(strength, load):
    return {"margin": strength - load}


def beam(**more):
    inputs = {"strength": 10, "load": uq.Normal(mean="load_mean", sd=1)}
    return analyses.study(margin, inputs, parameters={"load_mean": uq.Normal(mean=5, sd=2)}, **more)


def test_keywords_make_the_study_that_a_file_does(tmp_path):
    (tmp_path / "s.toml").write_text(
        """format = 1
        model = "compartment"
        failure = "time_equivalence > 90"
        options = { fire = "en" }
        correlation = [{ between = ["fled", "model_factor"], rho = 0.3 }]
        model_error = { time_equivalence = { bias = 1.1, scatter = 0.2 } }
        risk = {p1=5e-4, p2=0.2, p3=0.1, p4=0.1, units_per_storey=12, buildings=[{storeys=9, height=25}]}
        [inputs]
        fled = "office"
        model_factor = { dist = "lognormal", mean = 1, cov = 0.1 }
        """
        + "\n".join(f"{name} = {x}" for name, x in ROOM.items())
    )
    made = analyses.study(
        "compartment",
        {"fled": "office", "model_factor": uq.Lognormal(mean=1, cov=0.1)},
        fire="en",
        **{name: np.float32(x) if x == 2.5 else x for name, x in ROOM.items()},
        failure="time_equivalence > 90",
        correlation={("fled", "model_factor"): 0.3},
        model_error={"time_equivalence": {"bias": 1.1, "scatter": 0.2}},
        risk=RISK,
    )
    found, expected = made.to_dict(), analyses.load_study(tmp_path / "s.toml").to_dict()
    assert found.pop("sources")["fled"] == expected.pop("sources")["fled"]
    assert found == expected


@pytest.mark.parametrize(
    "changes",
    [
        {"fled.mean": 600},
        {"fled": "office"},
        {"fled": {"preset": "fled.office", "max": 900}},
        {"p1": 1e-3, "target": 1e-5, "risk.buildings.1.height": 12},
        {"fire": "bfd", "peak_rise": 900, "peak_time": 20, "shape": 1},
        {"fled.mean": "m", "parameters.m": {"dist": "normal", "mean": 500, "sd": 20}},
        {"posterior": "apartments"},
        {"annual.fires": 1e-4, "failure": "time_equivalence > 60"},
        {"model_error.time_equivalence": {"bias": 1.2, "scatter": 0.1}},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_set_does_what_the_command_line_does(housing, changes):
    before = housing.to_dict()
    assert housing.set(changes).to_dict() == analyses.load_study("housing", changes).to_dict() != before
    assert housing.to_dict() == before


def test_set_keeps_the_rest_of_a_table_and_none_removes_it(housing):
    changed = housing.set(parameters={"m": uq.Normal(mean=500, sd=20)}, risk={"units_per_storey": range(6, 8)})
    assert list(changed.parameters) == [*housing.parameters, "m"]
    assert changed.sections["risk"] == housing.sections["risk"] | {"units_per_storey": [6, 7]}
    assert "risk" not in housing.set(risk=None).sections
    assert housing.set(critical_temperature=600).set(critical_temperature=None).inputs["critical_temperature"] == 550
    with pytest.raises(uq.InputError, match="did you mean 'fled'"):
        housing.set({"fleed.mean": 1})


def test_a_default_does_not_become_a_choice_by_way_of_set():
    study = analyses.study("compartment", ROOM, fled=400).set({"run.n": 10})
    assert (
        study.set(fire="zone", depth=10, breadth=8, window_width=4, window_height=2)
        .stated_inputs.keys()
        .isdisjoint({"hrr_density", "growth_time"})
    )


def test_a_plain_study_takes_dotted_names_and_points_onward():
    study = uq.Study(margin, {"strength": 10, "load": uq.Normal(mean=5, sd=1)})
    assert study.set({"load.sd": 2}).inputs["load"] == uq.Normal(mean=5, sd=2)
    with pytest.raises(uq.InputError, match=r"analyses\.study"):
        study.set(risk=RISK)


def test_a_study_shows_itself_as_a_table(housing):
    frame = housing.set(title="<b>").to_pandas()
    assert frame.loc["fled", ["value", "unit"]].tolist() == ["normal (mean 500, sd 150, min 200, max 1200)", "MJ/m²"]
    assert frame.loc["steel_density", "kind"] == "default input"
    assert "&lt;b&gt;" in housing.set(title="<b>")._repr_html_()


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (pd.DataFrame({"load": [1.234, 2.345, 3.456]}), [1.234, 2.345, 3.456]),
        (pd.Series([1 / 3, 1e-7, 1e21], name="load"), [1 / 3, 1e-7, 1e21]),
        ({"load": np.array([4, 5]), "site": ["a; b|c", 'd, "e"\tf']}, [4, 5]),
        (pd.DataFrame({"load": pd.array([4, None, 6], "Int64")}, index=[7, 3, 9]), [4, 6]),
        (pd.DataFrame({2019: [1, 2], "load": [4.5, 5.5], 2020: [3, 4]}), [4.5, 5.5]),
        (pd.DataFrame({"load": [4.5, 5.5], "x": 1}).set_index("load"), [4.5, 5.5]),
    ],
)
def test_a_dataframe_is_read_exactly_in_memory_and_once_saved(frame, expected, tmp_path):
    (tmp_path / "m.py").write_text("def margin(strength, load):\n    return {'margin': strength - load}")
    study = beam(data={"input": "load", "file": frame}, folder=tmp_path)
    analyses.save_study(study.set(model="m.py:margin"), tmp_path / "out" / "s.toml")
    for each in (study, pickle.loads(pickle.dumps(study)), analyses.load_study(tmp_path / "out" / "s.toml")):
        (data,), warnings, _ = read_data(each)
        assert data.observed.tolist() == expected
        assert len(warnings) == (expected == [4, 6])


def test_a_study_keeps_its_data_as_they_were_given():
    frame = pd.DataFrame({"load": [1.0, 2.0]})
    study = beam(data=[{"input": "load", "file": frame}])
    frame["load"] = 9.0
    assert read_data(study)[0][0].observed.tolist() == [1, 2]
    with pytest.raises(uq.InputError, match="must say what each table holds"):
        analyses.update(study, frame)


def test_a_dataframes_units_and_times_are_understood():
    frame = pd.DataFrame({"gas": [293.15, 773.15], "load (kN)": [1, 2]}, index=pd.to_timedelta([0, 2], unit="min"))
    frame.attrs["units"] = {"gas": "K"}
    table = analyses.read_table(frame)
    assert table.column("time", "s").values.tolist() == [0, 120]
    assert table.column("gas", "°C").values == pytest.approx([20, 500])


def test_rows_go_in_and_come_out_as_dataframes():
    rows = pd.DataFrame({"strength": [10, np.nan, 30], "load": [1, np.nan, 3]})
    found = analyses.evaluate_file(beam(), rows).to_pandas()
    pd.testing.assert_frame_equal(found, rows.assign(margin=[9, np.nan, 27]))


@pytest.mark.parametrize("name", ["margin", "egress"])
def test_a_function_of_a_notebook_is_never_saved_as_something_else(name, tmp_path):
    study = analyses.study(uq.Model(margin, name=name), strength=10, load=1)
    with pytest.raises(uq.InputError, match=f"writefile model.py.*model.py:{name}"):
        analyses.save_study(study, tmp_path / "s.toml")
    assert not list(tmp_path.iterdir())


def test_a_posterior_passes_between_studies_in_memory(housing):
    lender = analyses.load_study("apartments")
    borrowed = housing.set(posterior=lender)
    assert borrowed.model_error.keys() == {"time_equivalence"}
    assert borrowed.posterior.to_dict() == housing.set(posterior="apartments").posterior.to_dict()
    assert borrowed.set(posterior=None).posterior is None
    alone = beam(posterior=lender.posterior, strength="time_equivalence_bias")
    assert isinstance(alone.posterior, Posterior)
    assert alone.parameters["time_equivalence_bias"].moments() == lender.parameters["time_equivalence_bias"].moments()
    with pytest.warns(UserWarning, match="back at its prior"):
        analyses.study(margin, strength=1, load=1, parameters=lender.parameters)
    with pytest.raises(uq.InputError, match="holds no posterior"):
        lender.set(posterior=housing)


def test_init_writes_a_study_of_a_model(cli):
    cli("init", "compartment", "--set", "fire=natural", "--set", "height=3")
    text = Path("compartment.toml").read_text("utf-8")
    study = analyses.load_study("compartment.toml")
    assert (study.options["fire"], study.inputs["height"]) == ("natural", 3)
    assert all(f"{name} = " in text for name in study.inputs)
    assert "# EXAMPLE, MJ/m²: fire load" in text and "height = 3.0  # m" in text
    # Every line that is commented out is valid once it is not.
    whole = "\n".join(
        x[2:] if x.startswith("# ") and (x[2] == "[" or x.split()[2:3] == ["="]) else x for x in text.split("\n")
    )
    assert {"risk", "annual", "data", "failure"} <= tomllib.loads(whole).keys()
    assert "fireuq init compartment" in cli.error("run", "compartment")


@pytest.mark.slow
@pytest.mark.exhaustive
def test_init_writes_a_sound_study_of_every_model(cli):
    from fireuq.uq.studies.plausibility import study_doubts

    for name in registry.summaries("model"):
        (path, *_) = cli.json("init", name)["files"]
        study = analyses.load_study(path)
        assert (study.declared.name, study_doubts(study)) == (name, [])
        assert np.isfinite(study.trial_outputs[next(iter(study.kinds))]).all(), name


def test_answers_land_on_the_rows_that_they_belong_to():
    rows = pd.DataFrame({"strength": [30, 10, 20]}).sort_values("strength")
    rows["margin"] = analyses.evaluate_file(beam().set(load=1), rows).to_pandas().margin
    assert rows.margin.tolist() == [9, 19, 29]


def test_a_unit_in_attrs_is_never_passed_over():
    frame = pd.DataFrame({"Height": [10.0]})
    frame.attrs["units"] = {"height": "ft"}
    alone = pd.Series([10.0], name="height")
    alone.attrs["units"] = "ft"
    dataset = xarray.Dataset({"height": ("room", [10.0], {"units": "ft"})})
    for given in (frame, frame["Height"], alone, {"height": alone}, dataset, dataset["height"]):
        assert analyses.read_table(given).column("height", "m").values == pytest.approx([3.048])
    with pytest.raises(uq.InputError, match="in m by its heading, and in ft"):
        analyses.read_table(frame.rename(columns={"Height": "height (m)"}))
    with pytest.warns(UserWarning, match="give height in ft, and it is taken in m"):
        uq.evaluate(analyses.load_study("annex-f"), frame.rename(columns={"Height": "height"}))


def test_an_sd_takes_the_place_of_a_cov_and_unfitted_data_are_mentioned():
    inputs = {"strength": 9, "load": uq.Normal(mean=5, cov=0.1)}
    for study in (analyses.study(margin, inputs), uq.Study(margin, inputs)):
        assert study.set({"load.sd": 2}).inputs["load"] == uq.Normal(mean=5, sd=2)
    assert (
        "no part in this answer" in uq.monte_carlo(beam(data={"input": "load", "values": [4]}), 100).summary["notes"][0]
    )
