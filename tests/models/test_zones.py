import runpy
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, optimize

from fireuq import models
from fireuq.models import DesignFire, Enclosure, HeatRelease, Layer, Material, Opening
from fireuq.models.fires import localised
from fireuq.models.numerics import kernels
from fireuq.models.zones.flows import Layers, Vents, vent_flows

BOARD = [Layer(Material(0.3, 800.0, 1000.0, 0.0), 0.03)]


def office(width=3.0, fallout=-100.0, lining=BOARD, **changes):
    room = Enclosure(8.0, 6.0, 2.7, lining, lining, lining, [Opening(width, 1.5, 0.9, fallout), Opening(0.9, 2.0)])
    return room._replace(**changes)


def total(release):
    return np.trapezoid(release.power, release.time)


def test_design_curve_has_the_standards_shape():
    fire = DesignFire(500.0, 48.0)
    free, starved = models.design_heat_release(fire), models.design_heat_release(fire, ventilation=4.0)
    assert (free.power.max(), starved.power.max()) == pytest.approx((12, 0.1 * 0.8 * 17.5 * 4))
    assert np.interp(300, free.time, free.power) == pytest.approx(1, rel=0.01)
    flashed = models.design_heat_release(fire, flashover_time=400.0)
    assert np.interp([399, 401], flashed.time, flashed.power) == pytest.approx([16 / 9, 12], rel=0.01)
    for release, energy in (
        (free, 24e3),
        (starved, 24e3),
        (flashed, 24e3),
        (models.design_heat_release(DesignFire(5.0, 48.0)), 240),
    ):
        decay = np.flatnonzero(release.power >= release.power.max() * (1 - 1e-9))[-1] + 1
        assert total(release) == pytest.approx(energy, rel=1e-3)
        assert np.trapezoid(release.power[:decay], release.time[:decay]) == pytest.approx(0.7 * energy, rel=1e-3)


def test_localised_correlations_by_hand():
    assert localised.flame_length(5.0, 2.0) == pytest.approx(0.235 * 5000**0.4 - 2.04, rel=0.005)
    rise = 25 * 4000 ** (2 / 3) / (8 - 0.083 * 5000**0.4 + 2.04) ** (5 / 3)  # Heskestad's own form, in kW
    assert localised.heskestad_temperature(5.0, 2.0, 8.0) == pytest.approx(20 + rise, rel=0.005)
    # With Q* = 1 the source is at the base, and with H = D the flames reach 2.9 m, so y = (r + 1) / 2.9.
    fluxes = localised.hasemi_flux(1.11, 1.0, 1.0, np.array([0.45, 4.8]))
    np.testing.assert_allclose(fluxes, [136.3e3 - 60.5e3, 15e3 * 2**-3.7])
    release = HeatRelease(np.array([0.0, 1, 2]), np.array([0, 0.01, 1.11]), np.pi / 4)
    cold, plume, flames = models.localised_fire(release, 1.0, distance=0.45).temperature
    assert cold == 20 < plume < localised.heskestad_temperature(0.01, 1.0, 1.0)
    assert 25 * (flames - 20) + 0.7 * 5.67e-8 * ((flames + 273.15) ** 4 - 293.15**4) == pytest.approx(fluxes[0])


def test_thermal_inertia_and_the_equivalent_room():
    light, heavy = Material(0.1, 100.0, 1000.0), Material(2.0, 2000.0, 1000.0)
    assert office(lining=[Layer(light, 0.001), Layer(heavy, 0.2)]).thermal_inertia() == pytest.approx(100)
    assert office(lining=[Layer(heavy, 0.015), Layer(light, 0.2)]).thermal_inertia(3600.0) == pytest.approx(575)
    room = office().room()
    assert room.ventilation == pytest.approx(3 * 1.5**1.5 + 0.9 * 2**1.5)
    y = 2 * np.sqrt(2.7 - (4.5 * 1.65 + 1.8) / 6.3) / room.ventilation + 1
    assert office(roof_opening=1.0).room().ventilation / room.ventilation == pytest.approx((0.97 + 0.03 * y) * y)


def test_vent_flows_against_closed_forms():
    def inflow(openings, roof=0.0, extraction=0.0):
        vents = Vents(openings, roof, 0.0, extraction, 0.7)
        return vent_flows(vents, Layers(jnp.array(800.0), None, 0.0), 4.0, 0.0, 0.0).inflow

    cold, hot = 353 / 293.15, 353 / 1073.15
    kawagoe = 2 / 3 * 0.7 * cold * np.sqrt(2 * 9.81 * (1 - hot / cold) / (1 + (cold / hot) ** (1 / 3)) ** 3)
    assert inflow([Opening(2.0, 1.5, 0.5)]) == pytest.approx(kawagoe * 2 * 1.5**1.5, rel=1e-4)
    chimney = 0.7 * np.sqrt(2 * 9.81 * (cold - hot) * 3.995 / (1 / cold + 1 / (hot * 2**2)))
    assert inflow([Opening(100.0, 0.01, 0.0)], roof=2.0) == pytest.approx(chimney, rel=1e-3)
    assert inflow([], extraction=3.0) == pytest.approx(3 * hot)


@pytest.mark.slow
def test_one_zone_against_an_independent_solution():
    """SciPy's, by quadrature over the opening, with and without the effect of the gas's expansion on the flows."""
    time, power = np.linspace(0, 2400, 41), np.interp(np.arange(41), [0, 5, 30, 35], [0, 5, 5, 0])
    found = models.one_zone(office()._replace(openings=[Opening(3.0, 1.5, 0.9)]), HeatRelease(time, power), steps=1200)
    area, cells, heights = 96 + 28 * 2.7 - 4.5, 30, (np.arange(400) + 0.5) * 1.5 / 400

    def stirring(t, gas):
        """The shares of the air that is drawn and of the opacity, from Kawagoe's flow."""
        ratio = gas / 293.15
        full = 3 * 1.5**1.5 * 0.562 * np.sqrt(19.62 * max(1 - 1 / ratio, 1e-9) / (1 + ratio ** (1 / 3)) ** 3)
        full = max(full - 0.45 * np.interp(t, time, power) / 14, 1e-9)  # less what the fuel's own mass keeps out
        filled = 0.0025 + 0.9975 * min(np.interp(t, time, power) / (13.1 * 0.232 * full), 1)
        return filled**0.65, filled**3.7

    def rates(t, y, expands):
        gas, wall, heat, rho = y[0], y[1:], 1e6 * np.interp(t, time, power), 353 / y[0]
        drawn, opacity = stirring(t, gas)
        front = (10 + 15 * drawn) * (gas - wall[0]) + opacity * 0.8 * 5.67e-8 * (gas**4 - wall[0] ** 4)
        back = 4 * (wall[-1] - 293.15) + 0.8 * 5.67e-8 * (wall[-1] ** 4 - 293.15**4)
        net, cp = heat - area * front - 4.5 * 5.67e-8 * (gas**4 - 293.15**4), 1007 + 0.187 * (gas - 293.15)

        def flows(floor):
            dp = floor + 9.81 * (353 / 293.15 - rho) * heights
            into, out = (
                0.7 * 4.5 * np.sqrt(2 * d * np.maximum(p, 0)).mean() for d, p in ((353 / 293.15, -dp), (rho, dp))
            )
            warming = (net - (drawn * into + heat / 14e6) * (1007 + cp) / 2 * (gas - 293.15)) / (rho * 129.6 * cp)
            return into + heat / 14e6 - out + expands * rho * 129.6 / gas * warming, warming

        flux = np.concatenate([[front], -0.3 * np.diff(wall) / (0.03 / cells), [back]])
        capacity = 8e5 * 0.03 / cells * np.r_[0.5, np.ones(cells - 1), 0.5]
        return [flows(optimize.brentq(lambda p: flows(p)[0], -1e4, 1e4))[1], *(-np.diff(flux) / capacity)]

    def felt(t, gas, wall):
        drawn, opacity = stirring(t, gas)
        radiant = (opacity * gas**4 + (1 - opacity) * wall**4) ** 0.25
        return np.average([gas, radiant], weights=[10 + 15 * drawn, 3.2 * 5.67e-8 * radiant**3]) - 273.15

    start = np.full(cells + 2, 293.2)
    solved = (integrate.solve_ivp(rates, (0, 2400), start, "BDF", time, rtol=1e-5, args=[x]).y for x in (1, 0))
    full, same = (np.array([felt(*each) for each in zip(time, y[0], y[1], strict=True)]) for y in solved)
    assert np.abs(found.fire.temperature - same).mean() < 2
    assert found.fire.temperature.max() == pytest.approx(full.max(), rel=0.005)


@pytest.mark.slow
def test_a_design_fire_burns_its_fuel_as_the_design_curve_does():
    ample, starved = (models.one_zone(office(width), DesignFire(500.0, 48.0)) for width in (6.0, 1.0))
    assert ample.release.power.max() == pytest.approx(12)
    assert np.interp(1800, *starved.release[:2]) == pytest.approx(1.4 * (1.5**1.5 + 0.9 * 2**1.5), rel=0.08)
    for run in (ample, starved):
        assert run.burnt_out and run.energy.released == pytest.approx(24000)
        jump = np.argmax(run.flashover >= 1)
        assert run.fire.temperature[jump - 2] < 500 < run.fire.temperature[jump - 1]


def test_the_vented_heat_is_that_of_the_air_flow():
    """A draught from a low opening to a high one stirs the room, so that the member feels the gas's own temperature."""
    run = models.one_zone(office(openings=[Opening(8.0, 0.3), Opening(8.0, 0.4875, 2.2)]), DesignFire(500.0, 48.0))
    rise, time = run.fire.temperature - 20, run.fire.time
    vented = np.trapezoid((run.air_flow + run.release.power / 14) * (1007 + 0.0935 * rise) * rise, time) / 1e6
    radiated = np.trapezoid(6.3 * 5.67e-14 * ((rise + 293.15) ** 4 - 293.15**4), time)
    assert vented + radiated + run.energy.stored + run.energy.conducted == pytest.approx(24000, rel=0.01)


def test_glazing_and_fans_change_the_air_supply():
    def run(**changes):
        return models.one_zone(office(**changes), DesignFire(500.0, 48.0))

    glazed, open_window, unbroken = run(fallout=300.0), run(), run(fallout=2000.0)
    before = np.argmax(glazed.fire.temperature > 300)
    np.testing.assert_allclose(glazed.air_flow[:before], unbroken.air_flow[:before])
    assert glazed.air_flow.max() == pytest.approx(float(open_window.air_flow.max()), rel=0.05)
    blown = run(width=0.0, supply=5.0, fan_limit=3000.0)
    assert blown.air_flow[1:].min() == pytest.approx(5 * 353 / 293.15)
    assert run(width=0.0, supply=5.0).air_flow[-1] < 1


def test_near_flames_is_the_hotter_until_flashover():
    run = models.one_zone(office(), DesignFire(500.0, 48.0, hrr_density=1.0))
    near, local = run.near_flames(2.7).temperature, models.localised_fire(run.release, 2.7).temperature
    early, late = run.flashover == 0, run.flashover == 1
    assert (local > run.fire.temperature)[early].any() and late.any()
    np.testing.assert_allclose(near[early], np.maximum(local, run.fire.temperature)[early])
    np.testing.assert_allclose(near[late], run.fire.temperature[late])


@pytest.mark.slow
def test_a_small_fire_fills_a_hall_at_the_plumes_rate():
    hall, time = Enclosure(30.0, 20.0, 8.0, BOARD, BOARD, BOARD, [Opening(5.0, 0.2)]), np.linspace(0, 600, 7)
    run = models.two_zone(hall, HeatRelease(time, np.full(7, 0.05), 0.1))
    origin = 0.083 * 50**0.4 - 1.02 * np.sqrt(0.4 / np.pi)
    rate = 0.071 * (0.65 * 50) ** (1 / 3) / (353 / 293.15 * 600)
    np.testing.assert_allclose(
        run.interface, origin + ((8 - origin) ** (-2 / 3) + 2 / 3 * rate * time) ** -1.5, rtol=0.015
    )


@pytest.mark.slow
def test_each_of_the_four_conditions_ends_the_two_zones():
    def at_change(room, **fire):
        run = models.two_zone(room, DesignFire(800.0, 48.0, **fire))
        i = np.argmax(run.interface == 0)
        return run.fire.temperature[i - 3], run.interface[i - 3], run.release.area[i - 2] / 48, run.flashover[i]

    hot, _, _, flashed = at_change(office(8.0), height=0.0, hrr_density=1.0)
    assert 430 < hot < 505 and flashed == 1
    hot, _, _, flashed = at_change(office(8.0), height=2.6, hrr_density=1.0)
    assert 260 < hot < 305 and flashed == 1
    hot, level, _, flashed = at_change(office(openings=[Opening(0.1, 1.5, 0.9, 900.0), Opening(0.05, 2.0)]))
    assert hot < 200 and 0.2 < level < 0.5 and flashed == 0
    _, level, share, flashed = at_change(office(8.0, roof_opening=10.0), hrr_density=0.02)
    assert level > 1 and 0.5 < share < 0.7 and flashed == 0


def sampled(model, steps, x):
    depth, breadth, height, width, tall, fallout, roof, fan, conductivity, density, thickness, load, growth = x
    lining = [Layer(Material(conductivity, density, 1000.0, 0.05), thickness)]
    window = Opening(width * depth, tall * height, (1 - tall) * height / 2, fallout)
    room = Enclosure(depth, breadth, height, lining, lining, lining, [window], roof * depth * breadth, extraction=fan)
    return model(room, DesignFire(load, depth * breadth, growth), steps=steps)


@pytest.mark.slow
@pytest.mark.parametrize("model", [models.one_zone, models.two_zone])
def test_wide_inputs_are_finite_and_balanced_or_flagged(model):
    low = [2, 2, 2, 1e-5, 0.02, 1, 1e-8, 1e-6, 0.02, 20, 1e-3, 1e-4, 30]
    high = [80, 40, 12, 2, 1, 600, 1, 20, 50, 8000, 0.5, 5000, 900]
    x = np.exp(np.random.default_rng(0).uniform(np.log(low), np.log(high), (600, 13)))
    x[:20, [3, 6, 7]], x[15:30, 11] = 0, 0
    run = jax.vmap(lambda x: sampled(model, 240, x))(x)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(run))
    assert np.abs(run.energy.imbalance).max() < 0.01
    assert run.fire.temperature.max() < 2300
    np.testing.assert_array_equal(run.possible, x[:, 3] * x[:, 0] <= x[:, :2].max(1))
    fuel, done = x[:, 11] * x[:, 0] * x[:, 1], np.asarray(run.burnt_out)
    np.testing.assert_allclose(run.energy.released[done], fuel[done], rtol=0.01, atol=1e-6)
    assert (~done).any() and np.all(run.energy.released[~done] < fuel[~done])


@pytest.mark.slow
@pytest.mark.parametrize("model", [models.one_zone, models.two_zone])
def test_gradients_agree_with_finite_differences(model):
    x = np.array([8, 6, 2.7, 0.5, 0.6, 150, 0.01, 0.1, 0.3, 800, 0.03, 500, 300])

    def dose(scale):
        fire = sampled(model, 240, x * scale).fire
        return jnp.trapezoid((fire.temperature / 1000) ** 4, fire.time)

    both = jax.jit(jax.value_and_grad(dose))
    differences = [(both(1 + step)[0] - both(1 - step)[0]) / 2e-6 for step in 1e-6 * np.eye(13)]
    np.testing.assert_allclose(both(np.ones(13))[1], differences, rtol=2e-3, atol=0.05)


@pytest.mark.slow
def test_halving_the_step_without_the_single_kernel(monkeypatch):
    usual = models.one_zone(office(), DesignFire(500.0, 48.0))
    monkeypatch.setattr(kernels, "_HOMES", {})
    halved = models.one_zone(office(), DesignFire(500.0, 48.0), steps=480)
    assert halved.fire.temperature.max() == pytest.approx(float(usual.fire.temperature.max()), rel=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("test", [("e119", 1), ("e119", 3), ("composite_beam", 5), ("wtc", 5, True)], ids=str)
def test_measured_fires_within_a_tenth_and_60_kelvin(shared, test):
    case = runpy.run_path(Path(__file__).parents[2] / "benchmarks/zone_tests.py")[test[0]](shared, *test[1:])
    measured, modelled = case.rises(20)
    assert modelled == pytest.approx(measured, rel=0.1) and case.rms() < 60


def test_a_design_fire_in_a_deep_room_burns_at_law_s_rate():
    deep = office(depth=22.9, breadth=5.6, height=2.8, openings=[Opening(5.6, 1.5, 1.3, -100.0), Opening(0.0, 2.0)])
    power = models.one_zone(deep, DesignFire(500.0, 48.0)).release.power.max()
    assert power == pytest.approx(14 * 0.18 * (1 - np.exp(-0.036 * 407.7 / 10.29)) * 10.29 * 0.4945, rel=0.005)


@pytest.mark.parametrize(
    ("room", "fire", "words"),
    [
        (office(8.5), {}, "opening 1 is wider than the longest wall"),
        (office(height=2.2), {}, "opening 1 reaches above the ceiling"),
        (office(openings=[Opening(6.0, 1.0, number=5)]), {}, "wider than all the walls"),
        (office(roof_opening=49.0), {}, "roof_opening is larger than the roof"),
        (office(depth=np.nan), {}, "depth must be above 0"),
        (office(), {"area": 50.0}, "larger than the floor"),
        (office(), {"elevation": 3.0}, "below the ceiling"),
        (office(), {"fire_load": -1.0}, "fire_load must be 0 or more"),
    ],
)
def test_impossible_fixed_input_is_refused_by_name(room, fire, words):
    with pytest.raises(ValueError, match=words):
        models.two_zone(room, DesignFire(500.0, 40.0)._replace(**fire))
