"""Simulation-based calibration (Talts et al. 2018): if the truth comes from the prior, its rank is uniform.

The data are simulated here with SciPy and NumPy, and only the fitting is the package's.
"""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

from fireuq import analyses, uq
from fireuq.uq.inference import compat
from fireuq.uq.inference.calibration import Calibration, Experiment
from fireuq.uq.inference.joint_fit import JointFit
from fireuq.uq.inference.observations import model_of
from fireuq.uq.inference.samplers import LogDensity, SamplerSettings
from fireuq.uq.inference.update import UpdatePlan
from fireuq.uq.likelihoods.histories import Histories
from fireuq.uq.likelihoods.values import Values

pytestmark = [pytest.mark.slow, pytest.mark.exhaustive]
REPEATS = 60


def refitted(model, simulate, repeats):
    """The truth and the draws for each set of data that `simulate` gives. The model is compiled only once."""
    with compat.quiet():
        target = LogDensity(model, 0)
        assert len(target._data) == 1
        prior = target._prior(30)
        target._prior = lambda _: prior
        for seed in range(repeats):
            truth, y = simulate(np.random.default_rng(seed))
            target._data = [np.asarray(y, float)]
            vars(target).pop("_starts", None)
            points = target._nuts(SamplerSettings(draws=100, tune=80, chains=2, seed=seed))[0]
            yield truth, dict(zip(target._names, target._values(points.reshape(200, -1)), strict=True))


def assert_uniform_ranks(model, simulate):
    ranks = []
    for truth, draws in refitted(model, simulate, REPEATS):
        ranks.append([(np.sum(draws[name] < x) + 0.5) / 201 for name, x in truth.items()])
    for name, column in zip(truth, np.transpose(ranks), strict=True):
        assert stats.kstest(column, "uniform").pvalue > 0.002, name
    # This is far more alert than the test above to intervals that are all too narrow or too wide.
    assert np.std(special.ndtri(ranks)) == pytest.approx(1, abs=0.18)


def test_update():
    priors = {"mean": uq.Lognormal(mu=6.2, sigma=0.2), "sd": uq.Lognormal(mu=5, sigma=0.4)}
    study = uq.Study(lambda x: x, {"x": uq.Gumbel(mean="mean", sd="sd")}, parameters=priors)
    error = np.repeat([0.0, 80.0], 10)

    def simulate(random):
        mean, sd = random.lognormal([6.2, 5], [0.2, 0.4])
        scale = sd * 6**0.5 / np.pi
        return {"mean": mean, "sd": sd}, random.gumbel(mean - np.euler_gamma * scale, scale, 20) + random.normal(
            0, error
        )

    plan = UpdatePlan.of(study, [Values("x", "survey", ("",) * 20, np.full(20, 500.0), np.zeros(20), error)])
    assert_uniform_ranks(model_of(plan.base, plan.observations), simulate)


def test_calibration():
    times = np.linspace(0, 3000, 121)
    logs = {"level": (6.0, 0.3), "test.lag": (6.7, 0.3), "y.discrepancy": (2.0, 0.5), "y.correlation_time": (6.4, 0.4)}
    level, lag, discrepancy, time = (uq.Lognormal(mu=mu, sigma=sigma) for mu, sigma in logs.values())
    study = uq.Study(lambda top, lag: top, {"top": "level", "lag": lag}, parameters={"level": level})

    def simulate(random):
        truth = {name: random.lognormal(*x) for name, x in logs.items()}
        history = truth["level"] * -np.expm1(-times / truth["test.lag"])
        r, size = 3**0.5 * np.abs(times[:, None] - times) / truth["y.correlation_time"], truth["y.discrepancy"]
        paths = np.linalg.cholesky((1 + r) * np.exp(-r) + 1e-9 * np.eye(121)) @ random.standard_normal((121, 3))
        error = np.sqrt(size**2 + 0.1 * history) * (0.3**0.5 * paths[:, 0] + 0.7**0.5 * paths[:, 1:].T)
        return truth, Histories.of(times, history + error + random.normal(0, 3, (2, 121)), times, 12, "gp").observed

    def run(x):
        return {"y": x["top"] * -jnp.expm1(-times / x["lag"])}

    experiment = Experiment("test", study, run, times, times, {"y": {"a": times, "b": times}}, {})
    errors = {"noise": 3.0, "discrepancy": discrepancy, "growth": 0.1, "correlation_time": time, "common": 0.3}
    assert_uniform_ranks(
        JointFit(study, Calibration(study, [experiment], "gp", 12, {"y": errors}), [], None, []).model(), simulate
    )


MINUTES, LABS = np.linspace(20, 100, 24), np.arange(24) // 4


def table_model(error, groups):
    entry = {"output": "depth", "values": [30.0] * 24, "inputs": {"minutes": MINUTES.tolist()}, "error": 1} | groups
    study = uq.Study(
        lambda minutes: {"depth": 0.65 * minutes},
        {"minutes": 60},
        model_error={"depth": error},
        sections={"data": [entry]},
    )
    return analyses.observed_model(study)


def test_a_table_of_grouped_tests():
    priors = {"bias": uq.Lognormal(mu=0, sigma=0.2), "scatter": uq.Lognormal(mu=-1.7, sigma=0.4)}

    def simulate(random):
        bias, scatter, shared = *random.lognormal([0, -1.7], [0.2, 0.4]), random.beta(1.5, 1.5)
        z = shared**0.5 * random.standard_normal(6)[LABS] + (1 - shared) ** 0.5 * random.standard_normal(24)
        truth = {"depth_bias": bias, "depth_scatter": scatter, "depth_shared": shared}
        return truth, 0.65 * MINUTES * bias * np.exp(scatter * z) + random.standard_normal(24)

    assert_uniform_ranks(table_model(priors, {"group": LABS.tolist()}), simulate)


def test_bands_and_credible_intervals_cover_a_known_error():
    def simulate(random):
        return None, 0.65 * MINUTES * 1.15 * np.exp(0.2 * random.standard_normal(24)) + random.standard_normal(24)

    truth, inside, coverage = special.ndtr(np.log(1.15 * 39 / 75) / 0.2), 0, []
    for _, draws in refitted(table_model({}, {}), simulate, 100):
        mean, sd = np.log(draws["depth_bias"]), draws["depth_scatter"]
        low, high = np.quantile(special.ndtr((mean + np.log(39 / 75)) / sd), [0.025, 0.975])
        inside += low < truth < high
        band = np.quantile(mean + sd * special.ndtri(np.linspace(0.005, 0.995, 100))[:, None], [0.05, 0.95])
        coverage.append(np.ptp(special.ndtr((band - np.log(1.15)) / 0.2)))
    print(f"The interval covers pf in {inside} of 100 seeds, and the band {np.mean(coverage):.1%} of new tests.")
    assert inside >= 88 and 0.85 < np.mean(coverage) < 0.95
