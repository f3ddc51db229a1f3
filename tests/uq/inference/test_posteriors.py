"""A stored posterior: one joint distribution, with steady tails, that is shown wherever it is in force."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy import optimize, stats

from fireuq import uq
from fireuq.uq.execution.points import values_at
from fireuq.uq.posteriors.copula import MixtureCopula
from fireuq.uq.posteriors.families import simplest
from fireuq.uq.posteriors.fitting import fit_joints, misfit
from fireuq.uq.posteriors.marginal import Fitted
from fireuq.uq.posteriors.posterior import Joint, Posterior, settled

pytestmark = pytest.mark.filterwarnings("error::fireuq.uq.SamplingWarning")
NORMAL = uq.Normal(mean=0, sd=1)
TOTAL = uq.Model(lambda **x: sum(x.values()))


def study_of(**priors):
    return uq.Study(TOTAL, {f"x_{name}": name for name in priors}, parameters=priors)


def drawn(study, count=40_000):
    return values_at(study.space, np.random.default_rng(1).standard_normal((count, len(study.space.names))), unit=False)


@pytest.mark.parametrize(
    ("exact", "ends"),
    [
        (stats.norm(1, 0.1), (0, np.inf)),
        (stats.norm(1, 0.1), (-np.inf, np.inf)),
        (stats.gamma(9, 2), (2, np.inf)),
        (stats.lognorm(0.5, 1, 3), (1, np.inf)),
        (stats.beta(4, 40, 1, 2), (1, 3)),
        (stats.beta(1.2, 9), (0, 1)),
    ],
)
def test_the_usual_families_have_steady_tails(exact, ends):
    for seed in range(4):
        found = simplest(exact.rvs(4000, random_state=seed), *ends, 4000).distribution
        tails = np.array([found.cdf(exact.ppf(1e-5)), found.sf(exact.isf(1e-5))])
        assert np.all(np.abs(np.log(tails / 1e-5)) < np.log(3)), (seed, found, tails)
        assert found.support() == ends


@pytest.mark.slow
@pytest.mark.parametrize(
    ("exact", "ends"),
    [
        (stats.gumbel_r(3, 2), (-np.inf, np.inf)),
        (stats.t(8), (-np.inf, np.inf)),
        (stats.invgamma(5), (0, np.inf)),
        (stats.weibull_max(2, 5), (-np.inf, 5)),
        (stats.johnsonsb(1, 0.8), (0, 1)),
    ],
)
def test_other_shapes_are_followed_as_far_as_their_draws_reach(exact, ends):
    found = simplest(exact.rvs(4000, random_state=0), *ends, 4000).distribution
    levels = np.array([0.002, 0.05, 0.5, 0.95, 0.998])
    errors = np.sqrt(levels * (1 - levels) / 4000)  # of the draws' own shares
    np.testing.assert_array_less(np.abs(found.cdf(exact.ppf(levels)) - levels), 2 * errors)
    x = exact.ppf(levels[1:4])
    np.testing.assert_allclose(found.logpdf(x), exact.logpdf(x), atol=0.15)
    np.testing.assert_allclose(found.quantile(found.cdf(x)), x, rtol=1e-6, atol=1e-9)


def test_two_modes_take_a_spline_whose_reach_is_shorter():
    random = np.random.default_rng(0)
    draws = random.normal(np.where(random.random(4000) < 0.3, -3, 3), 0.7)
    learnt = uq.with_posterior(study_of(k=uq.Normal(mean=0, sd=5)), {"k": draws})
    found = learnt.parameters["k"].cdf(np.array([-3.0, 0, 3]))
    assert found == pytest.approx([0.15, 0.3, 0.65], abs=0.02)
    assert learnt.posterior.joints[0].tail == pytest.approx(2 * stats.norm.sf(2.5))


def test_weak_correlations_add_up_to_a_well_known_sum():
    covariance = np.linalg.inv(np.eye(10) + 1 / 0.3**2)
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(10), covariance, 1000)
    names = [f"p{i}" for i in range(10)]
    learnt = uq.with_posterior(study_of(**dict.fromkeys(names, NORMAL)), dict(zip(names, draws.T, strict=True)))
    assert np.std(sum(drawn(learnt)[name] for name in names)) == pytest.approx(covariance.sum() ** 0.5, rel=0.05)


@pytest.mark.slow
def test_a_curved_dependence_is_kept_through_a_file():
    random = np.random.default_rng(0)
    a = random.standard_normal(3000)
    study = study_of(a=NORMAL, b=uq.Normal(mean=0, sd=3))
    learnt = uq.with_posterior(study, {"a": a, "b": np.abs(a) + 0.4 * random.standard_normal(3000)})
    stored = learnt.posterior.to_dict()
    again = replace(study, posterior=Posterior.from_dict(stored))
    assert again.posterior.to_dict() == stored
    x = drawn(again)
    left = x["b"] - np.abs(x["a"])
    assert (left.mean(), left.std(), x["a"].std()) == pytest.approx((0, 0.4, 1), abs=0.04)


def test_a_stored_posterior_is_checked_against_its_draws():
    random = np.random.default_rng(0)
    z = random.standard_normal((2000, 2))
    unrelated = MixtureCopula(("a", "b"), np.ones(1), np.zeros((1, 2)), np.eye(2)[None])
    both = Joint({"a": NORMAL, "b": NORMAL}, unrelated)
    assert misfit(both, z) == misfit(Joint({"a": NORMAL}), z[:, :1]) == ""
    assert misfit(Joint({"a": NORMAL}), z[:, :1] + 0.19 - z[:, :1].mean()).startswith("a probability differs by 0.")
    assert "differs" in misfit(both, z @ np.array([[1, 0.7], [0, 0.714]]))
    squares = np.floor(8 * stats.norm.cdf(many := random.standard_normal((4000, 2)))).sum(1) % 2 == 0
    assert "can be told from the draws" in misfit(both, many[squares])
    with pytest.warns(uq.SamplingWarning, match="follows its draws poorly"):
        learnt = uq.with_posterior(study_of(a=NORMAL, b=NORMAL), dict(zip("ab", many[squares].T, strict=True)))
    assert "follows its draws poorly" in uq.monte_carlo(learnt, 100).warnings[0]


@pytest.fixture(scope="module")
def learnt():
    draws = stats.norm(542, 20).ppf((np.arange(4000) + 0.5) / 4000)
    return uq.with_posterior(study_of(k=uq.Normal(mean=420, sd=80)), {"k": draws})


def test_an_answer_that_rests_on_extrapolation_says_so(learnt):
    for pf, share in ((0.02, 0.05), (1e-5, 1.0)):
        result = uq.failure_probability(learnt.set(failure=f"output > {stats.norm(542, 20).isf(pf):.3f}"))
        assert result.pf == pytest.approx(pf, rel=0.1)
        assert result.summary["flagged"]["posterior tails"]["share"] == pytest.approx(share, rel=0.25)
        assert ("tails are extrapolated" in str(result.warnings)) == (share == 1)
    run = uq.monte_carlo(learnt.set(failure="output > 610"), 50_000)
    assert "100% of the" in run.warnings[0] and "extrapolated" in run.warnings[0]


def test_few_effective_draws_reach_less_far():
    draws = {"k": np.random.default_rng(0).standard_normal(4000)}
    assert [fit_joints(study_of(k=NORMAL), draws, [["k"]], x)[0][0].tail for x in ({}, {"k": 400})] == [0.002, 0.02]


def test_what_is_in_force_is_what_is_shown(learnt):
    for study in (learnt, learnt.set(title="t"), replace(learnt, title="t")):
        assert study.parameters["k"].moments() == pytest.approx((542, 20), abs=0.1)
        assert study.priors["k"] == uq.Normal(mean=420, sd=80) == uq.distribution(study.to_dict()["parameters"]["k"])
        assert "k = posterior (mean 542, sd 20), from the prior Normal(mean=420, sd=80)" in repr(study)
    with pytest.warns(UserWarning, match="k came from a study with a posterior, and is back at its prior"):
        assert uq.Study(TOTAL, learnt.inputs, parameters=learnt.parameters).parameters == learnt.priors


def test_a_posterior_belongs_to_its_priors(learnt):
    with pytest.raises(uq.InputError, match="k is not as it was"):
        learnt.set(k=NORMAL)
    tied = replace(study_of(a=NORMAL, b=NORMAL), correlation={("a", "b"): 0.5})
    with pytest.raises(uq.InputError, match="must hold b too"):
        uq.with_posterior(tied, {"a": np.linspace(-1, 1, 300)})
    fitted = settled(tied, [Joint({"a": NORMAL}), Joint({"b": NORMAL})], ["first"], ["mark"])
    with pytest.raises(uq.InputError, match="a correlation is not as it was"):
        replace(fitted, correlation={("a", "b"): 0.4})
    later = settled(fitted, [Joint({"a": uq.Normal(mean=1, sd=1)})], ["second"]).posterior
    assert (later.warnings, later.used, list(later.marginals)) == (("first", "second"), ("mark",), ["b", "a"])


def test_draws_that_cannot_be_the_posterior_are_refused():
    study = study_of(k=uq.Uniform(min=0, max=1))
    for draws, words in (
        ([0.5] * 199, "at least 200"),
        ([np.nan] * 300, "finite"),
        ([-1, 0.5] * 150, "outside"),
        ([2, 0.5] * 150, "outside"),
    ):
        with pytest.raises(uq.InputError, match=words):
            uq.with_posterior(study, {"k": draws})
    coin = uq.with_posterior(study_of(k=uq.Discrete(values=[0, 1])), {"k": [0, 1, 1, 1] * 100})
    assert coin.parameters["k"].moments()[0] == pytest.approx(0.75)


def test_a_curve_of_format_1_means_what_it_did():
    """The figures are those of the first release."""
    curve = Fitted(intercept=6.158, slopes=[0.039, 0.196, 0.075, 0.091, 0.081, 0.089, 0.094], lower=0.0)
    assert curve.from_normal(np.array([-4.0, 0, 3])) == pytest.approx(
        [404.5267817968324, 588.1342865707297, 765.0273727537913], rel=1e-9
    )
    posterior = Posterior((Joint({"k": curve}),), {})
    assert (posterior.format, replace(posterior, counted=({},)).format) == (1, 2)
    assert posterior.beyond_draws(["j", "k"], np.array([[9, 2.4], [0, -2.6]]), False).tolist() == [False, True]


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["ridge", "edge"])
def test_a_ridge_or_an_edge_that_the_copula_cannot_follow_is_warned_of(shape):
    random = np.random.default_rng(0)
    a, b = random.dirichlet([5, 8, 1], 4000).T[:2]
    if shape == "ridge":
        a = random.standard_normal(4000)
        b = a**2 + 0.1 * random.standard_normal(4000)
    prior = uq.Normal(mean=0, sd=10) if shape == "ridge" else uq.Uniform(min=0, max=1)
    with pytest.warns(uq.SamplingWarning, match="follows its draws poorly"):
        uq.with_posterior(study_of(a=prior, b=prior), {"a": a, "b": b})


def test_a_copula_keeps_a_tight_correlation_whatever_its_scale():
    z = np.random.default_rng(0).standard_normal((500, 2))
    scores = np.array([2, 3]) * np.column_stack([z[:, 0], z[:, 0] + 0.02 * z[:, 1]])
    copula = MixtureCopula.of(("a", "b"), scores)
    made = np.asarray(jax.vmap(copula.scores)(np.random.default_rng(1).standard_normal((5000, 2))))
    for each in (made, copula.sample(5000, np.random.default_rng(1))):
        assert (*each.std(0), np.diff(each).std()) == pytest.approx((1, 1, 0.02), rel=0.08)


def test_a_posterior_stores_what_a_further_update_starts_from():
    first, second = Joint({"k": NORMAL}, tail=0.01), Joint({"k": uq.Normal(mean=1, sd=1)})
    basis = {"entries": {}, "correlation": []}
    again = Posterior.from_dict(Posterior((second,), basis, ({"kind": "values"},), (first,)).to_dict())
    assert (again.start[0].to_dict(), again.joints[0].to_dict(), again.format) == (first.to_dict(), second.to_dict(), 2)


@pytest.mark.parametrize(
    "damage",
    [
        {"tail": 2},
        {"tail": 0},
        {"weights": [2.0]},
        {"choleskys": [[[1, 0], [0, -1]]]},
        {"means": [[0, 0, 0]]},
        {"names": ["a", "c"]},
    ],
)
def test_a_damaged_posterior_is_refused(damage):
    joint = Joint({"a": NORMAL, "b": NORMAL}, MixtureCopula(("a", "b"), np.ones(1), np.zeros((1, 2)), np.eye(2)[None]))
    with pytest.raises(uq.InputError, match="has been damaged"):
        Posterior.from_dict({"basis": {"entries": {}, "correlation": []}, "joints": [joint.to_dict() | damage]})


def test_an_end_that_moves_with_another_parameter_is_no_end():
    random = np.random.default_rng(0)
    top = random.normal(8, 0.5, 1000)
    study = study_of(top=uq.Uniform(min=1, max=10), k=uq.Uniform(min=0, max="top"))
    learnt = uq.with_posterior(study, {"top": top, "k": random.normal(6, 0.1, 1000)})
    assert learnt.parameters["k"].support() == (0, np.inf)


def test_a_far_outlier_is_not_ignored():
    draws = np.append(np.random.default_rng(0).standard_normal(2000), [40.0, 60])
    found = simplest(draws, -np.inf, np.inf, 2002)
    assert found is None or found.distribution.sf(10.0) > 1e-5


def test_a_copula_finds_two_unequal_clusters():
    random = np.random.default_rng(0)
    small = random.random((3000, 1)) < 0.2
    copula = MixtureCopula.of(("a", "b"), np.where(small, 3.0, 0.0) + random.standard_normal((3000, 2)))
    assert sorted(copula.weights) == pytest.approx([0.2, 0.8], abs=0.02)


@pytest.mark.parametrize("thinness", [1, 1e-4])
def test_a_copula_s_scores_against_bisection(thinness):
    weights, means = np.array([0.3, 0.7]), np.array([[-1.5, 1.0], [0.6, -0.4]])
    choleskys = np.array([[[0.5, 0], [0.3, 0.4 * thinness]], [[0.8, 0], [-0.6, 0.9 * thinness]]])
    spreads, points = np.linalg.norm(choleskys, axis=2), np.random.default_rng(3).normal(0, 1.5, (40, 2))

    def root(shares, centres, sds, z):
        return optimize.brentq(lambda x: shares @ stats.norm.cdf(x, centres, sds) - stats.norm.cdf(z), -30, 30)

    found = jax.vmap(MixtureCopula(("a", "b"), weights, means, choleskys).scores)(points)
    for u, scores in zip(points, found, strict=True):
        first = root(weights, means[:, 0], spreads[:, 0], u[0])
        shares = weights * stats.norm.pdf(first, means[:, 0], spreads[:, 0])
        centres = means[:, 1] + choleskys[:, 1, 0] * (first - means[:, 0]) / spreads[:, 0]
        second = root(shares / shares.sum(), centres, choleskys[:, 1, 1], u[1])
        exact = stats.norm.ppf(weights @ stats.norm.cdf([first, second], means, spreads))
        np.testing.assert_allclose(scores, exact, rtol=0, atol=1e-8)
