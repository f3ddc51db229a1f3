"""Running a function that JAX cannot trace: on whole columns where that is safe, and otherwise row by row."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..interrupts import heeded, stop_if_pressed
from ..studies.trial import agree, call_once, named


def call_rows(
    function: Callable[..., Any], name: str, columns: Mapping[str, np.ndarray], count: int
) -> dict[str, np.ndarray]:
    """The outputs for many samples, one call each."""
    rows = []
    with heeded():
        for i in range(count):
            rows.append(call_once(function, name, {key: column[i] for key, column in columns.items()}))
            stop_if_pressed()
    layout = {key: value.shape for key, value in rows[0].items()}
    if any({key: value.shape for key, value in row.items()} != layout for row in rows):
        raise InputError(f"the model {name} must return the same outputs, of the same length, for every sample")
    return {key: np.stack([row[key] for row in rows]) for key in layout}


def call_columns(
    function: Callable[..., Any], name: str, columns: Mapping[str, np.ndarray], count: int
) -> dict[str, np.ndarray] | None:
    """The outputs from one call on whole arrays, or None unless that agrees with single calls on some of the rows."""
    try:
        with heeded(), np.errstate(all="ignore"):
            outputs = {
                key: np.asarray(x) for key, x in named(function(**{k: c.copy() for k, c in columns.items()})).items()
            }
    except Exception:
        return None
    if any(value.shape != (count,) or value.dtype.kind not in "biuf" for value in outputs.values()):
        return None
    # A function that mixes rows, say by np.max or np.any, shows it at the extremes first.
    rows = {0, count - 1} | {
        int(pick(x)) for x in (*outputs.values(), *columns.values()) for pick in (np.argmin, np.argmax)
    }
    for row in rows:
        single = call_once(function, name, {key: column[row] for key, column in columns.items()})
        if not agree(single, {key: value[row] for key, value in outputs.items()}):
            return None
    return outputs
