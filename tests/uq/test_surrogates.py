"""Answers from surrogates beside closed forms, and what a surrogate says when it cannot be trusted."""

import math

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from fireuq import uq
from fireuq.uq.sensitivity.by_surrogate import turned
from fireuq.uq.surrogates.emulated import Emulated
from fireuq.uq.surrogates.jumps import jumping
from fireuq.uq.surrogates.space_filling import typical_sample
from fireuq.uq.surrogates.true_runs import TrueRuns
from fireuq.uq.surrogates.verdict import widen

SMALL = ("R-S", "axial", "four-branch", "RP8", "RP22", "RP24", "RP25", "RP31", "RP33", "RP55", "RP75")
OTHERS = ("RP28", "RP54", "RP63", "RP107", "RP111", "jump", "late-slope", "flat", "sphere")
N = uq.Normal(mean=0, sd=1)
slow, exhaustive = pytest.mark.slow, pytest.mark.exhaustive


def ishigami():
    inputs = {name: uq.Uniform(min=-math.pi, max=math.pi) for name in "abc"}
    study = uq.Study(lambda a, b, c: jnp.sin(a) * (1 + 0.1 * c**4) + 7 * jnp.sin(b) ** 2, inputs)
    alone, other, joint = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    return study, np.array([[alone, other, 0], [alone + joint, other, joint]]) / (alone + other + joint)


def covers(interval, truth):
    return interval[0] <= truth <= interval[1]


@pytest.mark.slow
def test_a_band_holds_the_truth_and_widens_when_a_check_finds_it_too_narrow():
    x, new = np.split(np.random.default_rng(0).standard_normal((430, 2)), [30])
    truth = lambda x: np.sin(2 * x[:, 0]) + x[:, 0] * x[:, 1]  # noqa: E731
    fit = Emulated.fit("y", x, truth(x), 0.0, None)
    low, middle, high = fit.bands(new)
    assert np.mean((low <= truth(new)) & (truth(new) <= high)) > 0.8
    assert np.median(np.abs(middle - truth(new))) < 0.02
    np.testing.assert_allclose(fit.bands(x)[1], truth(x), atol=0.01)
    wider, check = fit.checked(new, middle + 2 * (high - middle))
    assert (wider.widening, check["in_band"]) == (pytest.approx(2 * 1.96, rel=0.01), 0)
    one_far_out = middle + 24 * (high - middle) * (np.arange(len(new)) == 0)
    assert fit.checked(new, one_far_out)[0].widening == pytest.approx(24 / 3, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "found"), [(lambda b: 0.8 * (b > 0.5), {"output"}), (lambda b: 3 * abs(b - 0.5), set())]
)
def test_closing_in_tells_a_small_jump_from_a_kink(step, found):
    study = uq.Study(lambda a, b: float(a + 0.3 * b + step(b)), {"a": N, "b": N})
    runs = TrueRuns(study, ["output"], sample := typical_sample(study), 60)
    rows = runs.make(sample, 40)
    assert jumping(runs, {"output": Emulated.fit("y", runs.x, runs.outputs["output"], 0.0, None)}, rows, 9) == found
    assert len(runs.x) > 40 and np.count_nonzero(~runs.aside[40:]) == (0 if found else 3)


def test_no_error_of_a_given_size_moves_an_index_past_its_bound():
    random, nearest = np.random.default_rng(0), 1.0
    for _ in range(3000):  # The first coordinate is the part of the output that one input explains.
        truth, error = random.standard_normal((2, 2)) * [[1], [0.2]]
        index, own = (x[0] ** 2 / (x @ x) for x in (truth, truth + error))
        low, high = turned([own, own], np.linalg.norm(error) / np.linalg.norm(truth + error))
        assert low - 1e-12 <= index <= high + 1e-12
        nearest = min(nearest, (high - index) / (high - low))
    assert nearest < 1e-3


def test_widening_spans_every_interval_and_nothing_else():
    own = {
        "mean": 2,
        "mean_interval": [1, 3],
        "quantile_intervals": {"0.5": [1, None]},
        "rows": [{"a_interval": [0, 1]}],
    }
    other = {
        "mean": 9,
        "mean_interval": [2, 5],
        "quantile_intervals": {"0.5": [0, 4]},
        "rows": [{"a_interval": [-1, 0]}],
    }
    assert widen(own, [other]) == own | {
        "mean_interval": [1, 5],
        "quantile_intervals": {"0.5": [0, None]},
        "rows": [{"a_interval": [-1, 1]}],
    }


def test_a_budget_needs_a_surrogate_and_enough_runs(problem):
    with pytest.raises(uq.InputError, match="add --surrogate"):
        uq.sobol(problem("R-S")[0], budget=100)
    with pytest.raises(uq.InputError, match="budget must be a whole number from 20"):
        uq.failure_probability(problem("R-S")[0], surrogate=True, budget=5)


@slow
@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[exhaustive] * (x not in ("four-branch", "RP31"))) for x in SMALL]
)
def test_a_failure_probability_within_a_tenth_from_200_runs(problem, name):
    study, truth = problem(name)
    result = uq.failure_probability(study, surrogate=True)
    assert result.pf == pytest.approx(truth, rel=0.1)
    assert result.summary["model_calls"] <= 200 and result.summary["surrogate"]["trusted"]
    assert "surrogate" in result.title and "surrogate" in result.headline()[-1]


@slow
@exhaustive
@pytest.mark.parametrize("name", OTHERS)
def test_a_hard_problem_is_covered_or_said_to_be_in_doubt(problem, name):
    study, truth = problem(name)
    result = uq.failure_probability(study, surrogate=True)
    assert covers(result.pf_interval, truth) or "cannot be trusted" in " ".join(result.warnings)


@slow
@exhaustive
@pytest.mark.parametrize("name", ["RP22", "four-branch", "late-slope"])
def test_the_interval_covers_in_17_of_20_seeds(problem, name):
    study, truth = problem(name)
    assert (
        sum(covers(uq.failure_probability(study, surrogate=True, seed=x).pf_interval, truth) for x in range(20)) >= 17
    )


@slow
def test_a_small_budget_is_said_to_be_so_and_the_interval_is_wide(problem):
    study, truth = problem("four-branch")
    result = uq.failure_probability(study, surrogate=True, budget=28)
    assert result.summary["model_calls"] <= 28 and "cannot be trusted" in result.warnings[0]
    assert covers(result.pf_interval, truth) and result.pf_interval[1] > 2 * result.pf_interval[0]


@slow
def test_a_bound_allows_for_the_surrogates_error():
    study = uq.Study(lambda a, b: 1.05 + jnp.sin(3 * a) * jnp.cos(2 * b), {"a": N, "b": N}, failure="output < 0")
    result = uq.failure_probability(study, surrogate=True, budget=24)
    assert result.summary["pf_is_bound"] and result.pf == result.pf_interval[1] > 1e-3
    assert result.beta == pytest.approx(stats.norm.isf(result.pf))


def test_the_runs_note_keep_although_the_study_has_a_model_error():
    error = {"g": {"form": "sum", "bias": 0, "scatter": 0.1}}
    study = uq.Study(lambda a, b: {"g": 3 - a, "up": b > 0}, {"a": N, "b": N}, keep="up", model_error=error)
    runs = TrueRuns(study, ["g"], sample := typical_sample(study), 30)
    runs.make(sample, 10)
    np.testing.assert_array_equal(runs.outputs["up"], runs.inputs["b"] > 0)


@slow
def test_ishigamis_indices_from_200_runs():
    study, truth = ishigami()
    s = uq.sobol(study, surrogate=True).summary
    np.testing.assert_allclose([list(s[key].values()) for key in ("S1", "ST")], truth, atol=0.02)
    assert s["model_calls"] <= 200 and s["surrogate"]["trusted"]
    few = uq.sobol(study, 2048, surrogate=True, budget=30).summary
    assert not few["surrogate"]["trusted"] and all(map(covers, few["ST_interval"].values(), truth[1]))


@slow
def test_a_jump_is_found_and_its_quantiles_are_covered():
    study = uq.Study(lambda a, b: a + 0.3 * b + jnp.where(a + b > 1, 3.0, 0.0), {"a": N, "b": N})
    found, truth = uq.monte_carlo(study, 20_000, surrogate=True, budget=64), uq.monte_carlo(study, 400_000)
    assert "output jumps" in found.warnings[0]
    for level in (0.5, 0.7, 0.77, 0.8, 0.95):
        assert covers(found.quantile(level).interval, truth.quantile(level).value)
    assert covers(found.summary["outputs"]["output"]["mean_interval"], 3 * stats.norm.sf(0.5**0.5))
    assert covers(found.exceedance(2).interval, truth.exceedance(2).value)


@slow
def test_a_run_with_a_history_an_error_and_crashes_and_the_surrogate_as_a_model():
    minutes, calls = np.linspace(0, 10, 21), []

    def heating(peak, lag, ambient):
        calls.append(float(peak))
        if int(peak * 1e4) % 25 == 0:
            raise RuntimeError("diverged")
        curve = ambient + peak * (1 - np.exp(-minutes / lag))
        return {"rise": float(peak), "curve": curve}

    inputs = {"peak": uq.Lognormal(mu=6, sigma=0.2), "lag": uq.Uniform(min=1, max=4), "ambient": 20}
    model = uq.Model(heating, outputs={"curve": uq.Output("°C", times=minutes)})
    error = {"rise": {"form": "factor", "bias": 1.1, "scatter": 0.15}}
    study = uq.Study(model, inputs, failure="rise > 700", model_error=error)
    calls.clear()
    result = uq.monte_carlo(study, 50_000, surrogate=True, budget=60)
    assert len(calls) == result.summary["model_calls"] <= 60
    failure = result.summary["failure"]
    assert covers(failure["pf_interval"], stats.norm.sf((math.log(700 / 1.1) - 6) / 0.25))
    assert failure["pf_bounds"][1] > failure["pf"] and "runs failed" in " ".join(result.warnings)
    peak, lag = (result.samples(name)[:200, None] for name in ("peak", "lag"))
    assert np.std(result.histories("curve", 200) - 20 - peak * (1 - np.exp(-minutes / lag))) < 1
    first = uq.form(result.surrogate)
    assert first.beta == pytest.approx((math.log(700 / 1.1) - 6) / 0.25, abs=0.01)
    assert "This is a surrogate" in " ".join(first.warnings) and len(calls) == result.summary["model_calls"]
    with pytest.raises(uq.InputError, match=r"ambient was 20\.0 in every run"):
        result.surrogate.set(ambient=30)


@slow
@exhaustive
def test_a_region_where_runs_crash_a_clipped_output_and_a_flag_are_bounded():
    def crashing(a, b):
        return math.nan if float(a) > 2.2 else 4 - float(b)

    found = uq.failure_probability(
        uq.Study(crashing, {"a": N, "b": N}, failure="output < 0"), surrogate=True, budget=60
    )
    assert found.pf_interval[1] > stats.norm.sf(2.2) and not found.summary["surrogate"]["trusted"]
    clipped = uq.Study(lambda a, b: jnp.maximum(3.8 - a - b, 0), {"a": N, "b": N}, failure="output < 0.01")
    assert covers(uq.failure_probability(clipped, surrogate=True, budget=60).pf_interval, stats.norm.sf(3.79 / 2**0.5))
    run = uq.monte_carlo(uq.Study(lambda a, b: {"y": a + b, "flash": a + b > 2.5}, {"a": N, "b": N}), surrogate=True)
    assert covers(run.summary["flags"]["flash"]["share_interval"], stats.norm.sf(2.5 / 2**0.5))
    assert "rough: flash" in run.warnings[-1]


@slow
@exhaustive
def test_a_threshold_a_system_and_the_indices_of_failure():
    study = uq.Study(lambda a, b: {"y": a + 2 * b, "z": a**3}, {"a": N, "b": N}, failure="y > 3")
    assert covers(uq.design_value(study, pf=1e-3, surrogate=True, budget=50).interval, 5**0.5 * stats.norm.isf(1e-3))
    both = uq.failure_probability(study, surrogate=True, series=["z > 15.625", "z < -8"])
    assert both.pf == pytest.approx(stats.norm.sf(2.5) + stats.norm.sf(2), rel=0.06)
    found, truth = uq.sobol(study, output="failure", surrogate=True).summary, uq.sobol(study, 65_536, output="failure")
    assert all(map(covers, found["ST_interval"].values(), truth.summary["ST"].values()))


@slow
def test_the_warning_that_nothing_failed_has_the_surrogates_error_in_its_bound():
    study = uq.Study(lambda x, y: {"g": x + y + jnp.where(x > 0.5, 2.0, 0.0)}, {"x": N, "y": N}, failure="g > 10")
    result = uq.monte_carlo(study, 20_000, surrogate=True, budget=24)
    bound = result.summary["failure"]["pf_interval"][1]
    assert bound > 2 * 3.69 / 20_000 and f"it is below {bound:.2g} " in " ".join(result.warnings)
