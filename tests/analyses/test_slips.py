"""Likely slips in the built-in models, their [risk] table and their presets."""

from dataclasses import replace

import numpy as np
import pytest

from fireuq import analyses, uq
from fireuq.analyses import registry
from fireuq.analyses.catalog.composition import every_input
from fireuq.analyses.risk import risk_table
from fireuq.uq.execution.flags import flags_of
from fireuq.uq.studies.plausibility import SECTIONS, row_doubts, study_doubts


def doubts(name, **changes):
    return study_doubts(analyses.load_study(name, changes))


@pytest.mark.parametrize("name", registry.summaries("model"))
def test_every_input_has_a_plausible_range_within_the_possible_one(name):
    model = registry.find("model", name)
    for key, declared in {**every_input(model), **risk_table.FACTORS}.items():
        assert declared.plausible, key
        low, high = declared.plausible
        assert declared.limits[0] <= low < high <= declared.limits[1] and np.isfinite(high), key
        assert declared.default in (None, 0, 1) or low <= declared.default <= high, key


def test_the_known_sections_are_the_tables_of_a_study_file():
    assert set(SECTIONS) == set(registry.summaries("table"))


@pytest.mark.parametrize("name", registry.bundled_studies())
def test_no_bundled_study_warns(name):
    study = analyses.load_study(name)
    uncalibrated = {"compartment-tests": "is not included", "apartments-error": "no part", "steel-coupons": "no part"}
    assert [uncalibrated.get(name, "?") in text for text in study_doubts(study)] == [True] * (name in uncalibrated)
    assert len(flags_of(study)) <= 30


def test_no_peer_compartment_warns(shared, housing):
    table = np.genfromtxt(shared / "reference/peer/compartments.csv", delimiter=",", names=True)
    assert row_doubts(housing, {name: table[name] for name in table.dtype.names if name in housing.inputs}) == []
    for sheet in ("mcs0", "mcs2"):
        cases = analyses.read_sfeprapy(shared / f"reference/peer/sfeprapy_{sheet}.csv").cases
        assert not any(map(study_doubts, cases.values()))


@pytest.mark.parametrize(
    ("study", "name", "value", "words"),
    [
        ("housing", "height", 3200, "in mm?"),
        ("housing", "hrr_density", 250, "in kW/m²?"),
        ("housing", "limit_time", 1200, "in s?"),
        ("housing", "growth_time", 5, "in min?"),
        ("housing", "critical_temperature", 823, "in K?"),
        ("housing", "near_field_temperature", 1323, "in K?"),
        ("housing", "window_area_ratio", 15, "in per cent?"),
        ("housing", "protection_specific_heat", 1.7, "in kJ/(kg K)?"),
        ("steel-beam", "protection_thickness", 0.015, "in m?"),
        ("steel-beam", "yield_strength", 355e6, "in Pa?"),
        ("natural-fire", "wall_thickness", 0.2, "in m?"),
        ("natural-fire", "heat_release", [[0, 0], [600, 2500]], "in kW?"),
        ("natural-fire", "heat_release", [[0, 0], [60, 2.5]], "in min?"),
        ("egress", "response_time", 90, "in s?"),
        ("egress", "occupant_density", 10, "m² per person"),
        ("design-fire-load", "sprinklers_fail", 0.98, "the opposite"),
        ("life-risk", "sprinklers_fail", 2, "in per cent?"),
    ],
)
def test_a_slip_is_named(study, name, value, words):
    (warning,) = doubts(study, **{name: value})
    assert warning.startswith(name) and words in warning


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"p1": 0.18}, "p1 is 0.18"),
        ({"p1": [0.9, 0.2]}, "p1 is 0.18"),
        ({"p4": 0.95}, "the opposite"),
        ({"p1": {"dist": "lognormal", "mean": 1e-4, "cov": 30}}, "cov = 0.3"),
        ({"buildings": [{"storeys": 8, "height": 28_000}]}, "in mm?"),
        ({"buildings": [{"storeys": 8, "height": 92}]}, "in feet"),
        ({"rating_step": 900}, "in s?"),
        ({"target": 0.05}, "target is 0.05"),
        ({"output": "required_thickness"}, "take it for minutes"),
    ],
)
def test_a_slip_in_the_risk_table_is_named(housing, changes, words):
    (warning,) = study_doubts(replace(housing, sections={"risk": housing.sections["risk"] | changes}))
    assert warning.startswith("In [risk]") and words in warning


def test_a_p_factor_that_seldom_passes_1_runs(housing):
    factors, (held,) = risk_table.factor_draws(housing.set(p2=uq.Lognormal(mean=0.2, cov=0.55)))
    assert "of p2 lie outside 0 to 1, and are held" in held
    draws = factors["p2"]
    assert draws.max() == 1 and draws.mean() == pytest.approx(0.2, rel=2e-3)


def test_a_slip_in_a_fire_test_is_named():
    study = analyses.load_study("protection")
    tests = [study.sections["tests"][0] | {"inputs": {"protection_thickness": 0.015}}]
    (warning,) = study_doubts(replace(study, sections={"tests": tests}))
    assert warning.startswith("In the test thin, protection_thickness is 0.015 mm")


def test_the_command_line_shows_ranges_and_warns_of_rows(cli, tmp_path):
    listed = {row["name"]: row for row in cli.json("list", "annex-f")["inputs"]}
    assert (listed["height"]["range"], listed["height"]["plausible"]) == ("above 0", "1.5 to 100")
    (tmp_path / "rows.csv").write_text("height\n3\n3200\n")
    shown = cli("eval", "annex-f", "rows.csv", "--output", "out.csv").output
    assert "row 2, with 3200. Is it in mm?" in " ".join(shown.split())


@pytest.mark.parametrize(
    ("study", "failure", "warns"),
    [
        ("housing", "peak_steel_temperature > 550", True),
        ("housing", "required_thickness > 100", True),
        ("housing", "required_thickness > 30", False),
        ("steel-beam", "peak_steel_temperature > 550", False),
        ("protection", "fire_resistance < 480", True),
        ("protection", "fire_resistance < 240", False),
    ],
)
def test_a_criterion_on_a_held_output(study, failure, warns):
    assert any("does not measure failure" in text for text in doubts(study, failure=failure)) == warns


@pytest.mark.parametrize(
    ("study", "changes", "words"),
    [
        ("housing", {"height": 2.5, "beam_height": 6}, "above the ceiling"),
        ("natural-fire", {"zones": 2, "fuel_height": 3}, "fuel_height is more than height"),
        ("natural-fire", {"localised": True, "member_distance": 11}, "diagonal"),
        ("natural-fire", {"window_height": 1500}, "window_height: 1500 is implausible. Is it in mm"),
        ("warehouse-c", {"height": 6, "storage_clearance": 6}, "no fire load"),
        ("steel-beam", {"span": 0.3}, "span is less than section_depth"),
        ("protection", {"initial_temperature": 400, "critical_temperature": 350}, "must be below"),
    ],
)
def test_fixed_inputs_that_are_impossible_together_are_refused(study, changes, words):
    with pytest.raises(uq.InputError, match=words):
        analyses.load_study(study, changes)


def test_a_beam_height_that_is_unused_or_the_default_is_not_refused(housing):
    housing.set(height=2.5, beam_height=6, fire="en")
    housing.set(height=2.2)


@pytest.mark.slow
def test_a_sampled_beam_above_the_ceiling_is_flagged(housing):
    rows = {"floor_area": 50, "window_area_ratio": 0.125, "spread_speed": 0.019, "height": 2.5}
    assert uq.evaluate(housing, rows | {"beam_height": 6})["in_range"][0]  # This room has a DIN fire.
    found = uq.evaluate(housing, rows | {"window_area_ratio": 0.11, "beam_height": [2.5, 6]})
    assert list(found["in_range"]) == [True, False]
    assert any("beam_height above" in text for text in uq.monte_carlo(housing.set(beam_height=6), 500).warnings)


@pytest.mark.slow
def test_other_sampled_inputs_that_are_impossible_together_are_flagged(housing):
    zones = analyses.load_study("natural-fire", {"zones": 2, "localised": True, "steps": 60})
    rows = {"fuel_height": [2.7, 2.8, 1], "member_distance": [10, 0, 10.1]}
    assert list(uq.evaluate(zones, rows)["possible_geometry"]) == [True, False, False]
    room = {"depth": 10, "breadth": 6, "height": 3, "window_width": 8, "window_height": 1.5, "timber_area": 0}
    room |= {"thermal_inertia": 700, "fled": 500, "beam_distance": 5, "protected_perimeter": 2.14, "steel_area": 0.017}
    sheet = uq.Study(registry.find("model", "sfeprapy-mcs0"), room, options={"fire": "travelling"})
    rows = {"timber_area": [200, 440, 0], "window_width": [8, 8, 33]}
    assert list(uq.evaluate(sheet, rows)["in_range"]) == [True, False, False]


def test_cold_protection_warns_and_hot_does_not():
    cold, hot = (analyses.preset(f"conductivity.gypsum-insulation{end}") for end in ("", "-hot"))
    assert (cold, hot) == (0.035, 0.12)
    for value in ("gypsum-insulation", cold, {"dist": "lognormal", "mean": cold, "cov": 0.1}):
        (warning,) = doubts("steel-beam", protection_conductivity=value)
        assert "at 20 °C" in warning and '"gypsum-insulation-hot" is 0.12' in warning
    assert "at 20 °C" in doubts("steel-beam", protection_conductivity="brick")[0]
    assert doubts("steel-beam", protection_conductivity="gypsum-insulation-hot", thermal_inertia="brick") == []


@pytest.mark.parametrize(
    "fled", [{"dist": "lognormal", "mean": 60, "cov": 1}, {"dist": "uniform", "min": 0, "max": 200}]
)
def test_a_low_fire_load_may_tail_off_to_nothing(fled):
    assert doubts("housing", fled=fled) == []


@pytest.mark.parametrize(
    ("study", "failure", "words"),
    [
        ("housing", "time_equivalence > 7200", "in s? Then 7200 is 120 min"),
        ("housing", "time_equivalence > 2", "in h? Then 2 is 120 min"),
        ("housing", "peak_gas_temperature > 1473", "in K? Then 1473 is 1200 °C"),
        ("steel-beam", "peak_steel_temperature > 823", "in K?"),
        ("housing", "time_equivalence > 360", None),
        ("housing", "peak_gas_temperature > 1200", None),
    ],
)
def test_a_slip_in_the_failure_criterion_is_named(study, failure, words):
    assert [words in text for text in doubts(study, failure=failure)] == [True] * bool(words)
