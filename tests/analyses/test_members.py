"""The steel column, the concrete slab, and the choices that they share with the steel beam."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy import integrate, optimize, special

from fireuq import analyses, models, uq
from fireuq.analyses import registry
from fireuq.uq.execution.compiler import compiled
from fireuq.uq.studies.model import LASTS, TIMES

HEB_180 = models.Section.rolled("HEB180")
MINUTES = np.linspace(0, 900, 1801)
ROOM = {"floor_area": 108, "aspect_ratio": 0.75, "height": 3, "window_area_ratio": 0.09, "window_height_ratio": 0.5}
ROOM |= {"thermal_inertia": 1000, "fled": 500}
COLUMN = {"yield_strength": 355, "buckling_length": 2.45, "axial_load": 475}
PERLITE = {"protection_thickness": 20, "protection_conductivity": 0.12, "protection_density": 550}
PERLITE |= {"protection_specific_heat": 1100}
SLAB = {"slab_thickness": 200, "cover": 20, "bar_diameter": 10, "bar_spacing": 100, "bar_strength": 500}
SLAB |= {"concrete_strength": 30, "span": 6, "permanent_load": 2, "imposed_load": 2}
BEAM = {"yield_strength": 355, "span": 9, "spacing": 4, "permanent_load": 5, "imposed_load": 1}
FIRES = {
    "din+travelling": ROOM,
    "natural": ROOM,
    "bfd": {"peak_rise": 900, "peak_time": 25, "shape": 1.2},
    "zone": {"depth": 5, "breadth": 4, "height": 2.5, "window_width": 2, "window_height": 1.5, "fled": 500},
}
MEMBERS = {
    "steel-beam": (BEAM | PERLITE, {"section": "IPE400"}),
    "steel-column": (COLUMN | PERLITE, {"section": "HEB180"}),
    "concrete-slab": (SLAB, {}),
}


def study_of(name, inputs, **options):
    return uq.Study(registry.find("model", name), inputs, options=options)


_COMPILED = {}


def solve(name, inputs, **options):
    """Every output for fixed inputs, with the histories at `MINUTES`. It compiles once for each set of options."""
    study = study_of(name, inputs, **options)
    function = compiled(lambda x: study.declared.function(**x, **study.options, **{TIMES: MINUTES}), vectors=False)
    return jax.tree.map(np.asarray, _COMPILED.setdefault((name, str(options)), function)(dict(study.inputs)))


def worked_column(**changes):
    return solve("steel-column", COLUMN | PERLITE | {"duration": 90} | changes, fire="iso-834", section="HEB180")


def slab_in_furnace(**changes):
    return solve("concrete-slab", SLAB | {"duration": 90} | changes, fire="iso-834")


def limits(name, found):
    declared = registry.find("model", name).outputs["member_in_range"].limits
    return " ".join(text for bit, text in enumerate(declared) if found["member_in_range:limits"] >> bit & 1)


def test_the_worked_column():
    """Access Steel's example (Sokol 2006) has 554 °C and 825.0 kN. Solved exactly, its equation gives 551.97 °C."""
    found, longer = worked_column(), worked_column(duration=95)
    assert found["peak_steel_temperature"] == pytest.approx(554, rel=0.01)
    assert found["peak_steel_temperature"] == pytest.approx(551.97, abs=0.1)
    at_554 = np.interp(554, longer["steel_temperature"][:190], longer["remaining_resistance"][:190])
    assert at_554 == pytest.approx(825.0, rel=0.002)
    assert found["resistance"] == pytest.approx(
        float(1000 * models.column_resistance(HEB_180, 355.0, 552.0, 2.45)), abs=0.5
    )
    assert found["resistance_margin"] == pytest.approx(found["resistance"] - 475)
    assert found["member_in_range"] and found["time_to_failure"] == 1440
    assert found["steel_temperature"].max() == pytest.approx(found["peak_steel_temperature"], abs=0.3)


def test_a_column_fails_when_its_resistance_falls_to_its_load():
    found = worked_column(duration=200)
    critical = optimize.brentq(lambda t: float(models.column_resistance(HEB_180, 355.0, t, 2.45)) - 0.475, 20, 1100)
    assert found["critical_temperature"] == pytest.approx(critical, abs=1e-3)
    minutes = float(models.fire_resistance(models.ProtectedMember(159.1, 0.12, 550.0, 1100.0), 0.02, critical))
    np.testing.assert_allclose([found["time_to_failure"], found["fire_resistance"]], minutes, rtol=0.005)
    assert worked_column(duration=minutes)["resistance"] == pytest.approx(475, rel=0.01)
    shared = worked_column(axial_load=75, tributary_area=40, permanent_load=4, imposed_load=1, load_factor=2)
    assert shared["resistance"] - shared["resistance_margin"] == pytest.approx(550)


def test_a_slender_column_nears_euler_s_load_at_its_own_modulus():
    found = worked_column(buckling_length=4000, duration=1e-3, elastic_modulus=190e3)
    assert found["resistance"] == pytest.approx(np.pi**2 * 190e6 * 1363e-8 / 4000**2, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "found"),
    [("steel-column", lambda: worked_column(axial_load=2000)), ("concrete-slab", lambda: slab_in_furnace(span=9))],
)
def test_a_member_that_fails_cold_fails_at_once_and_is_flagged(name, found):
    found = found()
    assert found["time_to_failure"] == found["fire_resistance"] == found["critical_temperature"] == 0
    assert found["temperature_margin"] < 0 and found["resistance_margin"] < 0
    assert "fails the member at 20 °C" in limits(name, found)


def test_a_column_of_class_4_is_flagged():
    """The flange of an HE 180 B has c/t = 5.05, which in fire is 14 ε at 1,303 MPa."""
    assert "class 4" not in limits("steel-column", worked_column(yield_strength=1300))
    assert "class 4" in limits("steel-column", worked_column(yield_strength=1330))


@pytest.mark.slow
def test_a_bare_column_about_its_major_axis_against_the_differential_equation():
    options = {"fire": "iso-834", "section": "HEB180", "protection": "none", "axis": "major"}
    found = solve("steel-column", COLUMN | {"duration": 15}, **options)

    def rate(t, steel):
        gas = 20 + 345 * np.log10(8 * t / 60 + 1)
        flux = 25 * (gas - steel) + 0.7 * 5.67e-8 * ((gas + 273.15) ** 4 - (steel + 273.15) ** 4)
        heat = np.where(steel < 600, np.polyval([2.22e-6, -1.69e-3, 0.773, 425], steel), 666 + 13002 / (738 - steel))
        return 0.9 * 0.72 / 65.25e-4 * flux / (7850 * heat)

    steel = integrate.solve_ivp(rate, (0, 900), [20.0], rtol=1e-7).y[0, -1]
    assert found["peak_steel_temperature"] == pytest.approx(steel, abs=1)
    stiffer = HEB_180._replace(gyration=0.0766)
    expected = models.column_resistance(stiffer, 355.0, found["peak_steel_temperature"], 2.45)
    assert found["resistance"] == pytest.approx(1000 * float(expected), rel=1e-3)


def sprayed(name, inputs, heating="three-node", **changes):
    options = {"fire": "iso-834", "section": "HEB180", "protection": "random-spray", "strength_law": "random"}
    laws = {"protection_thickness": 20, "duration": 60, "spray_epsilon": 1, "strength_epsilon": -1}
    return solve(name, inputs | laws | changes, heating=heating, **options)


@pytest.mark.slow
def test_a_column_with_both_random_laws():
    found, table = sprayed("steel-column", COLUMN), np.linspace(20, 1100, 19)
    spray, time = models.Material(*models.random_spray(table, 1.0), 0.0, table), np.linspace(0, 3600, 121)
    fine = models.conducting_steel(models.Fire(time, models.iso_834(time)), 159.1, [models.Layer(spray, 0.02)])[-1]
    steel = found["peak_steel_temperature"]
    assert steel == pytest.approx(float(fine), rel=0.01)
    k_y, k_e = float(models.random_strength(steel, -1.0)), float(models.steel_reduction(steel).stiffness)
    slenderness = 2.45 / 0.0457 / np.pi * np.sqrt(355 * k_y / (210e3 * k_e))
    phi = (1 + 0.65 * np.sqrt(235 / 355) * slenderness + slenderness**2) / 2
    assert found["resistance"] == pytest.approx(6.525 * 355 * k_y / (phi + np.sqrt(phi**2 - slenderness**2)), rel=1e-3)
    assert found["member_in_range"]
    assert sprayed("steel-column", COLUMN, strength_intercept=0.412 - 0.43, strength_epsilon=0)[
        "resistance"
    ] == pytest.approx(found["resistance"])


def test_a_spray_s_negative_specific_heat_is_flagged():
    usual, extreme = (sprayed("steel-column", COLUMN, spray_epsilon=x) for x in (3.0, 6.0))
    assert usual["member_in_range"] and "specific heat is negative" in limits("steel-column", extreme)
    assert usual["peak_steel_temperature"] < extreme["peak_steel_temperature"] < extreme["peak_gas_temperature"]


@pytest.mark.slow
def test_a_beam_with_both_random_laws():
    found = sprayed("steel-beam", BEAM | {"span": 5, "adaptation_factor": 0.85}, heating="conduction")
    share = 6 * 4 * 5**2 / 8 / (481.4 * 0.355)
    assert models.random_strength(found["critical_temperature"], -1.0) == pytest.approx(0.85 * share, rel=1e-3)
    assert found["utilisation"] == pytest.approx(share / float(models.random_strength(20.0, -1.0)), rel=1e-3)


def test_the_slab_by_hand():
    found, force = slab_in_furnace(cover=25, cover_deviation=-5, bar_area_factor=0.9), 0.9 * 785.4 * 0.5
    hot = force * np.interp(found["peak_bar_temperature"], [500, 600], [0.78, 0.47])
    assert found["peak_bar_temperature"] == pytest.approx(slab_in_furnace()["peak_bar_temperature"])
    assert found["resistance"] == pytest.approx(hot * 0.175 - hot**2 / 60e3, rel=1e-4)
    assert found["resistance"] - found["resistance_margin"] == pytest.approx((5 + 2 + 2) * 6**2 / 8)
    assert found["slab_equivalence"] == pytest.approx(90, rel=0.005)


def test_the_slab_s_resistances_are_when_its_margins_run_out():
    thin = {"slab_thickness": 100, "span": 3.5}
    found = slab_in_furnace(**thin, duration=300)
    assert found["time_to_failure"] == pytest.approx(found["fire_resistance"], rel=0.005)
    assert abs(slab_in_furnace(**thin, duration=float(found["fire_resistance"]))["temperature_margin"]) < 2
    assert abs(slab_in_furnace(**thin, duration=float(found["insulation_resistance"]))["insulation_margin"]) < 2
    assert 90 < found["insulation_resistance"] < 105  # EN 1992-1-2, Table 5.8, asks 100 mm for 90 min.


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"moisture": 0.04}, "spall explosively"),
        ({"cover": 65}, "cover may fall off"),
        ({"concrete_density": 1800}, "normal-weight"),
        ({"concrete_strength": 80}, "high-strength"),
        ({"bar_diameter": 25, "bar_spacing": 75}, "may not yield"),
    ],
)
def test_a_slab_outside_its_rules_is_flagged(changes, words):
    assert slab_in_furnace()["member_in_range"]
    assert words in limits("concrete-slab", slab_in_furnace(**changes))


@pytest.mark.slow
def test_a_slab_that_fails_only_after_the_gas_has_started_to_cool():
    found = solve("concrete-slab", SLAB | ROOM | {"fled": 730}, fire="en")
    gas_peaks, bars = MINUTES[found["gas_temperature"].argmax()], found["bar_temperature"]
    assert np.interp(gas_peaks, MINUTES, bars) < found["critical_temperature"] - 20
    assert found["temperature_margin"] < 0 and found["time_to_failure"] > gas_peaks + 5
    assert np.interp(found["time_to_failure"], MINUTES, bars) == pytest.approx(found["critical_temperature"], abs=1.5)
    assert found["remaining_resistance"][-1] == pytest.approx(found["resistance"])
    assert found[LASTS] > MINUTES[found["unexposed_temperature"].argmax()] > 200
    assert found["unexposed_temperature"].max() == pytest.approx(found["peak_unexposed_temperature"], abs=1)


@pytest.mark.slow
def test_the_slab_as_a_measure_of_time_equivalence():
    measured = {name: SLAB[name] for name in ("slab_thickness", "cover", "bar_diameter")}
    found = solve("compartment-slab", measured | ROOM, fire="en")
    in_furnace = slab_in_furnace(duration=float(found["slab_equivalence"]))
    assert in_furnace["peak_bar_temperature"] == pytest.approx(found["peak_bar_temperature"], abs=1)
    assert found["time_equivalence"] != pytest.approx(found["slab_equivalence"], rel=0.02)


@pytest.mark.slow
def test_steel_behind_heavy_protection_is_followed_for_hours_after_the_fire():
    heavy = {"protection_thickness": 150, "protection_conductivity": 0.4, "protection_density": 2300}
    found = solve("steel-beam", BEAM | PERLITE | heavy | ROOM, fire="en", section="IPE400", heating="conduction")
    steel, out = found["steel_temperature"], MINUTES[found["gas_temperature"] > 21].max()
    assert out + 200 < MINUTES[steel.argmax()] < found[LASTS] and steel[-1] < steel.max() - 1
    assert steel.max() - 20 == pytest.approx(found["peak_steel_temperature"] - 20, rel=0.07)


@pytest.mark.parametrize(
    ("study", "changes", "words"),
    [
        ("steel-column", {"yield_strength": "jcss-s355"}, "count that scatter twice"),
        ("steel-beam", {"strength_law": "random", "strength_epsilon": 0}, "count that scatter twice"),
        ("steel-beam", {"protection": "random-spray"}, "needs a value for spray_epsilon"),
        ("steel-column", {"section": "HEB185"}, "did you mean 'HEB180'"),
        ("steel-column", {"section": "custom"}, "needs a value for section_depth"),
        ("steel-column", {"tributary_area": 0}, "need a tributary_area"),
        ("steel-column", {"tributary_area": 0, "permanent_load": 0, "imposed_load": 0}, "has no load"),
        ("steel-column", {"fire": "iso-834"}, "needs a value for duration"),
        ("concrete-slab", {"cover": 195}, "slab_thickness is less than cover"),
        ("concrete-slab", {"cover_deviation": -25}, "outside the slab"),
        ("concrete-slab", {"moisture": 3}, "per cent"),
        ("concrete-slab", {"imposed_load": {"sustained_load": "ofice", "area": 9}}, "did you mean 'office'"),
        ("concrete-slab", {"imposed_load": {"sustained_load": "office"}}, "area must be"),
    ],
)
def test_bad_input_is_named(study, changes, words):
    with pytest.raises(uq.InputError, match=words):
        analyses.load_study(study, changes)


def test_an_input_that_an_option_leaves_idle_is_named():
    beam = analyses.load_study("steel-beam")
    study = beam.set(protection="none", section="IPE450", strength_epsilon=1)
    doubts = " ".join(study.declared.doubts(study.options | study.inputs))
    assert 'With protection = "none", these have no effect: protection_thickness' in doubts
    assert 'With section = "IPE450", these have no effect: section_depth' in doubts
    assert 'With strength_law = "en-1993", these have no effect: strength_epsilon' in doubts
    assert study.set(protection="constant", section="custom").inputs == beam.inputs | {"strength_epsilon": 1}


def test_the_jcss_presets():
    entry = {"sustained_load": "office", "area": 80, "kappa": 1.4}
    study = analyses.load_study("concrete-slab", {"imposed_load": entry, "fled": "jcss-office"})
    expected = {"imposed_load": (0.5, np.sqrt(0.09 + 0.36 * 1.4 / 4)), "fled": (600, 180), "bar_strength": (560, 30)}
    for name, moments in expected.items():
        assert study.inputs[name].moments() == pytest.approx(moments, rel=1e-3)
        assert "JCSS" in study.sections["sources"][name]
    assert analyses.preset("imposed_load.jcss-retail")["sd"] == pytest.approx(np.sqrt(0.6**2 + 2 * 1.6**2))
    assert analyses.preset("yield_strength.jcss-s355")["mean"] == pytest.approx(374.3)


@pytest.mark.slow
@pytest.mark.parametrize("name", [pytest.param("steel-beam", marks=pytest.mark.exhaustive), *list(MEMBERS)[1:]])
def test_gradients_match_finite_differences(name):
    study = analyses.load_study(name, {"fled": 1500, "span": 6.5} if name == "concrete-slab" else {"fled": 1200})
    names, outputs = list(study.inputs), ("temperature_margin", "time_to_failure", "fire_resistance")
    point = np.array([study.prior_medians[x] for x in names])

    def weighted(x, weights):
        found = study.declared.function(**dict(zip(names, x, strict=True)), **study.options)
        return sum(weight * found[key] for weight, key in zip(weights, outputs, strict=True))

    both = compiled(jax.value_and_grad(weighted), vectors=False)
    for weights in np.eye(3):
        value, slopes = both(point, weights)
        steps = np.diag(1e-6 * np.where(point == 0, 1, point))
        inside = [i for i, key in enumerate(names) if key not in ("protection_moisture", "axial_load")]
        for i in inside:
            change = (both(point + steps[i], weights)[0] - both(point - steps[i], weights)[0]) / 2
            assert slopes[i] * steps[i, i] == pytest.approx(float(change), rel=1e-4, abs=1e-9), names[i]
        assert 0 < abs(value) < 1440


@pytest.mark.slow
def test_a_model_error_in_the_bars_reaches_the_slab_s_margins_and_times():
    study = replace(study_of("concrete-slab", SLAB | ROOM, fire="en"), model_error={"bar_temperature": {"bias": 150}})
    found = compiled(lambda x: study.declared.function(**x, **study.options), vectors=False)(dict(study.inputs))
    assert found["temperature_margin_without_error"] - found["temperature_margin"] == pytest.approx(150)
    assert found["time_to_failure"] < 100 < found["time_to_failure_without_error"]
    assert found["fire_resistance"] < 0.7 * found["fire_resistance_without_error"]
    assert found["resistance_margin"] < 0 < found["resistance_margin_without_error"]


@pytest.mark.slow
def test_coupon_tests_update_the_strength_law_of_a_member(tmp_path):
    """The synthetic coupons were drawn with an intercept of 0.25, a slope of −1.1e-3 and a scatter of 0.25."""
    result = analyses.calibrate(analyses.load_study("steel-coupons"), draws=400)
    truth = {"steel_intercept": 0.25, "steel_slope": -1.1e-3, "steel_scatter": 0.25}
    for name, value in truth.items():
        mean, sd = result.updated.parameters[name].moments()
        assert abs(mean - value) < 2 * sd < result.updated.priors[name].moments()[1] * 0.7
    analyses.save_study(result.updated, tmp_path / "calibrated.toml")
    loan = {"posterior": tmp_path / "calibrated.toml", "strength_intercept": "steel_intercept"}
    loan |= {"strength_slope": "steel_slope"}
    whole, part = (analyses.load_study("steel-column", loan | x) for x in ({"strength_scatter": "steel_scatter"}, {}))
    assert truth.keys() <= set(whole.space.names)
    told = ["does not carry that error" in " ".join(uq.Result.of(x, {}).warnings) for x in (whole, part)]
    assert told == [False, True]


def test_each_coupon_s_median_is_on_the_scale_of_its_law_s_scatter():
    steel = registry.find("model", "steel-coupon")
    found = steel.function(**uq.Study(steel, {"temperature": 600, "strength_epsilon": -2}).inputs)
    assert found["strength_ratio"] == pytest.approx(1.7 * special.expit(found["median_logit"] - 2 * 0.43))
    spray = registry.find("model", "spray-coupon")
    found = spray.function(
        **uq.Study(spray, {"temperature": 20, "spray_epsilon": 4, "spray_density_scatter": 0.2}).inputs
    )
    assert found["density"] == pytest.approx(284.6 * np.exp(0.8), rel=1e-3)
    assert found["conductivity"] == pytest.approx(found["median_conductivity"] * np.exp(4 * 0.209))
    assert found["specific_heat"] == pytest.approx(1700 - found["median_heat_deficit"] * np.exp(4 * 0.213))
    assert not found["specific_heat_positive"]


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize("fire", FIRES)
@pytest.mark.parametrize("name", MEMBERS)
def test_every_member_takes_every_fire(name, fire):
    found = solve(name, MEMBERS[name][0] | FIRES[fire], fire=fire, **MEMBERS[name][1])
    history = "bar_temperature" if name == "concrete-slab" else "steel_temperature"
    assert 150 < found[history].max() == pytest.approx(found[f"peak_{history}"], abs=4)
    assert MINUTES[found[history].argmax()] < found[LASTS]
    assert (found["temperature_margin"] < 0) == (found["time_to_failure"] < 1440)


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize(("name", "size"), [("steel-column", "protection_thickness"), ("concrete-slab", "cover")])
def test_a_size_is_found_for_a_target_and_form_is_near_it(name, size):
    study = analyses.load_study(name)
    designed = study.set(**{size: uq.design_value(study, size, pf=2e-3).summary["value"]})
    assert uq.failure_probability(designed, method="monte-carlo", cov=0.05).pf == pytest.approx(2e-3, rel=0.2)
    assert uq.form(designed).summary["beta"] == pytest.approx(-special.ndtri(2e-3), abs=0.15)


def test_what_lies_outside_the_rules_is_flagged():
    def within(name, inputs, **options):
        return bool(solve(name, inputs | {"duration": 30}, fire="iso-834", **options)["member_in_range"])

    beam = BEAM | PERLITE | {"section_depth": 400, "flange_width": 180, "web_thickness": 8.6, "flange_thickness": 13.5}
    changes = [{"adaptation_factor": 0.85}, {"adaptation_factor": 0.7}, {"flange_width": 400}]
    assert [within("steel-beam", beam | x) for x in changes] == [True, False, False]
    assert [within("concrete-slab", SLAB | {"bar_strength": x}) for x in (660, 1770)] == [True, False]


def test_a_reserve_that_would_count_twice_is_warned_of():
    from fireuq.uq.studies.plausibility import study_doubts

    column = analyses.load_study("steel-column")
    assert study_doubts(column) == study_doubts(column.set(fled="jcss-office", combustion_efficiency=1)) == []
    assert "takes that off twice" in study_doubts(column.set(fled="jcss-office"))[0]
    assert "count that reserve twice" in study_doubts(column.set(yield_strength=400))[0]
    with pytest.raises(uq.InputError, match='set fire = "iso-834"'):
        column.set(duration=90)


def test_the_fire_resistance_is_the_time_to_failure_in_the_standard_fire():
    found = solve("steel-column", COLUMN | PERLITE | {"duration": 130}, fire="iso-834", section="HEB180")
    assert found["time_to_failure"] < 130 and found["fire_resistance"] == pytest.approx(
        found["time_to_failure"], rel=0.001
    )
