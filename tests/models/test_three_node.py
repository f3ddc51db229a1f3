"""The heating model for protection of any weight, against a series solution and the conduction solver."""

import runpy
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq

from fireuq import models
from fireuq.models.steel.moist import moist_protected_steel
from fireuq.models.steel.protected import peak_time, suits_lumped_equation
from fireuq.models.steel.three_node import Network
from fireuq.uq.execution.compiler import compiled

MEMBER = models.ProtectedMember(125.882, 0.2, 800.0, 1700.0)
FURNACE = models.Fire(time := 7200 * np.linspace(0, 1, 101) ** 2, models.iso_834(time))
BRIEF = models.Fire(np.array([0.0, 300, 1500, 1800]), np.array([20.0, 1000, 1100, 20])).refined(20)
THREE = {"heating": "three-node"}


def series(phi, fourier):
    """The rise of a stirred mass behind a slab whose face rises by 1 at time 0, by separation of variables."""
    ends = [(n * np.pi, (n + 0.5) * np.pi) for n in range(200)]
    roots = np.array([brentq(lambda b: b * np.sin(b) - phi * np.cos(b), *pair) for pair in ends])
    weights = 2 * (roots**2 + phi**2) * np.sin(roots) / (roots * (roots**2 + phi**2 + phi))
    return 1 - np.exp(-np.outer(fourier, roots**2)) @ weights


@pytest.mark.parametrize("phi", [1, *(pytest.param(x, marks=pytest.mark.slow) for x in (0.1, 5, 100))])
def test_a_step_in_the_face_temperature_against_the_series(phi):
    fourier = 16 * (1 / phi + 0.5) * np.linspace(0, 1, 201) ** 2
    nodes, steel = (0.0, 0.0), [0.0]
    for duration in np.diff(fourier):
        gas = duration, 1.0, 0.0
        network = Network.of(phi, phi, 1e9, gas, nodes)  # So large an area leaves the face at the gas's temperature.
        nodes, rise, _ = network.advance(gas, nodes, steel[-1], 1.0)
        steel.append(steel[-1] + float(rise))
    exact = np.append(0, series(phi, fourier[1:]))
    np.testing.assert_allclose(steel, exact, atol=0.016)  # The first warmth arrives a little early.
    for power in (0, 1):  # The mean and the spread of the delay are exact.
        moments = [np.trapezoid((1 - np.array(x)) * fourier**power, fourier) for x in (steel, exact)]
        assert moments[0] == pytest.approx(moments[1], rel=2e-4)


def conducted(fire, member, thickness, **more):
    layers = [models.Layer(models.Material(*member[1:4]), thickness)]
    return models.conducting_steel(fire, member.section_factor, layers, steps=4000, **more)


def test_thin_and_heavy_protection_in_the_furnace_against_conduction():
    for thickness, kelvins in ((0.0005, 4), (0.004, 4), (0.03, 6), (0.06, 10)):
        found = models.protected_steel(FURNACE, MEMBER, thickness, initial=5.0, **THREE)
        np.testing.assert_allclose(found, conducted(FURNACE, MEMBER, thickness, initial=5.0), atol=kelvins)


@pytest.mark.slow
def test_the_steel_peaks_after_a_brief_fire_has_ended():
    later = np.linspace(1800, 9000, 241)[1:]
    whole = models.Fire(jnp.append(BRIEF.time, later), jnp.append(BRIEF.temperature, np.full(240, 20.0)))
    steel = np.array(conducted(whole, MEMBER, 0.04))
    assert steel.max() > steel[60] + 80
    assert models.protected_steel_peak(BRIEF, MEMBER, 0.04, **THREE) == pytest.approx(steel.max(), rel=0.03)
    assert peak_time(BRIEF, MEMBER, 0.04, True, **THREE) == pytest.approx(float(whole.time[steel.argmax()]), rel=0.07)
    # From 20 to 150 °C the steel's specific heat averages 480.
    given = models.member_equivalence(BRIEF, MEMBER, 0.04, specific_heat=480.0, **THREE)
    assert given.peak == pytest.approx(steel.max(), rel=0.03)
    minutes = np.interp(steel.max(), conducted(FURNACE, MEMBER, 0.04), FURNACE.time) / 60
    assert given.minutes == pytest.approx(minutes, rel=0.03)


@pytest.mark.slow
def test_time_equivalence_against_conduction():
    shared = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "heavy_protection.py")
    cases = shared["cases"](240, seed=1)
    found = shared["equivalence"](*cases, **THREE)
    expected = np.array(shared["by_conduction"](*cases, found.thickness))
    assert np.isfinite(expected[found.converged]).all()
    used = np.array(found.converged) & (expected <= 240)
    assert used.sum() > 190 and expected[used].min() < 15 and expected[used].max() > 200
    np.testing.assert_allclose(found.minutes[used], expected[used], rtol=0.03)

    # The flag's limit parts the fires in which equation 4.27 is seldom 5 % out from those in which it often is.
    for lag_term, seldom in ((True, 0.1), (False, 0.2)):
        lumped = shared["equivalence"](*cases, lag_term=lag_term)
        wrong, both = np.abs(np.array(lumped.minutes) / expected - 1) > 0.05, used & np.array(lumped.converged)
        light = np.array(suits_lumped_equation(cases[1], lumped.thickness, lag_term))
        assert wrong[both & light].mean() < seldom and wrong[both & ~light].mean() > 1 / 3


@pytest.mark.slow
def test_the_standard_fire_is_equivalent_to_itself_and_no_fire_to_nothing():
    for member in (MEMBER, MEMBER._replace(density=0.0)):
        for critical in (300.0, 550.0, 740.0, 800.0):
            found = models.time_equivalence(FURNACE, member, critical, **THREE).minutes
            assert found == pytest.approx(120, rel=4e-3 if critical < 800 else 0.01)
        for fire in (FURNACE._replace(temperature=np.full(101, 20.0)), FURNACE._replace(time=np.zeros(101))):
            assert models.time_equivalence(fire, member, 550.0, **THREE).minutes == 0


@pytest.mark.slow
def test_severity_is_smooth_and_its_gradient_agrees_with_differences():
    def minutes(x):
        fire = models.din_fire(models.Room(14.0, 7.0, 2.5, 14.0, 1.2, 700.0), x[0])
        return models.time_equivalence(fire, MEMBER._replace(density=x[1]), x[2], **THREE).minutes

    both = compiled(jax.value_and_grad(minutes), vectors=False)
    for load in np.linspace(300, 1200, 31):
        point = np.array([load, 800.0, 550.0])
        differences = [(both(point + step)[0] - both(point - step)[0]) / 0.01 for step in np.diag(0.005 * point)]
        np.testing.assert_allclose(both(point)[1] * point, differences, atol=0.005 * both(point)[0])


@pytest.mark.slow
def test_moisture_delays_the_steel_about_as_much_as_conduction_says():
    dry = models.protected_steel(FURNACE, MEMBER, 0.02, **THREE)
    np.testing.assert_allclose(moist_protected_steel(FURNACE, MEMBER, 0.02, **THREE), dry, rtol=1e-9)
    wet = moist_protected_steel(FURNACE, MEMBER, 0.02, moisture=0.1, **THREE)
    layers = [models.Layer(models.Material(*MEMBER[1:4], 0.1), 0.02)]
    boiled = models.conducting_steel(FURNACE, MEMBER.section_factor, layers)
    first, second, third = (np.interp(500, steel, FURNACE.time) for steel in (dry, wet, boiled))
    assert second - first == pytest.approx(third - first, rel=0.2)


def test_an_unknown_heating_model_is_refused():
    for function in (models.protected_steel, models.time_equivalence, models.member_equivalence):
        with pytest.raises(ValueError, match='heating must be "lumped" or "three-node"'):
            function(FURNACE, MEMBER, 0.02, heating="conduction")


@pytest.mark.slow
def test_a_long_batch_of_constants_compiles_and_has_its_gradient():
    """XLA aborts on a long constant within a single kernel, and refuses the sum that a shared input's slope has."""
    loads = np.linspace(200, 900, 4096)

    def fires(inertia):
        room = models.Room(10.0, 5.0, 2.5, 8.0, 1.5, inertia)
        return jax.vmap(lambda load: models.en_fire(room, load))(loads)

    def peaks():
        return jax.vmap(lambda fire: models.time_equivalence(fire, MEMBER, 500.0, **THREE).peak)(fires(700.0))

    np.testing.assert_allclose(jax.jit(peaks)(), 500)
    assert jax.grad(lambda inertia: fires(inertia).temperature.mean())(700.0) < 0
