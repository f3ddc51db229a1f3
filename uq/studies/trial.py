"""Trying a user's function on one sample, which tells a study what its outputs are."""

import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .model import LIMITS, Model


def trial_outputs(model: Model, options: Mapping[str, Any], values: Mapping[str, float]) -> dict[str, np.ndarray]:
    """The outputs at typical `values`. The model is called twice, to find one that draws random numbers."""
    first, second = (call_once(lambda **x: model.function(**x, **options), model.name, values) for _ in range(2))
    if not agree(first, second):
        raise InputError(
            f"the model {model.name} gave two answers for the same inputs; "
            "make each random number that it draws an input with a distribution"
        )
    return first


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


def named(returned: Any) -> dict[str, Any]:
    """What a model returned, as a dict of outputs."""
    return dict(returned) if isinstance(returned, Mapping) else {"output": returned}


def call_once(function: Callable[..., Any], name: str, values: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The outputs for one sample, or an error that says where in the user's code, and at which inputs, it failed."""
    try:
        with np.errstate(all="ignore"):
            outputs = named(function(**{key: np.float64(value) for key, value in values.items()}))
    except (Exception, SystemExit) as error:
        at = ", ".join(f"{key} = {value:.6g}" for key, value in values.items())
        raise InputError(f"the model {name} failed{describe(error)} (with {at})") from error
    if not outputs:
        raise InputError(f"the model {name} returned no outputs")
    return {key: _as_array(name, key, value) for key, value in outputs.items()}


def agree(first: Mapping[str, Any], second: Mapping[str, Any], tolerance: float = 1e-9) -> bool:
    return first.keys() == second.keys() and all(
        np.shape(value) == np.shape(second[key]) and np.allclose(value, second[key], tolerance, 1e-12, equal_nan=True)
        for key, value in first.items()
    )


def describe(error: BaseException) -> str:
    """An exception from the user's code, with the last line of that code that it passed through."""
    ours = Path(__file__).parents[2]
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if "site-packages" not in frame.filename
        and not frame.filename.startswith(("<frozen", str(Path(traceback.__file__).parent)))
        and not any(Path(frame.filename).is_relative_to(ours / part) for part in ("uq", "models", "analyses"))
    ]
    place = f" at line {frames[-1].lineno} of {Path(frames[-1].filename).name}" if frames else ""
    return f"{place}: {type(error).__name__}: {str(error).strip().splitlines()[0] if str(error).strip() else ''}"


def _as_array(model: str, name: Any, value: Any) -> np.ndarray:
    if not isinstance(name, str) or not name.removesuffix(LIMITS).isidentifier():
        raise InputError(f"the model {model} returned an output named {name!r}; use letters, digits and underscores")
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biuf" or array.ndim > 1 or isinstance(value, tuple):
        raise InputError(
            f"the model {model} returned {value!r:.60} as {name}; it must return a number, or a dict of numbers, "
            "flags and one-dimensional histories"
        )
    return array


def first_change(then: np.ndarray, now: np.ndarray, relative: float, of_typical: float) -> int | None:
    """The first sample whose output differs by more than a share of itself, plus one of the typical output."""
    typical = np.median(np.abs(np.nan_to_num(then, posinf=0, neginf=0))) if len(then) else 0.0
    changed = np.flatnonzero(~np.isclose(now, then, relative, of_typical * typical, equal_nan=True))
    return int(changed[0]) if len(changed) else None
