"""A doubt travels with the answer: every method gives the flagged share of the samples that decide it."""

import re

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, stats

from fireuq import uq
from fireuq.uq.execution.evaluator import Evaluator
from fireuq.uq.execution.flags import flag_warnings
from fireuq.uq.sampling import monte_carlo

NORMAL = uq.Normal(mean=0, sd=1)
OUTPUTS = {"g": uq.Output(), "ok": uq.Output(warning="did not converge")}
MODEL = uq.Model(lambda x, y: {"g": x + y, "ok": x < 2}, outputs=OUTPUTS)


def study(threshold, model=MODEL):
    return uq.Study(model, {"x": NORMAL, "y": NORMAL}, failure=f"g > {threshold}")


def among_failures(threshold):
    both = integrate.quad(lambda x: stats.norm.pdf(x) * stats.norm.sf(threshold - x), 2, 12)[0]
    return both / stats.norm.sf(threshold / 2**0.5)


def test_one_evaluation_gives_outputs_masks_and_counts():
    model = uq.Model(
        lambda x: {"g": jnp.log(x - 1), "ok": x < 4, "wanted": x != 3}, inputs={"x": uq.Input(above=0)}, outputs=OUTPUTS
    )
    found = Evaluator(uq.Study(model, {"x": 2}, keep="wanted")).evaluate({"x": np.array([-1, 0.5, 2, 3, 5])}, 5, ["g"])
    assert found.kept.tolist() == [False, True, True, False, True]
    counts = found.counts + found.counts
    assert (counts.total, counts.impossible, counts.excluded) == (10, 2, 2)
    assert (counts.outside, counts.failed, counts.flagged.tolist()) == ({"x": 2}, {"g": 2}, [2])


@pytest.mark.parametrize("streams", [False, True])
def test_monte_carlo(monkeypatch, streams):
    monkeypatch.setattr(monte_carlo, "MOST_KEPT", 0 if streams else 10**7)
    run = uq.monte_carlo(study(3), 200_000)
    assert run.summary["failure"]["flagged"]["ok"]["share"] == pytest.approx(among_failures(3), abs=0.03)
    assert "(2.27%) did not converge" in run.warnings[0].replace("2.28", "2.27")
    assert "failures did not converge" in run.warnings[1]


@pytest.mark.parametrize(("method", "threshold"), [("monte-carlo", 2), ("importance", 5), ("subset", 4), ("auto", -4)])
def test_reliability(method, threshold):
    result = uq.failure_probability(study(threshold), method=method)
    assert result.summary["flagged"]["ok"]["share"] == pytest.approx(among_failures(threshold), rel=0.08)
    assert any("of the failures did not converge" in text for text in result.warnings)


def test_the_inverse_and_form():
    found = uq.design_value(study(0), pf=stats.norm.sf(4 / 2**0.5)).summary["flagged"]["ok"]["share"]
    assert found == pytest.approx(among_failures(4), abs=0.04)
    assert [("design point is among" in str(uq.form(study(x)).warnings)) for x in (3.8, 4.2)] == [False, True]


@pytest.mark.parametrize("method", [uq.sobol, uq.derivative_measures])
def test_sensitivity_weighs_a_flag_by_the_variance(method):
    squares = integrate.quad(lambda x: stats.norm.pdf(x) * (x**2 + 1), 2, 12)[0]
    result = method(study(3), 8192)
    assert result.summary["flagged"]["ok"]["share"] == pytest.approx(squares / 2, abs=0.012)
    assert any("variance comes from samples that did not converge" in text for text in result.warnings)


def test_the_other_sensitivity_methods():
    assert uq.sobol(study(2), 8192, output="failure").summary["flagged"]["ok"]["share"] == pytest.approx(
        among_failures(2), abs=0.03
    )
    early = study(2, uq.Model(lambda x, y: {"g": x + y, "ok": x < 0}, outputs=OUTPUTS))
    for result in (uq.morris(early, 50), uq.tornado(uq.monte_carlo(early, 1000))):
        assert "did not converge" in str(result.warnings)


@pytest.mark.parametrize(
    "function",
    [lambda x, y: {"g": x + y, "ok": jnp.where(x < 2, 1, 0)}, lambda x, y: {"g": float(x + y), "ok": bool(x < 2)}],
)
def test_a_flag_of_ones_and_zeros_or_from_plain_python(function):
    result = uq.form(study(5, uq.Model(function, outputs=OUTPUTS)), starts=1)
    assert result.summary["flagged"]["ok"]["share"] == 1


@pytest.mark.parametrize("method", [uq.sobol, uq.derivative_measures])
def test_rare_impossible_inputs_are_left_out_and_named(method):
    model = uq.Model(lambda x, y: x + 0.5 * y, inputs={"x": uq.Input(at_least=0), "y": uq.Input()})
    result = method(uq.Study(model, {"x": uq.Normal(mean=3.15, sd=1), "y": NORMAL}), 8192)
    assert result.warnings[0].startswith("x was impossible in")
    assert result.summary.get("ST", result.summary.get("ST_bound"))["x"] == pytest.approx(0.8, abs=0.03)


def test_impossible_samples_that_could_be_the_failures_are_named():
    model = uq.Model(lambda r: {"g": r - 2}, inputs={"r": uq.Input(above=0)})
    weak = uq.Study(model, {"r": uq.Normal(mean=100, sd=30)}, failure="g < 0")
    for result in (uq.failure_probability(weak, cov=0.1), uq.design_value(weak, pf=1e-4, cov=0.1)):
        assert f"r is impossible with a probability of {stats.norm.cdf(-10 / 3):.2g}" in str(result.warnings)
    said = re.search(r"Were they failures, the probability would be ([\d.]+)\.", str(uq.monte_carlo(weak).warnings))
    assert float(said[1]) == pytest.approx(stats.norm.cdf(-98 / 30), rel=0.1)
    assert "impossible" not in str(uq.failure_probability(weak.set(failure="g < 60")).warnings)


def test_keep_says_when_it_leaves_out_the_failures():
    kept = study(5).set(keep="ok")
    for result in (uq.monte_carlo(kept, 400_000), uq.failure_probability(kept, cov=0.1)):
        said = re.search(r"without it, pf is (?:about )?([\d.]+)\.", str(result.warnings))
        assert float(said[1]) == pytest.approx(stats.norm.sf(5 / 2**0.5), rel=0.25)
    said = re.search(r"becomes about ([\d.]+)\.", str(uq.design_value(kept, pf=1e-4, cov=0.1).warnings))
    assert float(said[1]) == pytest.approx(2**0.5 * stats.norm.isf(1e-4), abs=0.1)
    mild = study(5, uq.Model(lambda x, y: {"g": x + y, "ok": x > -2}, outputs=OUTPUTS)).set(keep="ok")
    assert "keep" not in str(uq.failure_probability(mild).warnings + uq.monte_carlo(mild).warnings)


def test_a_discrete_value_too_rare_for_the_method_is_named():
    def rare(weight):
        return uq.Study(lambda a, b: 100 * a + b, {"a": uq.Discrete(values=[0, 1], weights=[1, weight]), "b": NORMAL})

    run = uq.monte_carlo(rare(1e-5), 2000)
    for result in (uq.morris(rare(0.05), 8), uq.sobol(rare(1e-5), 64), uq.tornado(run), uq.first_order_indices(run)):
        assert "a has a value or a component of probability" in str(result.warnings)
    assert "seldom" not in str(uq.tornado(uq.monte_carlo(rare(0.05), 2000)).warnings)


def test_a_share_below_one_sample_of_any_run_gives_no_warning():
    assert flag_warnings(study(1), np.array([1e-19]), "the failures") == []
    assert flag_warnings(study(1), np.array([1e-7]), "the failures") == ["1e-05% of the failures did not converge."]
