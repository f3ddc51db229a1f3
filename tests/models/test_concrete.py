"""Concrete, its bars and the slab's solver, and the random laws of steel and spray."""

import runpy
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import optimize, special

from fireuq import models
from fireuq.models.concrete.properties import concrete
from fireuq.models.concrete.slab import Slab, Strip
from fireuq.models.fire import with_nodes
from fireuq.models.fires.nominal import standard_fire
from fireuq.models.fires.travelling import sudden_places

fine_slab = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "fine_slab.py")["fine_slab"]
ROWS = np.array([20, *range(100, 1201, 100)])


@jax.jit
def heated(fire, thickness, axis, moisture, share, convection):
    return Slab(thickness, axis, concrete(2300.0, moisture, share)).heated(fire, convection, 0.02)


def test_the_tables_of_strength():
    rows = {
        (models.concrete_reduction, "siliceous"): "1 1 .95 .85 .75 .60 .45 .30 .15 .08 .04 .01 0",
        (models.concrete_reduction, "calcareous"): "1 1 .97 .91 .85 .74 .60 .43 .27 .15 .06 .02 0",
        (models.bar_reduction, "hot-rolled"): "1 1 1 1 1 .78 .47 .23 .11 .06 .04 .02 0",
        (models.bar_reduction, "cold-worked"): "1 1 1 1 .94 .67 .40 .12 .11 .08 .05 .03 0",
    }
    for (function, kind), row in rows.items():
        np.testing.assert_allclose(function(ROWS, kind), np.array(row.split(), float), atol=1e-12)
    with pytest.raises(ValueError, match="kind must be 'hot-rolled' or 'cold-worked'"):
        models.bar_reduction(500, "prestressed")


@pytest.mark.parametrize(("thickness", "moisture", "share"), [(0.1, 0.015, 0), (0.14, 0.03, 1), (0.12, 0, 0)])
def test_the_standard_fire_against_a_fine_grid(thickness, moisture, share):
    fire = standard_fire(7200.0)
    settings = {"moisture": moisture, "upper": share, "convection": 25.0, "peak": True, "cell": 0.002}
    depths, fine = fine_slab(*map(np.asarray, fire), thickness, **settings)
    for axis in (0.016, 0.03, 0.05):
        found = heated(fire, thickness, axis, moisture, float(share), 25.0)
        for ours, depth in ((found.bars, axis), (found.compression, thickness - 0.02), (found.unexposed, thickness)):
            np.testing.assert_allclose(ours, fine[:, np.abs(depths - depth).argmin()], atol=5)


@pytest.mark.parametrize("kind", ["parametric", pytest.param("travelling", marks=pytest.mark.slow)])
def test_the_peaks_in_a_fire_that_cools_against_a_fine_grid(kind):
    if kind == "parametric":
        fire = models.en_fire(models.Room(12.0, 9.0, 3.0, 14.0, 1.5, 800.0), 500.0)
    else:  # This one has a step of 10 minutes as the flames leave, and steps of no duration.
        room, spread = models.Room(42.0, 8.0, 3.0, 33.0, 1.8, 400.0), models.Spread(0.3, 0.0022, 1050.0)
        fire = with_nodes(models.travelling_fire(room, 112.0, spread, position=0.14, height=2.3), sudden_places(72))
    fire = Slab(0.08, 0.02, None).followed(fire)
    fine = fine_slab(*map(np.asarray, fire.refined(4)), 0.08, peak=True, cell=0.002)[1]
    found = heated(fire, 0.08, 0.02, 0.015, 0.0, 35.0)
    assert found.bars.max() == pytest.approx(fine[:, 10].max(), abs=5)
    assert -2 < found.unexposed.max() - fine[:, -1].max() < (8 if kind == "travelling" else 3)
    assert found.unexposed[-1] < found.unexposed.max() - 10


@pytest.mark.slow
def test_a_batch_of_slabs_gives_what_each_does_alone():
    fire, axes = standard_fire(3600.0), np.array([0.015, 0.04])
    together = jax.vmap(lambda axis: heated(fire, 0.15, axis, 0.015, 0.0, 25.0).bars)(axes)
    np.testing.assert_allclose(together, [heated(fire, 0.15, x, 0.015, 0.0, 25.0).bars for x in axes], rtol=1e-10)


@pytest.mark.parametrize(("kind", "at_550"), [("hot-rolled", 0.625), ("cold-worked", 0.535)])
def test_a_strip_in_bending(kind, at_550):
    strip, force = Strip(0.17, 0.4, 30.0, kind, "calcareous"), 0.4 * at_550
    assert strip.resistance(550.0, 300.0) == pytest.approx(force * 0.17 - force**2 / (2 * 30 * 0.91))
    for moment in (0.004, 0.03, 0.06):
        critical = optimize.brentq(lambda t, m=moment: float(strip.resistance(t, 300.0)) - m, 20, 1200)
        assert strip.critical_temperature(moment, 300.0) == pytest.approx(critical)
    assert strip.critical_temperature(0.066, 20.0) == strip.critical_temperature(1.0, 20.0) == 0


def test_the_check_values_of_the_random_strength():
    temperatures = np.array([20.0, 400, 500, 600, 700])
    low, median = (models.random_strength(temperatures, x) for x in (special.ndtri(0.05), 0.0))
    np.testing.assert_allclose(low, [0.8692, 0.7604, 0.5316, 0.2778, 0.1209], atol=1e-4)
    np.testing.assert_allclose(median, [1.1556, 1.0564, 0.8159, 0.4824, 0.2285], atol=5e-5)


def test_the_check_values_of_the_random_spray():
    median, high = (models.random_spray(np.array([100.0, 200, 300, 400]), x) for x in (0.0, 1.0))
    np.testing.assert_allclose(median.conductivity, [0.0794, 0.0954, 0.1141, 0.1360], atol=5e-5)
    np.testing.assert_allclose(median.specific_heat, [924.6, 1031.1, 1117.9, 1189.0], atol=0.05)
    assert models.random_spray(20.0, 0.0).density == pytest.approx(284.6, abs=0.05)
    ratios = np.array([*high[:2], 1700 - high[2]]) / np.array([*median[:2], 1700 - median[2]])
    np.testing.assert_allclose(np.log(ratios[:, 0]), [0.209, 0.122, 0.213])
    assert models.random_spray(20.0, 3.0).specific_heat > 0 > models.random_spray(20.0, 3.2).specific_heat
