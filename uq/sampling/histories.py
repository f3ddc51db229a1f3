"""The histories of chosen samples, worked out again from their inputs and followed until the fire is out."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import InputError, unknown
from ..execution.evaluator import Evaluator
from ..execution.timed import TimedEvaluator, horizon, is_open_ended
from ..studies.model import OpenEnded
from ..studies.study import Study
from ..studies.trial import first_change
from .given_inputs import medians

if TYPE_CHECKING:
    import xarray

_HEAD, _TAIL = np.arange(181.0), 180  # Each minute for three hours, and then as many steps of whatever length.
_MOST_DOUBLINGS = 5
_RISING = 1e-3  # of a history's range, over the last twentieth of its times
_AGREEMENT = 1e-3


class Curves(NamedTuple):
    """For each history its `values`, a row a sample, and its `times` in minutes, or None if the model gives none."""

    values: dict[str, np.ndarray]
    times: dict[str, np.ndarray | None]


def history_names(study: Study) -> list[str]:
    return [name for name, kind in study.kinds.items() if kind == "history"]


def curves_of(study: Study, inputs: Mapping[str, np.ndarray], count: int, known: Mapping[str, np.ndarray]) -> Curves:
    """Every history of `count` samples. The model must still give the outputs that are `known` of them."""
    names, values = history_names(study), medians(study) | {k: x for k, x in inputs.items() if k in study.inputs}
    times: dict[str, Any] = {name: study.declared.output(name).times for name in names}
    if not (open_ended := [name for name in names if is_open_ended(study, name)]):
        found = Evaluator(study).evaluate(values, count, [*names, *known])
        curves = {name: found.outputs[name] for name in names}
    else:
        evaluator = TimedEvaluator(study, _HEAD, _TAIL)
        found = evaluator.evaluate(values, count, [*names, *known])
        end = max(horizon(found), _HEAD[-1])
        for _ in range(_MOST_DOUBLINGS):  # A heavy member goes on warming long after the gas has cooled.
            if end > evaluator.times[-1]:
                found = (evaluator := evaluator.reaching(end)).evaluate(values, count, [*names, *known])
            shown = slice(np.searchsorted(evaluator.times, end) + 1)
            curves = {name: found.outputs[name][:, shown if name in open_ended else slice(None)] for name in names}
            if not any(_is_at_its_peak(curves[name]) for name in open_ended):
                break
            end *= 2
        times |= dict.fromkeys(open_ended, evaluator.times[shown])
    for name, then in known.items():
        check_unchanged(name, then, found.outputs[name])
    return Curves(curves, {name: None if x is None else np.asarray(x, float) for name, x in times.items()})


def as_xarray(
    study: Study, name: str, inputs: Mapping[str, np.ndarray], rows: np.ndarray, known: Mapping[str, np.ndarray]
) -> "xarray.DataArray":
    """One history, by `sample` and `time`. `rows` number the samples."""
    import xarray

    if not (names := history_names(study)):
        raise InputError(f"the model {study.declared.name} has no output that is a history")
    if name not in names:
        raise InputError(unknown("history", name, names))
    curves, declared = curves_of(study, inputs, len(rows), known), study.declared.output(name)
    values, times = curves.values[name], curves.times[name]
    if times is None:
        time: Any = ("time", np.arange(values.shape[1]), {"long_name": "position in the history"})
    else:
        time = ("time", times, {"units": "min"})
        if isinstance(declared, OpenEnded) and not is_open_ended(study, name):
            warnings.warn(f"This model's histories stop at {times[-1]:g} min, even if the fire has not.", stacklevel=3)
    about = {"units": declared.unit, "long_name": name, "description": declared.meaning}
    return xarray.DataArray(values, {"sample": rows, "time": time}, ("sample", "time"), name, about)


def _is_at_its_peak(curves: np.ndarray) -> bool:
    """Whether any ends at its highest, and still rising."""
    earlier = curves[:, : -max(curves.shape[1] // 20, 1)]
    return bool(np.any(curves[:, -1] - earlier.max(axis=1) > _RISING * np.ptp(curves, axis=1) + 1e-9))


def check_unchanged(name: str, then: np.ndarray, now: np.ndarray) -> None:
    if (row := first_change(then, now, _AGREEMENT, _AGREEMENT)) is not None:
        raise InputError(
            f"a sample that gave {name} = {then[row]:.5g} now gives {now[row]:.5g}, so the model has changed since "
            "this result was made, and what it gives now would not belong to the result. Run the study again"
        )
