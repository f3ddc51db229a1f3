import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from fireuq import models
from fireuq.models.fires import din_parametric, en_parametric


def worked(shared, name):
    return pd.read_csv(shared / "reference" / "worked" / name)


@pytest.mark.parametrize(
    ("curve", "minutes", "expected", "tolerance"),
    [
        (models.iso_834, [0, 30, 60, 90, 120], [20, 842, 945, 1006, 1049], 0.5),
        (models.hydrocarbon, [0, 5, 30, 120], [20, 948, 1098, 1100], 0.5),
        (models.external, [0, 5, 30, 120], [20, 588, 680, 680], 0.5),
        # The standard's own table, which Lie's formula follows to about 1 % from 30 min to 2 h.
        (models.astm_e119, [30, 60, 120], [843, 927, 1010], 5),
    ],
)
def test_nominal_curves(curve, minutes, expected, tolerance):
    np.testing.assert_allclose(curve(60.0 * np.array(minutes)), expected, atol=tolerance)
    assert np.isfinite(jax.grad(curve)(0.0))


def test_en_access_steel_example(shared):
    x = worked(shared, "en_parametric_sx042a.csv").set_index("quantity")["value"]
    curve = en_parametric.en_curve(x["opening_factor"], x["q_t_d"], x["b"])
    assert (curve.gamma, curve.peak_time / 3600) == pytest.approx((x["Gamma"], x["t_max"]), abs=5e-4)
    assert curve.course().fire().temperature.max() == pytest.approx(x["theta_max"], abs=0.5)
    assert curve.at(3 * 3600 / curve.gamma) == pytest.approx(x["cooling_intercept"] + 3 * x["cooling_slope"], abs=1)


@pytest.mark.parametrize(("number", "window_area"), list(enumerate([72, 50.4, 36.00001, 32.4, 21.6, 14.4, 7.2], 1)))
def test_en_handbook_curves_in_both_regimes(shared, number, window_area):
    table = worked(shared, "en_parametric_handbook5_fig7.csv")
    fire = models.en_fire(models.Room(10.0, 10.0, 4.0, window_area, 1.0, 1500.0), 600.0)
    np.testing.assert_allclose(
        fire.at(60.0 * (table[f"time_{number}"].to_numpy() - 10)), table[f"temperature_{number}"], atol=10
    )


def test_reitgruber_removes_the_jump_between_the_regimes():
    def peaks(coefficient, reitgruber):
        load = 0.1 / 3 / coefficient
        curves = (
            en_parametric.en_curve(0.1, load * side, 1500, reitgruber=reitgruber) for side in (0.999999, 1.000001)
        )
        return [curve.at(curve.peak_time) for curve in curves]

    assert np.ptp(peaks(0.2e-3, False)) > 100
    assert np.ptp(peaks(0.14e-3, True)) < 0.01


def test_din_zehfuss_and_hosser_example(shared):
    x = worked(shared, "din_natural_fire_zehfuss_hosser.csv").set_index("quantity")["value"]
    reference = din_parametric.din_reference(models.Room(4.0, 4.0, 3.0, x["A_w"], x["h_w"], x["b"]))
    actual = din_parametric.din_curve(reference, x["q_x_d"] * x["A_f"])
    for i in "123":
        found = getattr(reference, f"t{i}"), getattr(reference, f"theta{i}")
        assert found == pytest.approx((x[f"t_{i}"], x[f"theta_{i}"]), abs=1)
    assert (actual.t2, actual.t3, actual.theta3) == pytest.approx((x["t_2_x"], x["t_3_x"], x["theta_3_x"]), abs=1)
    assert actual.theta2 == pytest.approx(x["theta_2_x"], abs=2)


rooms = st.builds(
    lambda side, height, share, window, b: models.Room(side, side / 2, height, share * side**2 / 2, window * height, b),
    st.floats(5, 25), st.floats(2.3, 4), st.floats(0.08, 0.25), st.floats(0.3, 0.9), st.floats(400, 2000),
)  # fmt: skip


@given(rooms, st.floats(300, 1000), st.floats(1, 300))
def test_more_fire_load_never_gives_a_cooler_ventilation_controlled_fire(room, load, extra):
    assume(0.2e-3 * room.load_per_enclosure_area(load) / room.opening_factor > 1 / 3)
    less, more = models.en_fire(room, load), models.en_fire(room, load + extra)
    assert more.temperature.max() >= less.temperature.max()
    assert more.time[-1] >= less.time[-1]
    if not any(din_parametric.din_limits_broken(room, load)):
        assert models.din_fire(room, load + extra).temperature.max() >= models.din_fire(room, load).temperature.max()


@given(rooms, st.floats(0, 1500), st.floats(0.001, 0.05), st.floats(0, 1))
def test_a_travelling_fire_runs_forward_from_cold_to_cold_below_its_flames(room, load, speed, position):
    fire = models.travelling_fire(room, load, models.Spread(0.4, speed, 1000.0), position=position, height=2.3)
    assert jnp.diff(fire.time).min() >= -1e-9
    assert fire.temperature.max() <= 1000
    np.testing.assert_allclose(fire.temperature[np.array([0, -1])], 20, atol=1e-3)
