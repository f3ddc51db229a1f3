"""Sensitivity from the samples of a finished Monte Carlo run, with no new model calls."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from ..errors import InputError
from ..results.result import OWN_ERROR, Result, plain
from ..sampling.result import MonteCarloResult
from ..studies.failure import Failure
from ..studies.model_error import is_added
from .quantity import FAILURE, rare_values, require_finite, require_variance
from .result import FirstOrderResult, TornadoResult, ranking_remarks

_FEWEST_SAMPLES = 100
_TORNADO_BINS = 10
_MOST_VALUES = 50  # An input with no more than these, or with as many samples of each, is sliced by its values.


def first_order_indices(run: MonteCarloResult, output: str | None = None) -> FirstOrderResult:
    """The share of the variance that each input explains alone, from the output's mean in slices of that input.

    Slices miss what changes within them, as a rare failure does. The differences between neighbouring samples do not
    (Gamboa, Gremaud, Klein and Lagnoux 2022), so they set the interval's upper end, and the estimate if it is clearly
    the greater.
    """
    summary, inputs, values = _samples(run, output)
    deviations, indices, intervals = values - values.mean(), {}, {}
    # Where a few samples hold most of the variance, two more like them could have fallen side by side.
    unseen = 2 * np.max(deviations**2) / np.sum(deviations**2)
    for name, column in inputs.items():
        labels = _slices(column, int(np.clip(2 * len(values) ** (1 / 3), 4, 200)))
        index, error = _by_slices(labels, deviations)
        exact = labels.max() + 1 == len(np.unique(column))
        fine, fine_error = (index, error) if exact else _by_neighbours(column, deviations)
        if fine - 2.5 * fine_error > index:
            index, error = fine, fine_error
        indices[name] = index
        intervals[name] = (index - 1.96 * error, min(max(index + 1.96 * error, fine + 1.96 * fine_error) + unseen, 1.0))
    cautions, remarks = ranking_remarks(indices, intervals, "run")
    summary |= {"method": "samples", "S1": indices, "S1_interval": intervals, "warnings": cautions}
    summary["notes"] += [f"Alone, the inputs explain {sum(indices.values()):.0%} of the variance.", *remarks]
    return _derived(FirstOrderResult, run, summary)


def tornado(run: MonteCarloResult, output: str | None = None) -> TornadoResult:
    """The least and greatest mean of the output over the tenths of each input (Wade and Frank 2019, Figure 16).

    For a discrete input it is over that input's values, however rare.
    """
    summary, inputs, values = _samples(run, output)
    bars = {}
    for name, column in inputs.items():
        labels = _slices(column, _TORNADO_BINS)
        sizes = np.bincount(labels)
        means = np.bincount(labels, values) / sizes
        squares = (values - means[labels]) ** 2
        # A slice of a few samples knows its own spread poorly, and borrows one sample's worth from all the others.
        errors = (np.bincount(labels, squares) + squares.mean()) / sizes**2
        low, high = int(means.argmin()), int(means.argmax())
        swing, half = means[high] - means[low], 1.96 * np.sqrt(errors[low] + errors[high])
        # The range of ten noisy means is about three standard errors, even where the input has no effect.
        noise = -2 * ndtri(0.6 / max(len(sizes), _TORNADO_BINS)) * np.sqrt(errors.mean())
        bars[name] = {"low": means[low], "high": means[high], "rises": high > low, "swing": swing}
        bars[name]["swing_interval"] = (max(swing - max(half, 1.5 * noise), 0), swing + half)
    swings, intervals = ({name: bar[key] for name, bar in bars.items()} for key in ("swing", "swing_interval"))
    cautions, remarks = ranking_remarks(swings, intervals, "run")
    summary |= {
        "method": "tornado",
        "mean": values.mean(),
        "bars": bars,
        "warnings": cautions,
        "notes": summary["notes"] + remarks,
    }
    return _derived(TornadoResult, run, summary)


def _samples(run: Result, output: str | None) -> tuple[dict[str, Any], dict[str, np.ndarray], np.ndarray]:
    if not isinstance(run, MonteCarloResult):
        raise InputError(f"this needs the samples of a Monte Carlo run, not a result of the kind {run.kind!r}")
    name = output or next(iter([*run.summary["outputs"], *run.summary["flags"]]))
    indicator = name == FAILURE and name not in (*run.summary["outputs"], *run.summary["flags"])
    if indicator and "failure" not in run.study:
        raise InputError("the run's study has no failure criterion")
    if name in run.summary["shares"]:
        raise InputError(f"{name} is a label, which has no mean; choose a number, a flag or failure")
    criterion = Failure.parse(run.study["failure"]) if indicator else None
    values = run.samples(criterion.output if criterion else name).astype(float)
    if criterion:
        values = np.where(np.isnan(values), np.nan, criterion.margin(values) < 0)
    kept = run.arrays["design/kept"][1]
    if np.isnan(values[kept]).mean() < 0.5:  # The run's own warnings, which this result repeats, count the others.
        kept = kept & ~np.isnan(values)
    require_finite(name, values := values[kept])
    if len(values) < _FEWEST_SAMPLES:
        raise InputError(
            f"the run has {len(values)} samples, too few to rank its inputs; use at least {_FEWEST_SAMPLES}"
        )
    require_variance(name, values)
    inputs = {key.removeprefix("inputs/"): x[kept] for key, (_, x) in run.arrays.items() if key.startswith("inputs/")}
    # The terms of a model's error are there as parameters too.
    inputs = {key: x for key, x in inputs.items() if key.endswith(".error") or not is_added(key)}
    notes = [f"This describes the {len(values):,} samples that the run kept, and has a value for."] * (
        len(values) < len(kept)
    )
    if {"correlation", "posterior"} & set(run.study) or set(inputs) & set(run.study.get("parameters", ())):
        notes.append(
            "Some inputs depend on one another. Each one's figure includes the effect of those that move with it."
        )
    unit = run.summary["outputs"].get(name, {}).get("unit", "")
    return (
        {
            "output": name,
            "unit": unit,
            "label": str(criterion or name),
            "n": len(values),
            "model_calls": 0,
            "notes": notes,
        },
        inputs,
        values,
    )


def _slices(column: np.ndarray, count: int) -> np.ndarray:
    """A label for each sample, in slices of about equal size. A value that many samples share is a slice of its own."""
    distinct, labels, sizes = np.unique(column, return_inverse=True, return_counts=True)
    if len(distinct) <= max(min(_MOST_VALUES, len(column) // 10), len(column) // _MOST_VALUES):
        return labels
    shared = sizes > max(len(column) / count / 10, 5)
    slices = (np.cumsum(sizes) - sizes) * count // len(column)
    return np.append(0, np.cumsum((np.diff(slices) > 0) | shared[1:] | shared[:-1]))[labels]


def _by_slices(labels: np.ndarray, deviations: np.ndarray) -> tuple[float, float]:
    """The index and its standard error."""
    count, sizes, squares = len(labels), np.bincount(labels), deviations**2
    means = (np.bincount(labels, deviations) / sizes)[labels]
    # Noise in the slices' means would pass for an effect; the unbiased variance within them takes it out.
    within = (deviations - means) ** 2 * count / (count - len(sizes))
    left = within.mean() / squares.mean()
    return 1 - left, np.std(within - left * squares) / np.sqrt(count) / squares.mean()


def _by_neighbours(column: np.ndarray, deviations: np.ndarray) -> tuple[float, float]:
    """Likewise, from successive differences along the input."""
    ordered = deviations[np.lexsort((np.random.default_rng(0).random(len(column)), column))]
    within, squares = np.diff(ordered) ** 2 / 2, (ordered[1:] ** 2 + ordered[:-1] ** 2) / 2
    left = within.sum() / squares.sum()
    terms = within - left * squares
    # Neighbouring terms share a sample. What terms two apart have in common is only their trend.
    variance = terms @ terms + 2 * (terms[:-2] @ (terms[1:-1] - terms[2:]))
    return 1 - left, np.sqrt(max(variance, terms @ terms / 2)) / squares.sum()


def _derived(kind: Any, run: Result, summary: dict[str, Any]) -> Any:
    summary["warnings"] = [
        *run.warnings,
        *rare_values(run.study, 5 / summary["n"], "use a larger run"),
        *summary["warnings"],
    ]
    if "surrogate" in run.summary:
        summary["warnings"].insert(
            0, "These are samples of a surrogate, whose own error is in none of these intervals."
        )
    if summary["label"] != summary["output"] and "flagged" in run.summary["failure"]:
        summary["flagged"] = run.summary["failure"]["flagged"]
    asked = {"command": "sensitivity", "method": summary["method"], "n": run.summary["n"], "output": summary["output"]}
    summary["settings"] = asked if run.summary["design"] == "lhs" else {}
    summary["notes"] += [x for x in run.summary["notes"] if "the model's error" in x.lower()]
    summary["notes"].append(
        kind.interval_note.replace(OWN_ERROR, "") if "contributions" in run.summary else kind.interval_note
    )
    return kind(plain(summary), run.study, run.seed, run.units, run.versions)
