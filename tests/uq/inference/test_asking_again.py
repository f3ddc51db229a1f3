"""A fit reuses the code of an earlier one only where that gives the same density."""

import threading
import time

import jax
import numpy as np
import pytest
from scipy import stats

from fireuq import analyses, uq
from fireuq.uq.execution.tracing import Reused
from fireuq.uq.inference import bridge, compat
from fireuq.uq.inference.samplers import LogDensity, SamplerSettings, draw


def normal_model(observed, *, prior=2.0, weights=(1.0, 1.0, 1.0), through=lambda x: x):
    def terms(given, y):
        return jax.jit(lambda x: -np.resize(weights, len(y)) * (y - x) ** 2 / 2)(through(given["x"]))

    with compat.quiet():
        import pymc

        with pymc.Model() as model:
            bridge.observe("y", np.array(observed), {"x": pymc.Normal("x", 0, prior)}, terms, None)
    return model


def density(observed, **settings):
    with compat.quiet():
        value, slope = LogDensity(normal_model(observed, **settings), 0)._density(np.array([0.5]))
    return value, slope[0]


def by_hand(observed, prior=2.0, weights=1.0):
    gaps = np.subtract(observed, 0.5)
    value = stats.norm.logpdf(0.5, 0, prior) - np.sum(np.multiply(weights, gaps**2)) / 2
    return pytest.approx((value, np.sum(np.multiply(weights, gaps)) - 0.5 / prior**2))


def test_other_observations_compile_nothing(compilations):
    assert density([1.0, 2.0, 4.0]) == by_hand([1, 2, 4])
    compilations.clear()
    assert density([7.0, -2.0, 3.0]) == by_hand([7, -2, 3])
    assert compilations == []


def test_any_other_change_is_heeded():
    y = [1.0, 2.0, 4.0]
    for settings in ({}, {"prior": 2.5}, {"weights": (1.0, 3.0, 1.0)}, {"weights": (1.0, 1.0, 3.0)}):
        assert density(y, **settings) == by_hand(y, **settings)
    for many in (np.arange(4.0), np.arange(1001.0), np.arange(1001.0) + 1):
        assert density(many) == by_hand(many)


def test_functions_that_call_back_share_no_code():
    def scaled(factor):
        return Reused(jax.jit(lambda x: jax.pure_callback(lambda x: factor * x, jax.ShapeDtypeStruct((), float), x)))

    assert [scaled(factor)(np.float64(1)) for factor in (2.0, 3.0)] == [2, 3]


def test_a_density_that_calls_back_runs_one_chain_at_a_time():
    busy, overlaps = threading.Lock(), []

    def slow(x):
        if busy.acquire(blocking=False):
            time.sleep(2e-4)
            busy.release()
        else:
            overlaps.append(x)
        return np.zeros(())

    def through(x):
        return x + jax.pure_callback(
            slow, jax.ShapeDtypeStruct((), float), jax.lax.stop_gradient(x), vmap_method="sequential"
        )

    found = draw(normal_model([1.0, 2.0, 4.0], through=through), SamplerSettings(200, 50, 2, method="nuts"))
    assert found.values["x"].mean() == pytest.approx(7 / 3.25, abs=0.2)
    assert overlaps == []


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["nuts", "smc"])
def test_an_update_with_other_values_gives_their_posterior(sampler, compilations):
    study = analyses.study(lambda x: x, x=uq.Normal(mean="mu", sd=2), parameters={"mu": uq.Normal(mean=0, sd=5)})
    for values in ([1.0, 2.0, 4.0, 3.0], [-6.0, -2.0, -5.0, -4.0]):
        compilations.clear()
        found = analyses.update(study, [{"input": "x", "values": values}], n=0, sampler=sampler)
        expected = sum(values) / 4 / 1.04, 1.04**-0.5
        assert found.updated.posterior.marginals["mu"].moments() == pytest.approx(expected, abs=0.08)
    assert compilations == []
