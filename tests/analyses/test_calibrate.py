"""`calibrate`: recovering known parameters, reading records, and real fire tests."""

import importlib.util
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import integrate

from fireuq import analyses, uq
from fireuq.analyses.workflows.calibration.calibrate import prepared
from fireuq.models.fire import Fire
from fireuq.models.fires.nominal import iso_834
from fireuq.models.steel.moist import moist_protected_steel
from fireuq.models.steel.properties import steel_specific_heat
from fireuq.models.steel.protected import ProtectedMember, protected_steel
from fireuq.uq.execution.evaluator import Evaluator

TIMES = np.arange(0.0, 3001, 30)
MODELS = """
import math
import jax.numpy as jnp

def traced(time, gas, gain, lag):
    return {"wall": 20 + gain * (gas - 20) * -jnp.expm1(-time / lag)}

def plain(time, gas, gain, lag):
    return {"wall": [20 + gain * (g - 20) * -math.expm1(-t / lag) for t, g in zip(time, gas)]}
"""
STUDY = """
format = 1
model = "model.py:traced"
failure = "peak_wall > 500"

[parameters]
share = { dist = "lognormal", mean = 0.5, sd = 0.3 }

[inputs]
gain = "share"
lag = { dist = "lognormal", mean = 700, sd = 200 }

[[tests]]
name = "first"
file = "a.csv"
drivers = { gas = "Gas" }
fit = { wall = ["A", "B"] }
predict = { wall = "C" }

[[tests]]
name = "second"
file = "a.csv"
drivers = { gas = "Gas" }
predict = { wall = "D" }
inputs = { lag = 300 }
"""


def write_study(folder):
    random, gas = np.random.default_rng(0), np.asarray(iso_834(TIMES))
    walls = [20 + 0.7 * (gas - 20) * -np.expm1(-TIMES / lag) + random.normal(0, 3, 101) for lag in (900, 900, 900, 300)]
    np.savetxt(
        folder / "a.csv",
        np.transpose([TIMES / 60, gas, *walls]),
        "%.2f",
        ",",
        header="Time (min),Gas,A,B,C,D",
        comments="",
    )
    (folder / "model.py").write_text(MODELS)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    return analyses.calibrate(analyses.load_study(write_study(tmp_path_factory.mktemp("calibrate"))))


def test_own_model_recovers_shared_and_per_test_values(own):
    share, lag = own.summary["posterior"]["share"], own.summary["nuisance"]["first.lag"]
    assert abs(share["mean"] - 0.7) < 3 * share["sd"]
    assert share["sd"] == pytest.approx(0.0065, rel=0.2)  # as from 8,000 draws a chain; seeds differ by about 8 %
    assert abs(lag["mean"] - 900) < 3 * lag["sd"] < 60
    assert own.summary["nuisance"]["wall.noise"]["mean"] == pytest.approx(3, rel=0.25)
    assert own.summary["diagnostics"]["converged"]


def test_channels_and_tests_that_were_not_fitted_are_predicted(own):
    predicted = [x for x in own.summary["records"] if x["role"] == "predict"]
    assert [x["test"] for x in predicted] == ["first", "second"]
    assert min(record["coverage"] for record in predicted) > 0.82
    # No band can beat the noise, and a test that was not seen is less certain. The walls rise by over 500 K.
    assert 2 * 1.645 * 3 < predicted[0]["band_width"] < predicted[1]["band_width"] < 50


def test_the_calibration_feeds_a_study_and_counts_once(own, tmp_path, cli):
    analyses.save_study(own.updated, tmp_path / "calibrated.toml")
    peak = cli.json("run", "calibrated.toml", "--set", "lag=900", "-n", 1000)["outputs"]["peak_wall"]
    assert peak["quantiles"]["0.5"] == pytest.approx(20 + 0.7 * (iso_834(3000.0) - 20) * -np.expm1(-3000 / 900), abs=5)
    assert "already counts every channel" in cli.error("calibrate", "calibrated.toml")


def test_a_calibration_saves_and_plots(own, tmp_path):
    own.save(tmp_path / "result.nc")
    loaded = analyses.load_result(tmp_path / "result.nc")
    assert loaded.to_dict() == own.to_dict() and repr(loaded) == repr(own)
    assert list(loaded.plots()) == ["fit", "residuals", "parameters"]


def test_a_model_in_plain_python_has_the_same_slopes(tmp_path):
    path, slopes = write_study(tmp_path), []
    for name in ("traced", "plain"):
        path.write_text(STUDY.replace(":traced", f":{name}"))
        found = prepared(analyses.load_study(path))
        assert any("finite differences" in note for note in found.notes) == (name == "plain")
        total = jax.grad(lambda values, first=found.fit.histories.experiments[0]: first.history(values, "wall").sum())
        slopes.append(list(total({"share": 0.6, "first.lag": 800.0}).values()))
    np.testing.assert_allclose(*slopes, rtol=1e-4)


def record(folder, changes=(), header="Time,Gas,Steel", **entry):
    """A protected member's test, with some cells changed."""
    rows = [[f"{t:g}", f"{iso_834(t):.1f}", f"{20 + t / 6:g}"] for t in TIMES]
    for row, column, text in changes:
        rows[row][column] = text
    (folder / "r.csv").write_text("\n".join([header, *map(",".join, rows)]), "utf-8")
    test = {"file": str(folder / "r.csv"), "drivers": {"gas_temperature": "Gas"}, "fit": {"steel_temperature": "Steel"}}
    found = prepared(analyses.load_study("protection", {"tests": [test | entry]}))
    return found.fit.histories.experiments[0], " ".join(found.warnings), " ".join(found.notes)


def steel(experiment):
    return experiment.fitted["steel_temperature"]["Steel"]


def test_gaps_are_reported_and_nothing_else_is_left_out(tmp_path):
    changes = [(5, 2, ""), (6, 2, "#DIV/0!"), (7, 2, "OPEN"), (50, 2, "900"), (20, 1, "NaN"), (100, 1, "")]
    experiment, warnings, notes = record(tmp_path, changes)
    assert list(np.flatnonzero(np.isnan(steel(experiment)))) == [5, 6, 7] and steel(experiment)[50] == 900
    assert "2 empty cells, on lines" in notes and "1 unreadable cell, on line " in notes
    assert "driver Gas are interpolated" in notes
    assert "Steel jumps by +635 at time 1500" in warnings and "1 row(s) cannot be used" in warnings
    assert "stuck" in record(tmp_path, [(i, 2, "220") for i in range(40, 101)])[1]
    assert record(tmp_path)[1] == ""


def test_the_user_leaves_out_and_trims(tmp_path):
    left = [{"channel": "steel", "from": 1500, "to": 1530}]
    experiment, warnings, notes = record(tmp_path, [(50, 2, "-5e8")], leave_out=left, start=300, end=2400)
    assert (experiment.times[0], experiment.times[-1], warnings) == (0, 2100, "")
    assert list(experiment.times[np.isnan(steel(experiment))]) == [1200, 1230] and "2 reading(s) of Steel" in notes


def test_units_are_converted(tmp_path):
    for given in ({"header": "Time [min],Gas,Steel (K)"}, {"units": {"time": "min", "Steel": "K"}}):
        experiment = record(tmp_path, [(i, 2, f"{300 + i}") for i in range(101)], **given)[0]
        assert (experiment.times[1], steel(experiment)[0]) == pytest.approx((1800, 26.85))


@pytest.mark.parametrize(
    ("changes", "entry", "message"),
    [
        ([(50, 2, "-5e8")], {}, "Steel has 1 impossible reading.*line 52.*from = 1500"),
        ([(9, 0, "30")], {}, "line 11: the time must rise"),
        ([(i, 2, "") for i in range(101)], {}, "Steel has 0 reading"),
        ([], {"drivers": {}}, "needs the driver gas_temperature"),
        ([], {"fit": {"steel": "Steel"}}, "unknown history output 'steel'"),
        ([], {"fit": {"steel_temperature": "Stel"}}, "did you mean 'Steel'"),
        ([], {"predict": {"steel_temperature": "Steel"}}, "named twice"),
        ([], {"fit": {}, "predict": {"steel_temperature": "Steel"}}, "no test has a channel to fit"),
        ([], {"leave_out": [{"channel": "Beam"}]}, "unknown channel 'Beam'"),
        ([], {"inputs": {"protection_thickness": -1}}, "protection_thickness: must be above 0"),
        ([], {"inputs": {"protection_conductivity": 0.1, "protection_specific_heat": 900}}, "nothing to calibrate"),
    ],
)
def test_bad_records_are_refused(tmp_path, changes, entry, message):
    with pytest.raises(uq.InputError, match=message):
        record(tmp_path, changes, **entry)


def test_moist_protection():
    time, member = np.arange(0.0, 5401, 30), ProtectedMember(160, 0.12, 350, 1200)
    fire, per_mass = Fire(time, iso_834(time)), 160 / 7850
    np.testing.assert_allclose(
        moist_protected_steel(fire, member, 0.02), protected_steel(fire, member, 0.02), atol=1e-9
    )

    def rate(t, steel):
        gas, mass = 20 + 345 * np.log10(8 * t / 60 + 1), 350 * 0.02 * per_mass
        water = 0.1 * mass * 2.26e6 * np.exp(-(((steel - 85) / 20) ** 2) / 2) / (20 * np.sqrt(2 * np.pi))
        flow = 0.12 * 2 ** (((gas + steel) / 2 - 400) / 400) / 0.02 * per_mass * (gas - steel)
        return flow / (np.asarray(steel_specific_heat(steel)) + mass * 1200 / 3 + water)

    exact = integrate.solve_ivp(rate, (0, 5400), [20.0], t_eval=time, rtol=1e-6).y[0]
    found = moist_protected_steel(fire, member, 0.02, moisture=0.1, conductivity_ratio=2.0, lag_term=False)
    np.testing.assert_allclose(found, exact, atol=1.5)


def test_fire_resistance_is_when_the_steel_reaches_its_limit():
    study = analyses.load_study("protection", {"conductivity": 0.12, "specific_heat": 1200, "protection_thickness": 18})
    time = np.arange(0.0, 7201, 5)
    fine = protected_steel(Fire(time, iso_834(time)), ProtectedMember(160, 0.12, 350, 1200), 0.018)
    found = Evaluator(study).apply(study.space.from_normal(np.zeros(0)))["fire_resistance"]
    assert found == pytest.approx(np.interp(550, fine, time) / 60, abs=0.5)


@pytest.mark.slow
def test_bundled_study_recovers_what_its_synthetic_data_were_made_with(cli):
    found = cli.json("calibrate", "protection", "--out", "out")
    for name, truth in (("conductivity", 0.12), ("specific_heat", 1200)):
        posterior = found["posterior"][name]
        assert abs(posterior["mean"] - truth) < 3 * posterior["sd"] < found["prior"][name]["sd"]
    assert found["diagnostics"]["converged"]
    changes = {"posterior": "out/calibrated.toml", "protection_conductivity": "conductivity"}
    mean = analyses.load_study("housing", changes).space.entries["conductivity"].moments()[0]
    assert mean == pytest.approx(found["posterior"]["conductivity"]["mean"], rel=0.002)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_real_beam_is_predicted(shared, tmp_path):
    spec = importlib.util.spec_from_file_location("cases", Path(__file__).parents[2] / "benchmarks" / "fire_tests.py")
    spec.loader.exec_module(cases := importlib.util.module_from_spec(spec))
    result = analyses.calibrate(analyses.load_study(cases.write(cases.composite_beam, shared, tmp_path)))
    (predicted,) = (x for x in result.summary["records"] if x["role"] == "predict")
    assert 0.8 <= predicted["coverage"] <= 0.98 and predicted["band_width"] < 0.4 * predicted["range"]
    assert result.summary["diagnostics"]["converged"]
