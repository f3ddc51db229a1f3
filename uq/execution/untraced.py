"""Running a function that JAX cannot trace: on whole columns where that is safe, and otherwise row by row."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..interrupts import heeded, stop_if_pressed
from ..runs.calls import call_once, failure_of, named
from ..runs.ledger import Ledger
from ..runs.runner import GAVE_NAN, Outputs, is_all_nan
from ..studies.trial import agree
from .evaluation import UNFINISHED


def call_rows(
    function: Callable[..., Any], name: str, columns: Mapping[str, np.ndarray], count: int, ledger: Ledger | None
) -> list[Outputs | None]:
    """The outputs for many samples, one call each. With a `ledger`, a call that raises has None, and the rest go on."""
    rows: list[Outputs | None] = []
    reasons = {}
    with heeded():
        for i in range(count):
            try:
                rows.append(call_once(function, name, {key: column[i] for key, column in columns.items()}))
            except InputError as error:
                stop_if_pressed()
                if ledger is None or error.__cause__ is None:
                    raise
                rows.append(None)
                reasons[i] = failure_of(error)
                if how_many := ledger.mostly_failing(True):
                    raise InputError(f"{error}; {how_many}, so no more were made") from error.__cause__
            else:
                if ledger is not None:
                    ledger.mostly_failing(False)
            stop_if_pressed()
    if ledger is not None:
        ledger.record(columns, {i: GAVE_NAN for i, x in enumerate(rows) if x and is_all_nan(x)} | reasons, count)
    return rows


def stacked(rows: Sequence[Outputs | None], name: str, blank: Callable[[], Outputs]) -> Outputs:
    """A column for each output, and `UNFINISHED`. A row that is None takes the values of the `blank` one."""
    filled = [blank() if row is None else row for row in rows]
    layout = {key: value.shape for key, value in filled[0].items()}
    if any({key: value.shape for key, value in row.items()} != layout for row in filled):
        raise InputError(f"the model {name} must return the same outputs, of the same length, for every sample")
    found = {key: np.stack([row[key] for row in filled]) for key in layout}
    return found | {UNFINISHED: np.array([row is None for row in rows])}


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
