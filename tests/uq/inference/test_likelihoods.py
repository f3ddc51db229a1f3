"""Each likelihood against SciPy, quadrature or a dense covariance matrix."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, special, stats

from fireuq import uq
from fireuq.uq.likelihoods.counts import Counts
from fireuq.uq.likelihoods.events import Events
from fireuq.uq.likelihoods.histories import Errors, Histories
from fireuq.uq.likelihoods.summaries import Summaries, log_gamma_moments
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
    k, n = np.array([0.0, 3, 12, 400, 0, 1]), np.array([8.0, 10, 12, 1000, 3000, 3000])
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


def test_a_survey_of_a_truncated_input_has_the_truncated_mean():
    true, n = stats.truncnorm(-0.5, np.inf, 500, 200), 40
    summary = Summaries(*HEAD, np.array([620.0]), np.array([n * 1.0]), np.array([False]))
    found = terms(summary, uq.Normal(mean=500, sd=200, min=400))
    assert found == pytest.approx([stats.norm(true.mean(), true.std() / n**0.5).logpdf(620)], abs=1e-4)


def test_a_summary_of_a_parameter_is_student_s():
    summary = Summaries(*HEAD, np.array([620.0, 90]), np.array([5.0]), np.array([True]))
    assert terms(summary, 550.0) == pytest.approx([stats.t(4, 550, 90 / 5**0.5).logpdf(620), 0])


LATENT = {"x.between_mean": 80.0, "x.own_mean_score": 0.5, "x.between_log_sd": 0.2, "x.own_log_sd_score": -1.0}


@pytest.mark.parametrize(("pooling", "own"), [("hierarchical", 1), ("average", 0)])
def test_pooled_surveys_against_a_simulation_of_their_populations(pooling, own):
    random, n, count = np.random.default_rng(0), 12, 60_000
    centres, sds = random.normal(500 - 40 * own, 80, count), 100 * np.exp(random.normal(0.2 * own, 0.2, count))
    logs = np.log((sds[:, None] * random.standard_normal((count, n))).std(1, ddof=1))
    summary = Summaries(*HEAD, np.array([610.0, 430, 140]), np.array([n, 5.0]), np.array([True, False]), pooling)
    x = uq.Normal(mean=500, sd=100)
    exact = [
        stats.norm(centres.mean(), np.hypot(80, sd)).logpdf(y) for y, sd in ((610, 140 / n**0.5), (430, 100 / 5**0.5))
    ]
    exact += [stats.lognorm(logs.std(), scale=np.exp(logs.mean())).logpdf(140)]
    assert terms(summary, x, **LATENT) == pytest.approx(exact, abs=0.02)
    made = np.array([summary.simulate(x, LATENT, random) for _ in range(1500)])
    found = [made[:, 1].mean(), made[:, 1].std(), np.log(made[:, 2]).mean(), np.log(made[:, 2]).std()]
    assert found == pytest.approx([centres.mean(), np.hypot(80, 100 / 5**0.5), logs.mean(), logs.std()], rel=0.05)
    priors = summary.latent(x, True)
    assert all(priors[name] == uq.Normal(mean=0, sd=1) for name in priors if "own" in name)
    assert set(priors) == {name for name in LATENT if own or "between" in name}
    assert (priors["x.between_mean"].moments()[0], priors["x.between_log_sd"].moments()[0]) == pytest.approx(
        np.array([100, 0.5]) * (2 / np.pi) ** 0.5, rel=1e-3
    )


@pytest.mark.parametrize(
    ("data", "x", "exact"),
    [
        (
            Values(*HEAD, np.zeros(9000), np.zeros(9000), np.full(9000, 30.0)),
            uq.Normal(mean=5, sd=40),
            stats.norm(5, 50),
        ),
        (Events(*HEAD, np.zeros(9000), np.full(9000, 12.0)), uq.Beta(alpha=4, beta=3), stats.betabinom(12, 4, 3)),
        (Events(*HEAD, np.zeros(9000), np.full(9000, 12.0)), 0.3, stats.binom(12, 0.3)),
        (Counts(*HEAD, np.zeros(9000), np.full(9000, 100.0)), 0.06, stats.poisson(6)),
        (Counts(*HEAD, np.zeros(9000), np.full(9000, 100.0), 4.0), 0.06, stats.nbinom(2, 1 / 4)),
    ],
)
def test_each_form_simulates_what_its_likelihood_describes(data, x, exact):
    made = data.simulate(x, {}, np.random.default_rng(0))
    assert (made.mean(), made.std()) == pytest.approx((exact.mean(), exact.std()), abs=0.04 * exact.std())
    density = exact.logpmf if hasattr(exact, "pmf") and not isinstance(data, Values) else exact.logpdf
    np.testing.assert_allclose(terms(replace(data, observed=made * 1.0), x), density(made), atol=1e-3)


def test_summaries_without_a_spread_of_their_own_simulate_only_their_means():
    random = np.random.default_rng(0)
    of_parameter = Summaries(*HEAD, np.full(8000, 90.0), np.full(4000, 36.0), np.ones(4000, bool))
    no_sd = Summaries(*HEAD, np.zeros(4000), np.full(4000, 36.0), np.zeros(4000, bool))
    for data, x in ((of_parameter, 500.0), (no_sd, uq.Normal(mean=500, sd=90))):
        made = data.simulate(x, {}, random)
        assert (made[:4000].mean(), made[:4000].std()) == pytest.approx((500, 15), abs=0.7)
        assert made[4000:].tolist() == data.observed[4000:].tolist()


def test_impossible_values_of_a_parameter_have_no_likelihood():
    events, counts = Events(*HEAD, np.ones(1), np.full(1, 3.0)), Counts(*HEAD, np.ones(1), np.ones(1))
    cases = [(events, -0.1), (events, 1.1), (counts, -0.1), (replace(counts, dispersion=2), -0.1)]
    assert [terms(data, x)[0] for data, x in cases] == [-np.inf] * 4


def test_a_censored_value_is_completed_beyond_its_bound():
    side = np.array([1, -1, 0, 1] * 500)
    data = Values(*HEAD, np.tile([10.0, 10, 7, 900], 500), side, np.full(2000, 30.0))
    random = np.random.default_rng(0)
    made = np.concatenate([data.completed(uq.Normal(mean=0, sd=40), random).reshape(-1, 4) for _ in range(40)])
    exact = [stats.truncnorm(0.2, np.inf, 0, 50).mean(), stats.truncnorm(-np.inf, 0.2, 0, 50).mean(), 7, 900]
    assert made.mean(0) == pytest.approx(exact, abs=1.5)


def values(observed, side=0, error=0.0):
    size = len(observed)
    return Values(
        "x",
        "",
        tuple(f"row {i}" for i in range(size)),
        np.array(observed, float),
        np.full(size, side),
        np.full(size, error),
    )


def summary(mean, n, sd=None, pooling="complete"):
    observed = np.array([mean] + [sd] * (sd is not None), float)
    return Summaries("x", "", ("row 0",), observed, np.array([n], float), np.array([sd is not None]), pooling)


def one_row(form, observed, size):
    return form("x", "", ("row 0",), np.array([observed], float), np.array([size], float))


UNIT, COIN, WIDE = uq.Beta(alpha=2, beta=1), uq.Discrete(values=[0, 1]), uq.Normal(mean=0.5, sd=1)


@pytest.mark.parametrize(
    ("data", "typical", "varies", "words"),
    [
        (values([0.5, 1]), UNIT, True, ""),
        (values([0]), UNIT, True, "0 is impossible for x, whose beta distribution lies between 0 and 1"),
        (values([0], 1), UNIT, True, ""),
        (values([0], -1), UNIT, True, "impossible"),
        (values([1], -1), UNIT, True, ""),
        (values([1], 1), UNIT, True, "impossible"),
        (values([-1], 1), UNIT, True, ""),
        (values([2], -1), UNIT, True, ""),
        (values([2], 1), UNIT, True, "impossible"),
        (values([-1], -1), UNIT, True, "impossible"),
        (values([-0.49, 0, 1.49], 0, 0.1), UNIT, True, ""),
        (values([1.51], 0, 0.1), UNIT, True, "impossible"),
        (values([-0.51], 0, 0.1), UNIT, True, "impossible"),
        (values([2] * 6), UNIT, True, "1 more row(s) have the same fault"),
        (values([0.5], 0, -1), UNIT, False, "must not be negative"),
        (values([0.5]), UNIT, False, "need their error"),
        (values([0.5], 0, 0.1), UNIT, False, ""),
        (values([0, 1]), COIN, True, ""),
        (values([0], 0, 0.1), COIN, True, "cannot take an error"),
        (summary(0.5, 1), UNIT, True, ""),
        (summary(0.2, 2, 0.56), UNIT, True, ""),
        (summary(0.2, 2, 0.57), UNIT, True, "no values of x with that mean"),
        (summary(0.2, 2, 0.57, "average"), UNIT, True, ""),
        (summary(0.5, 0), UNIT, True, "n must be a whole number"),
        (summary(0.5, 2.5), UNIT, True, "n must be a whole number"),
        (summary(0.5, 1, 0.1), UNIT, True, "one case has no sd"),
        (summary(0.5, 5, 0), UNIT, True, "sd must be above 0"),
        (summary(0.5, 5), UNIT, False, "sd is needed"),
        (summary(0.5, 5, 0.9), UNIT, False, ""),
        (summary(0.5, 5), COIN, True, "give the values"),
        (summary(0, 5), UNIT, True, "a mean of 0 is impossible"),
        (summary(1, 5), UNIT, True, "a mean of 1 is impossible"),
        (one_row(Events, 0, 1), UNIT, True, ""),
        (one_row(Events, 3, 3), COIN, False, ""),
        (one_row(Events, -1, 3), UNIT, True, "events must be a whole number"),
        (one_row(Events, 0.5, 3), UNIT, True, "events must be a whole number"),
        (one_row(Events, 0, 0), UNIT, True, "trials must be a whole number"),
        (one_row(Events, 1, 2.5), UNIT, True, "trials must be a whole number"),
        (one_row(Events, 4, 3), UNIT, True, "more events"),
        (one_row(Events, 1, 3), COIN, True, "needs a continuous distribution"),
        (one_row(Events, 1, 3), uq.Uniform(min=0, max=1.1), False, "must lie from 0 to 1"),
        (one_row(Events, 1, 3), uq.Uniform(min=-0.1, max=1), False, "must lie from 0 to 1"),
        (one_row(Counts, 0, 0.5), UNIT, False, ""),
        (one_row(Counts, -1, 1), UNIT, False, "a count must be"),
        (one_row(Counts, 0.5, 1), UNIT, False, "a count must be"),
        (one_row(Counts, 1, 0), UNIT, False, "exposure must be above 0"),
        (one_row(Counts, 1, 1), UNIT, True, "need a parameter"),
        (one_row(Counts, 1, 1), WIDE, False, "cannot be negative"),
    ],
)
def test_the_faults_of_each_form(data, typical, varies, words):
    found = data.faults(typical, (0, 1), varies)
    assert words in " ".join(found) and bool(found) == bool(words)


def test_simulated_interval_means_have_their_likelihood_s_covariance():
    """The mean log density of a normal vector is its entropy, which holds only if the two covariances agree."""
    times, random = np.linspace(0, 3000, 61), np.random.default_rng(0)
    history, errors = 20 + 0.2 * times, Errors(30.0, 8.0, 0.4, 900.0, 0.6)
    channels = np.tile(history, (3, 1))
    channels[2, 30:] = np.nan
    found = Histories.of(times, channels, times, 4, "gp")
    density = jax.jit(lambda means: found.log_likelihood(means, history, errors).sum())
    squares = [2 * (density(found.observed) - density(found.simulate(history, errors, random))) for _ in range(150)]
    assert np.mean(squares) == pytest.approx(len(found.observed), rel=0.12)


def test_a_very_skewed_summary_has_the_scatter_of_real_surveys():
    random, n, count = np.random.default_rng(0), 1000, 4000
    surveys = random.exponential(100, (count, n))
    many = Summaries(*HEAD, np.ones(2 * count), np.full(count, float(n)), np.ones(count, bool))
    made = many.simulate(uq.Exponential(mean=100), {}, random).reshape(2, -1)
    np.testing.assert_allclose(np.cov(made), np.cov([surveys.mean(1), surveys.std(1, ddof=1)]), rtol=0.1)


def test_the_moments_of_a_log_gamma_variable():
    shapes = np.geomspace(0.01, 1e6, 200)
    mean, variance = log_gamma_moments(shapes)
    np.testing.assert_allclose(mean, special.digamma(shapes) - np.log(shapes), rtol=1e-8)
    np.testing.assert_allclose(variance, special.polygamma(1, shapes), rtol=1e-8)


@pytest.mark.parametrize("side", [1, -1])
def test_a_bound_on_a_discrete_value_includes_that_value(side):
    data = Values(*HEAD, np.array([1.0]), np.array([side]), np.zeros(1))
    assert np.exp(terms(data, uq.Discrete(values=[0, 1, 2]))) == pytest.approx(2 / 3)
