"""An ordinary input runs, and a likely slip is named, in a user's own model."""

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fireuq import uq
from fireuq.uq.studies.plausibility import study_doubts

LOAD = uq.Input("MJ/m²", at_least=0, plausible=(25, 60_000))
SPAN = uq.Input("m", above=0, plausible=(1, 60))
HEAT = uq.Input("°C", above=20, at_most=1200, plausible=(150, 800))
SHARE = uq.Input(at_least=0, at_most=1)


def study(entry, declared, **more):
    return uq.Study(uq.Model(lambda x: x, inputs={"x": declared}, trusted=True), {"x": entry}, **more)


@pytest.mark.parametrize(
    ("entry", "declared"),
    [
        (uq.Lognormal(mean=550, sd=30), HEAT),
        (uq.Gamma(mean=550, sd=30), HEAT),
        (uq.Weibull(mean=550, sd=30), HEAT),
        (uq.Normal(mean=550, sd=30, min=0), HEAT),
        (uq.Uniform(min=0, max=1.0005), SHARE),
        (uq.Uniform(min=0, max=1), uq.Input(at_least=0, at_most=1, plausible=(0.4, 1))),
        (uq.Discrete(values=[-1, 0, 1], weights=[1, 1000, 1000]), SHARE),
    ],
)
def test_a_distribution_that_seldom_leaves_its_range_runs(entry, declared):
    assert study_doubts(study(entry, declared)) == []


@given(st.floats(0.05, 0.9), st.floats(0.05, 1.5))
def test_the_limit_is_one_in_a_thousand(middle, sigma):
    entry = uq.Lognormal(mu=np.log(middle), sigma=sigma)
    if stats.lognorm(sigma, scale=middle).sf(1) < 1e-3:
        study(entry, SHARE)
    else:
        with pytest.raises(uq.InputError, match="of its distribution is not"):
            study(entry, SHARE)


def test_an_atom_on_an_open_end_is_outside():
    with pytest.raises(uq.InputError, match=r"50\.00%"):
        study(uq.Discrete(values=[0, 5]), SPAN)


@pytest.mark.parametrize(
    ("entry", "declared", "words"),
    [
        (9000, SPAN, "Is it in mm? Then 9000 is 9 m"),
        (900, SPAN, "Is it in cm?"),
        (823.15, HEAT, "Is it in K? Then 823.15 is 550 °C"),
        (uq.Uniform(min=6000, max=9000), SPAN, "median of 7500 m"),
        (uq.Uniform(min=6, max=90), SPAN, "90% fractile of 81.6 m"),
        (uq.Discrete(values=[6, 9000], weights=[99, 1]), SPAN, "lists a value of 9000 m"),
        (uq.Mixture(components=[6, uq.Uniform(min=6e3, max=9e3)], weights=[99, 1]), SPAN, "number 2"),
        (uq.Lognormal(mean=420, cov=30), LOAD, "30 % is cov = 0.3"),
        (uq.Lognormal(mean=420, cov=30), uq.Input(), "30 % is cov = 0.3"),
        (uq.Lognormal(mean=550, cov=2, min=21, max=1200), HEAT, "2 % is cov = 0.02"),
        (uq.Normal(mean=420, cov=30, min=200, max=1200), LOAD, "30 % is cov = 0.3"),
        (uq.Normal(mean=9, sd=500, min=8, max=10), SPAN, "sd in another unit"),
        (uq.Lognormal(mean=6, sd=0.3), LOAD, "those of its logarithm"),
        (uq.Lognormal(mean=420, sd=0.3), LOAD, "Is that its cov"),
        (uq.Lognormal(mu=420, sigma=126), LOAD, "those of the variable itself"),
        (uq.Lognormal(mu=9, sigma=0.5), SPAN, "those of the variable itself"),
    ],
)
def test_a_slip_is_named(entry, declared, words):
    (warning,) = study_doubts(study(entry, declared))
    assert warning.startswith("x ") and words in warning


@pytest.mark.parametrize(
    ("entry", "parameter", "words"),
    [
        ("p", 9000, "x (from p) is 9000 m"),
        ("p", uq.Uniform(min=6000, max=9000), "Is it in mm?"),
        (uq.Lognormal(mean="p", cov=0.1), uq.Uniform(min=6000, max=9000), "Is it in mm?"),
        (uq.Lognormal(mean="p", cov=0.1), uq.Uniform(min=6, max=100), "where p is 90.6"),
        (uq.Lognormal(mean=9, cov="p"), 10, "10 % is cov = 0.1"),
    ],
)
def test_a_slip_in_a_parameter_is_named(entry, parameter, words):
    (warning,) = study_doubts(study(entry, SPAN, parameters={"p": parameter}))
    assert words in warning


@given(st.floats(1, 60), st.floats(0.02, 1))
def test_the_warning_follows_the_fractiles(mean, cov):
    sigma = np.sqrt(np.log1p(cov**2))
    low, high = stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2)).ppf([0.1, 0.9])
    assert bool(study_doubts(study(uq.Lognormal(mean=mean, cov=cov), SPAN))) == (low < 1 or high > 60)


@pytest.mark.parametrize(
    ("entry", "declared", "words"),
    [
        ({"dist": "beta", "mean": 0.2, "cov": 30}, SHARE, r"cov = 0\.3"),
        (80, SHARE, r"per cent\? Then 80 is 0\.8"),
        (uq.Uniform(min=60, max=80), SHARE, "per cent"),
        (uq.Gumbel(mean=420, cov=30), LOAD, r"cov = 0\.3"),
        (uq.Lognormal(mu=550, sigma=30), HEAT, "variable itself"),
    ],
)
def test_a_refusal_names_the_slip(entry, declared, words):
    with pytest.raises(uq.InputError, match=words):
        study(entry, declared)


@pytest.mark.parametrize("ends", [(2, 1), (1,), "12", 5, (1, np.nan)])
def test_a_plausible_range_is_two_rising_numbers(ends):
    with pytest.raises(uq.InputError, match="plausible must be"):
        uq.Input(plausible=ends)


def test_every_method_and_the_rows_carry_it():
    model = uq.Model(lambda span, load: span * load, inputs={"span": SPAN, "load": LOAD})
    slipped = uq.Study(model, {"span": 9000, "load": uq.Normal(mean=420, sd=40)}, failure="output > 4.5e6")
    run = uq.monte_carlo(slipped, 500)
    for result in (run, uq.tornado(run), uq.failure_probability(slipped)):
        assert sum(text.startswith("span is 9000 m") for text in result.warnings) == 1
    with pytest.warns(UserWarning, match="span is 9000 m"):
        uq.evaluate(slipped)
    with pytest.warns(UserWarning, match=r"in 1 of 3 rows; the first is row 2, with 7000\. Is it in mm") as caught:
        uq.evaluate(slipped, {"span": [6, 7000, 8]})
    assert len(caught) == 1
    with pytest.raises(uq.InputError, match="per cent"):
        uq.evaluate(study(0.5, SHARE), {"x": [0.5, 80]})


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        ("capped > 1", "pinned at 1 in 16%"),
        ("capped > 0.9", None),
        ("capped < 1", None),
        ("holds < 0", "no sample fails"),
        ("holds < 2", "every sample fails"),
        ("holds < 1", None),
    ],
)
def test_a_criterion_on_a_pinned_output(failure, words):
    inputs = {"x": uq.Normal(mean=0, sd=1)}
    capped = uq.Study(lambda x: {"capped": jnp.minimum(x, 1), "holds": x < 1}, inputs, failure=failure)
    found = [text for text in uq.monte_carlo(capped, 1000).warnings if "does not measure failure" in text]
    assert [words in text for text in found] == [True] if words else not found


def test_a_section_that_nothing_reads():
    misspelt, own = study_doubts(study(6, SPAN, sections={"Risk": {}, "run": {}, "architect": {}}))
    assert "'Risk'; did you mean 'risk'?" in misspelt and "'architect'" in own
