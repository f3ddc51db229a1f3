import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

from fireuq import models
from fireuq.models import MATERIALS, Face, Fire, Layer, Material, conduct

INSULATED = Face(0.0, 0.0)
FURNACE = Fire(time := 14400 * np.linspace(0, 1, 121) ** 2, np.asarray(models.iso_834(time)))
UNREAL = pytest.mark.filterwarnings("ignore:.*Is it in:UserWarning")  # The numbers are no real material's or fire's.


def held(time, temperature):
    return Fire(np.asarray(time, float), np.full(len(time), float(temperature)))


@UNREAL
def test_published_cooling_slab(shared):
    table = pd.read_csv(shared / "reference/worked/slab_convective_cooling.csv")
    slab = [Layer(Material(1.0, 1000.0, 1.0), 1.0)]
    found = conduct(held(table.Time, 0), slab, exposed=Face(1.0, 0.0), unexposed=INSULATED, initial=1000.0)
    np.testing.assert_allclose(found.back, table.Temp, atol=0.5)


def test_published_heated_slab(shared):
    table = pd.read_csv(shared / "reference/worked/slab_convective_heating.csv")
    slab = [Layer(Material(0.1, 100.0, 1000.0), 0.1)]
    found = conduct(held(table.Time, 120), slab, exposed=Face(10.0, 0.0), unexposed=INSULATED)
    for column, depth in zip(table.columns[1:], (0.1, 0.08, 0.06, 0.04, 0.02, 0.0), strict=True):
        np.testing.assert_allclose(found.at(depth), table[column], atol=0.5)
    assert np.isnan(found.at(0.11)).all()


@pytest.mark.parametrize(
    ("grids", "order"), [([(4, 100_000), (8, 100_000)], 2), ([(200, 40), (200, 80)], 1)], ids=["space", "time"]
)
@UNREAL
def test_order_of_convergence(grids, order):
    roots = np.array([optimize.brentq(lambda x: x * np.tan(x) - 1, n * np.pi, n * np.pi + 1.57) for n in range(9)])
    exact = 1000 * np.sum(4 * np.sin(roots) / (2 * roots + np.sin(2 * roots)) * np.exp(-0.6 * roots**2))
    slab, faces = [Layer(Material(1.0, 1000.0, 1.0), 1.0)], {"exposed": Face(1.0, 0.0), "unexposed": INSULATED}
    coarse, fine = (
        conduct(held([0, 600], 0), slab, initial=1000.0, cells=cells, steps=steps, **faces).back[-1] - exact
        for cells, steps in grids
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


def test_steady_state_of_layers_with_radiation_at_both_faces():
    rising = Material((0.1, 0.3), 100.0, 1000.0, temperatures=(0.0, 1000.0))
    found = conduct(held([0, 1e6], 900), [Layer(rising, 0.03), Layer(Material(1.0, 500.0, 900.0), 0.1)])

    def flux(gas, surface, convection):
        return convection * (gas - surface) + 0.8 * 5.67e-8 * ((gas + 273.15) ** 4 - (surface + 273.15) ** 4)

    def imbalance(t):
        through = (
            flux(900, t[0], 25),
            (0.1 * (t[0] - t[1]) + 1e-4 * (t[0] ** 2 - t[1] ** 2)) / 0.03,
            (t[1] - t[2]) / 0.1,
        )
        return np.add(through, flux(20, t[2], 4))

    expected = optimize.fsolve(imbalance, [880, 400, 150])
    np.testing.assert_allclose([found.at(x)[-1] for x in (0.0, 0.03, 0.13)], expected, atol=0.01)


def test_drying_front_follows_neumanns_solution():
    wet = Material(0.2, 600.0, 1000.0, 0.25)
    found = conduct(held([0, 1800], 700), [Layer(wet, 0.1)], exposed=Face(1e7, 0.0), initial=100.0, cells=100)
    stefan, length = 1000 * 600 / (0.25 * 2.26e6), 2 * np.sqrt(0.2 / 6e5 * 1800)
    front = optimize.brentq(lambda x: x * np.exp(x**2) * special.erf(x) - stefan / np.sqrt(np.pi), 0.01, 3)
    for depth in np.array([0.25, 0.5, 0.75]) * front * length:
        assert found.at(depth)[-1] == pytest.approx(700 - 600 * special.erf(depth / length) / special.erf(front), abs=4)


@UNREAL
def test_no_step_is_too_long():
    layers = [Layer(MATERIALS["gypsum-board"], 0.0125), Layer(MATERIALS["ceramic-fibre"], 0.05)]
    for step in (1e-3, 10.0, 1e3, 1e7):
        fire = Fire(step * np.array([0, 0, 1, 2, 3, 3, 4, 5.0]), np.array([20, 1200, 1200, 1200, 1200, 20, 20, 20.0]))
        found = conduct(fire, layers, steps=1).temperature
        assert 20 - 1e-6 <= found.min() <= found.max() <= 1200 + 1e-6


def test_concrete_slabs_insulate_as_long_as_en_1992_tabulates():
    """Each slab of Table 5.8 reaches its rating, and not the next."""
    slabs = ([Layer(MATERIALS["concrete"], thickness)] for thickness in (0.06, 0.08, 0.1, 0.12, 0.15))
    minutes = [conduct(FURNACE, slab).insulation_time() for slab in slabs]
    assert np.searchsorted([30, 60, 90, 120, 180, 240], minutes).tolist() == [1, 2, 3, 4, 5], minutes
    assert conduct(FURNACE, [Layer(MATERIALS["concrete"], 0.4)]).insulation_time() == np.inf


def test_light_protection_agrees_with_the_lumped_formula():
    steel = models.conducting_steel(FURNACE, 150.0, [Layer(Material(0.1, 50.0, 1000.0), 0.02)], exposed=Face(1e6, 0.0))
    lumped = models.protected_steel(FURNACE, models.ProtectedMember(150.0, 0.1, 50.0, 1000.0), 0.02)
    np.testing.assert_allclose(steel, lumped, atol=4)


def test_heavy_protection_follows_the_exact_series():
    """A slab backed by a perfect conductor (Carslaw and Jaeger, 3.13), over so few kelvins that steel's c is fixed."""
    fire, ratio = held(np.linspace(0, 14400, 121), 21), 800 * 1700 * 0.06 * 200 / (7850 * 440.1)
    steel = models.conducting_steel(fire, 200.0, [Layer(Material(0.2, 800.0, 1700.0), 0.06)], exposed=Face(1e6, 0.0))
    x = np.array([optimize.brentq(lambda x: x * np.tan(x) - ratio, n * np.pi, n * np.pi + 1.57) for n in range(20)])
    terms = 2 * (x**2 + ratio**2) * np.sin(x) / (x * (x**2 + ratio**2 + ratio))
    exact = 21 - np.exp(-0.2 / (800 * 1700 * 0.06**2) * np.outer(fire.time[5:], x**2)) @ terms
    np.testing.assert_allclose(steel[5:], exact, atol=0.004)


@pytest.mark.slow
def test_gradient_of_insulation_time():
    def minutes(x):
        return conduct(FURNACE, [Layer(MATERIALS["concrete"]._replace(moisture=x[1]), x[0])]).insulation_time()

    x = jnp.array([0.1, 0.02])
    differences = [(minutes(x + step) - minutes(x - step)) / 2e-8 for step in 1e-8 * np.eye(2)]
    np.testing.assert_allclose(jax.grad(minutes)(x), differences, rtol=1e-3)


@pytest.mark.parametrize(
    ("fire", "layers", "words"),
    [
        (FURNACE, [], "one Layer or more"),
        (FURNACE, [Layer(MATERIALS["brick"], -0.1)], "layer 1: thickness"),
        (FURNACE, [Layer(Material((1.0, 2.0), 1.0, 1.0), 0.1)], "conductivity must be one number"),
        (FURNACE, [Layer(Material(1.0, 1.0, 1.0, 15.0), 0.1)], "moisture must be a share"),
        (held([0, 2, 1], 500), [Layer(MATERIALS["brick"], 0.1)], "backwards"),
        (held([0, 1], np.nan), [Layer(MATERIALS["brick"], 0.1)], "not a finite number"),
    ],
)
@UNREAL
def test_bad_input_is_named(fire, layers, words):
    with pytest.raises(ValueError, match=words):
        conduct(fire, layers)
