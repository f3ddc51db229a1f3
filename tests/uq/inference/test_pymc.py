"""A study as a PyMC model, the samplers, and a user's own posterior."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from fireuq import uq
from fireuq.uq.execution.points import values_at
from fireuq.uq.inference import bridge, compat
from fireuq.uq.inference.diagnostics import diagnose, entangled
from fireuq.uq.inference.samplers import LogDensity

pytestmark = pytest.mark.filterwarnings("error::fireuq.uq.SamplingWarning")


@pytest.fixture(scope="module")
def pm():
    with compat.quiet():
        import pymc
    return pymc


def line(x, offset, mode, power=1):
    return {"y": jnp.array([3.0, 2.0])[mode] * x**power + offset}


@pytest.fixture(scope="module")
def study():
    model = uq.Model(line, options={"mode": uq.Option(1), "power": uq.Option(1)})
    return uq.Study(model, {"x": "slope", "offset": 1}, parameters={"slope": uq.Normal(mean=0, sd=2)})


def two_modes(pm):
    with pm.Model() as model:
        pm.Normal("seen", pm.Normal("x", 0.5, 3) ** 2, 0.2, observed=9.0)
    return model


def test_own_likelihood_on_a_model_with_integer_arguments(pm, study):
    with uq.pymc_model(study) as model:
        pm.Normal("seen", model["y"], 1.0, observed=[5.0, 7.0])
    data = uq.sample(model, 600, tune=200)
    precision = 1 / 4 + 2 * 4
    slope = np.ravel(data.posterior["slope"])
    assert slope.mean() == pytest.approx(2 * (4 + 6) / precision, abs=0.04)
    assert slope.std() == pytest.approx(precision**-0.5, rel=0.08)
    np.testing.assert_allclose(np.ravel(data.posterior["y"]), 2 * slope + 1)
    learnt = uq.monte_carlo(uq.with_posterior(study, data), 4000).samples("y")
    assert (learnt.mean(), learnt.std()) == pytest.approx((2 * slope.mean() + 1, 2 * slope.std()), rel=0.03)


def test_an_integer_argument_keeps_its_gradient(pm):
    with compat.quiet(), pm.Model() as model:
        pm.Potential("pull", bridge.call(lambda x, k: k * x, pm.Normal("x"), 3))
        assert jax.grad(LogDensity(model, 0).log_density)(np.array([0.5])) == pytest.approx(2.5)


@pytest.mark.slow
def test_prior_and_posterior_predictive(pm):
    inputs = {
        "a": uq.Gumbel(mean="centre", sd=2, min=5),
        "b": uq.Lognormal(mean=0.2, sd=0.2, max=1, reflect=True),
        "c": uq.Table(values=[0, 1, 5], probabilities=[0, 0.8, 1]),
    }
    study = uq.Study(
        lambda a, b, c: a * b + c,
        inputs,
        parameters={"centre": uq.Normal(mean=10, sd=1)},
        correlation={("b", "c"): 0.7},
    )
    with uq.pymc_model(study) as model:
        pm.Normal("seen", model["output"], 0.5, observed=[9.0])
        prior = pm.sample_prior_predictive(1000, random_seed=0).prior
        run = uq.monte_carlo(study, 20_000)
        for name in ("centre", "a", "b", "c", "output"):
            assert stats.ks_2samp(np.ravel(prior[name]), run.samples(name)).pvalue > 1e-3, name
        data = uq.sample(model, 700)
        made = pm.sample_posterior_predictive(data, random_seed=0, progressbar=False).posterior_predictive["seen"]
    weights = stats.norm(9, 0.5).pdf(run.samples("output"))
    assert np.mean(data.posterior["a"]) == pytest.approx(np.average(run.samples("a"), weights=weights), abs=0.25)
    assert np.mean(made) == pytest.approx(np.average(run.samples("output"), weights=weights), abs=0.08)


def test_two_modes_are_sampled_in_proportion(pm):
    data = uq.sample(two_modes(pm), 500, tune=100)
    assert data.posterior.attrs["sampler"] == "smc"
    odds = stats.norm(0.5, 3).pdf(3) / stats.norm(0.5, 3).pdf(-3)
    assert np.mean(data.posterior["x"] > 0) == pytest.approx(odds / (1 + odds), abs=0.04)


@pytest.mark.parametrize("seed", range(3))
def test_nuts_never_passes_two_modes_in_silence(pm, seed):
    with pytest.warns(uq.SamplingWarning) as said:
        uq.sample(two_modes(pm), 100, tune=100, chains=2, method="nuts", seed=seed)
    assert any("Do not rely on this fit" in str(x.message) and "SMC" in str(x.message) for x in said)


def test_each_fault_of_a_fit_is_named():
    good = np.random.default_rng(0).standard_normal((4, 500))

    def said(x, **statistics):
        return " ".join(diagnose({"x": x}, statistics, "nuts", 0.0).warnings)

    assert said(good) == ""
    assert "R-hat" in said(good + np.arange(4)[:, None]) and "R-hat" in said(0 * good)
    assert "effective samples of x" in said(np.repeat(good[:, :50], 10, axis=1))
    assert "1 of 2,000 steps diverged" in said(good, diverging=good == good.max())


def test_parameters_that_cannot_be_told_apart():
    a, b, c = np.random.default_rng(0).standard_normal((3, 1000))
    assert entangled({"a": a, "b": b, "c": c}) == []
    (warning,) = entangled({"a": np.exp(a), "b": np.exp(0.1 * b - a), "c": c})
    assert warning.startswith("a and b cannot be told apart")


def test_a_stored_posterior_keeps_a_curve_and_heavy_tails():
    def made(count, seed):
        random = np.random.default_rng(seed)
        a = random.standard_t(5, count)
        return {"a": a, "b": np.exp(np.abs(a) ** 1.5 / 3 + 0.3 * random.standard_normal(count))}

    priors = {"a": uq.Normal(mean=0, sd=5), "b": uq.Lognormal(mean=5, sd=5)}
    study = uq.Study(uq.Model(lambda x, y: x, trusted=True), {"x": "a", "y": "b"}, parameters=priors)
    # 1.4 % of the stored samples lie over 3 sd off the curve, where 0.3 % should.
    with pytest.warns(uq.SamplingWarning, match="lie where there are no draws"):
        space = uq.with_posterior(study, made(8000, 0)).space
    stored, true = values_at(space, np.random.default_rng(1).random((50_000, 2)), unit=True), made(500_000, 2)
    for event in (lambda x: x["a"] > 3.5, lambda x: (x["a"] < -2) & (x["b"] > 3), lambda x: x["b"] > 8):
        assert np.mean(event(stored)) == pytest.approx(np.mean(event(true)), rel=0.25)
    assert np.mean((np.abs(stored["a"]) < 0.5) & (stored["b"] > 3)) < 0.002  # 0.03 if they were independent


@pytest.mark.slow
def test_several_chains_finish_after_monte_carlo_in_the_same_process():
    code = """
from fireuq import uq
study = uq.Study(lambda x: 2 * x, {"x": uq.Gumbel(mean=1, sd=1)})
uq.monte_carlo(study, 50_000)
print(dict(uq.sample(uq.pymc_model(study), chains=4).posterior.sizes))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=240, check=True)
    assert "'chain': 4" in done.stdout
    assert done.stderr == ""
