"""Presets, targets, the Annex F formula, reliability by height, and risk to life."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from fireuq import analyses, models, uq
from fireuq.analyses.publications.wade_baker_2022 import life_criteria
from fireuq.analyses.risk import risk_table
from fireuq.analyses.studies.presets.values import KINDS

PUBLISHED = tomllib.loads(Path(__file__).with_name("published.toml").read_text("utf-8"))
METHODS = ("equivalence", "design-fire-load", "safety-index", "annex-f", "height-reliability", "life-risk")


def run(name, n=100, **changes):
    return analyses.run(analyses.load_study(name, changes), n)


def test_the_fire_load_presets_give_table_4_2():
    for name, fractiles in PUBLISHED["fire_loads"].items():
        ours = uq.distribution(analyses.preset(f"fled.{name}")).quantile(np.array([0.8, 0.9, 0.95]))
        assert np.asarray(ours) == pytest.approx(fractiles, abs=1)


def test_every_preset_suits_the_input_that_it_is_for():
    from fireuq.analyses import registry

    for model in (registry.find("model", name) for name in ("compartment", "design-fire-load", "annex-f")):
        for name in KINDS.keys() & model.inputs.keys():
            assert KINDS[name].unit == model.inputs[name].unit
            assert all(isinstance(x, dict) or model.inputs[name].allows(x) for x, _ in KINDS[name].presets.values())


def test_a_preset_in_any_study_brings_its_citation_and_loses_it_when_changed():
    study = analyses.load_study("housing", {"fled": {"preset": "office", "max": 1200}, "growth_time": "fast"})
    assert (study.inputs["fled"], study.inputs["growth_time"]) == (uq.Gumbel(mean=420, cov=0.3, max=1200), 150)
    assert "Table 4.2" in study.sections["sources"]["fled"]
    assert "Table 4.2" not in analyses.load_study("design-fire-load", {"fled.mean": 600}).sections["sources"]["fled"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fled": "ofice"}, "did you mean 'office'"),
        ({"fled": {"preset": "growth_time.fast"}}, "not of fled"),
        ({"fled": {"preset": "office", "mean": 3}}, "takes no mean"),
        ({"height": {"preset": "office"}}, "with its kind"),
        ({"fled": {"study": "absent.toml"}}, "absent.toml"),
    ],
)
def test_bad_presets_are_named(changes, words):
    with pytest.raises(uq.InputError, match=words):
        analyses.load_study("annex-f", changes)


def test_a_simulated_input_comes_from_the_users_file_and_keeps_its_atoms(cli):
    fled = '{ dist = "discrete", values = [400, 800], weights = [9, 1] }'
    text = f'format = 1\nmodel = "annex-f"\n[inputs]\nfled = {fled}\nkb = 0.09\nheight = 3\nwindow_area_ratio = 0.1\n'
    Path("housing.toml").write_text(text)
    severity = analyses.load_study("height-reliability", {"severity": {"study": "housing.toml"}}).inputs["severity"]
    assert np.asarray(severity.sf(np.array([59.0, 60, 119, 120]))) == pytest.approx([1, 0.1, 0.1, 0], abs=1e-3)
    Path("housing.toml").write_text(text.replace(fled, '{ study = "housing.toml" }'))
    assert "takes an input from itself" in cli.error("run", "housing.toml")


def test_asce_targets_convert_to_their_published_indices_for_50_years(cli):
    listed = {row["name"]: row for row in cli.json("list", "targets")["targets"]}
    for kind, betas in PUBLISHED["asce_7"].items():
        ours = [listed[f"asce-7-{category}-{kind}"]["period_beta"] for category in ("i", "ii", "iii", "iv")]
        assert ours == pytest.approx(betas, abs=0.1)
    assert analyses.convert_period(analyses.convert_period(1e-12, 1, 50), 50, 1) == pytest.approx(
        1e-12, rel=1e-9, abs=0
    )
    assert "above 0 years" in cli.error("list", "targets", "--years", 0)
    assert "does not apply" in cli.error("list", "--years", 5)


def test_targets_by_height_and_by_storeys():
    assert [analyses.annual_target("wade-baker", h) for h in (10, 10.1, 25, 60, 61)] == [1e-4, 5e-5, 5e-5, 1e-5, 5e-6]
    risk = risk_table.parse(analyses.load_study("housing", {"target": "consequence-class"}).sections["risk"])
    assert {each.storeys: each.target for each in risk_table.buildings(risk)} == {4: 1e-4, 9: 1e-5, 20: 5e-6}
    with pytest.raises(uq.InputError, match="needs the building's height"):
        analyses.annual_target("wade-baker")


def test_annex_f_gives_table_16_but_for_two_cells():
    table = PUBLISHED["annex_f"]
    printed = np.array(table["rows"])
    windows, loads, roofs = np.meshgrid(printed[:, 0], table["fire_loads"], table["roofs"], indexing="ij")
    rows = {"window_area_ratio": windows.ravel(), "fled": loads.ravel(), "roof_opening_ratio": roofs.ravel()}
    ours = uq.evaluate(analyses.load_study("annex-f", {"kb": 0.067}), rows)["time_equivalence"]
    assert (len(ours), np.sum(np.abs(ours - printed[:, 1:].ravel()) <= 1)) == (255, 253)


def test_annex_f_takes_the_cvm2_factors_and_names_its_range():
    plain, other = run("annex-f"), run("annex-f", fm="sprinklered", kb="concrete", fled="cvm2-1200")
    ratio = other.figures["time_equivalence_min"] / plain.figures["time_equivalence_min"]
    assert ratio == pytest.approx(0.5 * 0.065 / 0.09 * 3)
    assert float(models.conversion_factor(900.0)) == pytest.approx(0.085)
    assert not plain.warnings
    assert "0.025 to 0.25, the range of EN 1991-1-2 Annex F" in run("annex-f", window_area_ratio=0.01).warnings[0]


def test_table_40():
    table = PUBLISHED["heights"]
    for column, sprinklers in enumerate(table["sprinklers"], 1):
        rows = run("height-reliability", sprinkler_reliability=sprinklers).figures["heights"]
        ours = [100 * row["structural_reliability"] for row in rows]
        assert ours == pytest.approx([row[column] for row in table["rows"]], abs=0.501)


def test_the_resistance_for_a_height_is_that_fractile_of_the_severity():
    found = run("height-reliability", building_height=60, severity={"dist": "normal", "mean": 60, "sd": 10}).figures
    assert found["required_min"] == pytest.approx(stats.norm.ppf(0.82, 60, 10))
    assert "no reliability up to 8.0 m" in run("height-reliability", building_height=6).warnings[0]
    assert "sprinklers alone" in run("height-reliability", sprinkler_reliability=1).warnings[0]


def test_a_fractile_beyond_a_simulated_severity_is_warned_of():
    severity = {"study": "annex-f", "n": 1000, "set": {"fled": "office"}}
    low, tall = (run("height-reliability", severity=severity, building_height=height) for height in (40, 400))
    assert not low.warnings
    assert "larger n" in tall.warnings[0]
    assert any("time_equivalence of annex-f" in note for note in low.summary["notes"])


def test_life_risk_by_hand():
    found, fires = run("life-risk").figures, 0.01 * 0.1 * 0.2
    corridor, stair = fires * 0.1 * 0.95, fires * 0.1 * 0.05
    assert found["individual"]["risk"] == pytest.approx((fires * 0.9 * 2 + corridor * 8 + stair * 40) / 120, rel=5e-3)
    assert [row["risk"] for row in found["societal"][:4]] == pytest.approx(
        [corridor + stair, stair, stair, 0], rel=5e-3
    )
    assert found["verdict"] == "between the limits"
    for people, limits in life_criteria.SOCIETAL_LIMITS.items():
        assert limits == pytest.approx((1e-5 * people**-1.5, 1e-3 * people**-1.5), rel=0.02)


@pytest.mark.parametrize(
    ("scenario", "building_class", "verdict"),
    [
        ({"frequency": 3.2e-7, "people": 10}, 2, "below the lower limit"),
        ({"frequency": 3.3e-5, "people": 10}, 2, "above the upper limit"),
        ({"frequency": 2e-4, "people": 1, "most_exposed": 1}, "9A", "between the limits"),
        ({"frequency": 2e-4, "people": 1, "most_exposed": 1}, 5, "above the upper limit"),
    ],
)
def test_life_risk_at_its_limits(scenario, building_class, verdict):
    assert run("life-risk", scenarios={"only": scenario}, building_class=building_class).figures["verdict"] == verdict


def test_a_curve_that_crosses_between_the_tabulated_limits_is_warned_of():
    result = run("life-risk", scenarios={"only": {"frequency": 1e-5, "people": 49}})
    assert any("At 49 people" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("building_class=8", "Table 35 has limits for no other class"),
        ("occupants=30", "exposes 40 people, of 30"),
        ("door_open=10", "not door_open can be negative"),
        ("scenarios.stair.frequency=fire", "did you mean 'fires'"),
        ("scenarios.stair.frequency=-1", "at least 0"),
    ],
)
def test_bad_scenarios_are_named(cli, setting, words):
    assert words in cli.error("run", "life-risk", "-n", 100, "--set", setting)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*METHODS, "warehouse-a", "bfd"])
def test_each_method_is_copied_run_drawn_saved_and_loaded(cli, name):
    cli("init", name)
    shown = cli.json("run", f"{name}.toml", "-n", 500, "--out", "out")
    loaded = analyses.load_result("out")
    assert loaded.to_dict() == shown
    assert loaded.own_tables()[0].rows
    assert all(Path(f"out/run-{plot}.png").stat().st_size > 5000 for plot in loaded.own_plots())
    analyses.save_study(analyses.load_study(name), "again.toml")
    assert analyses.run(analyses.load_study("again.toml"), 500).figures == loaded.figures


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "output", "first"),
    [
        ("design-fire-load", "required_capacity", "fled"),
        ("safety-index", "advantage", "weight_structural_rating"),
        ("life-risk", "individual_risk", "sprinklers_fail"),
    ],
)
def test_sensitivity_works_on_the_methods(cli, name, output, first):
    total = cli.json("sensitivity", name, "--output", output, "-n", 1024)["ST"]
    assert max(total, key=total.get) == first


def test_a_users_function_may_share_a_built_in_name():
    def equivalence(x):
        return x

    assert analyses.run(uq.Study(equivalence, {"x": uq.Uniform(min=0, max=1)}), 100).kind == "monte_carlo"


def test_the_mean_of_a_skewed_frequency_decides_the_verdict():
    terms = dict.fromkeys(["a", "b", "c", "d"], uq.Lognormal(mean=0.003, cov=2.5, max=1))
    options = {"building_class": 2, "scenarios": {"stair": {"frequency": [*terms, 45_000], "people": 50}}}
    result = analyses.run(analyses.study("life-risk", terms | {"occupants": 120}, options=options), 100)
    assert result.figures["scenarios"]["stair"]["frequency"] == pytest.approx(45_000 * 0.003**4, rel=0.1)
    assert "The frequency of stair rests on a few extreme draws" in " ".join(result.warnings)
