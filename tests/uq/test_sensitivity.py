"""Sensitivity measures against closed forms."""

import math

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from fireuq import uq
from fireuq.uq.sensitivity.sobol import saltelli

STANDARD = uq.Normal(mean=0, sd=1)
ISHIGAMI = uq.Study(
    lambda x, y, z: jnp.sin(x) + 7 * jnp.sin(y) ** 2 + 0.1 * z**4 * jnp.sin(x),
    dict.fromkeys("xyz", uq.Uniform(min=-math.pi, max=math.pi)),
)
LINEAR = uq.Study(lambda a, b, c: 3 * a - 2 * b + c, dict.fromkeys("abc", STANDARD), failure="output > 0")
SHARES = {"a": 9 / 14, "b": 4 / 14, "c": 1 / 14}


def test_ishigami():
    x, y, xz = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    total, found = x + y + xz, uq.sobol(ISHIGAMI, second_order=True).summary
    assert found["S1"] == pytest.approx({"x": x / total, "y": y / total, "z": 0}, abs=0.01)
    assert found["ST"] == pytest.approx({"x": (x + xz) / total, "y": y / total, "z": xz / total}, abs=0.01)
    assert found["S2"] == pytest.approx({"x, y": 0, "x, z": xz / total, "y, z": 0}, abs=0.01)
    from_run = uq.first_order_indices(uq.monte_carlo(ISHIGAMI)).summary
    assert from_run["S1"] == pytest.approx({"x": x / total, "y": y / total, "z": 0}, abs=0.01)


def test_sobol_g():
    a = np.array([0, 1, 4.5, 9, 99, 99])
    inputs = {f"x{i}": uq.Uniform(min=0, max=1) for i in range(len(a))}
    study = uq.Study(lambda **x: ((jnp.abs(4 * jnp.stack([x[k] for k in inputs]) - 2) + a) / (1 + a)).prod(), inputs)
    parts, found = 1 / (3 * (1 + a) ** 2), uq.sobol(study).summary
    total = np.prod(1 + parts) - 1
    np.testing.assert_allclose(list(found["S1"].values()), parts / total, atol=0.01)
    np.testing.assert_allclose(list(found["ST"].values()), parts * (total + 1) / (1 + parts) / total, atol=0.01)


@pytest.mark.parametrize("second_order", [False, True])
def test_the_design_is_salibs(second_order):
    from SALib.sample.sobol import sample

    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3, "groups": ["g", "h", "g"]}
    theirs = sample(problem, 16, calc_second_order=second_order, seed=1)
    each = len(theirs) // 16
    base = np.hstack([theirs[::each], theirs[each - 1 :: each]])
    np.testing.assert_array_equal(saltelli(base, [[0, 2], [1]], second_order), theirs)


def test_every_kind_of_distribution_works():
    inputs = {
        "a": uq.Lognormal(mean=0.4, sd=0.4, max=1, reflect=True),
        "b": uq.Gumbel(mean=1, sd=0.3, min=0.8),
        "c": uq.Discrete(values=[0, 1], weights=[9, 1]),
        "d": uq.Beta(alpha=2, beta=2),
    }
    variances = {name: each.moments()[1] ** 2 for name, each in inputs.items()}
    found = uq.sobol(uq.Study(lambda **x: sum(x.values()), inputs), 4096).summary["ST"]
    assert found == pytest.approx({name: x / sum(variances.values()) for name, x in variances.items()}, abs=0.01)


def test_seed_0_repeats_exactly():
    for method, key in ((uq.sobol, "ST_interval"), (uq.morris, "mu_star_interval")):
        first, again, other = (method(ISHIGAMI, 64, seed=seed).summary[key] for seed in (0, 0, 1))
        assert first == again != other


def test_groups_and_correlated_inputs():
    assert uq.sobol(LINEAR, groups={"pair": ["a", "c"]}).summary["ST"] == pytest.approx(
        {"pair": 10 / 14, "b": 4 / 14}, abs=0.01
    )
    tied = uq.sobol(uq.Study(LINEAR.model, LINEAR.inputs, correlation={("a", "b"): 0.5}))
    assert tied.summary["S1"] == pytest.approx({"a+b": 7 / 8, "c": 1 / 8}, abs=0.01)
    assert "correlated" in str(tied)


def test_the_failure_indicator():
    found = uq.sobol(LINEAR, 2**15, output="failure").summary["S1"]
    assert found == pytest.approx({name: 2 / math.pi * math.asin(x) for name, x in SHARES.items()}, abs=0.015)


def test_a_history_gives_indices_over_time():
    time = np.arange(4.0)
    result = uq.sobol(uq.Study(lambda a, b: {"path": time * a + time**2 * b}, {"a": STANDARD, "b": STANDARD}), 2048)
    np.testing.assert_allclose(result.data["ST"][:, 0], [np.nan, *(1 / (1 + time[1:] ** 2))], atol=0.01)


def test_screening_measures_of_a_linear_model():
    assert uq.derivative_measures(LINEAR).summary["ST_bound"] == pytest.approx(SHARES, rel=0.07)
    uniform = LINEAR.set(**dict.fromkeys("abc", uq.Uniform(min=0, max=1)))
    found = uq.morris(uniform).summary
    assert found["mu"] == pytest.approx({"a": 3 * 7 / 8, "b": -2 * 7 / 8, "c": 7 / 8})


def test_derivatives_admit_that_they_miss_a_jump():
    study = uq.Study(lambda a, b: 5.0 * (a > 0) + b, {"a": STANDARD, "b": STANDARD})
    assert "do not see jumps" in uq.derivative_measures(study).warnings[0]


def test_tornado():
    result = uq.tornado(uq.monte_carlo(LINEAR))
    top_tenth = stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1
    assert result.ranking == ["a", "b", "c"]
    assert result.summary["bars"]["b"]["high"] == pytest.approx(2 * top_tenth, rel=0.03)
    assert not result.summary["bars"]["b"]["rises"]


def test_a_small_sample_says_that_it_cannot_rank():
    assert "too small to rank" in uq.sobol(ISHIGAMI, 16).warnings[0]
    assert "too small" not in str(uq.sobol(LINEAR))


@pytest.mark.parametrize("method", [uq.sobol, uq.morris, uq.derivative_measures])
def test_nan_and_constant_outputs_are_refused(method):
    inputs = {"a": STANDARD, "b": STANDARD}
    with pytest.raises(uq.InputError, match=r"NaN or infinite in \d+ of \d+"):
        method(uq.Study(lambda a, b: jnp.log(a) + b, inputs), 64)
    with pytest.raises(uq.InputError, match="no input has any effect"):
        method(uq.Study(lambda a, b: 0 * a + 2, inputs), 64)


def test_a_model_that_jax_cannot_trace():
    result = uq.sobol(uq.Study(lambda a, b, c: float(3 * a - 2 * b + c), LINEAR.inputs), 1024)
    assert result.summary["ST"] == pytest.approx(SHARES, abs=0.01)
    assert "cannot trace" in str(result)


def test_a_tornado_takes_a_time_to_failure_that_is_infinite_but_no_label():
    def model(x, y):
        return {"time": jnp.where(x > 0, 20 + y, jnp.inf), "kind": (x > 0).astype(int)}

    declared = uq.Model(model, outputs={"kind": uq.Output(labels=("cool", "hot"))})
    run = uq.monte_carlo(uq.Study(declared, dict.fromkeys("xy", STANDARD), failure="time < 30"), 2000)
    assert uq.tornado(run, "failure").summary["mean"] == pytest.approx(0.5, abs=0.01)
    with pytest.raises(uq.InputError, match="kind is a label"):
        uq.tornado(run, "kind")
