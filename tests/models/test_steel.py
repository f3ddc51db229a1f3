import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from fireuq import models
from fireuq.models.steel import lumped
from fireuq.models.steel.properties import steel_specific_heat

MEMBER = models.ProtectedMember(125.882, 0.2, 800.0, 1700.0)
FURNACE = models.Fire(time := 7200 * np.linspace(0, 1, 101) ** 2, models.iso_834(time))


def specific_heat(t):
    if t < 600:
        return 425 + 0.773 * t - 1.69e-3 * t**2 + 2.22e-6 * t**3
    return 666 + 13002 / (738 - t) if t < 735 else 545 + 17820 / (t - 731) if t < 900 else 650


def integrated(rate, times):
    return solve_ivp(rate, (0, times[-1]), [20.0], t_eval=times, rtol=1e-8, max_step=20).y[0]


def iso(t):
    return 20 + 345 * np.log10(8 * t / 60 + 1)


def test_specific_heat_at_the_standards_landmarks():
    np.testing.assert_allclose(steel_specific_heat(np.array([20, 600, 735, 900.0])), [440, 760, 5000, 650], atol=0.5)


def test_levels_and_temperatures_are_inverses():
    temperatures = np.linspace(0, 1300, 1301)
    np.testing.assert_allclose(lumped.temperature_of(lumped.level_of(temperatures)), temperatures, atol=1e-9)


def test_sfpe_plate_in_the_standard_fire(shared):
    table = pd.read_csv(shared / "reference/worked/sfpe_case_1_lumped_standard_fire.csv")
    time = np.arange(0, 1801.0, 5)
    steel = models.bare_steel(models.Fire(time, models.iso_834(time)), 50.0, specific_heat=520.0)
    np.testing.assert_allclose(np.interp(table["Time"], time, steel), table["Temperature"], atol=0.3)


def test_sfpe_plate_under_a_radiant_flux(shared):
    table = pd.read_csv(shared / "reference/worked/sfpe_case_2_lumped_incident_flux.csv")
    surface, time = {"emissivity": 0.9, "convection": 12.0}, np.arange(0, 901.0, 10)
    fire = models.Fire(time, np.full(len(time), models.adiabatic_surface_temperature(50e3, **surface)))
    steel = models.bare_steel(fire, 100.0, specific_heat=560.0, **surface)
    np.testing.assert_allclose(np.interp(table["Time"], time, steel), table["Temperature"], atol=0.3)


@pytest.mark.parametrize("section_factor", [20.0, 400.0])
def test_bare_steel_through_the_spike_in_specific_heat(section_factor):
    def rate(t, y):
        flux = 25 * (iso(t) - y[0]) + 0.7 * 5.67e-8 * ((iso(t) + 273.15) ** 4 - (y[0] + 273.15) ** 4)
        return section_factor * flux / (7850 * specific_heat(y[0]))

    np.testing.assert_allclose(models.bare_steel(FURNACE, section_factor), integrated(rate, FURNACE.time), atol=1)


@pytest.mark.parametrize(("thickness", "lag_term"), [(0.001, True), (0.008, True), (0.03, True), (0.03, False)])
def test_protected_steel_against_a_general_solver(thickness, lag_term):
    def rate(t, y):
        heat = 7850 * specific_heat(y[0])
        phi = 800 * 1700 * thickness * 125.882 / heat
        conducted = 0.2 * 125.882 * (iso(t) - y[0]) / (thickness * heat * (1 + phi / 3))
        return max(conducted - lag_term * np.expm1(phi / 10) * 345 / np.log(10) / (t + 7.5), 0)

    steel = models.protected_steel(FURNACE, MEMBER, thickness, lag_term=lag_term)
    np.testing.assert_allclose(steel, integrated(rate, FURNACE.time), atol=1)


def test_the_standard_fire_is_equivalent_to_itself():
    for critical in (300.0, 550.0, 740.0, 800.0):
        assert models.time_equivalence(FURNACE, MEMBER, critical).minutes == pytest.approx(120, rel=4e-3)


@pytest.mark.slow
def test_the_thinnest_root_is_taken_when_the_peak_rises_again():
    fire = models.en_fire(models.Room(10.0, 10.0, 3.0, 15.0, 2.0, 700.0), 500.0)
    heavy, thicknesses = MEMBER._replace(section_factor=300.0, density=1200.0), np.geomspace(1e-4, 0.1, 400)
    peaks = jax.vmap(lambda d: models.protected_steel_peak(fire, heavy, d))(thicknesses)
    assert peaks[-1] > peaks.min() + 100
    critical = jnp.array([peaks.min() + 3, peaks.min() - 20, 1150.0])
    found = jax.vmap(lambda c: models.time_equivalence(fire, heavy, c))(critical)
    assert list(found.converged) == [True, False, False]
    assert found.thickness[0] == pytest.approx(thicknesses[np.argmax(peaks < critical[0])], rel=0.02)
    # Too hot for every member, and too cool for any: the nearest one's peak is matched.
    np.testing.assert_allclose(found.peak[1:], [peaks.min(), peaks[0]], atol=0.1)
    assert np.isfinite(found.minutes).all()


def test_a_fire_of_a_few_corners_heats_steel_as_a_fine_one_does():
    corners = models.Fire([0, 600, 3600, 7200], pd.Series([20, 1000, 1000, 20]))
    fine = models.Fire(time := np.linspace(0, 7200, 721), np.interp(time, *corners))
    for function in (
        lambda fire: models.protected_steel(fire, MEMBER, 0.02)[np.searchsorted(fire.time, corners.time)],
        lambda fire: models.bare_steel(fire, 100)[np.searchsorted(fire.time, corners.time)],
        lambda fire: models.protected_steel_peak(fire, MEMBER, 0.02),
        lambda fire: models.time_equivalence(fire, MEMBER, 550).minutes,
    ):
        np.testing.assert_allclose(function(corners), function(fine), rtol=0.01)


def test_noise_that_equation_4_27_turns_into_heat_is_warned_of():
    time = np.arange(0, 3601, 2.0)
    noisy = models.Fire(time, iso(time) + np.random.default_rng(0).normal(0, 5, len(time)))
    with pytest.warns(UserWarning, match="Average the record"):
        models.protected_steel_peak(noisy, MEMBER, 0.02)
    with warnings.catch_warnings(action="error"):
        quiet = [
            models.protected_steel_peak(x, MEMBER, 0.02, lag_term=False) for x in (noisy, models.Fire(time, iso(time)))
        ]
        models.protected_steel_peak(models.Fire(time, 20 + 1200 * np.sin(time * np.pi / 3600)), MEMBER, 0.02)
    assert quiet[0] == pytest.approx(quiet[1], abs=1)
