import tomllib
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate

from fireuq import analyses, models, uq
from fireuq.uq.execution.evaluator import Evaluator
from fireuq.uq.studies.error_doubts import error_doubts

PUBLISHED = tomllib.loads(Path(__file__).with_name("published.toml").read_text("utf-8"))["warehouses"]
STEP = 1.0
ISO = 20 + 345 * np.log10(8 * np.arange(0, 20 * 3600, STEP) / 60 + 1)


def parametric(opening, load):
    """Wade and Frank's equations 4-1 to 4-15, in steps of a second until the room is cold."""
    opening = np.clip(opening, 0.01, 0.2)
    hours = 0.14e-3 * load / opening
    gamma, gamma_limit = ((x / 2200 / (0.04 / 1160)) ** 2 for x in (opening, 0.14e-3 * load * 3))
    star = np.arange(0, max(hours, 1 / 3), STEP / 3600) * (gamma if hours > 1 / 3 else gamma_limit)
    rising = 20 + 1325 * (1 - 0.324 * np.exp(-0.2 * star) - 0.204 * np.exp(-1.7 * star) - 0.472 * np.exp(-19 * star))
    rate = 625 if hours * gamma <= 0.5 else 250 if hours * gamma >= 2 else 250 * (3 - hours * gamma)
    return np.append(rising, np.arange(rising[-1], 20, -rate * gamma * STEP / 3600))


def protected(gas, x, lag_term):
    thickness, factor = x["protection_thickness"] / 1000, x["section_factor"] / (7850 * 540)
    phi, steel = 550 * 1200 * thickness * factor, [20.0]
    gain, lag = factor * 0.1 / thickness / (1 + phi / 3) * STEP, float(np.expm1(phi / 10)) * lag_term
    for before, now in zip(gas[:-1].tolist(), gas[1:].tolist(), strict=True):
        change = gain * (before - steel[-1]) - lag * (now - before)
        steel.append(steel[-1] + (max(change, 0) if now > before else change))
    return np.array(steel)


def by_small_steps(x, lag_term):
    """The report's procedure, written apart from the model."""
    area, height = x["floor_area"], x["height"]
    enclosure = 2 * area + 4 * np.sqrt(area) * height
    windows = x["window_area_ratio"] * area * np.sqrt(x["window_height_ratio"] * height)
    load, y = x["fled"] * area / enclosure, 2 * x["roof_opening_ratio"] * area * np.sqrt(height / 2) / windows + 1
    gas, steel, vents = parametric(windows / enclosure, load), 293.15, None
    for i, kelvin in enumerate((gas + 273.15).tolist()):
        flux = 35 * (kelvin - steel) + 0.7 * 5.67e-8 * (kelvin**4 - steel**4)
        steel += x["section_factor"] / (7850 * 540) * flux * STEP
        if steel - 273.15 >= 950 - 690 * x["load_ratio"]:
            opened, vents = parametric(windows / enclosure * (1 + 0.03 * (y - 1)) * y, load), i * STEP / 60
            if opened.max() >= gas[i]:
                gas = np.append(gas[:i], opened[np.argmax(opened >= gas[i]) :])
            else:
                gas = np.append(gas[:i], np.arange(gas[i], 20, opened[-1] - opened[-2]))
            break
    steel_time = np.argmax(protected(ISO, x, lag_term) >= protected(gas, x, lag_term).max())
    radiant_time = np.searchsorted(np.cumsum((ISO + 273.15) ** 4), np.sum((gas + 273.15) ** 4))
    return steel_time * STEP / 60, radiant_time * STEP / 60, vents


@pytest.mark.slow
@pytest.mark.parametrize("lag_term", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_each_building_agrees_with_small_time_steps(lag_term):
    study = analyses.load_study("warehouse-b", {"lag_term": lag_term})
    run = uq.monte_carlo(study, 40)
    kept = np.flatnonzero(run.samples("load_in_range"))
    assert 0 < run.samples("roof")[kept].sum() < len(kept)
    for i in kept:
        steel, radiant, vents = by_small_steps({n: float(run.samples(n)[i]) for n in study.space.names}, lag_term)
        assert run.samples("time_equivalence")[i] == pytest.approx(steel, rel=0.01)
        assert run.samples("radiant_equivalence")[i] == pytest.approx(radiant, rel=0.01)
        assert run.samples("roof")[i] == (vents is not None)
        assert vents is None or run.samples("roof_closed_time")[i] == pytest.approx(vents, rel=0.01, abs=0.1)


@pytest.mark.parametrize("case", [*"abde", pytest.param("c", marks=pytest.mark.slow)])
def test_table_12_and_the_shares_out_of_range(case):
    result, published = analyses.run(analyses.load_study(f"warehouse-{case}"), 30_000), PUBLISHED[case]
    ours = [result.quantile(level / 100).value for level in PUBLISHED["percentiles"]]
    assert ours == pytest.approx(published["time_equivalence"], rel=0.08 if case == "c" else 0.05, abs=2)
    outside = 1 - result.summary["flags"]["load_in_range"]["share"]
    assert 100 * outside == pytest.approx(published["out_of_range_percent"], abs=1.5)
    assert result.summary["kept"] == (30_000 if case == "c" else round(30_000 * (1 - outside)))
    everything = np.quantile(result.samples("time_equivalence"), 0.8)
    assert result.figures.get("unfiltered", result.figures["percentiles"])["time_equivalence"]["80"] == pytest.approx(
        everything, rel=1e-3
    )


def test_a_filter_that_hides_high_fire_loads_is_warned_of(cli):
    shown = cli.json("run", "warehouse-b", "-n", 2000, "--set", "fled.values=[0,2000,3000,4000,5000,6000]")
    assert any("understate the severity" in text for text in shown["warnings"])
    assert "50 to 1000 MJ/m², the range of EN" in cli.error("run", "warehouse-b", "-n", 100, "--set", "fled=9000")


@pytest.mark.parametrize("minutes", [5, 60, 240])
def test_the_standard_fire_is_its_own_equivalent(minutes):
    time = np.geomspace(1, 60 * minutes + 1, 400) - 1
    fire = models.Fire(jnp.asarray(time), models.iso_834(jnp.asarray(time)))
    member = models.ProtectedMember(240, 0.1, 550, 1200, 7850)
    assert float(models.radiant_equivalence(fire)) == pytest.approx(minutes, rel=1e-3)
    assert float(models.member_equivalence(fire, member, 0.01).minutes) == pytest.approx(minutes, rel=2e-3)


def test_the_bfd_curve_and_its_radiant_energy_against_quadrature():
    def gas(seconds):
        return 20 + 900 * np.exp(-(np.log(seconds / 1200) ** 2) / 1.6)

    fire, seconds = models.bfd_fire(900.0, 1200.0, 1.6), np.array([100.0, 600, 1200, 5000, 20_000])
    assert np.asarray(fire.at(seconds)) == pytest.approx(gas(seconds), abs=0.3)
    dose = integrate.quad(lambda t: (gas(t) + 273.15) ** 4, 1e-6, float(fire.time[-1]), points=[1200], limit=200)[0]
    expected = np.searchsorted(np.cumsum((ISO + 273.15) ** 4) * STEP, dose) * STEP / 60
    assert float(models.radiant_equivalence(fire)) == pytest.approx(expected, rel=2e-3)


@pytest.mark.slow
def test_both_measures_work_on_the_compartment_model(housing):
    from fireuq.analyses import registry

    other = uq.Study(registry.find("model", "compartment-measures"), housing.inputs, options=housing.options)
    plain, both = (uq.monte_carlo(study, 200) for study in (housing, other))
    assert both.samples("time_equivalence") == pytest.approx(plain.samples("time_equivalence"), rel=1e-6)
    for name in ("radiant_equivalence", "member_equivalence"):
        assert np.corrcoef(both.samples(name), plain.samples("time_equivalence"))[0, 1] > 0.6


@pytest.mark.slow
def test_the_gradient_through_roof_venting_matches_finite_differences():
    import jax

    study = analyses.load_study("warehouse-b")
    centre = {name: float(x.quantile(0.6)) if hasattr(x, "quantile") else x for name, x in study.inputs.items()}
    minutes = jax.jit(lambda x: Evaluator(study).apply(x)["time_equivalence"])
    assert Evaluator(study).apply(centre)["roof"] == 1
    for name, slope in jax.grad(minutes)(centre).items():
        step = 1e-6 * centre[name] * (centre[name] != 1)
        if step:
            difference = minutes(centre | {name: centre[name] + step}) - minutes(centre | {name: centre[name] - step})
            assert float(slope) * centre[name] == pytest.approx(float(difference) / 2e-6, rel=1e-3, abs=1e-3), name


def test_an_error_in_the_gas_says_that_it_does_not_reach_the_answer():
    study = analyses.load_study("warehouse-d", {"model_error.gas_temperature": {"form": "sum", "scatter": 10}})
    assert "does not reach time_equivalence" in " ".join(error_doubts(study))
