import numpy as np
import pytest

from fireuq import analyses, models, uq
from fireuq.analyses import registry
from fireuq.models import MATERIALS, Layer


@pytest.fixture(scope="module")
def office():
    return analyses.load_study("natural-fire")


@pytest.fixture(scope="module")
def beam():
    return analyses.load_study("steel-beam")


@pytest.mark.parametrize(
    ("study", "setting", "words"),
    [
        ("natural-fire", "window_width=9", "window_width"),
        ("natural-fire", "window_sill=1.5", "above the ceiling"),
        ("natural-fire", "door_height=3", "door_height"),
        ("natural-fire", "roof_opening=60", "roof_opening"),
        ("natural-fire", "fire_elevation=3", "fire_elevation"),
        ("natural-fire", "steps=2.5", "steps must be a whole number"),
        ("natural-fire", "heat_release=3", "pairs"),
        ("steel-beam", "flange_thickness=300", "section_depth"),
    ],
)
def test_impossible_fixed_input_is_refused(cli, study, setting, words):
    assert words in " ".join(cli.error("run", study, "--set", setting).split())


def test_a_check_sees_fixed_parameters_but_no_samples():
    model = uq.Model(lambda a, b: a - b, trusted=True, check=lambda x: ["a exceeds b"] * (x["a"] > x["b"]))
    assert uq.Study(model, {"a": uq.Normal(mean=5, sd=1), "b": 1}).inputs["b"] == 1
    with pytest.raises(uq.InputError, match="a exceeds b"):
        uq.Study(model, {"a": "size", "b": 1}, parameters={"size": 5})


@pytest.mark.slow
def test_the_beam_by_hand(beam):
    fixed = {"yield_strength": 355, "permanent_load": 5, "imposed_load": 1, "load_factor": 1, "resistance_factor": 1}
    fixed |= {"fled": 500, "protection_conductivity": 0.12, "window_area_ratio": 0.1}
    found = uq.evaluate(beam.set(**fixed))
    utilisation = 6 * 4 * 9**2 / 8 / (1307 * 0.355)
    fire = models.en_fire(models.Room(12.0, 9.0, 3.0, 10.8, 1.5, 1000.0), 400.0)
    peak = models.protected_steel_peak(fire, models.ProtectedMember(152.3, 0.12, 300.0, 1200.0), 0.015)
    assert found["utilisation"][0] == pytest.approx(utilisation, rel=1e-3)
    assert found["temperature_margin"][0] == pytest.approx(models.critical_temperature(utilisation) - peak, abs=0.5)
    assert uq.evaluate(beam.set(**fixed | {"span": 14, "fled": 0, "adaptation_factor": 0.7}))["temperature_margin"] < 0


@pytest.mark.slow
def test_form_and_sampling_agree_on_the_beam(cli):
    found = cli.json("reliability", "steel-beam")
    assert found["form"]["converged"]
    assert found["form"]["beta"] == pytest.approx(found["beta"], abs=0.1)


@pytest.mark.slow
def test_conduction_is_a_little_cooler_than_the_lumped_formula(beam):
    lumped, conducted = (
        uq.evaluate(beam.set(heating=x))["peak_steel_temperature"][0] for x in ("lumped", "conduction")
    )
    assert 0.85 * lumped < conducted < lumped


@pytest.mark.slow
def test_sampled_geometry_is_flagged_and_counted(office):
    found = uq.monte_carlo(office.set(window_width=uq.Uniform(min=6, max=10)), 200)
    count = np.sum(found.samples("window_width") > 8)
    assert any(f"{count} of 200" in warning and "impossible geometry" in warning for warning in found.warnings)
    assert np.isfinite(found.samples("time_equivalence")).all()


@pytest.mark.slow
def test_a_measured_history_in_a_study_and_in_a_test(office):
    study = office.set(heat_release=[[0, 0], [300, 6], [1800, 6]], window_width=4, window_fallout_temperature=20)
    study = study.set(conductivity_factor=1, wall_lining="calcium-silicate")
    walls = [Layer(MATERIALS["calcium-silicate"], 0.0125), Layer(MATERIALS["gypsum-board"], 0.025)]
    slab, openings = [Layer(MATERIALS["concrete"], 0.15)], [models.Opening(4.0, 1.5, 0.9), models.Opening(0.9, 2.0)]
    time = np.linspace(0, 1800, 241)
    power = np.interp(time, [0, 300], [0, 6])
    direct = models.one_zone(
        models.Enclosure(8.0, 6.0, 2.7, walls, slab, slab, openings), models.HeatRelease(time, power)
    )
    assert uq.evaluate(study)["peak_gas_temperature"][0] == pytest.approx(
        float(direct.fire.temperature.max()), rel=1e-6
    )
    values = {name: study.prior_medians[name] for name in study.inputs} | dict(study.options)
    in_test = registry.find("history", "natural-fire").function(time=time, heat_release_rate=power, **values)
    np.testing.assert_allclose(in_test["gas_temperature"], direct.fire.temperature, rtol=1e-6)


@pytest.mark.slow
def test_the_beam_in_a_zone_models_fire_near_its_flames(office, beam):
    model = registry.find("model", "natural-fire-beam")
    inputs = {name: x for name, x in (beam.prior_medians | office.prior_medians).items() if name in model.inputs}
    study = uq.Study(model, inputs | {"fuel_share": 0.1, "fled": 100, "hrr_density": 0.5}, options={"localised": True})
    above, aside = (uq.evaluate(study.set(member_distance=metres)) for metres in (0, 5))
    assert above["peak_gas_temperature"][0] > 700 > 450 > aside["peak_gas_temperature"][0]
    assert above["peak_steel_temperature"][0] > aside["peak_steel_temperature"][0] > 20
