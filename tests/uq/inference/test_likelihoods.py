"""Each likelihood against SciPy, quadrature or a dense covariance matrix."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, stats

from fireuq import uq
from fireuq.uq.likelihoods.counts import Counts
from fireuq.uq.likelihoods.events import Events
from fireuq.uq.likelihoods.histories import Errors, Histories
from fireuq.uq.likelihoods.summaries import Summaries
from fireuq.uq.likelihoods.values import Values

HEAD = ("x", "data", ())
LOAD = uq.Gumbel(loc=400, scale=120)
SAME_LOAD = stats.gumbel_r(400, 120)


def terms(data, x, **latent):
    return np.asarray(jax.jit(lambda x: data.log_likelihood(x, jnp.asarray(data.observed), latent))(x))


def test_censored_values_and_values_with_error():
    y, side = np.array([500.0, 900, 300, 500, 900, 650]), np.array([0, 1, -1, 0, 1, 0])
    found = terms(Values(*HEAD, y, side, np.array([0, 0, 0, 300.0, 40, 0.01])), LOAD)

    def blurred(kernel):
        return np.log(integrate.quad(lambda x: SAME_LOAD.pdf(x) * kernel(x), -500, 4000, points=[900])[0])

    exact = [SAME_LOAD.logpdf(500), SAME_LOAD.logsf(900), SAME_LOAD.logcdf(300)]
    exact += [blurred(stats.norm(500, 300).pdf), blurred(stats.norm(900, 40).cdf), SAME_LOAD.logpdf(650)]
    np.testing.assert_allclose(found, exact, atol=2e-4)


def test_events_whose_probability_varies_are_beta_binomial():
    k, n = np.array([0.0, 3, 12, 400]), np.array([8.0, 10, 12, 1000])
    found = terms(Events(*HEAD, k, n), uq.Beta(alpha=4, beta=3))
    np.testing.assert_allclose(found, stats.betabinom(n, 4, 3).logpmf(k), atol=2e-4)


def test_dispersed_counts_are_negative_binomial():
    found = terms(Counts(*HEAD, np.array([0.0, 70]), np.array([10.0, 1000]), 4.0), 0.06)
    np.testing.assert_allclose(found, stats.nbinom(np.array([0.6, 60]) / 3, 1 / 4).logpmf([0, 70]))


def test_a_normal_summary_says_exactly_what_its_values_do():
    y = stats.norm(500, 100).rvs(7, random_state=0)
    summary = Summaries(*HEAD, np.array([y.mean(), y.std(ddof=1)]), np.array([7.0]), np.array([True]))
    gaps = [
        terms(summary, uq.Normal(mean=mean, sd=sd)).sum() - stats.norm(mean, sd).logpdf(y).sum()
        for mean, sd in ((500, 100), (620, 60), (450, 250))
    ]
    assert np.ptp(gaps) < 1e-6


def test_a_skewed_summary_has_the_scatter_of_real_surveys():
    random, n = np.random.default_rng(0), 60
    surveys = SAME_LOAD.rvs((20000, n), random_state=random)
    real = np.stack([surveys.mean(1), surveys.std(1, ddof=1)])
    many = Summaries(*HEAD, np.ones(40000), np.full(20000, float(n)), np.ones(20000, bool))
    made = many.simulate(LOAD, {}, random).reshape(2, -1)
    np.testing.assert_allclose(made.mean(1), real.mean(1), rtol=0.01)
    np.testing.assert_allclose(np.cov(made), np.cov(real), rtol=0.1)


@pytest.mark.parametrize("kernel", ["gp", "ar1"])
def test_histories_match_the_dense_covariance_of_every_reading(kernel):
    random, times = np.random.default_rng(1), np.linspace(0, 3000, 601)
    history, errors = 20 + 0.2 * times, Errors(noise=3.0, discrepancy=8.0, growth=0.4, correlation_time=900, common=0.6)
    r = np.abs(times[:, None] - times) / 900
    shape = (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r) if kernel == "gp" else np.exp(-r)
    size = np.sqrt(64 + 0.4 * (history - 20))
    dense = np.kron(0.6 + 0.4 * np.eye(4), shape * np.outer(size, size)) + 9 * np.eye(4 * len(times))
    channels = history + (np.linalg.cholesky(dense) @ random.standard_normal(len(dense))).reshape(4, -1)
    channels[2, 300:] = np.nan
    found, bins, rows = Histories.of(times, channels[:3], times, 10, kernel), np.minimum(times // 300, 9), []
    for i, channel in enumerate(channels[:3]):
        for k in np.unique(bins[~np.isnan(channel)]):
            rows.append(np.kron(np.eye(4)[i], (bins == k) / np.sum(bins == k)))
    mean, gaps = np.array(rows), np.nan_to_num(channels - history).ravel()
    expected = stats.multivariate_normal(cov=mean @ dense @ mean.T).logpdf(mean @ gaps)
    density = jax.jit(lambda errors: found.log_likelihood(found.observed, history, errors).sum())
    assert density(errors) == pytest.approx(expected, abs=0.1)

    slope = jax.jit(jax.grad(density))(Errors(*map(float, errors)))
    for name, value in errors._asdict().items():
        up, down = (density(errors._replace(**{name: value * factor})) for factor in (1.0001, 0.9999))
        assert getattr(slope, name) == pytest.approx(float(up - down) / (2e-4 * value), rel=1e-4)

    cross = dense[-len(times) :] @ mean.T
    gain = cross @ np.linalg.inv(mean @ dense @ mean.T)
    centre, sd = jax.jit(lambda: found.another_channel(times, jnp.asarray(history), errors))()
    np.testing.assert_allclose(centre, history + gain @ mean @ gaps, atol=0.5)
    np.testing.assert_allclose(sd, np.sqrt(size**2 + 9 - (gain * cross).sum(1)), rtol=0.02)


def test_reading_a_sensor_more_often_adds_almost_nothing():
    def curvature(count):
        times = np.linspace(0, 3000, count)
        found = Histories.of(times, times[None] / 5, times, 20, "gp")
        errors = Errors(1.0, 10.0, 0.0, 900.0, 0.5)
        density = jax.jit(lambda shift: found.log_likelihood(found.observed, times / 5 + shift, errors).sum())
        return density(0.0) - density(1.0)

    assert curvature(10_000) / curvature(100) == pytest.approx(1, abs=0.1)


def test_batches_of_factorisations_do_not_hang():
    from jax.scipy.stats import multivariate_normal

    from fireuq.uq.inference import samplers
    from fireuq.uq.likelihoods import histories

    def ours(x):
        return sum(histories._normal_density((k + x[0]) * np.eye(20), np.zeros((20, 1))) for k in (1, 2))

    def a_users(x):
        return sum(multivariate_normal.logpdf(np.zeros(20), np.zeros(20), (k + x[0]) * np.eye(20)) for k in (1, 2))

    for density in (ours, a_users):
        found = samplers._batched(density)(np.zeros((50_000, 1)))
        np.testing.assert_allclose(found, -10 * np.log(2 * np.pi) - 10 * np.log(4 * np.pi))
