"""The likelihood of a table of tests, against SciPy's densities and brute-force integration."""

import jax
import numpy as np
import pytest
from scipy import special, stats

from fireuq.uq.inference.left_out_tests import _LEAST_OVERLAP, _bridged, covered, stacking_weights
from fireuq.uq.likelihoods.measured_outputs import MeasuredOutput

GROUPS, SIDE = np.array([0, 0, 0, 1, 1, 2]), np.array([0, 1, 0, -1, 0, 1])
Y, MODEL = np.array([31.0, 45, 22, 20, 3, 60]), np.array([25.0, 38, 24, 30, 4, 41])
Z = np.linspace(-9, 9, 3001)
WEIGHTS = stats.norm.pdf(Z) * (Z[1] - Z[0])


def brute(form, y, side, error, centre, scatter, shared):
    def row(i, shift):
        true = centre[i] + shift + scatter * np.sqrt(1 - shared) * Z
        if form == "odds":
            return special.expit((2 * y[i] - 1) * true) @ WEIGHTS
        if error[i] == 0:
            sd = scatter * np.sqrt(1 - shared)
            at, slope = (np.log(y[i]), 1 / y[i]) if form == "factor" else (y[i], 1)
            return (
                special.ndtr(side[i] * (centre[i] + shift[:, 0] - at) / sd)
                if side[i]
                else slope * stats.norm.pdf(at, centre[i] + shift[:, 0], sd)
            )
        true = np.exp(true) if form == "factor" else true
        return (
            special.ndtr(side[i] * (true - y[i]) / error[i]) if side[i] else stats.norm.pdf(y[i], true, error[i])
        ) @ WEIGHTS

    shifts = scatter * np.sqrt(shared) * Z[::10, None]
    rows = np.array([row(i, shifts) for i in range(len(y))])
    return np.log([rows[g == GROUPS].prod(0) @ WEIGHTS[::10] * 10 for g in range(3)])


@pytest.mark.parametrize(
    ("form", "error", "scatter"),
    [("factor", 0, 0.2), ("factor", 2, 0.2), ("factor", 1, 0.5), ("sum", 3, 6), ("odds", 0, 3)],
)
def test_groups_censoring_and_measurement_error(form, error, scatter):
    y, side = (np.array([1.0, 1, 1, 0, 1, 0]), 0 * SIDE) if form == "odds" else (Y, SIDE)
    centre = {"factor": np.log(MODEL), "sum": MODEL, "odds": MODEL / 10 - 5}[form]
    errors = np.array([1, 1, 0, 1, 1, 1.0]) * error
    function = jax.jit(MeasuredOutput(form, y, side, errors, GROUPS).log_likelihood)
    np.testing.assert_allclose(
        function(y, centre, scatter, 0.6), brute(form, y, side, errors, centre, scatter, 0.6), atol=2e-3
    )


def test_normal_groups_are_a_multivariate_normal_with_its_gradient():
    def exact(scatter):
        covariance = scatter**2 * (0.9 * (GROUPS[:, None] == GROUPS) + 0.1 * np.eye(6)) + 4 * np.eye(6)
        return stats.multivariate_normal(MODEL, covariance).logpdf(Y)

    measured = MeasuredOutput("sum", Y, 0 * SIDE, np.full(6, 2.0), GROUPS)
    value, slope = jax.jit(jax.value_and_grad(lambda x: measured.log_likelihood(Y, MODEL, x, 0.9).sum()))(5.0)
    assert (value, slope) == pytest.approx((exact(5), (exact(5.0001) - exact(4.9999)) / 2e-4))


def test_censoring_leaves_the_coverage_of_a_true_band_as_it_is():
    levels = (np.arange(1000) + 0.5) / 1000
    for bound in (0.02, 0.6, 0.97):
        assert covered(np.minimum(levels, bound), 1 * (levels > bound)).mean() == pytest.approx(0.9, abs=2e-3)
        assert covered(np.maximum(levels, bound), -1 * (levels < bound)).mean() == pytest.approx(0.9, abs=2e-3)


def test_stacking_finds_the_shares_of_a_true_mixture():
    y = np.concatenate([mean + special.ndtri((np.arange(n) + 0.5) / n) for mean, n in ((0, 700), (3, 300))])
    weights = stacking_weights(stats.norm.logpdf(y, np.array([[0], [3], [9]])))
    np.testing.assert_allclose(weights, [0.7, 0.3, 0], atol=2e-3)


@pytest.mark.parametrize("y", [3.0, 5.0, 14.0])
def test_a_bridged_score_knows_its_own_error(y):
    """A standard normal mean, seen once with an sd of 1."""
    found = []
    for seed in range(100):
        z = np.random.default_rng(seed).standard_normal((2, 1000))
        found.append(_bridged(stats.norm.logpdf(y, y / 2 + z[0] * 0.5**0.5), stats.norm.logpdf(y, z[1])))
    scores, overlaps = np.transpose(found)
    error = np.sqrt(np.mean((scores - stats.norm.logpdf(y, 0, 2**0.5)) ** 2))
    if y < 10:
        assert error == pytest.approx(np.median(overlaps) ** -0.5, rel=0.3)
    else:
        assert error > 1 and overlaps.max() < _LEAST_OVERLAP
