"""Any fire drives any measure and any member."""

import numpy as np
import pytest

from fireuq import analyses, uq
from fireuq.analyses import registry

BFD = {"peak_rise": 900, "peak_time": 25, "shape": 1.2}
ZONE = {"depth": 5, "breadth": 4, "height": 2.5, "window_width": 2, "window_height": 1.5, "fled": 500}


def test_the_option_fire_gives_the_model_that_has_that_fire_built_in(housing):
    chosen = uq.Study(registry.find("model", "compartment-measures"), BFD, options={"fire": "bfd"})
    fixed = uq.Study(registry.find("model", "bfd"), BFD)
    np.testing.assert_equal(uq.evaluate(chosen), uq.evaluate(fixed))


def test_a_member_in_another_fire_takes_that_fire_s_defaults_and_names_what_is_idle():
    by_file = analyses.load_study("steel-beam", ZONE | {"fire": "zone"})
    by_set = analyses.load_study("steel-beam").set(fire="zone", **ZONE)
    assert by_set.inputs == by_file.inputs
    assert (by_set.inputs["growth_time"], by_set.inputs["fuel_share"]) == (300, 1)
    assert "floor_area" in by_set.declared.unused(by_set.inputs)
    assert list(by_set.kinds) == list(registry.find("model", "natural-fire-beam").outputs)


def test_the_inputs_of_a_fire_that_is_not_used_are_reported(housing):
    run = uq.monte_carlo(housing.set(fire="bfd", **BFD), 64)
    assert run.summary["outputs"]["time_equivalence"]["mean"] > 0
    assert any("have no effect" in text and "fled" in text for text in run.warnings)


def test_a_chosen_fire_asks_for_its_own_inputs(housing):
    with pytest.raises(uq.InputError, match="needs a value for peak_rise, peak_time, shape"):
        housing.set(fire="bfd")
    with pytest.raises(uq.InputError, match="did you mean 'zone'"):
        housing.set(fire="zones")
