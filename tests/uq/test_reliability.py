"""Failure probabilities by sampling, against known answers."""

import math

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from fireuq import uq

STANDARD = uq.Normal(mean=0, sd=1)
PLANE = uq.Study(lambda x, y, limit: limit - (x + y) / math.sqrt(2), {"x": STANDARD, "y": STANDARD, "limit": 4.0})
PLANE = PLANE.set(failure="output < 0")


def covers(result, truth):
    """Whether the truth lies within twice the 95 % interval, which one seed in ten thousand would miss."""
    low, high = result.pf_interval
    return abs(result.pf - truth) < high - low


def test_default_settings_solve_every_problem(problem, any_problem):
    study, truth = problem(any_problem)
    result = uq.failure_probability(study)
    assert result.pf == pytest.approx(truth, rel=0.15)
    assert result.summary["cov"] <= 0.03
    assert result.beta == pytest.approx(stats.norm.isf(result.pf))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["RP22", *(pytest.param(x, marks=pytest.mark.exhaustive) for x in ("RP111", "jump"))])
def test_intervals_cover_the_truth_over_many_seeds(problem, name):
    study, truth = problem(name)
    intervals = np.array([uq.failure_probability(study, seed=seed).pf_interval for seed in range(100)])
    assert np.count_nonzero((intervals[:, 0] <= truth) & (truth <= intervals[:, 1])) >= 88


@pytest.mark.parametrize("method", ["monte-carlo", "importance", "subset"])
def test_each_method_can_be_chosen(problem, method):
    study, truth = problem("four-branch")
    result = uq.failure_probability(study, method=method)
    assert result.summary["method"] == method
    assert covers(result, truth)


def test_subset_simulation_is_unbiased_on_a_flat_limit_state(problem):
    from fireuq.uq.reliability.limit_state import Account, LimitState
    from fireuq.uq.reliability.subset import descend

    study, truth = problem("flat")
    limit, random = LimitState(study, [[study.criterion()]], Account(math.inf)), np.random.default_rng(0)
    assert np.mean([descend(limit, 4096, random).pf for _ in range(300)]) == pytest.approx(truth, rel=0.45)


def test_a_wrong_form_answer_is_called_out(problem):
    result = uq.failure_probability(problem("RP31")[0])
    assert result.summary["form"]["beta"] == pytest.approx(2)
    assert not result.summary["form"]["agrees"]
    assert "FORM disagrees" in str(result)
    assert uq.failure_probability(PLANE).warnings == []


def test_a_limit_state_that_cannot_fail_gets_an_upper_bound():
    study = uq.Study(lambda x: x + 1, {"x": uq.Uniform(min=0, max=1)}, failure="output < 0")
    result = uq.failure_probability(study)
    assert result.summary["pf_is_bound"]
    assert result.pf_interval[0] == 0 < result.pf_interval[1] < 1e-7
    assert "unable to fail" in result.warnings[0]
    always = uq.failure_probability(study.set(failure="output > 0"))
    assert always.pf_interval[0] > 1 - 1e-7
    assert always.beta < -5


def test_a_failing_mean_point_keeps_its_sign():
    result = uq.failure_probability(PLANE.set(limit=-3.5))
    assert result.summary["form"]["beta"] == pytest.approx(-3.5)
    assert 1 - result.pf == pytest.approx(stats.norm.sf(3.5), rel=0.1)
    assert result.summary["cornell_beta"] == pytest.approx(-3.5, rel=0.01)


@pytest.mark.parametrize("budget", [100, 700, 3000, 20_000])
def test_the_budget_bounds_the_work_and_the_interval_is_the_one_reached(budget):
    result = uq.failure_probability(PLANE, budget=budget, cov=0.002)
    assert result.summary["model_calls"] <= budget
    assert result.pf_interval[0] <= stats.norm.sf(4) <= result.pf_interval[1]
    assert "budget" in result.warnings[0] or "bound" in result.warnings[0]


def test_nan_counts_as_failure_and_is_shown():
    study = uq.Study(lambda x, y: jnp.sqrt(3 + y) + 6 - x, {"x": STANDARD, "y": STANDARD}, failure="output < 0")
    result = uq.failure_probability(study)
    assert covers(result, stats.norm.sf(3))
    assert result.pf_interval[0] < 1e-6
    assert any("NaN" in warning for warning in result.warnings)


def test_keep_conditions_the_probability():
    study = uq.Study(lambda x: {"g": 3 - x, "up": x > 0}, {"x": STANDARD}, failure="g < 0", keep="up")
    assert covers(uq.failure_probability(study), 2 * stats.norm.sf(3))


def test_systems():
    inputs = {"x": STANDARD, "y": STANDARD}
    study = uq.Study(lambda x, y: {"a": x, "b": 1000 * (0.6 * x + 0.8 * y)}, inputs)
    both = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]], abseps=1e-12).cdf([-3, -3.2])
    for kind, truth in (("parallel", both), ("series", stats.norm.sf(3) + stats.norm.sf(3.2) - both)):
        result = uq.failure_probability(study, **{kind: ["a > 3", "b > 3200"]})
        assert covers(result, truth)
        assert result.summary["form"]["pf"] == pytest.approx(truth, rel=0.01)


def test_a_model_that_jax_cannot_trace():
    study = uq.Study(lambda x, y: 3 - float(np.interp(x, [-9, 9], [-9, 9])) + 0 * y, {"x": STANDARD, "y": STANDARD})
    result = uq.failure_probability(study.set(failure="output < 0"), budget=20_000)
    assert covers(result, stats.norm.sf(3))
    assert result.summary["form"]["beta"] == pytest.approx(3)
    assert "finite differences" in str(result)


def test_the_threshold_that_meets_a_target():
    for target in ({"pf": 1e-6}, {"beta": 1.0}):
        found = uq.design_value(PLANE, **target)
        truth = 4 - target.get("beta", stats.norm.isf(1e-6))
        assert found.value == pytest.approx(truth, abs=found.interval[1] - found.interval[0])
        assert found.interval[1] - found.interval[0] < 0.1


@pytest.mark.parametrize(("name", "truth"), [("limit", 4.7), ("x.mean", -0.7 * math.sqrt(2))])
def test_the_input_that_meets_a_target(name, truth):
    found = uq.design_value(PLANE, name, beta=4.7)
    assert found.value == pytest.approx(truth, abs=found.interval[1] - found.interval[0])
    assert found.interval[1] - found.interval[0] < 0.05
    assert found.warnings == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uq.failure_probability(PLANE.set(failure=None)), "no failure criterion"),
        (lambda: uq.failure_probability(PLANE, method="subsett"), "did you mean 'subset'"),
        (lambda: uq.failure_probability(PLANE, cov=3), "cov"),
        (lambda: uq.failure_probability(PLANE.set(x=0, y=0)), "no input has a distribution"),
        (lambda: uq.failure_probability(PLANE, series=["outptu < 0"]), "did you mean 'output'"),
        (lambda: uq.design_value(PLANE), "pf or as beta"),
        (lambda: uq.design_value(PLANE, "x", pf=0.1), "x.mean"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(uq.InputError, match=message):
        call()


def unsolved_below(edge):
    return uq.Study(lambda x, y: {"g": jnp.where(y > edge, x, jnp.nan)}, dict.fromkeys("xy", STANDARD), failure="g > 3")


def test_the_interval_allows_for_nan_where_nearly_every_sample_fails():
    result, solved = uq.failure_probability(unsolved_below(2.4), cov=0.1), stats.norm.sf(2.4)
    assert result.pf == pytest.approx(1 - solved, abs=0.003)
    assert result.pf_interval[0] <= solved * stats.norm.sf(3) and result.summary["pf_bounds"][0] < 0.005


def test_the_interval_of_a_threshold_allows_for_nan():
    result = uq.design_value(unsolved_below(-3.15), pf=1e-3, cov=0.05)
    low, high = result.interval
    assert (
        stats.norm.isf(1e-3) - 0.15
        < low
        < stats.norm.isf(1e-3) + 0.01
        < stats.norm.isf(1e-3 - stats.norm.sf(3.15)) - 0.1
        < high
    )


def test_a_certain_failure_can_be_printed():
    assert "= 1" in uq.failure_probability(PLANE.set(limit=-9.0), method="monte-carlo").headline()[0]


def test_form_warns_of_a_second_design_point_in_a_system():
    study = uq.Study(lambda x, y: {"g": 3 - jnp.abs(x), "h": 5 - y}, dict.fromkeys("xy", STANDARD), failure="g < 0")
    assert "2 design points of g < 0" in " ".join(uq.form(study, series=["g < 0", "h < 0"]).warnings)


@pytest.mark.slow
def test_a_cov_that_is_solved_for_has_no_unit():
    model = uq.Model(lambda r: r - 5, inputs={"r": uq.Input("MPa")})
    result = uq.design_value(
        uq.Study(model, {"r": uq.Normal(mean=10, cov=0.1)}, failure="output < 0"), "r.cov", pf=0.01, cov=0.1
    )
    assert (result.value, result.summary["unit"]) == (pytest.approx(0.5 / stats.norm.isf(0.01), rel=0.05), "")
