"""The value of information against conjugate closed forms."""

import numpy as np
import pytest
from scipy import stats

from fireuq import uq
from fireuq.analyses.workflows.updating.answers import Answers, Simulation
from fireuq.uq.epistemic.value_of_information import explained, surveys, value_of_information
from fireuq.uq.likelihoods.counts import Counts
from fireuq.uq.likelihoods.events import Events
from fireuq.uq.likelihoods.values import Values

RANDOM = np.random.default_rng(0)
DRAWS = {
    "m": RANDOM.normal(500, 20, 8000),
    "p": RANDOM.beta(10, 30, 8000),
    "rate": RANDOM.gamma(9, 1 / 3000, 8000),
    "fixed": np.full(8000, 50.0),
}
STUDY = uq.Study(
    uq.Model(lambda **_: 0.0, trusted=True),
    {
        "x": uq.Normal(mean="m", sd="fixed"),
        "share": uq.Normal(mean="p", sd=0.01),
        "idle": uq.Normal(mean="fixed", sd=1),
    },
    parameters={
        "m": uq.Normal(mean=500, sd=20),
        "p": uq.Beta(alpha=10, beta=30),
        "rate": uq.Gamma(shape=9, rate=3000),
        "fixed": 50,
    },
)


def values(target, error, count=3):
    return Values(target, "", (), np.zeros(count), np.zeros(count), np.full(count, error))


def counts(exposure):
    return Counts("rate", "", (), np.zeros(1), np.array([exposure]))


@pytest.mark.parametrize(
    ("answer", "data", "target", "size", "removed"),
    [
        ("m", [], "x", "20 cases", 400 / (400 + 2500 / 20)),
        ("m", [values("x", 150), values("x", 0, 1)], "x", "20 cases", 400 / (400 + 25_000 / 20)),
        ("m", [values("x", 0, 1), values("x", 150)], "x", "20 cases", 400 / (400 + 25_000 / 20)),
        ("m", [values("m", 100)], "m", "20 measurements", 400 / (400 + 10_000 / 20)),
        ("p", [], "p", "20 trials", 20 / 60),
        ("p", [Events("p", "", (), np.zeros(1), np.ones(1))], "p", "20 trials", 20 / 60),
        ("p", [Events("share", "", (), np.zeros(2), np.full(2, 3))], "share", "20 cases", 60 / 100),
        ("rate", [counts(1000.0), counts(500.0), values("m", 1)], "rate", "as much exposure again", 1500 / 4500),
    ],
)
def test_a_survey_removes_the_variance_that_bayes_says(answer, data, target, size, removed):
    possible = surveys(STUDY, DRAWS, data, [] if data else ["p"], 20, 0)
    assert {each.target for each in possible} == {"x", "share", target} | {x.target for x in data} | (
        {"p"} if not data else set()
    )
    found = value_of_information(DRAWS[answer], {}, possible)["surveys"]
    (own,) = (each for each in found if each["of"] == target)
    assert (own["size"], own["variance_removed"]) == (size, pytest.approx(removed, abs=0.025))
    assert own["narrowing"] == pytest.approx(1 - (1 - removed) ** 0.5, abs=0.025)
    assert [x["narrowing"] for x in found] == sorted((x["narrowing"] for x in found), reverse=True)


def test_each_parameter_has_its_own_share():
    a, b, c = RANDOM.standard_normal((3, 8000))
    shares = value_of_information(a + b**2, {"c": c, "a": a, "b": b}, [])["shares"]
    assert list(shares) == ["b", "a", "c"]
    assert shares == pytest.approx({"a": 1 / 3, "b": 2 / 3, "c": 0}, abs=0.03)
    assert explained(a * b, np.column_stack([a, b])) > 0.99
    assert np.mean([explained(a[i : i + 40], np.column_stack([b, c])[i : i + 40]) for i in range(0, 4000, 40)]) < 0.08


@pytest.mark.parametrize("failure", ["output > 3.5", "output < -3.5"])
def test_a_probability_stays_on_a_log_scale_where_a_draw_has_no_failure(failure):
    inputs = {"x": uq.Normal(mean="a", sd=1), "y": uq.Normal(mean="b", sd=0.3)}
    parameters = {"a": uq.Normal(mean=0, sd=0.7), "b": uq.Normal(mean=0, sd=0.5)}
    study = uq.Study(lambda x, y: x + y, inputs, parameters=parameters, failure=failure)
    answers = Answers(study, Simulation.of(study, 100_000, 0, "lhs"), 0)
    logs, total = (
        answers.questions[f"P({failure})"],
        (answers.draws["a"] + answers.draws["b"]) * (1 if ">" in failure else -1),
    )
    np.testing.assert_allclose(logs, stats.norm.logsf((3.5 - total) / np.hypot(1, 0.3)), rtol=0.08)
    shares = value_of_information(logs, answers.draws, [])["shares"]
    assert shares == pytest.approx({"a": 0.66, "b": 0.33}, abs=0.02)
    assert any("rests there on an extrapolated" in text for text in answers.notes)
