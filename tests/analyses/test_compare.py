"""Comparisons on common random numbers, and annual probabilities, against closed forms."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from fireuq import analyses, uq

STUDY = """format = 1
model = "m.py:margin"
failure = "margin < 0"
[inputs]
strength = { dist = "normal", mean = 8, sd = 0.6 }
load = { dist = "normal", mean = 6, sd = 0.8 }
"""


def margin(strength, load):
    return {"margin": strength - load}


@pytest.fixture(scope="module")
def beam():
    return analyses.study(
        margin, strength=uq.Normal(mean=8, sd=0.6), load=uq.Normal(mean=6, sd=0.8), failure="margin < 0"
    )


def test_a_fragility_curve_reaches_small_probabilities(beam):
    study = beam.set(annual={"fires": 1e-3, "target": 1e-7})
    result = analyses.compare(study, vary={"strength.mean": np.array([8, 9, 11.5])}, n=20_000)
    frame, exact = result.to_pandas(), stats.norm.cdf([-2, -3, -5.5])
    assert [x["failure"]["method"] == "monte-carlo" for x in result.cases] == [True, False, False]
    np.testing.assert_allclose(frame.pf, exact, rtol=0.15)
    assert all(abs(frame.pf - exact) < frame.pf_high - frame.pf_low)  # four standard errors
    np.testing.assert_allclose(frame.annual_pf, 1e-3 * frame.pf)
    assert frame.meets_target.tolist() == [False, False, True]
    assert not any("No sample failed" in text for text in result.warnings)
    assert result.plot().axes[0].lines[0].get_xydata().tolist() == frame[["strength.mean", "pf"]].values.tolist()


def test_inputs_share_their_random_numbers_by_name(beam):
    swapped = analyses.study(
        margin, load=beam.inputs["load"], strength=uq.Normal(mean=8.1, sd=0.6), failure="margin < 0"
    )
    fixed = beam.set(strength=8)
    _, moved, held = analyses.compare({"a": beam, "b": swapped, "c": fixed}, n=4096, budget=0).cases
    assert moved["difference"]["mean_interval"] == pytest.approx([0.1, 0.1])
    assert moved["difference"]["quantile_intervals"]["0.2"] == pytest.approx([0.1, 0.1])
    assert held["outputs"]["margin"]["sd"] == pytest.approx(0.8, rel=0.01)


@pytest.mark.parametrize(("design", "n"), [("lhs", 20_000), ("random", 2000)])
def test_the_intervals_of_differences_cover_the_truth_and_are_narrow(beam, design, n):
    other = beam.set(load=uq.Normal(mean=6.05, sd=0.9))
    old, new = stats.norm(2, 1), stats.norm(1.95, np.hypot(0.6, 0.9))
    truth = np.array([-0.05, new.ppf(0.2) - old.ppf(0.2), new.cdf(0) - old.cdf(0)])
    ends, alone = [], []
    for seed in range(40):
        first, second = analyses.compare([beam, other], n=n, seed=seed, design=design, budget=0).cases
        x = second["difference"]
        ends.append([x["mean_interval"], x["quantile_intervals"]["0.2"], x["pf_interval"]])
        alone.append(np.hypot(*(np.ptp(case["failure"]["pf_interval"]) for case in (first, second))))
    low, high = np.array(ends).T
    assert np.all(((truth > low.T) & (truth < high.T)).sum(axis=0) >= 34)
    assert np.mean(high[2] - low[2]) < 0.6 * np.mean(alone)
    assert np.mean(high[1] - low[1]) < 1.6 * 3.92 * np.std(high[1] + low[1]) / 2


def test_each_case_has_the_keys_and_figures_of_its_own_run(cli, tmp_path):
    (tmp_path / "m.py").write_text("def margin(strength, load):\n    return {'margin': strength - load}")
    (tmp_path / "s.toml").write_text(STUDY)
    vary = ["--vary", "load.mean=6,6.5", "--vary", 'strength={dist="normal",mean=8,sd=0.6},{dist="gumbel",mean=8,sd=1}']
    annual = ["--annual-fires", 1e-3, "--target", "cc3"]
    cases = cli.json("compare", "s.toml", *vary, *annual, "-n", 8000, "--out", "c")["cases"]
    assert [x["changes"]["load.mean"] for x in cases] == [6, 6, 6.5, 6.5]
    alone = cli.json("run", "s.toml", "--set", "load.mean=6.5", *annual, "-n", 8000)
    assert cases[2]["outputs"] == alone["outputs"] and alone.keys() <= cases[2].keys()
    assert alone["failure"].items() <= cases[2]["failure"].items()
    assert (alone["failure"]["annual"]["target"], alone["failure"]["annual"]["meets_target"]) == (5e-6, False)
    assert analyses.load_result("c").cases == cases
    assert "load.mean = 6, load.sd = -1: load: sd must be above 0" in cli.error(
        "compare", "s.toml", *vary[:2], "--vary", "load.sd=1,-1"
    )
    assert "needs from 2" in cli.error("compare", "s.toml")
    assert "fires a year, that is" in cli("reliability", "s.toml", "--annual-fires", 1e-3, "--method", "form").stdout


@pytest.mark.parametrize(("target", "verdict"), [(1e-5, False), (2.275e-5, None), (1e-4, True)])
def test_a_target_is_met_only_beyond_the_interval(beam, target, verdict):
    found = uq.monte_carlo(beam.set(annual={"fires": 1e-3, "target": target}), 20_000).summary["failure"]
    assert found["annual"]["meets_target"] is verdict
    assert found["annual"]["pf_interval"] == pytest.approx(1e-3 * np.array(found["pf_interval"]))


def test_a_credible_interval_bears_on_the_verdict():
    from fireuq.analyses.risk.annual import parse
    from fireuq.uq.results.annual import annual_lines

    found = parse({"fires": 1e-4, "target": 3e-6}).of(0.02, [0.019, 0.021], [0.005, 0.05])
    assert found["meets_target"] is None and "(5.00e-7 to 5.00e-6)" in annual_lines({"annual": found})[0]


def test_sprinklers_show_in_a_comparison_of_ratings():
    risk = {"p1": 0.01, "p2": 1, "p3": 1, "p4": 0.5, "units_per_storey": 1, "target": 1e-4}
    risk["buildings"] = [{"storeys": 1, "height": 3}]
    study = analyses.study(lambda x: {"time_equivalence": x}, x=uq.Exponential(mean=20), risk=risk)
    result = analyses.compare(study, {"p4": [0.5, 0.05]}, n=20_000)
    found = result.to_pandas().iloc[1]
    assert (found.required_min_change, found.required_sprinklered_min_change) == pytest.approx(
        (0, -20 * np.log(10)), rel=0.02
    )
    assert "with sprinklers" in result.headline()[0]


def test_unlike_things_are_not_compared_in_silence(beam):
    def timed(unit, **more):
        return analyses.study(uq.Model(margin, outputs={"margin": uq.Output(unit)}), beam.inputs, **more)

    result = analyses.compare([timed("min", failure="margin < 0"), timed("s", failure="margin < 1")], n=500, budget=0)
    assert "different units" in result.warnings[0] and "margin < 0; margin < 1" in result.warnings[1]
    assert (
        result.to_pandas().margin_p20.isna().tolist() == [False, True] and "mean" not in result.cases[1]["difference"]
    )


def test_a_headline_gives_the_widest_bound_and_names_an_unbounded_case():
    inputs = {"x": uq.Uniform(min=0, max=1), "k": 1}
    study = analyses.study(lambda x, k: {"t": x * 0 + 1, "ok": x < k}, inputs, failure="t > 2", keep="ok")
    result = analyses.compare(study, {"k": [1, 0.01]}, n=10_000, budget=0)
    assert f"below {1 - 0.025 ** (1 / 100):.3f}" in result.headline()[0]
    study = analyses.study(lambda x, k: {"t": jnp.where(x * k > 2, jnp.inf, x * k)}, inputs)
    assert "unbounded or unknown for k = 9" in " ".join(analyses.compare(study, {"k": [1, 2, 9]}, n=2000).headline())


def test_curves_with_long_labels_stay_apart():
    inputs, title = (
        {"x": uq.Normal(mean=60, sd=5), "k": 1, "j": 1},
        "Steel beam of the second floor, with board protection",
    )
    study = analyses.study(lambda x, k, j: {"t": x * k * j}, inputs, title=title)
    result = analyses.compare([study, study.set(title="Other")], {"k": [1, 2, 3], "j": [1, 5]}, n=200)
    curves = {
        x.get_label(): list(x.get_xdata()) for x in result.plots()["cases"].axes[0].lines if x.get_label()[0] != "_"
    }
    assert list(curves.values()) == [[1, 2, 3]] * 4


def test_a_target_for_one_fire_says_so_in_a_study_with_annual_fires(cli, tmp_path):
    (tmp_path / "m.py").write_text("def margin(strength, load):\n    return {'margin': strength - load}\n")
    (tmp_path / "s.toml").write_text(STUDY + "[annual]\nfires = 1e-3\n")
    assert "The target is for one fire" in str(cli.json("reliability", "s.toml", "--target", 0.01)["warnings"])
