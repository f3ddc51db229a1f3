import math
import time

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from fireuq import uq
from fireuq.uq.sampling import monte_carlo as module
from fireuq.uq.sampling.designs import Design

NORMAL = uq.Normal(mean=0, sd=1)


def total(a, b):
    return a + b


SUM = uq.Study(total, {"a": NORMAL, "b": NORMAL}, failure="output > 2")
EXACT = stats.norm(0, math.sqrt(2))


def figures(result):
    return {key: value for key, value in result.summary.items() if key != "timing"}


@pytest.mark.slow
@pytest.mark.parametrize("design", ["random", "lhs", "sobol"])
def test_intervals_cover_the_truth(design):
    covered = np.zeros(5)
    for seed in range(100):
        result = uq.monte_carlo(SUM, 3000, seed=seed, design=design)
        intervals = [
            (result.quantile(0.5).interval, 0),
            (result.quantile(0.995).interval, EXACT.ppf(0.995)),
            (result.summary["failure"]["pf_interval"], EXACT.sf(2)),
            (result.exceedance(4).interval, EXACT.sf(4)),
            (result.summary["outputs"]["output"]["mean_interval"], 0),
        ]
        covered += [low <= truth <= high for (low, high), truth in intervals]
    assert covered.min() >= 89


def test_a_better_design_earns_a_narrower_interval():
    widths = [
        np.diff(uq.monte_carlo(SUM, 2**15, design=design).exceedance(0).interval) for design in ("random", "sobol")
    ]
    assert widths[1] < widths[0] / 2


def test_each_block_is_a_latin_hypercube():
    points = Design("lhs", 1600, 3, seed=1).points(range(2, 3))
    assert (np.sort((points * 100).astype(int), axis=0) == np.arange(100)[:, None]).all()


def test_the_seed_alone_decides_the_answer():
    first, again, other = (uq.monte_carlo(SUM, 5000, seed=s, chunk=c) for s, c in ((0, 1), (0, 10**6), (1, 1)))
    assert figures(first) == figures(again) != figures(other)


def test_no_failures_gives_a_bound_and_no_zero():
    failure = uq.monte_carlo(SUM.set(failure="output > 50"), 1000).summary["failure"]
    assert (failure["count"], failure["pf"]) == (0, None)
    assert failure["pf_interval"] == pytest.approx([0, 1 - 0.025 ** (1 / 1000)])


def test_unsolved_samples_are_counted_and_widen_the_intervals():
    study = uq.Study(lambda x: jnp.where(x > 0.9, jnp.nan, x), {"x": uq.Uniform(min=0, max=1)}, failure="output > 0.8")
    result = uq.monte_carlo(study, 1600)
    assert result.summary["outputs"]["output"]["non_finite"] == 160
    assert "160 of 1,600" in result.warnings[0]
    assert result.summary["failure"]["pf"] == pytest.approx(0.2)
    assert result.summary["failure"]["pf_interval"][0] < 0.1
    assert result.quantile(0.95).interval[1] == math.inf


def test_rare_impossible_inputs_are_counted_by_name():
    model = uq.Model(lambda load: jnp.sqrt(load), inputs={"load": uq.Input("MJ", at_least=0)})
    result = uq.monte_carlo(uq.Study(model, {"load": uq.Normal(mean=500, sd=150)}), 100_000)
    assert result.summary["impossible"] == np.count_nonzero(result.samples("load") < 0) > 20
    assert result.warnings[0].startswith("load was impossible")


def test_keep_filters_and_gives_the_unfiltered_figures_too():
    study = uq.Study(lambda x: {"y": x, "small": x < 0.5}, {"x": uq.Uniform(min=0, max=1)}, keep="small")
    y = uq.monte_carlo(study, 16000).summary["outputs"]["y"]
    assert (y["mean"], y["quantiles"]["0.5"], y["unfiltered"]["quantiles"]["0.5"]) == pytest.approx(
        (0.25, 0.25, 0.5), abs=1e-3
    )


def test_copula_gives_the_rank_correlation_and_keeps_the_margins():
    inputs = {"a": uq.Gumbel(loc=0, scale=1), "b": uq.Uniform(min=0, max=1)}
    result = uq.monte_carlo(uq.Study(total, inputs, correlation={("a", "b"): 0.7}), 50_000, design="random")
    a, b = result.samples("a"), result.samples("b")
    assert stats.spearmanr(a, b).statistic == pytest.approx(6 / math.pi * math.asin(0.35), abs=0.01)
    assert stats.kstest(b, "uniform").pvalue > 0.01


def test_an_uncertain_parameter_adds_its_variance():
    study = uq.Study(total, {"a": uq.Normal(mean="m", sd=3), "b": "m"}, parameters={"m": uq.Normal(mean=1, sd=2)})
    found = uq.monte_carlo(study, 50_000).summary["outputs"]["output"]
    assert (found["mean"], found["sd"]) == pytest.approx((2, 5), rel=0.01)


def branching(a, b):
    return a + b if a > -100 else 0.0


@pytest.mark.parametrize(
    "function", [branching, lambda a, b: np.asarray(a) + b, lambda a, b: np.max([a + b, -99 + 0 * a])]
)
def test_plain_python_and_numpy_models_give_the_same_samples(function):
    result = uq.monte_carlo(uq.Study(function, SUM.inputs), 2000)
    np.testing.assert_allclose(result.samples("output"), uq.monte_carlo(SUM, 2000).samples("output"))
    assert "cannot trace" in result.summary["notes"][0]


def test_a_model_that_draws_its_own_random_numbers_is_refused():
    random = np.random.default_rng(0)
    with pytest.raises(uq.InputError, match="two answers"):
        uq.Study(lambda a: a + random.normal(), {"a": NORMAL})


def test_a_changed_outer_variable_is_not_served_from_old_compiled_code():
    scale = [1.0]

    def scaled(a):
        return scale[0] * a

    assert uq.evaluate(uq.Study(scaled, {"a": 3}))["output"] == 3
    scale[0] = 2.0
    assert uq.evaluate(uq.Study(scaled, {"a": 3}))["output"] == 6


def test_streaming_keeps_exact_counts_and_quantiles_to_the_stated_accuracy(monkeypatch):
    kept = uq.monte_carlo(SUM, 200_000)
    monkeypatch.setattr(module, "MOST_KEPT", 0)
    streamed = uq.monte_carlo(SUM, 200_000, chunk=1)
    assert streamed.summary["failure"] == kept.summary["failure"]
    assert streamed.exceedance(3.5) == kept.exceedance(3.5)
    assert streamed.summary["outputs"]["output"]["mean"] == kept.summary["outputs"]["output"]["mean"]
    for level in (0.0001, 0.2, 0.9, 0.9999):
        exact = kept.quantile(level).value
        assert exact <= streamed.quantile(level).value <= exact + abs(exact) * 2**-12
    with pytest.raises(uq.InputError, match="too large"):
        streamed.samples("a")


def test_all_the_faults_of_a_study_come_together():
    with pytest.raises(uq.InputError) as raised:
        uq.Study(total, {"a": {"dist": "normal", "mean": "m", "sd": 1}, "bb": 1}, failure="output = 1")
    assert [text.split()[0] for text in raised.value.problems] == ["a:", "unknown", "the", "failure"]


def test_contradictory_correlations_are_refused():
    pairs = {("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}
    with pytest.raises(uq.InputError, match="a, b, c contradict"):
        uq.Study(lambda a, b, c: a, dict.fromkeys("abc", NORMAL), correlation=pairs)


def test_a_callback_with_a_work_array_is_called_by_one_thread_at_a_time():
    work = np.zeros(1)

    def solver(x):
        work[:] = x
        time.sleep(0)
        return work[0]

    def model(x):
        return jax.pure_callback(solver, jax.ShapeDtypeStruct((), float), x, vmap_method="sequential")

    run = uq.monte_carlo(uq.Study(uq.Model(model, batch=64), {"x": uq.Normal(mean=0, sd=1)}), 2048, workers=2)
    np.testing.assert_array_equal(run.samples("output"), run.samples("x"))
