"""A run's samples and their histories, which run until the fire is out."""

import pickle

import numpy as np
import pandas as pd
import pytest

from fireuq import analyses, models, uq
from fireuq.analyses.workflows.calibration.calibrate import prepared
from fireuq.uq.sampling import monte_carlo


def bfd(minutes, rise, peak, shape=1.0):
    with np.errstate(divide="ignore"):
        return 20 + rise * np.exp(-(np.log(minutes / peak) ** 2) / shape)


@pytest.fixture(scope="module")
def long_fires():
    inputs = {"peak_rise": uq.Uniform(min=700, max=1000), "peak_time": uq.Uniform(min=20, max=200), "shape": 1}
    return analyses.study("compartment", inputs, fire="bfd", failure="time_equivalence > 200")


@pytest.fixture(scope="module")
def run(long_fires):
    return analyses.run(long_fires, 400)


@pytest.mark.slow
def test_histories_follow_the_closed_form_until_the_fire_is_out(run):
    worst = run.worst(4)
    gas, steel = (run.histories(name, worst) for name in ("gas_temperature", "steel_temperature"))
    assert (gas.dims, gas.attrs["units"], gas.time.attrs["units"]) == (("sample", "time"), "°C", "min")
    assert gas.time[-1] > 900 and gas[:, -1].max() < 100
    for sample, row in worst.iterrows():
        np.testing.assert_allclose(gas.sel(sample=sample), bfd(gas.time.values, row.peak_rise, row.peak_time), atol=8)
    np.testing.assert_allclose(steel.max("time"), 550, atol=1.5)
    assert run.histories("gas_temperature", 7).sample.values.tolist() == list(range(7))


@pytest.mark.slow
def test_nothing_stops_at_three_hours_without_a_word(long_fires):
    with pytest.warns(UserWarning, match="stop at 180 min, before the fire does in 1 row"):
        found = uq.evaluate(
            long_fires, {"peak_time": [10, 150]}, outputs=["gas_temperature", "converged", "heating_in_range"]
        )
    assert found["gas_temperature"].shape == (2, 91)
    curves = analyses.evaluate_file(long_fires, pd.DataFrame({"peak_time": [10, 150]})).histories("gas_temperature")
    np.testing.assert_allclose(curves.sel(time=slice(0, 180, 2)), found["gas_temperature"])
    assert curves.time[-1] > 700


@pytest.mark.slow
def test_a_record_of_any_length_can_be_calibrated_on(long_fires):
    minutes = np.arange(0.0, 421.0, 3)
    record = pd.DataFrame({"time (min)": minutes, "gas": bfd(minutes, 850, 110)})
    test = {"file": record, "fit": {"gas_temperature": "gas"}}
    study = long_fires.set(
        parameters={"when": uq.Normal(mean=100, sd=20, min=10)}, peak_time="when", peak_rise=850, tests=test
    )
    (each,) = prepared(study).fit.histories.experiments
    assert each.grid[-1] == 420 * 60
    np.testing.assert_allclose(each.history({"when": 110.0}, "gas_temperature"), record.gas, atol=8)


def test_a_saved_run_of_a_built_in_model_still_shows_its_fires(run, tmp_path):
    run.save(tmp_path / "run.nc")
    loaded = analyses.load_result(tmp_path / "run.nc")
    assert not any("gas_temperature" in key.split("/") for key in loaded.arrays)
    assert loaded.histories("gas_temperature", 3).equals(run.histories("gas_temperature", 3))
    fan, single = loaded.plot("fires").axes
    (standard,) = (line for line in fan.lines if line.get_label() == "ISO 834")
    np.testing.assert_allclose(standard.get_ydata(), models.iso_834(60 * standard.get_xdata()))
    np.testing.assert_allclose(fan.lines[0].get_ydata(), run.histories("gas_temperature").median("sample"))
    assert single.lines[0].get_ydata().max() == pytest.approx(20 + run.worst(1).peak_rise.item(), abs=2)
    loaded.arrays["outputs/time_equivalence"][1][:] *= 1.01
    with pytest.raises(uq.InputError, match="model has changed"):
        loaded.histories("gas_temperature", 3)


def decay(rate, start):
    return {"margin": 5 - start * np.exp(-rate), "level": start * np.exp(-rate * np.arange(4.0)), "slow": rate < 1}


DECAY = uq.Model(
    decay,
    inputs={"rate": uq.Input("1/min"), "start": uq.Input("m")},
    outputs={"level": uq.Output("m", times=[0, 1, 2, 3])},
)
INPUTS = {"rate": uq.Uniform(min=0.1, max=2), "start": uq.Lognormal(mean=5, cov=0.3)}


def test_samples_come_as_a_dataframe_and_the_worst_are_those_that_count(tmp_path):
    result = uq.monte_carlo(uq.Study(DECAY, INPUTS, failure="margin < 0", keep="slow"), 500)
    frame = result.to_pandas()
    np.testing.assert_allclose(frame.margin, 5 - frame.start * np.exp(-frame.rate))
    assert (frame.attrs["units"], result.data["inputs/start"].attrs) == (
        {"rate": "1/min", "start": "m"},
        {"units": "m"},
    )
    assert frame.kept.equals(frame.slow)
    assert list(result.worst(6).index) == list(frame[frame.slow].nsmallest(6, "margin").index)
    assert list(result.worst(6, lowest=False).index) == list(frame[frame.slow].nlargest(6, "margin").index)
    np.testing.assert_allclose(result.histories("level", [3, 1]).sel(time=0), frame.start[[3, 1]])
    assert result.histories("level", result.worst(1).iloc[0]).sample == result.worst(1).index
    with pytest.raises(uq.InputError, match="another rate than this run"):
        result.histories("level", result.worst(3).reset_index(drop=True))
    assert result.plot().axes[0].lines[-1].get_xdata() == [0, 0]
    assert result.plot("failures").axes[0].get_xlabel() in ("start (m)", "rate (1/min)")
    result.save(tmp_path / "run.nc")
    with pytest.raises(uq.InputError, match="never runs code"):
        analyses.load_result(tmp_path / "run.nc").histories("level")


def test_the_failures_plot_leads_with_the_input_that_decides():
    inputs = dict.fromkeys("abc", uq.Normal(mean=0, sd=1))
    result = uq.monte_carlo(uq.Study(lambda a, b, c: 0 * a + 0.4 * b + c, inputs, failure="output > 2"), 4000)
    dots = result.plot("failures").axes[0]
    assert (dots.get_xlabel(), dots.get_ylabel()) == ("c", "b")
    assert min(x + 0.4 * y for x, y in dots.lines[1].get_xydata()) > 2
    assert pickle.loads(pickle.dumps(result)).summary == result.summary


def test_a_run_that_streams_finds_the_same_worst(monkeypatch):
    study = uq.Study(DECAY, INPUTS, failure="margin < 0", keep="slow")
    kept = uq.monte_carlo(study, 3000)
    monkeypatch.setattr(monte_carlo, "MOST_KEPT", 0)
    streamed = uq.monte_carlo(study, 3000, chunk=200)
    pd.testing.assert_frame_equal(streamed.worst(100), kept.worst(100))
    assert streamed.histories("level", 5).equals(kept.histories("level", 5))
    with pytest.raises(uq.InputError, match="100 most severe"):
        streamed.worst(101)
    streamed.arrays["worst/severity"][1][:] += 1
    with pytest.raises(uq.InputError, match="model has changed"):
        streamed.worst(1)


def test_sobol_indices_are_averaged_over_time_and_not_over_points():
    def ramp(early, late):
        return {"level": early * np.array([1, 1, 0, 0]) + late * np.array([0, 0, 1, 1])}

    model = uq.Model(ramp, outputs={"level": uq.Output(times=[0, 1, 2, 11])})
    found = uq.sobol(uq.Study(model, dict.fromkeys(("early", "late"), uq.Normal(mean=0, sd=1))), 1024).to_pandas()
    assert found.ST.to_dict() == pytest.approx({"late": 14 / 16, "early": 2 / 16}, abs=0.02)
