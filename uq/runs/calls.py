"""One call of a user's function, with an error that says where it went wrong."""

import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError

LIMITS = ":limits"
"""Ends the name under which a model says which of a `RangeFlag`'s limits a sample breaks."""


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


def failure_of(error: InputError) -> str:
    """What went wrong in `call_once`, in words that are the same whatever the inputs."""
    return f"stopped{describe(error.__cause__)}"[:200] if error.__cause__ else "returned something other than outputs"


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
