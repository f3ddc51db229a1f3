"""Answers at each draw of the parameters, from a thinned sample of the inputs."""

import jax.numpy as jnp
import numpy as np
from scipy import stats

from fireuq import uq
from fireuq.uq.epistemic.credible_intervals import double_loop
from fireuq.uq.sampling.designs import Design


def test_tails_stay_right_when_a_parameter_changes_which_samples_are_severe():
    """The output is a standard normal at any angle, so all of its spread between draws is error."""
    inputs = {"a": uq.Normal(mean=0, sd=1), "b": uq.Normal(mean=0, sd=1), "angle": "turn"}
    study = uq.Study(
        lambda a, b, angle: a * jnp.cos(angle) + b * jnp.sin(angle),
        inputs,
        parameters={"turn": uq.Uniform(min=0, max=3)},
    )
    found = double_loop(study, [("output", True)], Design("lhs", 100_000, 3, 0))
    np.testing.assert_allclose(found.quantiles("output", np.full((256, 1), 0.999))[0], stats.norm.ppf(0.999), atol=0.12)
    np.testing.assert_allclose(found.exceedance("output", 2.5, True)[0], stats.norm.sf(2.5), rtol=0.2)


def test_a_parameter_moves_its_own_input_and_leaves_a_correlated_one_alone():
    inputs = {"a": uq.Normal(mean="centre", sd=1), "b": uq.Normal(mean=0, sd=2), "c": uq.Normal(mean=1, sd=1)}
    known = {"parameters": {"centre": uq.Uniform(min=0, max=5)}, "correlation": {("a", "b"): 0.5}}
    found = double_loop(
        uq.Study(lambda a, b, c: a + b + c, inputs, **known), [("output", True)], Design("lhs", 50_000, 4, 0)
    )
    exact = stats.norm.ppf(0.9, found.parameters["centre"] + 1, 8**0.5)
    np.testing.assert_allclose(found.quantiles("output", np.full((256, 1), 0.9))[0, :, 0], exact, atol=0.06)
