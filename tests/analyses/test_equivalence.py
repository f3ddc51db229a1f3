import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from fireuq import analyses, uq

TABLE_2 = tomllib.loads(Path(__file__).with_name("published.toml").read_text("utf-8"))["equivalence"]
TIMES = ("resistance", "severity", "residual_resistance", "sprinklered_severity")
SLOW = pytest.mark.slow


def run(changes=None, n=1000):
    return analyses.run(analyses.load_study("equivalence", changes), n)


def exact(residual, q):
    """The alternative's probability of failure, for the paper's normal distributions."""
    working, failed = (stats.norm.cdf((s - residual) / np.hypot(0.1 * residual, 0.2 * s)) for s in (20, 90))
    return q * working + (1 - q) * failed


@pytest.fixture(scope="module")
def paper():
    return run(n=50_000)


@pytest.mark.parametrize("family", ["normal", *(pytest.param(x, marks=SLOW) for x in ("triangular", "lognormal"))])
def test_table_2(family):
    shapes = {f"{name}.dist": family for name in TIMES}
    first, second = run(shapes), run(shapes | {"residual_resistance.mean": 90, "sprinkler_reliability": 0.85})
    designs = first.figures["code"], first.figures["alternative"], second.figures["alternative"]
    for ours, (reliability, minutes) in zip(designs, TABLE_2[family], strict=True):
        assert ours["reliability"] == pytest.approx(reliability, abs=0.001)
        assert ours["failure_time_min"] == pytest.approx(minutes, abs=1)
    assert first.figures["residuals"][-1] == {"sprinkler_reliability": 1, "residual_min": pytest.approx(26.7, abs=0.05)}


def test_both_inverses_and_the_curve_match_the_closed_form(paper):
    allowed, found = exact(120, 0), paper.figures
    assert found["code"]["pf"] == pytest.approx(allowed, rel=1e-4)
    assert found["residual_min"] == pytest.approx(
        optimize.brentq(lambda r: exact(r, 0.92) - allowed, 20, 120), rel=1e-4
    )
    assert exact(60, found["needed_reliability"]) == pytest.approx(allowed, rel=1e-4)
    curve = paper.data["curve"]
    assert exact(curve["minutes"].values, curve["reliability"].values) == pytest.approx(allowed, rel=1e-3)


def test_the_density_of_failure_is_equation_14(paper):
    edges = paper.data["edges"]["minutes"].values
    times = (edges[1:] + edges[:-1]) / 2
    expected = stats.norm.pdf(times, 120, 12) * stats.norm.sf(times, 90, 18)
    assert paper.data["failure_density"]["code"].values == pytest.approx(expected, abs=0.005 * expected.max())


def test_sampling_agrees_with_the_quadrature(paper):
    low, high = paper.summary["failure"]["pf_interval"]
    assert low < paper.figures["alternative"]["pf"] < high


def test_a_rare_failure_keeps_its_precision():
    assert run({"resistance.mean": 300}).figures["code"]["pf"] == pytest.approx(exact(300, 0), rel=1e-3)


def test_an_alternative_that_cannot_match_says_so():
    result = run({"residual_resistance.mean": 22})
    assert result.figures["needed_reliability"] is None
    assert "LESS safe" in result.headline()[0]
    assert "even perfect sprinklers are not enough" in result.headline()[2]


@SLOW
def test_fixed_times_tie_without_failing():
    severity = {"dist": "discrete", "values": [30, 60, 120, 150], "weights": [60, 30, 9, 1]}
    changes = {"resistance": 120, "residual_resistance": 60, "sprinklered_severity": 0, "severity": severity}
    found = run(changes | {"sprinkler_reliability": 0.95}).figures
    assert (found["code"]["pf"], found["alternative"]["pf"]) == pytest.approx((0.01, 0.005))
    assert (found["residual_min"], found["needed_reliability"]) == pytest.approx((60, 0.9))


@SLOW
def test_uncertain_knowledge_is_averaged_and_spanned():
    study = analyses.load_study("equivalence")
    inputs = {**study.inputs, "sprinkler_reliability": "q", "severity": uq.Normal(mean="m", sd=18)}
    parameters = {"q": uq.Beta(alpha=92, beta=8), "m": uq.Normal(mean=90, sd=6)}
    found = analyses.run(uq.Study(study.model, inputs, parameters=parameters), 1000).figures
    assert found["code"]["pf"] == pytest.approx(stats.norm.cdf(-30 / np.sqrt(144 + 324 + 36)), rel=0.01)
    ends = stats.norm.cdf((-30 + 6 * np.array([-1.96, 1.96])) / np.sqrt(144 + 324))
    assert found["code"]["pf_interval"] == pytest.approx(ends, rel=0.03)
    assert found["residual_interval"][0] < found["residual_min"] < found["residual_interval"][1]


@SLOW
def test_sprinkler_reliability_from_a_posterior(cli):
    cli("init", "equivalence")
    text = Path("equivalence.toml").read_text("utf-8").replace("reliability = 0.92", 'reliability = "q"')
    text += '[parameters]\nq = { dist = "beta", alpha = 1, beta = 1 }\n'
    text += '[[data]]\nparameter = "q"\nevents = 89\ntrials = 98\n'
    Path("equivalence.toml").write_text(text, "utf-8")
    cli("update", "equivalence.toml", "--out", "updated")
    found = cli.json("run", "updated", "-n", 1000)["equivalence"]
    assert found["alternative"]["pf"] == pytest.approx(exact(60, 0.9), rel=0.03)
    assert found["probability_as_safe"] == pytest.approx(stats.beta.sf(found["needed_reliability"], 90, 10), abs=0.04)


@SLOW
def test_severity_from_a_simulated_study(cli, housing):
    simulated = '--set=severity={study="housing", n=4000}'
    shown = cli.json("run", "equivalence", "-n", 1000, simulated, "--set=resistance=90")
    samples = analyses.run(housing, 4000).samples("time_equivalence")
    assert shown["equivalence"]["code"]["pf"] == pytest.approx(np.mean(samples > 90), rel=0.02)
    assert not any("larger n" in text for text in shown["warnings"])
    far = cli.json("run", "equivalence", "-n", 1000, simulated, f"--set=resistance={np.sort(samples)[-5]}")
    assert any("larger n" in text for text in far["warnings"])


@SLOW
def test_reliability_crosses_the_jump_where_the_sprinklers_fail():
    found = uq.failure_probability(analyses.load_study("equivalence", {"sprinkler_reliability": 0.999}))
    assert found.summary["pf"] == pytest.approx(exact(60, 0.999), rel=0.1)


def test_inputs_that_the_quadrature_cannot_take_are_refused(cli):
    assert "sprinkler_draw must be" in cli.error("run", "equivalence", "-n", 100, "--set", "sprinkler_draw=0.5")
    assert "at most 1" in cli.error("run", "equivalence", "--set", "sprinkler_reliability=92")
    study = analyses.load_study("equivalence")
    with pytest.raises(uq.InputError, match="equation 8 needs them independent"):
        analyses.run(uq.Study(study.model, study.inputs, correlation={("resistance", "severity"): 0.5}), 100)


@SLOW
def test_a_count_among_few_draws_is_not_to_be_relied_on():
    inputs = {"resistance": 120, "severity": "s", "residual_resistance": 90, "sprinklered_severity": 20}
    inputs |= {"sprinkler_reliability": 0.9, "sprinkler_draw": uq.Uniform(min=0, max=1)}
    study = analyses.study("equivalence", inputs, parameters={"s": uq.Lognormal(mean=55, cov=0.25)})
    assert "Do not rely on this verdict" in " ".join(analyses.run(study, 100).warnings)
    assert "Do not rely" not in " ".join(run().warnings)
