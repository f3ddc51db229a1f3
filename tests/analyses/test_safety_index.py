import csv

import numpy as np
import pytest
from scipy import stats

from fireuq import analyses, uq
from fireuq.analyses.publications.mcghie_2007.attributes import PARAMETERS, Bands, scores, weights

PRINTED = weights({f"weight_{name}": each.weight for name, each in PARAMETERS.items()})


@pytest.fixture(scope="module")
def study():
    return analyses.load_study("safety-index")


def rows(shared, name):
    return list(csv.DictReader((shared / "reference" / "fsi" / name).read_text("utf-8").splitlines()))


def test_the_weights_and_scores_are_the_published_ones(shared):
    assert {x.label: x.weight for x in PARAMETERS.values()} == {
        row["id"]: float(row["weight"]) for row in rows(shared, "parameters.csv")
    }
    for each in PARAMETERS.values():
        published = [int(row["score"]) for row in rows(shared, "scores.csv") if row["parameter_id"] == each.label]
        ours = list(each.scale.scores if isinstance(each.scale, Bands) else each.scale.values())
        assert sorted(set(ours)) == sorted(published) if each.label == "BU1" else ours == published, each.label


def test_the_25_reproducible_cases(shared):
    cases = [row for row in rows(shared, "cases.csv") if "true" in (row["match_printed"], row["match_normalised"])]
    assert len(cases) == 25
    for case in cases:
        own = scores({name: {"score": int(case[x.label] or 0)} for name, x in PARAMETERS.items()}, {})[0]
        assert sum(PRINTED[name] * own[name] for name in own) == pytest.approx(float(case["published_fsi"]), abs=0.0025)


def test_the_published_attributes_give_the_published_scores(shared):
    columns = {"purpose_group": "purpose_group", "fhc": "hazard_category", "f_rating_min": "firecell_rating"}
    columns |= {"s_rating_min": "structural_rating", "dead_end_m": "dead_end_length"}
    columns |= {"total_open_m": "open_path_length", "protected_path_m": "protected_path_length"}
    for case in rows(shared, "cases.csv")[5:]:
        for column, name in columns.items():
            value = case[column] if column == "purpose_group" else float(case[column])
            assert PARAMETERS[name].score(value) == int(case[PARAMETERS[name].label]), (case["case_id"], name)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("escape_height", {10: 5, 10.1: 4, 58: 1, 58.1: 0}),
        ("occupants", {50: 5, 51: 4, 1000: 2, 1001: 1}),
        ("firecell_rating", {0: 0, 14: 0, 15: 1, 59: 3, 60: 4, 61: 5}),
        ("structural_rating", {29: 0, 30: 1, 120: 4, 180: 5}),
        ("escape_width", {999: 0, 1000: 1, 2000: 1, 2001: 2, 9000: 3, 9001: 5}),
        ("escape_routes", {1: 1, 3: 3, 4: 4, 9: 4}),
    ],
)
def test_the_edges_of_the_bands(name, expected):
    assert {value: PARAMETERS[name].score(value) for value in expected} == expected


def test_the_worked_example_and_what_the_output_says(study):
    result = analyses.run(study, 1000)
    found = result.figures["design"]
    assert (found["index"], found["building_use"], found["features"]) == pytest.approx(
        (3.508, 0.387, 3.121), abs=0.0025
    )
    assert result.figures["advantage"] == pytest.approx(-0.0962 + 4 * 0.0201 + 2 * 0.019)
    assert "a ranking, not a probability" in " ".join(result.headline())
    assert "a ranking, not a probability" in result.to_dict()["safety_index"]["meaning"]


def test_the_chance_of_outranking_matches_the_closed_form(study):
    weighted = {name: study.inputs[name] for name in ("weight_structural_rating", "weight_smoke_extraction")}
    options = {**study.options, "alternative": {"structural_rating": 90, "smoke_extraction": "automatic-vents"}}
    found = analyses.run(uq.Study(study.model, weighted, options=options, parameters=study.parameters), 20_000).figures
    expected = stats.norm.cdf(np.log(4 * 0.0201 / 0.0962) / np.sqrt(2 * np.log(1 + 0.35**2)))
    assert found["outranks"] == pytest.approx(expected, abs=0.01)


def test_one_design_alone_and_designs_of_different_buildings(study):
    fixed = uq.Study(study.model, {}, options=study.options)
    assert analyses.run(fixed.set(alternative={}), 10).figures["alternative"] is None
    other = analyses.run(fixed.set(alternative={"escape_height": 3, "sprinklers": "none"}), 10)
    assert other.figures["outranks"] is None
    for words in ("designs of one building", "above 4 m", "scores 0 for sprinklers"):
        assert any(words in text for text in other.warnings)


def test_every_bad_attribute_is_named(study):
    design = {name: value for name, value in study.options["design"].items() if name != "signs"}
    bad = {"alarm": "loud", "escape_width": 1.8, "sprinkler": "wet", "occupants": 2.5, "refuge": {"score": 6}}
    with pytest.raises(uq.InputError) as caught:
        analyses.run(study.set(design=design, alternative=bad), 10)
    for words in (
        "alarm: must be one of none, manual",
        "of mm",
        "'sprinklers'?",
        "whole number",
        "0 to 5",
        "needs signs",
    ):
        assert words in str(caught.value)
