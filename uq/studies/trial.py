"""Trying a user's function on one sample, which tells a study what its outputs are."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import jax
import numpy as np

from ..errors import InputError
from ..runs.calls import call_once, named
from ..runs.functions import SLOW, FunctionRunner, runner_for
from ..runs.runner import Outputs, Outside
from ..runs.store import Run, key_of
from .model import LIMITS, Model

Values = Mapping[str, float]
_SURELY_SLOW = 5.0  # s


class Trial(NamedTuple):
    """A model's outputs at typical inputs, and whether it is a function so slow that its runs are to be stored."""

    outputs: Outputs
    is_slow: bool = False


def tried(model: Model, options: Mapping[str, Any], values: Values, beside: Callable[[], Values]) -> Trial:
    """A quick model is called twice at the typical `values`, to find one that draws random numbers.

    No run of a slow one is made twice, so its second call is `beside` the first. Once it is known, it is not called.
    """

    def plain(**given: Any) -> Any:
        return model.function(**given, **options)

    first = None
    if not model.trusted:
        said = isinstance(model.function, Outside)
        runner: Any = runner_for(model.function, model.name, options)
        if (known := runner.store.example()) and (said or known.seconds >= SLOW):
            return Trial(runner.outputs(known), True)
        runs = [_call(runner, values)]
        if said or _is_slow(runner, plain, runs, beside):
            for run in runs:
                with runner.store.writing():
                    runner.store.put(key_of(run.inputs), run)
            runner.store.set_example(runs[0])
            return Trial(runner.outputs(runs[0]), True)
        first = runner.outputs(runs[0])
    first, second = first or call_once(plain, model.name, values), call_once(plain, model.name, values)
    if not agree(first, second):
        raise InputError(
            f"the model {model.name} gave two answers for the same inputs; "
            "make each random number that it draws an input with a distribution"
        )
    return Trial(second)


def _call(runner: FunctionRunner, values: Values) -> Run:
    run, error = runner.call(values)
    if error is not None:
        raise error
    return run


def _is_slow(runner: FunctionRunner, plain: Callable[..., Any], runs: list[Run], beside: Callable[[], Values]) -> bool:
    """A first call may be slow only for its imports. Any further run is added to `runs`."""
    if runs[0].seconds < SLOW:
        return False
    with suppress(Exception, SystemExit):
        jax.eval_shape(lambda x: named(plain(**x)), {name: np.float64(x) for name, x in runs[0].inputs.items()})
        return False
    if runs[0].seconds < _SURELY_SLOW and (other := beside()) != runs[0].inputs:
        runs.append(runner.call(other)[0])
        if runs[1].seconds < SLOW and not runs[1].failure:
            return False
    with suppress(Exception, SystemExit), np.errstate(all="ignore"):
        columns = {name: np.array([runs[0].inputs[name], runs[-1].inputs[name]]) for name in runs[0].inputs}
        rows = {name: [runs[0].outputs[name], runs[-1].outputs[name]] for name in runs[0].outputs}
        return not agree(named(plain(**columns)), rows)
    return True


def output_kinds(model: Model, outputs: Mapping[str, np.ndarray]) -> dict[str, str]:
    """The kind of each output that a trial gave."""
    return {
        name: "history"
        if x.ndim
        else "flag"
        if x.dtype == bool or model.output(name).warning
        else "label"
        if model.output(name).labels
        else "number"
        for name, x in outputs.items()
        if not name.endswith(LIMITS)
    }


def agree(first: Mapping[str, Any], second: Mapping[str, Any], tolerance: float = 1e-9) -> bool:
    return first.keys() == second.keys() and all(
        np.shape(value) == np.shape(second[key]) and np.allclose(value, second[key], tolerance, 1e-12, equal_nan=True)
        for key, value in first.items()
    )


def first_change(then: np.ndarray, now: np.ndarray, relative: float, of_typical: float) -> int | None:
    """The first sample whose output differs by more than a share of itself, plus one of the typical output."""
    typical = np.median(np.abs(np.nan_to_num(then, posinf=0, neginf=0))) if len(then) else 0.0
    changed = np.flatnonzero(~np.isclose(now, then, relative, of_typical * typical, equal_nan=True))
    return int(changed[0]) if len(changed) else None
