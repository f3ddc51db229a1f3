"""Learning a model's error from tables of tests, against closed forms and grids."""

import json
import math
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from fireuq import analyses, uq
from fireuq.analyses.workflows.calibration.mixing import check_mixable

pytestmark = pytest.mark.slow
MODELS = """def linear(minutes, rate):
    return {"depth": rate * minutes}

def root(minutes, rate):
    return {"depth": rate * (60 * minutes) ** 0.5}
"""
STUDY = """format = 1
model = "char.py:linear"
failure = "depth > 70"

[inputs]
minutes = 60
rate = 0.65

[[data]]
output = "depth"
file = "tests.csv"
column = "measured"
"""


def write(folder, minutes, measured, more="", study=STUDY, **columns):
    columns = {"minutes": minutes, "measured": measured, **columns}
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    (folder / "tests.csv").write_text("\n".join([",".join(columns), *rows]))
    (folder / "char.py").write_text(MODELS)
    (folder / "study.toml").write_text(study + more)
    return folder / "study.toml"


def synthetic(count, seed=0):
    random = np.random.default_rng(seed)
    minutes = random.uniform(20, 100, count)
    return minutes, 0.65 * minutes * 1.15 * np.exp(0.2 * random.standard_normal(count)), random


def on_a_grid(log_likelihood):
    """The posterior of ln bias and scatter under the default priors, with P(depth > 70) at each point."""
    mean, scatter = np.meshgrid(np.linspace(-0.2, 0.5, 90), np.linspace(0.06, 0.55, 90))
    logs = (
        log_likelihood(mean[..., None], scatter[..., None])
        + stats.norm.logpdf(mean)
        + stats.lognorm.logpdf(scatter, 1, scale=0.2)
    )
    return special.softmax(logs), np.exp(mean), scatter, special.ndtr((mean - math.log(70 / 39)) / scatter)


def assert_as_the_grid(result, log_likelihood):
    weights, bias, scatter, pf = on_a_grid(log_likelihood)
    for key, x in {"bias": bias, "scatter": scatter}.items():
        found, mean = result.summary["model_error"]["depth"][key], (weights * x).sum()
        sd = math.sqrt((weights * (x - mean) ** 2).sum())
        assert found["mean"] == pytest.approx(mean, abs=0.12 * sd) and found["sd"] == pytest.approx(sd, rel=0.1)
    assert uq.monte_carlo(result.updated, 400_000).summary["failure"]["pf"] == pytest.approx(
        (weights * pf).sum(), rel=0.1
    )
    return weights, pf


def test_bias_scatter_pf_and_its_credible_interval(tmp_path):
    minutes, y, _ = synthetic(30)
    result = analyses.update(analyses.load_study(write(tmp_path, minutes, y)), n=200_000)
    logs = np.log(y / (0.65 * minutes))
    weights, pf = assert_as_the_grid(result, lambda mean, sd: stats.norm.logpdf(logs, mean, sd).sum(-1))
    ends = np.quantile(pf.ravel(), [0.025, 0.975], weights=weights.ravel(), method="inverted_cdf")
    np.testing.assert_allclose(np.log(result.summary["after"]["failure"]["credible_interval"]), np.log(ends), atol=0.45)
    # Left out, a test is predicted by a Student's t, for the priors are nearly flat.
    others = np.array([np.delete(logs, i) for i in range(30)])
    t = stats.t(28, others.mean(1), others.std(1, ddof=1) * math.sqrt(1 + 1 / 29))
    (table,) = result.summary["tables"]
    assert table["elpd"] == pytest.approx((t.logpdf(logs) - np.log(y)).sum(), abs=0.3)
    assert table["band_width"] == pytest.approx(
        np.mean(0.65 * minutes * np.ptp(np.exp(t.interval(0.9)), axis=0)), rel=0.03
    )
    moved = np.log(result.arrays["tests_1/predicted"][1] / (0.65 * minutes))
    assert np.polyfit(logs, moved, 1)[0] == pytest.approx(-1 / 29, abs=0.012)
    # Fifty more tests leave about 30 of 80 parts of the variance.
    (tests,) = result.summary["measure_next"]["P(depth > 70)"]["surveys"]
    assert (tests["size"], tests["variance_removed"]) == ("50 tests", pytest.approx(50 / 80, abs=0.08))
    assert "predicted-against-measured" in result.plots() and "The model's error" in repr(result)


def test_censoring_and_measurement_error_from_the_command_line(tmp_path, cli):
    minutes, true, random = synthetic(60, 1)
    y = true + 4 * random.standard_normal(60)
    path = write(tmp_path, minutes, [">55" if x > 55 else x for x in y], "error = 4")
    z = special.ndtri((np.arange(200) + 0.5) / 200)

    def log_likelihood(mean, sd):
        made = (0.65 * m * np.exp(mean + sd * z) for m in minutes)
        rows = (
            special.ndtr((x - 55) / 4) if seen > 55 else stats.norm.pdf(seen, x, 4)
            for x, seen in zip(made, y, strict=True)
        )
        return sum(np.log(row.mean(-1) + 1e-300) for row in rows)

    cli("calibrate", str(path), "--out", str(tmp_path / "out"))
    result, saved = analyses.load_result(tmp_path / "out"), analyses.load_study(tmp_path / "out")
    result.__dict__["_updated"] = saved
    assert_as_the_grid(result, log_likelihood)
    assert json.loads((tmp_path / "out/calibrate.json").read_text())["tables"][0]["censored"] == np.sum(y > 55)
    assert not analyses.load_study(tmp_path / "out", {"model_error": False}).acting_errors
    with pytest.raises(uq.InputError, match="must not count twice"):
        analyses.calibrate(replace(saved, sections=analyses.load_study(path).sections, folder=tmp_path))
    lender = {"posterior": tmp_path / "out"}
    borrower = analyses.load_study(path, lender)
    assert borrower.model_error["depth"].terms == saved.model_error["depth"].terms
    assert uq.Result.of(borrower, {}).warnings == uq.Result.of(saved, {}).warnings
    write(tmp_path, minutes, [50.5, *(">55" if x > 55 else x for x in y[1:])], "error = 4")
    assert any("no part" in text for text in uq.Result.of(analyses.load_study(path, lender), {}).warnings)


def test_an_uncertain_input_is_not_taken_for_the_models_error(tmp_path):
    minutes, y, random = synthetic(40, 2)
    y = y * np.exp(0.15 * random.standard_normal(40))
    more = 'inputs = { minutes = { dist = "lognormal", mu = "log_time", sigma = 0.15 } }'
    result = analyses.calibrate(
        analyses.load_study(write(tmp_path, minutes, y, more, log_time=np.log(minutes))), draws=1000
    )
    logs = np.log(y / (0.65 * minutes))
    assert_as_the_grid(result, lambda mean, sd: stats.norm.logpdf(logs, mean, np.hypot(sd, 0.15)).sum(-1))


def test_a_parameter_a_trend_and_a_survey_in_one_fit(tmp_path):
    minutes, _, random = synthetic(25, 3)
    y = 0.7 * minutes + 2 + 3 * random.standard_normal(25)
    study = STUDY.replace("rate = 0.65", 'rate = "beta"')
    more = """
[[data]]
parameter = "beta"
values = [0.6, 0.66]
error = 0.05

[parameters]
beta = { dist = "normal", mean = 0.65, sd = 0.1 }

[model_error.depth]
form = "sum"
scatter = 3
bias = { dist = "normal", mean = 0, sd = 10 }
trend.minutes = { slope = { dist = "normal", mean = 0, sd = 0.1 }, about = 50 }
"""
    result = analyses.calibrate(analyses.load_study(write(tmp_path, minutes, y, more, study)))
    design = np.column_stack([minutes, np.ones(25), minutes - 50]) / 3
    precision = design.T @ design + np.diag([100 + 800, 0.01, 100])
    mean = np.linalg.solve(precision, design.T @ y / 3 + [65 + 400 * 1.26, 0, 0])
    error = result.summary["model_error"]["depth"]
    found, sds = (
        [result.summary["posterior"]["beta"], error["bias"], error["trend"]["minutes"]],
        np.diag(np.linalg.inv(precision)) ** 0.5,
    )
    np.testing.assert_array_less(np.abs([x["mean"] for x in found] - mean), 0.12 * sds)
    np.testing.assert_allclose([x["sd"] for x in found], sds, rtol=0.1)
    assert any("beta" in x and "depth_bias" in x and "cannot be told apart" in x for x in result.warnings)


def test_few_groups_are_left_out_whole_and_refitted(tmp_path):
    minutes, _, random = synthetic(12, 4)
    groups = np.arange(12) // 4
    logs = np.array([0.0, 0.1, 0.9])[groups] + 0.05 * random.standard_normal(12)
    path = write(tmp_path, minutes, 0.65 * minutes * np.exp(logs), 'group = "lab"', lab=groups)
    result = analyses.calibrate(analyses.load_study(path))
    size = 400_000
    mean, sd, shared = random.normal(0, 1, size), random.lognormal(math.log(0.2), 1, size), random.beta(1.5, 1.5, size)
    within, terms = sd**2 * (1 - shared), []
    for x in logs.reshape(3, 4):
        level = stats.norm.logpdf(x.mean(), mean, np.sqrt(sd**2 * shared + within / 4))
        terms.append(level - 1.5 * np.log(2 * np.pi * within) - 2 * x.var() / within - math.log(2))
    scores = [special.logsumexp(sum(terms)) - special.logsumexp(sum(terms) - own) for own in terms]
    scores -= (np.log(0.65 * minutes) + logs).reshape(3, 4).sum(1)
    (table,) = result.summary["tables"]
    assert table["refits"] >= 1 and table["groups"]["2"]["coverage"] == 0
    np.testing.assert_allclose([x["elpd"] for x in table["groups"].values()], scores, atol=0.5)
    said = " ".join(result.warnings)
    assert "resting partly on its prior" in said and "only 3 group(s)" in said and "are rough" not in said


@pytest.mark.slow
def test_a_score_that_neither_fit_reaches_is_said_to_be_rough(tmp_path):
    minutes, _, random = synthetic(12, 4)
    logs = 0.05 * random.standard_normal(12) - 2 * (np.arange(12) == 8)
    result = analyses.calibrate(analyses.load_study(write(tmp_path, minutes, 0.65 * minutes * np.exp(logs))))
    assert result.summary["tables"][0]["refits"] == 1
    assert any("1 test(s) sway the fit" in x for x in result.warnings)


def test_rivals_are_ranked_and_their_mixture_is_a_study(tmp_path, cli):
    minutes, _, random = synthetic(80, 5)
    shape = np.where(np.arange(80) % 4 > 0, minutes, (60 * minutes) ** 0.5)
    study = STUDY.replace("rate = 0.65", 'rate = "beta"').replace("minutes = 60", "minutes = 100")
    more = '[parameters]\nbeta = { dist = "lognormal", mean = 0.7, cov = 0.3 }\n[model_error]\ndepth = { bias = 1 }'
    first = write(tmp_path, minutes, 0.65 * shape * np.exp(0.04 * random.standard_normal(80)), more, study)
    (second := tmp_path / "root.toml").write_text(first.read_text().replace(":linear", ":root"))
    cli("calibrate", str(second), str(first), "--out", str(tmp_path / "out"))
    result, mixture = analyses.load_result(tmp_path / "out"), analyses.load_study(tmp_path / "out")
    rows = result.summary["rivals"]
    assert [x["name"] for x in rows] == ["study", "root"] and 0.02 < rows[1]["weight"] < 0.5
    wanted = 0.0
    for row, size in zip(rows, (100, 6000**0.5), strict=True):
        draws = {x: result.parts[row["name"]].arrays[f"posterior/{x}"][1] for x in ("beta", "depth_scatter")}
        wanted += row["weight"] * special.ndtr(np.log(draws["beta"] * size / 70) / draws["depth_scatter"]).mean()
    assert uq.monte_carlo(mixture, 200_000).summary["failure"]["pf"] == pytest.approx(wanted, rel=0.04)
    assert uq.monte_carlo(mixture.set(rival=1, model_error=False), 100).quantile(0.5).value == pytest.approx(
        100 * rows[0]["posterior"]["beta"]["median"], rel=0.01
    )


@pytest.mark.exhaustive
def test_spalling_agrees_with_pymc(shared):
    spalling = runpy.run_path(Path(__file__).parents[2] / "benchmarks/spalling.py")
    result = analyses.calibrate(spalling["study"](shared), draws=1000)
    ours, theirs = spalling["estimates"](result), spalling["in_pymc"](shared)
    for name, (mean, sd) in theirs.items():
        assert ours[name] == (pytest.approx(mean, abs=0.15 * sd), pytest.approx(sd, rel=0.12)), name


def test_the_error_of_a_history_reaches_the_failure_and_is_lent(tmp_path):
    result = analyses.calibrate(analyses.load_study("protection"), draws=300)
    draws = {key: result.arrays[f"posterior/{key}"][1].ravel() for key in result.updated.parameters}
    # By brute force: failure is the model's steel at 60 min, plus its error there, passing 550 °C.
    random, plain = np.random.default_rng(0), analyses.load_study("protection")
    rows = {key: np.resize(x, 12_000) for key, x in draws.items()}
    columns = {f"protection_{key}": rows[key] for key in ("conductivity", "specific_heat")}
    thickness = 18 + 1.5 * special.ndtri((random.permutation(12_000) + 0.5) / 12_000)
    steel = uq.evaluate(plain, columns | {"protection_thickness": thickness}, outputs=["steel_temperature"])
    hot = steel["steel_temperature"][:, 60]
    sd = np.sqrt(rows["steel_temperature_scatter"] ** 2 + rows["steel_temperature_growth"] * (hot - 20))
    found = uq.monte_carlo(result.updated, 100_000).summary["failure"]
    assert found["pf"] == pytest.approx(special.ndtr((hot - 550) / sd).mean(), rel=0.2)
    assert found["pf"] > 3 * found["without_model_error"]["pf"]

    analyses.save_study(result.updated, tmp_path / "calibrated.toml")
    loan = {"posterior": tmp_path / "calibrated.toml", "protection_conductivity": "conductivity"}
    beam, housing = (analyses.load_study(name, loan) for name in ("steel-beam", "housing"))
    assert "temperature_margin_without_error" in beam.kinds and not housing.model_error
    told = ["does not carry that error" in " ".join(uq.Result.of(x, {}).warnings) for x in (beam, housing)]
    assert told == [False, True]


def test_rivals_must_have_the_same_annual_fires():
    study = analyses.study(
        lambda x: {"t": x}, {"x": uq.Normal(mean=60, sd=5)}, failure="t > 70", annual={"fires": 1e-5}
    )
    with pytest.raises(uq.InputError, match=r"the same \[annual\]"):
        check_mixable({"a": study, "b": study.set({"annual.fires": 1e-2})})
