"""The natural fire keeps its promises over bedrooms, deep rooms and open floors."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize

from fireuq import models
from fireuq.models.conduction.modes import ThickLining
from fireuq.models.zones.fuel import crib_rate
from fireuq.models.zones.natural import STEPS

MEMBER = models.ProtectedMember(125.882, 0.1, 0.0, 0.0)
FLAT = {"area": 100.0, "aspect": 0.5, "height": 2.5, "windows": 0.15, "tall": 0.6, "inertia": 700.0, "load": 450.0}
FLAT |= {"density": 0.445, "speed": 0.01, "flames": 1050.0, "position": 0.75}
LOW = [10, 0.2, 2.3, 0.03, 0.3, 300, 50, 0.25, 0.002, 800, 0.02]
HIGH = [1000, 1, 4, 0.5, 0.9, 2200, 1500, 0.6, 0.02, 1200, 1]
BATCH = 250


def rooms(count):
    """Every input is spread evenly in its logarithm, but for the member's position."""
    shares = np.random.default_rng(14).random((count, len(FLAT)))
    values = np.exp(np.log(LOW) + shares * np.log(np.divide(HIGH, LOW)))
    return dict(zip(FLAT, values.T, strict=True)) | {"position": shares[:, -1]}


def room_of(x):
    depth = (x["area"] / x["aspect"]) ** 0.5
    windows = x["area"] * x["windows"], x["height"] * x["tall"]
    return models.Room(depth, x["area"] / depth, x["height"], *windows, x["inertia"])


def burn(x, steps=STEPS):
    spread = models.Spread(x["density"], x["speed"], x["flames"])
    return models.natural_fire(room_of(x), x["load"], spread, position=x["position"], height=2.3, steps=steps)


burn_all = jax.jit(jax.vmap(burn))


def dose(fire):
    """The radiant energy above the ambient, a measure of severity that needs no member."""
    return jnp.trapezoid((fire.temperature + 273.15) ** 4 - 293.15**4, fire.time)


@partial(jax.jit, static_argnames="steps")
def minutes(x, steps=STEPS):
    return jax.vmap(lambda x: models.time_equivalence(burn(x, steps).fire, MEMBER, 550.0).minutes)(x)


def changes(measure, x):
    """The measure, and the share by which it changes for 5 % more of the load, the windows and the area."""
    usual = measure(x)
    return usual, *(measure(x | {name: 1.05 * x[name]}) / usual - 1 for name in ("load", "windows", "area"))


def test_the_fuel_burns_whole_within_its_air_and_the_room_cools():
    x = rooms(BATCH)
    x["windows"][:5], x["load"][5:10] = 1e-4, 20_000  # fires of days and months
    run, room = burn_all(x), room_of(x)
    np.testing.assert_allclose(np.trapezoid(run.power, run.fire.time), x["load"] * x["area"], rtol=1e-9)
    assert np.all(np.diff(run.fire.time) > 0) and np.all(run.power[:, -1] == 0)
    assert np.all(run.power.max(1) <= 1.4 * room.ventilation * (1 + 1e-9))
    assert np.all(run.power.max(1) <= x["load"] * x["area"] / 300)
    assert np.all(run.inside <= 0.8 * 13.1 * 0.232 * run.air_flow + 1e-12)
    assert np.all(run.fire.temperature[:, -1] < 200) and np.all(run.fire.temperature > 19.99)


def test_the_dose_rises_with_the_fuel_and_changes_smoothly():
    x = rooms(BATCH)
    assert burn_all(x | {"load": np.zeros(BATCH)}).fire.temperature.max() < 20.001
    _, load, *others = changes(lambda x: dose(burn_all(x).fire), x)
    assert load.min() > 0 and np.abs(others).max() < 0.15


@pytest.mark.slow
def test_the_time_equivalence_rises_with_the_fuel_and_changes_smoothly():
    """Time equivalence is itself steep where the gas only just reaches 550 °C, as with heavy linings."""
    wide = rooms(4000)
    flats = wide | {"inertia": np.full(4000, 700.0), "load": np.linspace(160, 1200, 4000)}
    for x, share in ((flats, 0.995), (wide, 0.99)):
        usual, load, *others = changes(minutes, x)
        assert load.min() > 0 and np.mean(np.abs(others) < 0.15, axis=1).min() >= share
        assert np.mean(np.abs(minutes(x, 2 * STEPS) / usual - 1) < 0.01) >= 0.99
    assert np.all(minutes(wide | {"load": np.zeros(4000)}) == 0)


def test_the_lining_s_modes_against_a_constant_flux():
    def step(lining, duration):
        response = lining.respond(duration, 700.0, 1000.0)
        return response.to(jnp.array(1e4)), response.free + 1e4 * response.unit - 20

    time = np.geomspace(0.01, 10_000, 200)
    rise = jax.lax.scan(step, ThickLining.cold(), np.diff(time, prepend=0))[1]
    np.testing.assert_allclose(rise[time > 3], (2e4 / 700 * np.sqrt(time / np.pi))[time > 3], rtol=0.01)


def test_the_crib_rate_by_hand():
    deep = models.Room(22.9, 5.6, 2.8, 2.12 * 1.73, 1.73, 470.0)
    assert crib_rate(deep) == pytest.approx(0.18 * (1 - np.exp(-0.036 * 412.4 / 4.82)) * 4.82 * 0.4945, rel=0.005)


@pytest.mark.slow
def test_the_room_s_temperature_against_duhamel_s_integral():
    """An independent solution for the same heat and air, with the exact kernel of a thick wall, on 10 s steps."""
    run, time = burn(FLAT), np.arange(0, 6000, 10.0)
    power, air = (np.interp(time, run.fire.time, x) for x in (1e6 * run.inside, run.air_flow))
    whole, kernel = 200 + 5 * (200**0.5 + 50**0.5), np.diff(2 / 700 * np.sqrt(time / np.pi))
    fluxes, found = [], [20.0]
    for heat, flow in zip(power[1:], air[1:], strict=True):
        past = 293.15 + np.dot(fluxes[::-1], kernel[1 : len(fluxes) + 1])

        def errors(unknowns, heat=heat, flow=flow, past=past):
            gas, flux = unknowns[0], 1e3 * unknowns[1]
            wall, carried = past + kernel[0] * flux, flow * (1007 + 0.0935 * (gas - 293.15))
            opacity = np.expm1(1.1 * heat / (13.1e6 * 0.232 * flow) * 3.6 * 250 / whole)
            lost = (whole - 15) * flux + 15 * 5.67e-8 * (gas**4 - 293.15**4)
            leaving = gas + lost / (whole * (10 + 4 * 5.67e-8 * gas**3 * opacity))
            into = 25 * (gas - wall) + 0.8 * 5.67e-8 * (gas**4 - wall**4)
            return (heat - lost - carried * (leaving - 293.15)) / 1e6, (into - flux) / 1e3

        gas, flux = optimize.fsolve(errors, [found[-1] + 274, 1.0])
        fluxes, found = [*fluxes, 1e3 * flux], [*found, gas - 273.15]
    assert run.air_flow.max() == pytest.approx(0.5 * 15 * 1.5**0.5, rel=0.2)
    assert run.room_temperature.max() == pytest.approx(max(found), rel=0.005)
    assert np.abs(np.interp(time, run.fire.time, run.room_temperature) - np.array(found)).mean() < 5


@pytest.mark.slow
def test_a_fire_crosses_an_open_floor_at_its_own_speed():
    floor = FLAT | {"area": 1000.0, "aspect": 0.25, "windows": 0.5, "speed": 0.004, "load": 600.0}
    near, far = (burn(floor | {"position": x}, 400) for x in (0.4, 0.8))
    passes = [run.fire.time[np.argmax(run.fire.temperature - run.room_temperature)] for run in (near, far)]
    assert near.involved < 0.1 and passes[1] - passes[0] == pytest.approx(0.4 * 4000**0.5 / 0.004, rel=0.1)
    # Above the middle of the flames, by the view factor of a rectangle.
    i, x, y = np.argmax(far.fire.temperature), far.power.max() / 0.445 / 250**0.5 / 4.6, 250**0.5 / 4.6
    view = 2 / np.pi * sum(a / np.hypot(1, a) * np.arctan(b / np.hypot(1, a)) for a, b in ((x, y), (y, x)))
    expected = (view * 1323.15**4 + (1 - view) * (far.room_temperature[i] + 273.15) ** 4) ** 0.25 - 273.15
    assert (
        far.fire.temperature[i] == pytest.approx(float(expected), rel=0.02) and expected > far.room_temperature[i] + 200
    )


@pytest.mark.slow
def test_gradients_agree_with_wide_differences():
    """Steps of 2 % would show any ripple. An empty or a sealed room has finite gradients too."""
    both = jax.jit(jax.value_and_grad(lambda x: dose(burn(x).fire)))
    for x in (FLAT, FLAT | {"area": 900.0, "windows": 0.3, "speed": 0.004}):
        value, slopes = both(x)
        for name in x:
            up, down = (both(x | {name: x[name] * factor})[0] for factor in (1.02, 0.98))
            assert slopes[name] * x[name] / value == pytest.approx(float((up - down) / 0.04 / value), abs=0.02), name
    for name in ("load", "windows"):
        assert np.isfinite(list(both(FLAT | {name: 0.0})[1].values())).all()


@pytest.mark.slow
def test_the_gradient_by_an_input_that_a_large_batch_shares():
    loads = np.linspace(300, 900, 5000)

    def mean_dose(inertia):
        return jax.vmap(lambda load: dose(burn(FLAT | {"load": load, "inertia": inertia}).fire))(loads).mean()

    both = jax.jit(jax.value_and_grad(mean_dose))
    assert both(700.0)[1] == pytest.approx(float(both(700.5)[0] - both(699.5)[0]), rel=1e-5)
