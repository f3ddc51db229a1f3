"""Python functions that are slow, that crash, or that round their answers."""

import math
import os
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import special

from fireuq import analyses, uq
from fireuq.uq.execution.noise import noise_of
from fireuq.uq.runs.account import clusters
from fireuq.uq.runs.fingerprint import fingerprint
from fireuq.uq.runs.ledger import Ledger

INPUTS = {"R": uq.Normal(mean=4, sd=1), "S": uq.Normal(mean=2, sd=2)}
SLOW = """
import os, time
calls = []
def margin(R, S):
    R, S = float(R), float(S)
    calls.append(R)
    with open({log!r}, "a") as log:
        log.write(f"{{R}} {{os.getpid()}}\\n")
    time.sleep(600 if R > 9 else 0.02)
    if R > 8:
        os.abort()
    return R - S + float(open({data!r}).read())
"""


@pytest.fixture
def slow(tmp_path):
    """Makes the study anew, and tells of the calls so far."""
    log, data = tmp_path / "calls.log", tmp_path / "offset.txt"
    data.write_text("0")
    (tmp_path / "m.py").write_text(SLOW.format(log=str(log), data=str(data)))
    return (
        lambda **more: analyses.study("m.py:margin", INPUTS, folder=tmp_path, **more),
        lambda: [line.split() for line in log.read_text().splitlines()],
    )


def test_a_slow_function_is_never_run_twice_until_its_code_or_its_data_change(slow, tmp_path):
    study, calls = slow
    first = analyses.run(study(), 6).samples("output")
    (tmp_path / "m.py").write_text((tmp_path / "m.py").read_text() + "# a remark")
    np.testing.assert_array_equal(analyses.run(study(), 6).samples("output"), first)
    assert len(calls()) == len({x[0] for x in calls()}) == 8
    (tmp_path / "offset.txt").write_text("10")
    np.testing.assert_allclose(analyses.run(study(), 6).samples("output"), first + 10)
    (tmp_path / "m.py").write_text((tmp_path / "m.py").read_text().replace("R - S", "R - S + 1"))
    np.testing.assert_allclose(analyses.run(study(), 6).samples("output"), first + 11)


@pytest.mark.slow
def test_workers_outlive_a_function_that_aborts_or_hangs(slow):
    study, calls = slow
    with pytest.warns(UserWarning, match="2 of 5 runs failed") as caught:
        found = uq.evaluate(study(program={"timeout": 2}), {"R": [3, 8.5, 9.5, 5, 6]}, workers=2)["output"]
    np.testing.assert_allclose(found, [1, np.nan, np.nan, 3, 4])
    assert "1 was ended by SIGABRT; 1 ran past the timeout of 2 s" in str(caught.pop(UserWarning).message)
    assert str(os.getpid()) not in {x[1] for x in calls()[1:]}


def test_a_slow_function_of_whole_columns_is_still_given_them():
    def model(R, S):
        time.sleep(0.02)
        return np.asarray(R) - np.asarray(S)

    assert "runs" not in uq.monte_carlo(uq.Study(model, INPUTS), 2000).summary
    assert not Path(os.environ["FIREUQ_RUNS"]).exists()


@pytest.mark.parametrize(
    "change",
    [
        "k = 3",
        "table[1] = 5.0",
        "def helper(x): return 2 * x",
        "Wall.depth = 2",
        "Wall.area = lambda self: 9",
        "cached = functools.cache(lambda x: x + 1)",
        "bound = functools.partial(helper, 2)",
        "names.add('c')",
        "module.factor = 2",
    ],
)
def test_a_fingerprint_follows_all_that_a_function_names(change):
    source = """if True:
        import functools, types, numpy as np
        k, table, names, module = 2, np.zeros(3), {"a", "b"}, types.ModuleType("settings")
        module.__file__, module.factor = "settings.py", 1
        def helper(x): return x
        class Wall:
            depth = 1
            def area(self): return self.depth
        cached, bound = functools.cache(helper), functools.partial(helper, 1)
        def model(x):
            return [k * helper(y) for y in table], Wall().area(), cached(x), bound(), names, module.factor
    """
    spaces = [{"__name__": "__main__"} for _ in range(2)]
    for space in spaces:
        exec(source, space)
    assert fingerprint(spaces[0]["model"]) == fingerprint(spaces[1]["model"]) is not None
    exec(change, spaces[1])
    assert fingerprint(spaces[0]["model"]) != fingerprint(spaces[1]["model"])


def crashing(R, S):
    if int(float(R) * 1000 + float(S) * 777) % 33 == 0:
        raise RuntimeError("no convergence")
    return {"margin": float(R) - float(S), "fails": bool(R < S)}


@pytest.mark.parametrize("criterion", ["margin < 0", "fails > 0.5"])
def test_an_exception_is_a_failed_run_and_counts_each_way(criterion):
    result = uq.monte_carlo(uq.Study(crashing, INPUTS, failure=criterion), 2000)
    r, s = result.samples("R"), result.samples("S")
    lost = (r * 1000 + s * 777).astype(int) % 33 == 0
    assert result.summary["failure"]["pf_bounds"] == pytest.approx([np.mean((r < s) & ~lost), np.mean((r < s) | lost)])
    assert "RuntimeError: no convergence" in result.warnings[0]


def test_sobol_indices_and_their_bounds_despite_failed_runs():
    s = uq.sobol(uq.Study(crashing, INPUTS), 512).summary
    assert s["ST"] == pytest.approx({"R": 0.2, "S": 0.8}, abs=0.04)
    assert s["ST_bounds"]["R"][1] > 0.3 and s["runs"]["clusters"] == {}

    def at_high_loads(R, S):
        return math.nan if float(S) > 4.5 else float(R) - float(S)

    s = uq.sobol(uq.Study(at_high_loads, INPUTS), 512).summary
    assert list(s["runs"]["clusters"]) == ["S"]
    assert s["ST"]["S"] < 0.76 and s["ST_interval"]["S"][0] < 0.8 < s["ST_interval"]["S"][1]
    assert all(
        s["ST_interval"][x][0] < s["ST_bounds"][x][0] <= s["ST_bounds"][x][1] < s["ST_interval"][x][1] for x in "RS"
    )


def test_a_rare_failure_lies_within_the_bounds_of_failed_runs():
    study = uq.Study(crashing, INPUTS, failure="margin < -4.5")
    for seed in range(3):
        result = uq.failure_probability(study, cov=0.1, seed=seed)
        assert result.pf_interval[0] < special.ndtr(-6.5 / 5**0.5) < result.summary["pf_bounds"][1]
        assert result.summary["pf_bounds"][0] < 0.01


def test_random_failures_are_seldom_said_to_cluster_and_clusters_are_placed():
    random, found = np.random.default_rng(0), []

    def of(x, failed):
        (ledger := Ledger()).record(dict(zip("abcd", x, strict=True)), dict.fromkeys(np.flatnonzero(failed), ""), 300)
        return clusters(ledger)

    for _ in range(300):
        found.append(of(x := random.standard_normal((4, 300)), random.random(300) < 0.04))
    assert np.mean([bool(each) for each in found]) <= 0.03
    assert of(x, x[1] < -1.7)["b"].startswith("low")
    assert of(x, np.abs(x[2]) > 1.9) == {"c": "far from its median"}
    assert of(x, np.abs(x[3]) < 0.1)["d"].startswith("mostly from")


@pytest.mark.parametrize("digits", [4, 2, 1, 0])
def test_form_takes_its_step_from_the_rounding(digits):
    inputs = {"R": uq.Lognormal(mu=5.7, sigma=0.1), "S": uq.Lognormal(mu=4.9, sigma=0.2)}
    result = uq.form(uq.Study(lambda R, S: round(float(R) - float(S), digits), inputs, failure="output < 0"))
    assert result.beta == pytest.approx(0.8 / math.hypot(0.1, 0.2), abs=max(0.03 * 10**-digits, 1e-3))
    assert len(result.summary["form"]["design_points"]) == 1


@pytest.mark.parametrize(("grain", "tolerance"), [(0.1, 0.005), (1, 0.03), (10, 0.2)])
def test_form_sees_an_input_that_the_model_rounds_beside_one_that_it_does_not(grain, tolerance):
    inputs = {"R": uq.Lognormal(mu=5.7, sigma=0.1), "S": uq.Lognormal(mu=5, sigma=0.2)}
    study = uq.Study(lambda R, S: float(R) / (grain * round(float(S) / grain)) - 1, inputs, failure="output < 0")
    assert uq.form(study).beta == pytest.approx(0.7 / math.hypot(0.1, 0.2), abs=tolerance)


@pytest.mark.parametrize("budget", [100, 150, 400])
def test_the_budget_bounds_every_call(budget):
    calls = []
    study = uq.Study(lambda R, S: calls.append(r := float(R)) or round(r - float(S), 2), INPUTS, failure="output < -4")
    calls.clear()
    assert uq.failure_probability(study, budget=budget).summary["model_calls"] == len(calls) <= budget


def test_form_takes_its_step_from_the_noise_and_steps_around_a_crash():
    def noisy(R, S):
        return crashing(R, S)["margin"] + 1e-3 * math.sin(1e7 * float(R) + 3e7 * float(S))

    assert uq.form(uq.Study(noisy, INPUTS, failure="output < -4")).beta == pytest.approx(6 / 5**0.5, abs=3e-3)


def test_noise_is_measured_and_curvature_is_not_taken_for_it():
    random = np.random.default_rng(0)
    found = [noise_of(lambda x: np.exp(x) + 1e-4 * random.standard_normal(len(x)), 1e-3).sd for _ in range(200)]
    assert np.sqrt(np.mean(np.square(found))) == pytest.approx(1e-4, rel=0.1)
    assert noise_of(lambda x: np.exp(x + 0.1), 1e-3).sd == 0
    assert noise_of(lambda x: np.round(3 * x, 2), 1e-3).sd >= 0.01 / 12**0.5
