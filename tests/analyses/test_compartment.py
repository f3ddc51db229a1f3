"""The compartment model against SFEPRAPY, an independent calculation, and its own finite differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

from fireuq import uq
from fireuq.uq.execution.compiler import compiled
from fireuq.uq.execution.evaluator import Evaluator

FIRES = ["en", "travelling", "din", "en+travelling", "din+travelling"]
WIDE = {
    "floor_area": (9, 500),
    "aspect_ratio": (0.2, 1),
    "height": (2.3, 4.5),
    "window_area_ratio": (0.08, 0.5),
    "window_height_ratio": (0.3, 0.95),
    "window_fallout": (0.5, 1),
    "thermal_inertia": (400, 2200),
    "fled": (150, 1400),
    "combustion_efficiency": (0.7, 1),
    "hrr_density": (0.2, 0.7),
    "spread_speed": (0.003, 0.02),
    "near_field_temperature": (750, 1200),
    "beam_position": (0.3, 1),
    "beam_height": (2.1, 4.3),
    "critical_temperature": (400, 780),
    "section_factor": (50, 300),
    "protection_conductivity": (0.08, 0.3),
    "protection_density": (250, 900),
    "protection_specific_heat": (900, 1800),
}


def wide_rows(count, seed):
    random = np.random.default_rng(seed)
    return pd.DataFrame({name: random.uniform(*ends, count) for name, ends in WIDE.items()})


def share_in_tolerance(found, expected):
    filled = np.isfinite(expected)
    return np.mean((np.abs(found - expected) <= np.maximum(0.5, 0.01 * expected))[filled])


@pytest.mark.slow
@pytest.mark.parametrize("fire", FIRES)
@pytest.mark.parametrize("suffix", ["", pytest.param("_2020", marks=pytest.mark.slow)])
def test_agrees_with_sfeprapy(shared, housing, fire, suffix):
    table = pd.read_csv(shared / "reference/peer/compartments.csv")
    study = housing.set(fire=fire, equations="sfeprapy-2020" if suffix else "corrected")
    found = uq.evaluate(study, table[list(WIDE)])["time_equivalence"]
    assert np.isfinite(found).all()
    assert share_in_tolerance(found, table[f"minutes_{fire}{suffix}"].to_numpy()) >= 0.98


@pytest.mark.slow
@pytest.mark.parametrize("fire", FIRES[:3])
def test_agrees_with_the_baseline_over_wide_ranges(baseline, housing, fire):
    rows = wide_rows(1000, seed=7)
    expected = baseline.time_equivalence(np.ascontiguousarray(rows[baseline.COLUMNS]), FIRES.index(fire), 2.0, 0.02)
    assert share_in_tolerance(uq.evaluate(housing.set(fire=fire), rows)["time_equivalence"], expected) >= 0.985


@pytest.mark.parametrize("fire", FIRES)
@pytest.mark.filterwarnings("ignore:.*plausible range")
def test_extreme_rooms_are_finite_or_flagged(housing, fire):
    rows, random = wide_rows(2000, seed=1), np.random.default_rng(2)
    for name, ends in {"fled": (1e-3, 2e4), "window_area_ratio": (1e-3, 2), "floor_area": (1, 2e4)}.items():
        rows[name] = np.exp(random.uniform(*np.log(ends), len(rows)))
    rows.loc[:20, "fled"] = rows.loc[10:40, "window_fallout"] = 0.0
    found = uq.evaluate(housing.set(fire=fire), rows)
    assert (found["time_equivalence"][found["in_range"] | found["converged"]] >= 0).all()
    assert np.isnan(found["time_equivalence"]).mean() < 0.02  # hotter than the furnace ever gets
    missed = np.abs(found["peak_steel_temperature"] - rows["critical_temperature"]) > 1e-6
    np.testing.assert_array_equal(found["converged"], ~missed)


def test_a_sample_does_not_depend_on_its_neighbours(housing):
    rows = wide_rows(3000, seed=3)
    forward, backward = (uq.evaluate(housing, table)["time_equivalence"] for table in (rows, rows[::-1]))
    np.testing.assert_array_equal(forward, backward[::-1])


def test_each_sample_says_which_fire_it_used_and_whether_it_was_in_range(housing):
    rows = {"floor_area": [50, 50, 450], "window_area_ratio": [0.125, 0.11, 0.2], "spread_speed": [0.019, 0.019, 0.05]}
    found = uq.evaluate(housing, rows)
    assert list(found["fire_model"]) == [1, 2, 1]
    assert list(found["in_range"]) == [True, True, False]


@pytest.mark.slow
def test_the_steel_history_peaks_at_the_critical_temperature(housing):
    steel = uq.evaluate(housing.set(fire="din"), {"fled": [300, 600]}, outputs=["steel_temperature"])[
        "steel_temperature"
    ]
    np.testing.assert_allclose(steel.max(axis=1), 550, atol=1)


@pytest.mark.slow
@pytest.mark.parametrize("fire", ["en", "din+travelling"])
def test_gradients_are_finite_and_match_finite_differences(housing, fire):
    study, rows = housing.set(fire=fire), wide_rows(200, seed=4)
    rows["critical_temperature"] = np.linspace(400, 700, len(rows))  # below the spike in specific heat
    for name in set(study.inputs) - set(WIDE):
        rows[name] = study.inputs[name]
    gradient = compiled(jax.vmap(jax.grad(lambda x: Evaluator(study).apply(x)["time_equivalence"])), vectors=False)
    slopes = gradient({name: jnp.asarray(rows[name]) for name in rows})
    centre = uq.evaluate(study, rows)
    for name, slope in slopes.items():
        up, down = (
            uq.evaluate(study, rows.assign(**{name: rows[name] * (1 + h)}))["time_equivalence"] for h in (1e-5, -1e-5)
        )
        assert np.isfinite(slope).all(), name
        # Compared as elasticities. Where the two one-sided differences disagree, a switch lies between them.
        minutes = centre["time_equivalence"]
        error = np.abs(slope * rows[name].to_numpy() - (up - down) / 2e-5) / minutes
        smooth = np.abs(up + down - 2 * minutes) / 1e-5 / minutes < 2e-3
        assert np.mean(smooth[centre["converged"]]) >= 0.95, name
        assert np.mean(error[centre["converged"] & smooth] < 2e-3) >= 0.98, name
