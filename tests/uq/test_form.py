"""FORM and SORM against closed forms and OpenTURNS."""

import math

import jax.numpy as jnp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

from fireuq import uq

STANDARD = uq.Normal(mean=0, sd=1)
BEAM = {
    "strength": uq.Lognormal(mean=300, sd=30),
    "load": uq.Gumbel(mean=100, sd=20),
    "span": uq.Uniform(min=0.9, max=1.3),
    "size": uq.Weibull(shape=12, scale=1),
}


def beam(strength, load, span, size):
    return strength * size - load * span**2


def open_turns(rho):
    marginals = [
        ot.LogNormalMuSigma(300, 30, 0).getDistribution(),
        ot.GumbelMuSigma(100, 20).getDistribution(),
        ot.Uniform(0.9, 1.3),
        ot.WeibullMin(1, 12),
    ]
    matrix = ot.CorrelationMatrix(4)
    matrix[0, 3], matrix[1, 2] = rho, -rho
    joint = ot.JointDistribution(marginals, ot.NormalCopula(matrix))
    margin = ot.CompositeRandomVector(ot.SymbolicFunction(list("abcd"), ["a * d - b * c^2"]), ot.RandomVector(joint))
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    solver.setMaximumIterationNumber(1000)
    analysis = ot.SORM(solver, ot.ThresholdEvent(margin, ot.Less(), 0.0))
    analysis.run()
    return analysis.getResult()


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0, 0.5])
def test_agrees_with_openturns(rho):
    correlation = {("strength", "size"): rho, ("load", "span"): -rho}
    ours = uq.form(uq.Study(beam, BEAM, correlation=correlation, failure="output < 0"), sorm=True).summary
    theirs = open_turns(rho)
    assert ours["form"]["beta"] == pytest.approx(theirs.getHasoferReliabilityIndex(), abs=1e-3)
    design_point = ours["form"]["design_points"][0]["values"]
    np.testing.assert_allclose(list(design_point.values()), theirs.getPhysicalSpaceDesignPoint(), rtol=2e-3)
    assert ours["sorm"]["pf_breitung"] == pytest.approx(theirs.getEventProbabilityBreitung(), rel=5e-3)
    assert ours["pf"] == pytest.approx(theirs.getEventProbabilityHohenbichler(), rel=5e-3)


def test_alphas_partial_factors_and_sensitivities_of_a_linear_margin():
    inputs = {"r": uq.Normal(mean=10, sd=0.6), "s": uq.Normal(mean=6, sd=0.8), "idle": STANDARD, "extra": 1.0}
    study = uq.Study(lambda r, s, idle, extra: r - s - extra, inputs, failure="output < 0")
    (point,) = uq.form(study, characteristic={"r": 0.05}).summary["form"]["design_points"]
    assert point["beta"] == pytest.approx(3)
    assert point["alpha"] == pytest.approx({"r": -0.6, "s": 0.8, "idle": 0})
    assert point["values"] == pytest.approx({"r": 8.92, "s": 7.92, "idle": 0})
    assert point["partial_factors"]["r"] == pytest.approx(stats.norm.ppf(0.05, 10, 0.6) / 8.92)
    assert point["partial_factors"]["s"] == pytest.approx(7.92 / 6)
    assert point["beta_sensitivity"]["r"] == pytest.approx({"mean": 1, "sd": -3 * 0.6})
    assert point["beta_sensitivity"]["extra"] == pytest.approx({"value": -1})


def test_an_ignored_input_changes_nothing():
    plain = uq.form(uq.Study(beam, BEAM, failure="output < 0"))
    padded = uq.Study(lambda idle, **x: beam(**x), {"idle": uq.Exponential(rate=2), **BEAM}, failure="output < 0")
    assert uq.form(padded).beta == pytest.approx(plain.beta, abs=1e-6)


@pytest.mark.parametrize(("name", "beta", "count"), [("RP75", math.sqrt(6), 2), ("RP111", 5, 4), ("RP33", 3, 2)])
def test_several_starts_find_every_design_point(problem, name, beta, count):
    points = uq.form(problem(name)[0], starts=21).summary["form"]["design_points"]
    assert [point["beta"] for point in points] == pytest.approx([beta] * count)


def test_the_search_steps_back_from_nan():
    study = uq.Study(lambda x: jnp.log(3 - x) + 3, {"x": STANDARD}, failure="output < 0")
    assert uq.form(study, starts=1).beta == pytest.approx(3 - math.exp(-3), abs=1e-5)


def test_nan_in_the_way_gives_a_clear_status_and_sorm_is_refused():
    study = uq.Study(lambda x: jnp.sqrt(2 - x) + 1, {"x": STANDARD}, failure="output < 0")
    result = uq.form(study, starts=1)
    assert result.pf is None
    assert not result.summary["form"]["converged"]
    assert "NaN" in result.warnings[0]
    with pytest.raises(uq.InputError, match="SORM needs a converged design point"):
        uq.form(study, sorm=True)


def test_sorm_when_the_origin_fails(problem):
    study = problem("RP22")[0]
    safe, failed = (uq.form(study.set(failure=text), sorm=True) for text in ("output < 0", "output > 0"))
    assert safe.summary["sorm"]["curvatures"] == pytest.approx([0.4])
    assert failed.pf == pytest.approx(1 - safe.pf)
    assert failed.beta == pytest.approx(-safe.beta)


def test_finite_differences_give_the_same_index():
    exact = uq.form(uq.Study(beam, BEAM, failure="output < 0"), sorm=True)
    plain = uq.form(uq.Study(lambda **x: float(beam(**x)), BEAM, failure="output < 0"), sorm=True)
    assert plain.summary["form"]["beta"] == pytest.approx(exact.summary["form"]["beta"], abs=1e-5)
    assert plain.pf == pytest.approx(exact.pf, rel=1e-3)
    assert "finite differences" in str(plain)
