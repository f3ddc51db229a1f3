"""The flags of a travelling fire that its room could not have, and of protection too heavy for equation 4.27."""

import numpy as np
import pytest

from fireuq import analyses, models, uq
from fireuq.analyses import registry
from fireuq.models.fires import switching, travelling
from fireuq.uq.results.advice import MODEL_IN_DOUBT
from fireuq.uq.studies.model import RangeFlag

FLAG = "travelling_fire_valid"


def test_the_air_and_the_fuel_against_the_fires_own_heat_release():
    rng = np.random.default_rng(0)
    depth, breadth, windows, load, density, speed = (
        rng.uniform(*ends, 300) for ends in [(5, 40), (4, 15), (5, 60), (50, 900), (0.2, 0.6), (0.003, 0.02)]
    )
    room, spread = models.Room(depth, breadth, 3.0, windows, 2.0, 700.0), models.Spread(density, speed, 1000.0)
    curve = travelling.TravellingCurve.of(room, load, spread, 0.5, 2.0)
    time = np.linspace(0, 1, 4001)[:, None] * np.array(curve.end)
    power = np.array(curve.power(time)) / 1000
    air = power.max(axis=0) > 1.5 * windows * 2**0.5
    fuel = np.trapezoid(power, time, axis=0) > 1.0001 * load * depth * breadth
    assert 0.2 < air.mean() < 0.8 and 0.2 < fuel.mean() < 0.8
    np.testing.assert_array_equal(travelling.exceeds_air(room, load, spread), air)
    np.testing.assert_array_equal(travelling.exceeds_fuel(load, spread), fuel)


@pytest.mark.parametrize(
    ("fire", "windows", "speed", "forced"),
    [
        ("din", 12.4, 0.02, True),
        ("din", 12.5, 0.02, False),
        ("din", 51.0, 0.02, True),
        ("din", 12.4, 0.002, False),  # This fire would travel whatever its windows.
        ("en", 3.1, 0.02, True),
        ("en", 3.3, 0.02, False),
        ("en", 65.0, 0.02, True),
    ],
)
def test_a_fallback_that_the_windows_force(fire, windows, speed, forced):
    room = models.Room(10.0, 10.0, 3.0, windows, 1.0, 700.0)
    assert switching.forced_by_windows(fire, room, 500.0, models.Spread(0.4, speed, 1000.0)) == forced


def advice(result):
    return [i for i, text in enumerate(result.warnings) if MODEL_IN_DOUBT in text]


def test_advice_comes_once_and_first_and_only_with_its_flag():
    flag = RangeFlag(warning="are too large", advice="Use another.")
    model = uq.Model(lambda x: {"y": x, "small": x < 1}, outputs={"small": flag})
    study = uq.Study(model, {"x": uq.Uniform(min=0, max=2)}, failure="y > 1.5")
    run = uq.monte_carlo(study, 200)
    assert run.warnings[0] == MODEL_IN_DOUBT + "Use another."
    assert advice(run) == [0] and len(run.warnings) == 3
    assert advice(uq.monte_carlo(study.set(x=uq.Uniform(min=0, max=0.9)), 200)) == []


@pytest.mark.slow
def test_housings_shares_by_hand(housing, tmp_path):
    run = analyses.run(housing, 20_000)
    x = {name: run.samples(name) for name in housing.space.names}
    travels, load = run.samples("fire_model") == 2, x["fled"] * x["combustion_efficiency"]
    alight = x["spread_speed"] * np.maximum(load / x["hrr_density"], 900) / np.sqrt(x["floor_area"] / x["aspect_ratio"])
    air = 1.5 * x["window_area_ratio"] * np.sqrt(x["height"] * x["window_height_ratio"])
    limits = (
        x["hrr_density"] * np.minimum(alight, 1) > air,
        900 * x["hrr_density"] > load,
        (alight > 1) & (x["window_area_ratio"] < 0.125),
    )
    np.testing.assert_array_equal(run.samples(FLAG), ~(travels & np.any(limits, axis=0)))
    phi = 800 * 1700 * run.samples("required_thickness") / 1000 * 125.882 / (7850 * 600)
    np.testing.assert_array_equal(run.samples("heating_in_range"), phi <= 0.75)
    for row in (row for row in run.ratings if row["allowed"] < 1):
        beyond, found = run.samples("time_equivalence") > row["required_min"], row["flagged"]
        assert found["heating_in_range"]["share"] == pytest.approx(np.mean(phi[beyond] > 0.75))
        shares = [np.mean((limit & travels)[beyond]) for limit in limits]
        assert list(found[FLAG]["limits"].values()) == pytest.approx([share for share in shares if share])

    page = analyses.write_report({"one": run, "other": run}, tmp_path / "report.html")[0].read_text("utf-8")
    assert page.count(MODEL_IN_DOUBT) == 1 and page.partition("<b>Warning:</b> ")[2].startswith(MODEL_IN_DOUBT)


@pytest.mark.slow
def test_other_methods_open_with_the_advice(housing):
    rare = uq.failure_probability(housing.set(failure="time_equivalence > 50"), cov=0.2)
    for result in (rare, uq.sobol(housing, 64)):
        assert advice(result) == [0] and "fireuq run apartments" in result.warnings[0]
        assert result.summary["flagged"][FLAG]["share"] > 0.1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* rows ")
def test_three_nodes_cool_the_severe_fires_and_raise_no_flag():
    room = {"floor_area": 100, "aspect_ratio": 0.5, "height": 2.5, "window_height_ratio": 0.4, "thermal_inertia": 700}
    inputs = room | {"fled": 700, "window_area_ratio": 0.13, "spread_speed": 0.018, "protection_thickness": 45}
    model, rows = registry.find("model", "compartment-measures"), {"window_area_ratio": np.array([0.13, 0.12])}
    names = ["time_equivalence", "member_equivalence", "steel_temperature", FLAG]
    names += ["heating_in_range", "member_heating_in_range"]
    lumped, three = (
        uq.evaluate(uq.Study(model, inputs).set(heating=x), rows, outputs=names) for x in ("lumped", "three-node")
    )
    assert list(lumped[FLAG]) == list(three[FLAG]) == [True, False]
    assert list(lumped["heating_in_range"]) == [False, True] and three["heating_in_range"].all()
    assert three["member_heating_in_range"].all() and not lumped["member_heating_in_range"].any()
    for name in names[:2]:
        assert 0.7 < three[name][0] / lumped[name][0] < 0.97
    np.testing.assert_allclose(three["steel_temperature"].max(axis=1), 550, atol=2)


@pytest.mark.slow
def test_the_beam_with_three_nodes_agrees_with_conduction():
    beam = analyses.load_study("steel-beam").set(protection_density=2000, protection_thickness=25)
    lumped, three, solved = (uq.evaluate(beam.set(heating=x)) for x in ("lumped", "three-node", "conduction"))
    assert three["peak_steel_temperature"] == pytest.approx(solved["peak_steel_temperature"], rel=0.025)
    assert [x["heating_in_range"][0] for x in (lumped, three, solved)] == [False, True, True]
    assert FLAG in lumped
