"""A calibration on a surrogate, beside the same on the true model."""

import numpy as np
import pandas as pd
import pytest

from fireuq import analyses, uq

SAMPLING = {"draws": 300, "chains": 2}


def table_study(solver, fault=""):
    """Synthetic tests of R − S, in which R is 5."""
    loads = np.linspace(0, 3, 12)
    tests = pd.DataFrame({"S": loads, "measured": 5 - loads + 0.2 * np.tile([1, -1, -1, 1], 3)})
    return analyses.load_study(solver.write(fault)).set(
        {"parameters.strength": uq.Normal(mean=4, sd=1), "R": "strength"},
        data=[{"output": "margin", "file": tests, "column": "measured"}],
        model_error={"margin": {"form": "sum", "bias": 0, "scatter": 0.2}},
    )


def test_a_program_is_not_run_at_every_step_of_a_sampler(solver):
    with pytest.raises(uq.InputError, match="add --surrogate"):
        analyses.calibrate(table_study(solver))
    assert solver.started == []


@pytest.mark.slow
def test_a_programs_posterior_is_the_conjugate_one_and_its_study_has_the_true_model(solver):
    result = analyses.calibrate(table_study(solver), surrogate=True, budget=40, workers=2, **SAMPLING)
    precision, found = 1 + 12 / 0.2**2, result.summary["posterior"]
    assert list(found) == list(result.updated.parameters) == ["strength"]
    assert found["strength"]["mean"] == pytest.approx((4 + 5 * (precision - 1)) / precision, abs=0.015)
    assert found["strength"]["sd"] == pytest.approx(precision**-0.5, rel=0.2)
    assert result.summary["model_calls"] == len(solver.started) <= 40 and result.summary["surrogate"]["trusted"]
    analyses.save_study(result.updated, saved := solver.folder / "out" / "calibrated.toml")
    run = analyses.run(analyses.load_study(saved), 8)
    assert run.summary["runs"]["new"] == 8 and run.samples("R").mean() == pytest.approx(5, abs=0.1)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_histories_with_a_driver_for_each_test():
    def steel(time, gas, lag):
        found = [20.0]
        for step, hot in zip(np.diff(time), gas[1:], strict=True):
            found.append(hot + (found[-1] - hot) * np.exp(-step / float(lag)))
        return {"steel": np.array(found)}

    time, random, tests = np.arange(0, 1801.0, 30), np.random.default_rng(0), []
    for rate in (0.3, 0.5):
        gas = 20 + rate * time
        frame = pd.DataFrame({"time": time, "gas": gas, "T": steel(time, gas, 400)["steel"] + random.normal(0, 1, 61)})
        tests.append({"file": frame, "drivers": {"gas": "gas"}, "fit": {"steel": "T"}})
    study = analyses.study(steel, {"lag": "tau"}, parameters={"tau": uq.Lognormal(mean=600, cov=0.4)}, tests=tests)
    result = analyses.calibrate(study, surrogate=True, budget=60, **SAMPLING)
    low, high = result.summary["posterior"]["tau"]["interval"]
    assert 370 < low < 400 < high < 430 and result.summary["model_calls"] <= 60


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_poor_surrogate_widens_the_posterior_and_says_so(solver):
    noisy = "rows[4] = f'240,{R - S + (R * 1e6) % 1 - 0.5}'"  # with an sd of 0.29
    result = analyses.calibrate(table_study(solver, noisy), surrogate=True, budget=40, **SAMPLING)
    assert result.summary["posterior"]["strength"]["sd"] > 0.15  # It is 0.058 for the tests alone.
    assert "cannot be trusted" in " ".join(result.updated.posterior.warnings)
