"""Ratings of a lognormal severity, whose every quantile is known."""

import re
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from fireuq import analyses, uq
from fireuq.analyses.report import comparison
from fireuq.analyses.risk import risk_table
from fireuq.analyses.risk.ratings import with_ratings
from fireuq.analyses.risk.result import _in_words
from fireuq.analyses.workflows.updating.answers import Answers, Simulation
from fireuq.uq.reliability.limit_state import OutOfCalls
from fireuq.uq.reliability.thresholds import thresholds
from fireuq.uq.sampling import monte_carlo
from fireuq.uq.studies.model import RangeFlag

SEVERITY = stats.lognorm(0.3, scale=50)
BUILDINGS = [{"storeys": 4, "height": 25}, {"storeys": 20, "height": 60, "target": 2e-6}]
RISK = {
    "p1": 1e-3,
    "p2": 0.2,
    "p3": [0.5, 0.5],
    "p4": 0.002,
    "units_per_storey": 10,
    "buildings": BUILDINGS,
    "target": 1e-4,
}
FIRES = np.array([40 * 0.2, 40 * 0.2 * 0.002, 200, 200 * 0.002]) * 1e-3 * 0.25
ALLOWED = np.array([1e-4, 1e-4, 2e-6, 2e-6]) / FIRES  # 0.05, 25, 4e-5 and 0.02
REQUIRED = np.nan_to_num(SEVERITY.isf(ALLOWED))


def severity(z, centre, other, lost_below):
    minutes = jnp.where(other < lost_below, jnp.nan, jnp.exp(centre + 0.3 * z))
    return {"time_equivalence": minutes, "valid": (z < 2.3) | (other < 0.25)}


MODEL = uq.Model(severity, outputs={"time_equivalence": uq.Output("min"), "valid": uq.Output(warning="are not valid")})
INPUTS = {"z": uq.Normal(mean=0, sd=1), "centre": np.log(50), "other": uq.Uniform(min=0, max=1), "lost_below": 0}
STUDY = uq.Study(MODEL, INPUTS, sections={"risk": RISK})
FLAGGED = np.where(ALLOWED < 1, 0.75 * np.minimum(stats.norm.sf(2.3) / ALLOWED, 1), 0)


def column(rows, key):
    return np.array([row[key] for row in rows], float)


def flagged(rows):
    return [row["flagged"]["valid"]["share"] for row in rows]


@pytest.mark.parametrize("streams", [False, True])
def test_a_run_rates_each_building(monkeypatch, streams):
    monkeypatch.setattr(monte_carlo, "MOST_KEPT", 0 if streams else 10**7)
    result = analyses.run(STUDY, 60_000)
    rows, common = result.ratings, [0, 1, 3]
    np.testing.assert_allclose([column(rows, "annual_fires"), column(rows, "allowed")], [FIRES, ALLOWED.clip(max=1)])
    np.testing.assert_allclose(column(rows, "required_min")[common], REQUIRED[common], rtol=0.005)
    assert column(rows, "frr_min")[common].tolist() == [90, 30, 105]
    assert [(x["samples_beyond"], x["enough_samples"]) for x in rows[1:3]] == [(60_000, True), (2, False)]
    assert (rows[1]["required_interval"], rows[1]["frr_interval"], rows[2]["frr_interval"][1]) == (
        [0, 0],
        [30, 30],
        None,
    )
    np.testing.assert_allclose(np.array(flagged(rows))[common], FLAGGED[common], atol=0.025)
    assert "Too few samples for 1 of the ratings" in result.warnings[1] and "500,00" in result.warnings[1]
    assert (
        "of the fires beyond the rating for 20 storeys of 10 units (no sprinklers) are not valid" in result.warnings[2]
    )
    assert "180 min (upper bound)" in [
        x.get_label() for x in analyses.run(STUDY, 100).plot("failure-against-units").axes[0].lines
    ]
    assert "? Too few samples" in repr(result) and "for which valid is false" in repr(result)
    assert result.summary["risk"] == {"p1": 1e-3, "p2": 0.2, "p3": 0.25, "p4": 0.002, "output": "time_equivalence"}


def test_buildings_that_differ_only_in_their_target_are_both_shown():
    twins = [{"storeys": 1, "height": 4, "target": 5e-6}, {"storeys": 1, "height": 4, "target": 1e-4}]
    result = analyses.run(replace(STUDY, sections={"risk": RISK | {"buildings": twins}}), 60_000)
    assert SEVERITY.isf([0.01, 0.2]) == pytest.approx([100.5, 64.4], abs=0.1)  # at 5e-4 fires a year
    (table,) = (x for x in result.tables() if x.title.startswith("Fire resistance rating"))
    assert list(table.columns[1:]) == ["1 storey, 4 m, target 5e-06", "1 storey, 4 m, target 0.0001"]
    assert [list(row) for row in table.rows] == [[10, "105 (30)", "75 (30)"]]
    answers = comparison.tables({"one": result, "other": result})[0]
    assert [row[1] for row in answers.rows if row[0].startswith("rating")] == ["105", "30", "75", "30"]
    assert len({x.get_text() for x in result.plot("ratings").axes[0].get_yticklabels()}) == 2
    assert len({x.get_title() for x in result.plot("failure-against-units").axes}) == 4


def test_a_rating_is_rounded_up_to_its_step():
    risk = risk_table.parse(RISK)
    assert [risk.rating(x) for x in (-np.inf, 0, 31, 45, 45.01, np.inf)] == [30, 30, 45, 45, 60, np.inf]


def test_a_fire_with_no_answer_counts_as_the_most_severe():
    result = analyses.run(STUDY.set(lost_below=0.03), 60_000)
    assert result.ratings[0]["required_min"] == pytest.approx(SEVERITY.isf(0.02 / 0.97), rel=0.005)
    assert result.ratings[3]["required_min"] is None
    assert "For 2 of the ratings, no finite time" in repr(result)
    assert any("The ratings count the 1,80" in text or "count the 1,79" in text for text in result.warnings)


def test_uncertain_factors_give_a_range():
    uncertain = replace(STUDY, sections={"risk": RISK | {"p3": uq.Uniform(min=0.05, max=0.45)}})
    rows = analyses.run(uncertain, 20_000).ratings
    ends = SEVERITY.isf(0.05 * 0.25 / np.array([0.06, 0.44]))
    assert rows[0]["required_p_factor_interval"] == pytest.approx(ends, rel=0.01)
    assert rows[0]["required_min"] == pytest.approx(REQUIRED[0], rel=0.01)
    assert rows[2]["required_p_factor_interval"][1] is None


def test_importance_sampling_reaches_the_tall_building():
    result = analyses.required_ratings(STUDY)
    np.testing.assert_allclose(column(result.ratings, "required_min"), REQUIRED, rtol=0.01)
    np.testing.assert_allclose(flagged(result.ratings), FLAGGED, atol=0.03)
    assert any("fires beyond the rating" in text for text in result.warnings)


def test_an_update_rates_by_importance_sampling_where_samples_are_too_few():
    centre = stats.norm(np.log(50), 0.1)
    parameters = {"mean": uq.Normal(mean=centre.mean(), sd=0.1)}
    study = replace(STUDY, inputs=INPUTS | {"centre": "mean"}, parameters=parameters)
    answers = Answers(study, Simulation.of(study, 5000, 0, "lhs"), 0)
    rows = answers.summary["ratings"]
    assert [row.get("method") for row in rows] == [None, None, "importance", None]
    assert rows[2]["enough_samples"] and rows[2]["samples_beyond"] == 0
    assert rows[2]["required_min"] == pytest.approx(stats.lognorm(0.1**0.5, scale=50).isf(4e-5), rel=0.01)
    assert np.ptp(rows[2]["required_interval"]) < 0.012 * rows[2]["required_min"]
    exact = REQUIRED[:, None] / 50 * np.exp(centre.interval(0.95))
    np.testing.assert_allclose([row["required_credible_interval"] for row in rows], exact, rtol=0.02)
    assert "1 of the ratings" in answers.notes[0] and "marked ?" not in str(answers.warnings)
    assert "pilot" not in str(answers.warnings)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_intervals_of_ratings_cover_the_truth():
    def hits(rows):
        return [
            row["required_interval"][0] <= x <= (row["required_interval"][1] or np.inf)
            for row, x in zip(rows, REQUIRED, strict=True)
        ]

    plain = [hits(analyses.run(STUDY, 4000, seed=seed).ratings) for seed in range(60)]
    rare = [hits(with_ratings(STUDY, uq.monte_carlo(STUDY, 500, seed=seed), 50_000).ratings) for seed in range(60)]
    assert np.sum([plain, rare], axis=1).min() >= 52


@pytest.mark.slow
def test_the_warning_names_the_limit_that_the_deciding_fires_break(housing):
    run = analyses.run(housing.set(fire="en+travelling", floor_area=uq.Uniform(min=50, max=900)), 20_000)
    row = max(run.ratings, key=lambda row: row["flagged"]["in_range"]["share"])
    beyond = run.samples("time_equivalence") > row["required_min"]
    large = (run.samples("floor_area") > 500) & (run.samples("fire_model") == 0)
    assert row["flagged"]["in_range"]["share"] == pytest.approx(np.mean(~run.samples("in_range")[beyond]))
    limit = "a floor area above 500 m² (EN 1991-1-2 Annex A)"
    assert row["flagged"]["in_range"]["limits"][limit] == pytest.approx(np.mean(large[beyond]))
    assert limit in str(run.warnings) and "DIN" not in str(run.warnings)


@pytest.mark.slow
def test_an_input_from_a_doubtful_run_brings_the_doubt():
    source = {"study": "warehouse-d", "n": 200}
    study = analyses.load_study("height-reliability", {"severity": source})
    assert "severity comes from a run that is in doubt" in uq.monte_carlo(study, 100).warnings[0]


def test_a_rating_says_what_keep_has_taken_from_it():
    tall = replace(STUDY, keep="valid", sections={"risk": RISK | {"buildings": [BUILDINGS[1] | {"target": 2e-4}]}})
    for result in (analyses.run(tall, 30_000), analyses.required_ratings(tall, cov=0.1)):
        said = re.search(r"keep = valid leaves out severe.*(?:rests on|about) (\d+)", str(result.warnings))
        assert float(said[1]) == pytest.approx(SEVERITY.isf(4e-3), abs=2)


def test_a_warning_lists_only_the_limits_that_were_broken():
    outputs = {"time_equivalence": uq.Output(), "ok": RangeFlag(warning="are out of range", limits=("a", "b"))}
    model = uq.Model(
        lambda z: {"time_equivalence": 50 + 9 * z, "ok": z < 1, "ok:limits": 2 * (z >= 1)}, outputs=outputs
    )
    run = analyses.run(uq.Study(model, {"z": uq.Normal(mean=0, sd=1)}, sections={"risk": RISK}), 2000)
    assert run.warnings[-1].endswith(
        "are out of range. They have: b (100%). The share is above 10% for 2 more of the ratings too."
    )


def test_a_comparison_without_the_error_says_when_it_had_too_few_calls(monkeypatch):
    def only_with_the_error(study, *arguments):
        if not study.acting_errors:
            raise OutOfCalls
        return thresholds(study, *arguments)

    study = replace(STUDY, model_error={"time_equivalence": {"scatter": 0.1}})
    run = uq.monte_carlo(study, 500)
    assert "Do not rely on those comparisons" not in str(with_ratings(study, run, 50_000).warnings)
    monkeypatch.setattr("fireuq.analyses.risk.ratings.thresholds", only_with_the_error)
    assert "Do not rely on those comparisons" in str(with_ratings(study, run, 50_000).warnings)


def test_an_unbounded_rating_leaves_the_range_open():
    rows = [{"frr_min": x, "enough_samples": True} for x in (None, 60)]
    assert _in_words(rows) == ["ratings of 60 min or more"]
