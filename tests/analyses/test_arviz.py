"""`to_arviz`, against closed forms, on whichever ArviZ is installed."""

import arviz
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fireuq import analyses, uq
from fireuq.uq.likelihoods.histories import Errors, Histories

GROUPS = ("posterior", "prior", "prior_predictive", "posterior_predictive", "observed_data", "log_likelihood")


def elpd(data):
    found = arviz.loo(data)
    return found.elpd_loo if arviz.__version__.startswith("0.") else found.elpd


def check_plots(data):
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    old = arviz.__version__.startswith("0.")
    for group in ("posterior", "prior"):
        arviz.plot_ppc(data, group=group, num_pp_samples=5) if old else arviz.plot_ppc_dist(
            data, group=f"{group}_predictive", num_samples=5
        )
    plt.close("all")


def test_the_moments_of_histories_are_those_of_their_likelihood():
    random, times = np.random.default_rng(0), np.linspace(0, 600, 31)
    channels = random.normal(times, 9, (3, 31))
    channels[2, 20:] = np.nan
    part, errors = Histories.of(times, channels, times, 6, "gp"), Errors(2.0, 5.0, 0.2, 150.0, 0.6)
    exact = stats.multivariate_normal(*part.moments(times, errors)).logpdf(part.observed)
    assert part.log_likelihood(part.observed, times, errors).sum() == pytest.approx(exact)


@pytest.mark.slow
def test_a_survey_in_memory_and_from_its_file(tmp_path):
    y = np.random.default_rng(1).normal(6, 1, 25)
    inputs, priors = {"x": uq.Normal(mean="m", sd=1)}, {"m": uq.Normal(mean=5, sd=2)}
    study = analyses.study(lambda x: x, inputs, parameters=priors, data={"input": "x", "file": pd.DataFrame({"x": y})})
    result = analyses.update(study, n=0, draws=500, chains=2)
    result.save(tmp_path / "update.nc")
    data = analyses.load_result(tmp_path / "update.nc").to_arviz()
    precision = 24 + 1 / 4
    left_out = stats.norm((y.sum() - y + 5 / 4) / precision, np.sqrt(1 + 1 / precision))
    assert elpd(data) == pytest.approx(left_out.logpdf(y).sum(), abs=0.3)
    assert float(data["prior_predictive"]["data_1"].std()) == pytest.approx(5**0.5, rel=0.05)
    gaps = data["posterior_predictive"]["data_1"] - data["posterior"]["m"]
    assert (float(gaps.mean()), float(gaps.std())) == pytest.approx((0, 1), abs=0.03)
    np.testing.assert_array_equal(data["observed_data"]["data_1"], y)
    np.testing.assert_array_equal(result.to_pandas()["m"], data["posterior"]["m"].values.ravel())
    check_plots(data)
    other = analyses.study(lambda z: z, z="m", posterior=result)
    assert other.parameters["m"].moments()[0] == pytest.approx((y.sum() + 5 / 4) / (precision + 1), abs=0.03)


@pytest.mark.slow
def test_a_table_and_a_history_in_dataframes(tmp_path):
    random, time, size = np.random.default_rng(2), np.arange(0.0, 1801, 30), np.linspace(1, 4, 30)
    record = pd.DataFrame({"a": 2 * time / 60 + random.normal(0, 0.5, 61)}, pd.Index(time, name="time"))
    table = pd.DataFrame({"size": size, "measured": 2 * size + random.normal(0, 0.3, 30)})
    model = uq.Model(
        lambda slope, size: {"level": slope * np.arange(31.0), "depth": slope * size},
        outputs={"level": uq.Output(times=np.arange(31.0))},
    )
    study = analyses.study(
        model,
        {"slope": "k", "size": 2},
        parameters={"k": uq.Normal(mean=2.2, sd=0.3)},
        tests={"name": "ramp", "file": record, "fit": {"level": "a"}},
        data={"output": "depth", "file": table, "column": "measured"},
        model_error={"depth": {"form": "sum", "bias": 0, "scatter": 0.3}},
    )
    result = analyses.calibrate(study, draws=200, chains=2)
    data = result.to_arviz()
    assert all(hasattr(data, group) for group in GROUPS)
    draws, terms = data["posterior"]["k"].values, data["log_likelihood"]["all_data"].values
    np.testing.assert_allclose(terms[..., :30], stats.norm.logpdf(table.measured.values, draws[..., None] * size, 0.3))
    assert terms[..., :30].shape[:2] == draws.shape and np.isfinite(elpd(data))

    # A reading's term is the joint density over that of all the others.
    fitted = vars(result)["_predictions"].histories
    part, first = fitted.histories(fitted.experiments[0], "level"), result.to_pandas().iloc[0]
    errors = Errors(*(first[f"level.{key}"] for key in Errors._fields))
    mean, covariance = map(np.asarray, part.moments(first["k"] * time / 60, errors))
    whole = stats.multivariate_normal(mean, covariance).logpdf(part.observed)
    rest = stats.multivariate_normal(mean[:-1], covariance[:-1, :-1]).logpdf(part.observed[:-1])
    assert terms[0, 0, -1] == pytest.approx(whole - rest, abs=1e-6)
    made = data["posterior_predictive"]["ramp.readings"].values
    np.testing.assert_allclose(made.mean((0, 1)), part.observed, atol=1.2)
    check_plots(data)
    result.save(tmp_path / "c.nc")
    with pytest.warns(UserWarning, match="need the model"):
        assert hasattr(analyses.load_result(tmp_path / "c.nc").to_arviz(), "prior")
