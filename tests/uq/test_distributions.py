import math

import jax
import numpy as np
import pytest
from scipy import integrate, special, stats

from fireuq import uq

Z = np.array([-8, -6, -3, -1, -0.2, 0.4, 1.5, 3, 6, 8.0])

FAMILIES = [
    (uq.Normal(mean=500, sd=150), stats.norm(500, 150)),
    (uq.Lognormal(mu=1, sigma=0.7), stats.lognorm(0.7, scale=math.e)),
    (uq.Gumbel(loc=400, scale=90), stats.gumbel_r(400, 90)),
    (uq.Uniform(min=2, max=5), stats.uniform(2, 3)),
    (uq.Triangular(min=1, mode=2, max=5), stats.triang(0.25, 1, 4)),
    (uq.Pert(min=0, mode=3, max=4), stats.beta(4, 2, 0, 4)),
    (uq.Beta(alpha=2.5, beta=7), stats.beta(2.5, 7)),
    (uq.Gamma(shape=0.8, rate=0.5), stats.gamma(0.8, scale=2)),
    (uq.Exponential(rate=4), stats.expon(scale=0.25)),
    (uq.Weibull(shape=1.7, scale=30), stats.weibull_min(1.7, scale=30)),
    (uq.LogLogistic(shape=3, scale=2), stats.fisk(3, scale=2)),
    (
        uq.Table(values=[0, 1, 4], probabilities=[0, 0.3, 1]),
        stats.rv_histogram(([0.3, 0.7], [0, 1, 4]), density=False)(),
    ),
    (uq.Normal(mean=500, sd=150, min=200, max=1200), stats.truncnorm(-2, 14 / 3, 500, 150)),
    (uq.Normal(mean=0, sd=1, min=9), stats.truncnorm(9, np.inf)),
    (uq.Exponential(mean=2, max=3, shift=10), stats.truncexpon(1.5, 10, 2)),
    (uq.Weibull(shape=2, scale=3, reflect=True), stats.weibull_max(2, 1, 3)),
]
MIXTURE = uq.Mixture(components=[uq.Normal(mean=0, sd=1), uq.Gumbel(loc=5, scale=2)], weights=[3, 1])
FALLOUT = uq.Lognormal(mean=0.2, sd=0.2, min=0, max=1, reflect=True)


@pytest.mark.parametrize(("ours", "theirs"), FAMILIES, ids=lambda x: getattr(x, "family", ""))
def test_agrees_with_scipy_to_eight_sigma(ours, theirs):
    x = np.where(Z < 0, theirs.ppf(special.ndtr(Z)), theirs.isf(special.ndtr(-Z)))
    # SciPy's triangular and truncated normal find their upper tail as 1 − p, and lose it beyond 6 σ.
    sound = Z < 7 if theirs.dist.name in ("triang", "truncnorm") else np.full(len(Z), True)
    np.testing.assert_allclose(ours.from_normal(Z)[sound], x[sound], rtol=1e-8)
    inner = np.where(np.abs(Z) <= 3, x, x[4])
    np.testing.assert_allclose(ours.cdf(inner), theirs.cdf(inner), rtol=1e-9)
    np.testing.assert_allclose(ours.sf(inner), theirs.sf(inner), rtol=1e-9)
    np.testing.assert_allclose(ours.logpdf(inner), theirs.logpdf(inner), rtol=1e-9, atol=1e-12)
    assert ours.support() == pytest.approx(theirs.support())
    assert uq.distribution(ours.to_dict()) == ours


def test_tails_that_scipy_loses():
    p = special.ndtr(-8)
    assert 5 - uq.Triangular(min=1, mode=2, max=5).from_normal(8.0) == pytest.approx(math.sqrt(p * 12), rel=1e-7)
    assert uq.Normal(mean=0, sd=1, min=9).from_normal(8.0) == pytest.approx(
        -special.ndtri(p * special.ndtr(-9)), rel=1e-12
    )
    assert uq.Normal(mean=0, sd=1, min=0).from_normal(-8.0) == pytest.approx(
        p * math.sqrt(math.pi / 2), rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    "family",
    ["normal", "lognormal", "gumbel", "uniform", "triangular", "pert", "beta", "gamma", "weibull", "log-logistic"],
)
def test_mean_and_cov_are_the_variables_own(family):
    assert uq.distribution({"dist": family, "mean": 0.3, "cov": 0.4}).moments() == pytest.approx((0.3, 0.12), rel=1e-5)


@pytest.mark.parametrize("cov", [0.005, 0.1, 1.0, 6.0])
def test_shapes_are_solved_over_a_wide_range_of_spreads(cov):
    for ours, theirs in ((uq.Weibull, stats.weibull_min), (uq.LogLogistic, stats.fisk)):
        centre, spread = ours(mean=10, cov=cov)._centre_and_spread()
        found = theirs(1 / float(spread), scale=math.exp(centre))
        assert (found.mean(), found.std()) == pytest.approx((10, 10 * cov), rel=1e-6)


def test_window_fallout_is_one_minus_a_truncated_lognormal():
    inner = stats.lognorm(math.sqrt(math.log(2)), scale=0.2 / math.sqrt(2))
    levels = np.array([0.01, 0.3, 0.9])
    np.testing.assert_allclose(FALLOUT.quantile(levels), 1 - inner.ppf((1 - levels) * inner.cdf(1)), rtol=1e-10)
    assert FALLOUT.support() == (0, 1)


def test_bounded_families_can_be_truncated_too():
    ours, whole = uq.Triangular(lower=0, mode=1, upper=4, min=0.5, max=2), stats.triang(0.25, 0, 4)
    assert ours.quantile(0.3) == pytest.approx(whole.ppf(0.7 * whole.cdf(0.5) + 0.3 * whole.cdf(2)))
    assert integrate.quad(lambda x: math.exp(ours.logpdf(x)), 0, 3, points=[0.5, 1, 2])[0] == pytest.approx(1)


def test_mixture_inverts_the_weighted_tails():
    x = np.asarray(MIXTURE.from_normal(Z))
    below, above = (
        0.75 * getattr(stats.norm, f)(x) + 0.25 * getattr(stats.gumbel_r(5, 2), f)(x) for f in ("cdf", "sf")
    )
    np.testing.assert_allclose(np.minimum(below, above), special.ndtr(-np.abs(Z)), rtol=1e-10)
    assert MIXTURE.moments()[0] == pytest.approx(0.25 * (5 + 2 * np.euler_gamma))


def test_mixture_with_a_fixed_value():
    mixture = uq.Mixture(components=[1, uq.Uniform(min=0, max=0.5)], weights=[0.6, 0.4])
    assert list(mixture.quantile(np.array([0.2, 0.41, 0.999]))) == [pytest.approx(0.25), 1, 1]


def test_discrete_agrees_with_scipy():
    ours, theirs = (
        uq.Discrete(values=[3, 1, 2], weights=[5, 2, 3]),
        stats.rv_discrete(values=([1, 2, 3], [0.2, 0.3, 0.5])),
    )
    levels = np.array([1e-9, 0.19, 0.21, 0.49, 0.51, 0.999])
    np.testing.assert_array_equal(ours.quantile(levels), theirs.ppf(levels))
    np.testing.assert_allclose(ours.cdf(np.array([0, 1, 2.5, 3])), theirs.cdf([0, 1, 2.5, 3]))
    assert ours.moments() == pytest.approx((theirs.mean(), theirs.std()))
    cut = uq.Discrete(values=[0.3, 0.1, 0.2], weights=[5, 2, 3], min=0.2, reflect=True)
    np.testing.assert_allclose(cut.from_normal(np.array([-8, 0.3, 0.35, 8])), [0.7, 0.7, 0.8, 0.8])
    assert (cut.cdf(0.7), math.exp(cut.logpdf(0.8))) == pytest.approx((5 / 8, 3 / 8))


SMOOTH = [
    uq.Normal(mean=5, sd=1.5, min=2, max=12),
    uq.Gumbel(mean=4, cov=0.3, min=3),
    FALLOUT,
    uq.Triangular(min=1, mode=2, max=5),
    uq.Pert(min=0, mode=3, max=4),
    uq.Gamma(mean=3, sd=1, max=6),
    uq.Weibull(mean=3, sd=1, shift=1),
    uq.LogLogistic(mean=3, sd=1),
    pytest.param(MIXTURE, marks=pytest.mark.slow),
]


@pytest.mark.slow
@pytest.mark.parametrize("distribution", SMOOTH, ids=lambda x: x.family)
def test_gradients_match_finite_differences_near_the_bounds_too(distribution):
    from jax.flatten_util import ravel_pytree

    z = np.array([-3.5, -0.3, 1.0, 3.5])
    point, rebuild = ravel_pytree((distribution, z, distribution.from_normal(z)))

    @jax.jit
    def both(point):
        moved, z, x = rebuild(point)
        return jax.numpy.concatenate([moved.from_normal(z), moved.logpdf(x)])

    differences = [(both(point + step) - both(point - step)) / 2e-7 for step in 1e-7 * np.eye(len(point))]
    np.testing.assert_allclose(jax.jit(jax.jacrev(both))(point), np.transpose(differences), rtol=2e-5, atol=2e-6)


@pytest.mark.parametrize("distribution", [pair[0] for pair in FAMILIES[:11]], ids=lambda x: x.family)
def test_the_slope_is_the_ratio_of_densities_to_eight_sigma(distribution):
    z = Z[:-2] if math.isfinite(distribution.support()[1]) else Z  # Next to an upper end, x itself has no digits left.
    slope = jax.jit(jax.vmap(jax.grad(distribution.from_normal)))(z)
    expected = stats.norm.pdf(z) / np.exp(distribution.logpdf(distribution.from_normal(z)))
    np.testing.assert_allclose(slope, expected, rtol=1e-6)


def test_outside_the_support_the_density_is_zero_with_a_finite_gradient():
    value, slope = jax.value_and_grad(lambda d: d.logpdf(-1.0))(uq.Lognormal(mean=1, sd=1, max=3))
    assert value == -np.inf
    assert np.isfinite(jax.tree.leaves(slope)).all()


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ({"dist": "normal", "mean": -5, "cov": 0.1}, "cov needs a mean above 0"),
        ({"dist": "lognormal", "mean": -5, "sd": 1}, "mean must be above 0"),
        ({"dist": "normal", "mean": 5, "sd": 0}, "sd must be above 0"),
        ({"dist": "normal", "mean": 5, "sd": 1, "cov": 0.2}, "normal needs mean and sd"),
        ({"dist": "normal", "mean": 5, "sd": math.nan}, "sd must be a finite number"),
        ({"dist": "normal", "mean": True, "sd": 1}, "mean must be a finite number"),
        ({"dist": "normal", "maen": 5, "sd": 1}, "did you mean 'mean'"),
        ({"dist": "gumble", "mean": 5, "sd": 1}, "did you mean 'gumbel'"),
        ({"dist": "uniform", "min": 3, "max": 2}, r"min \(3\) must be below max"),
        ({"dist": "lognormal", "mean": 1, "sd": 1, "max": -1}, "none of the distribution"),
        ({"dist": "triangular", "min": 0, "mode": 3, "max": 2}, "mode"),
        ({"dist": "beta", "mean": 0.5, "sd": 0.6}, "must be below 0.5"),
        ({"dist": "exponential", "mean": 2, "sd": 1}, "sd equals its mean"),
        ({"dist": "table", "values": [1, 2], "probabilities": [0.1, 1]}, "start at 0"),
        ({"dist": "discrete", "values": [1, 2], "weights": [1]}, "same length"),
        ({"dist": "mixture", "components": [{"dist": "normal", "mean": 0, "sd": -1}]}, "component 1: sd"),
    ],
)
def test_impossible_parameters_are_refused_on_construction(description, message):
    with pytest.raises(uq.InputError, match=message):
        uq.distribution(description)


@pytest.mark.parametrize("shape", [0.01, 0.3, 1.0, 2.9])
def test_many_gamma_quantiles_are_as_exact_as_one(shape):
    scores = np.random.default_rng(0).uniform(-9, 9, 2000)
    exact = np.where(
        scores < 0, stats.gamma.ppf(stats.norm.cdf(scores), shape), stats.gamma.isf(stats.norm.sf(scores), shape)
    )
    np.testing.assert_allclose(uq.Gamma(shape=shape, scale=1).from_normal(scores), exact, rtol=1e-10, atol=1e-300)
