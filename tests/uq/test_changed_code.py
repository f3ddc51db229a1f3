"""A result comes from the code as it is now, whatever a notebook has changed since the last one."""

from dataclasses import replace
from functools import wraps

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from fireuq import analyses, uq
from fireuq.uq.execution import programs
from fireuq.uq.execution.evaluator import Evaluator
from fireuq.uq.sampling import checkpoint, monte_carlo

K, TABLE = 1.0, np.ones(2000)
X = {"x": uq.Normal(mean=1, sd=1)}


@pytest.fixture
def change(monkeypatch):
    """Sets the global K, and one entry of TABLE in place."""

    def to(value):
        monkeypatch.setitem(globals(), "K", value)
        TABLE[1000] = value

    yield to
    TABLE[1000] = 1.0


def reads_a_global(x):
    return K * x


@jax.jit
def jitted(x):
    return K * x


def step(total, x):
    return total + K * x, None


def scans(x):
    return lax.scan(step, 0.0, jnp.stack([x / 2, x / 2]))[0]


def reads_an_array(x):
    return x * jnp.interp(x * 0 + 1000, np.arange(2000.0), TABLE)


def calls_back(x):
    factor = K
    return jax.pure_callback(lambda x: factor * x, jax.ShapeDtypeStruct((), float), x, vmap_method="expand_dims")


def untraceable(x):
    return float(jitted(float(x)))


def at_one(study):
    return float(uq.evaluate(study, {"x": [1.0]})["output"][0])


@pytest.mark.parametrize("function", [reads_a_global, jitted, scans, reads_an_array, calls_back, untraceable])
def test_the_same_study_follows_every_change(function, change):
    study = uq.Study(function, X)
    for value in (1.0, 3.0, 1.0):
        change(value)
        assert at_one(study) == value
        assert Evaluator(study).traceable == (function is not untraceable)


def test_a_trusted_model_an_option_a_closure_and_a_file(change, tmp_path):
    factors, option, file = [1.0], np.ones(2000), tmp_path / "factor.txt"

    def product(x, table):
        return jitted(x) * factors[0] * table[1000] * float(file.read_text())

    model = uq.Model(product, outputs={"output": uq.Output()}, options={"table": uq.Option(option)}, trusted=True)
    study = uq.Study(model, X)
    file.write_text("1")
    assert at_one(study) == 1
    change(2.0)
    factors[0], study.options["table"][1000] = 3.0, 5.0
    file.write_text("7")
    assert at_one(study) == 2 * 3 * 5 * 7


def test_gradients_follow_a_change(change):
    study = uq.Study(lambda x: 5 - jitted(x), {"x": uq.Normal(mean=0, sd=1)}, failure="output < 0")
    for value in (2.0, 1.0):
        change(value)
        assert uq.form(study).summary["beta"] == pytest.approx(5 / value)


def test_a_method_under_way_keeps_one_model(change):
    evaluator = Evaluator(uq.Study(lambda x: reads_an_array(x) * K + 0.125, X))
    change(3.0)
    assert evaluator.evaluate({"x": 1.0}, 1, ["output"]).outputs["output"] == [1.125]


def test_outputs_that_swap_names_are_another_program():
    assert uq.evaluate(uq.Study(lambda x: {"a": x + 1, "b": x}, {"x": 1}))["b"] == [1]
    assert uq.evaluate(uq.Study(lambda x: {"b": x + 1, "c": x}, {"x": 1}))["b"] == [2]


@pytest.mark.parametrize("number", [lambda x: x, float])
@pytest.mark.parametrize("later", [lambda x: {"y": x / 2}, lambda x: {"z": x > 0}])
def test_other_outputs_are_refused(number, later):
    body = [lambda x: {"y": x > 0}]
    study = uq.Study(lambda x: body[0](number(x)), X)
    body[0] = later
    with pytest.raises(uq.InputError, match="make the study again"):
        uq.evaluate(study, {"x": [1.0]})


def test_a_wrapped_built_in_is_never_filed_as_the_built_in(tmp_path, monkeypatch):
    monkeypatch.setenv("FIREUQ_CACHE", str(tmp_path))
    monkeypatch.setattr(programs, "_wanted", True)
    study = analyses.load_study("egress")

    @wraps(study.model.function)
    def longer(**values):
        found = study.model.function(**values)
        return found | {"margin": found["margin"] + 100}

    mine = uq.evaluate(replace(study, model=replace(study.model, function=longer)))["margin"]
    assert not list(tmp_path.glob("program-*"))
    assert mine - uq.evaluate(study)["margin"] == pytest.approx(100)


def in_the_tail(x):
    return np.where(np.asarray(x) > 3, K, 0) + x


@pytest.mark.parametrize(
    ("function", "streams"),
    [(in_the_tail, False), (lambda x: K * np.asarray(x), True), (lambda x: jnp.where(x > 9, K, x), False)],
)
def test_a_checkpoint_never_mixes_two_models(function, streams, change, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint.Checkpoint, "save_if_due", checkpoint.Checkpoint.save)
    monkeypatch.setattr(monte_carlo, "MOST_KEPT", 10 if streams else 10**7)

    def run():
        return uq.monte_carlo(uq.Study(function, X), 2000, chunk=2000, checkpoint=tmp_path / "progress")

    run()
    change(2.0)
    with pytest.raises(uq.InputError, match="different run"):
        run()
    change(1.0)
    assert run().summary["timing"]["resumed_samples"] == 2000


def test_a_checkpoint_of_the_first_release_is_refused(tmp_path):
    np.savez(tmp_path / "old.npz", identity="0" * 64, done=3, **{"counts/kept": np.ones(16)})
    with pytest.raises(uq.InputError, match="another version of fireuq"):
        uq.monte_carlo(uq.Study(reads_a_global, X), 100, checkpoint=tmp_path / "old.npz")


@pytest.mark.slow
def test_a_pymc_model_holds_the_code_of_when_it_was_made(change):
    study = uq.Study(lambda x: K * jitted(x), X)
    first = uq.pymc_model(study)
    change(3.0)
    for model, right in ((first, 1), (uq.pymc_model(study), 9)):
        assert model["output"].eval({model["x"]: 1.0}, mode="FAST_COMPILE") == right
