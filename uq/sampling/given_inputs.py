"""The model at inputs that the user chooses."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing, nullcontext
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError, Problems, counted, unknown
from ..execution.evaluation import Evaluation
from ..execution.evaluator import Evaluator
from ..execution.flags import flags_of
from ..execution.points import values_at
from ..execution.progress import progress_bar
from ..execution.timed import TimedEvaluator, is_open_ended
from ..execution.workers import run_in_order
from ..results.result import POSTERIOR_IN_DOUBT
from ..runs.account import warnings_of
from ..runs.ledger import running
from ..studies.checks import hint
from ..studies.error_doubts import error_doubts, posterior_doubts
from ..studies.model import LASTS
from ..studies.plausibility import input_doubts, row_doubts
from ..studies.study import Study


def evaluate(
    study: Study,
    rows: Mapping[str, Any] | None = None,
    *,
    outputs: Sequence[str] | None = None,
    progress: bool = False,
    client: Any = None,
    workers: int | None = None,
) -> dict[str, np.ndarray]:
    """The outputs for each row of `rows`, which maps inputs to columns (a pandas DataFrame does).

    An input with no column takes the study's number, or the median of its distribution. Histories are returned only
    if `outputs` names them, and at the model's own times: for a built-in fire, every 2 min up to 180.
    An implausible value, such as a height in mm, raises a Python warning, and so does
    a flagged row if `outputs` leaves the flags out.
    """
    wanted = [name for name, kind in study.kinds.items() if kind != "history"] if outputs is None else outputs
    cut = next((name for name in wanted if is_open_ended(study, name)), None)
    times: Any = cut and study.declared.output(cut).times
    with running(workers, client, progress) if study.is_slow or workers is not None else nullcontext() as ledger:
        evaluator = TimedEvaluator(study, times, 0) if cut else Evaluator(study)
        found = evaluate_rows(evaluator, {} if rows is None else rows, wanted, progress, client)
    if cut and (longer := int(np.count_nonzero(found.outputs[LASTS] > times[-1]))):
        warnings.warn(
            f"These histories stop at {times[-1]:g} min, before the fire does in {counted(longer, 'row')}. "
            "analyses.evaluate_file(study, rows).histories(name) follows it to the end.",
            stacklevel=2,
        )
    columns = _columns(study, {} if rows is None else rows)
    chosen = study.declared.doubts({**study.options, **study.inputs, **dict.fromkeys(columns, np.nan)})
    chosen += [POSTERIOR_IN_DOUBT + text for text in posterior_doubts(study)]
    chosen += _unread(study, rows) + (warnings_of(ledger) if ledger else [])
    for doubt in (*chosen, *error_doubts(study), *input_doubts(study, replaced=columns), *row_doubts(study, columns)):
        warnings.warn(doubt, stacklevel=2)
    if outputs is not None and {flag.name for flag in flags_of(study)} - set(wanted):
        for doubt in found.counts.flag_warnings(study, "rows"):
            warnings.warn(doubt, stacklevel=2)
    return {name: found.outputs[name] for name in wanted}


def evaluate_rows(
    evaluator: Evaluator, rows: Mapping[str, Any], outputs: Sequence[str], progress: bool, client: Any
) -> Evaluation:
    study = evaluator.study
    columns, centre = _columns(study, rows), medians(study)
    count = max((len(column) for column in columns.values()), default=1)
    wanted = tuple(study.choose_output(name, list(study.kinds.values())) for name in outputs)
    size = 8 * evaluator.model.batch if evaluator.traceable else 256
    if evaluator.runner is not None:  # It spreads the runs itself, and shows their progress.
        size, client, progress = max(count, 1), None, False
    if client is None:
        evaluator.prepare(wanted)
    work = (
        (centre | {name: column[start : start + size] for name, column in columns.items()}, min(size, count - start))
        for start in range(0, max(count, 1), size)
    )
    parts = run_in_order(partial(_outputs, evaluator, wanted), work, threads=evaluator.traceable, client=client)
    finished = []
    with progress_bar("Evaluating", count, progress) as advance, closing(parts):
        for part in parts:
            finished.append(part)
            advance(size)
    found = {name: np.concatenate([part[name] for part in finished]) for name in finished[0]}
    return Evaluation(study, centre | columns, found, np.broadcast_to(study.possible(centre | columns), count))


def medians(study: Study) -> dict[str, float]:
    """Each input at the centre of the study's space."""
    values = values_at(study.space, np.full((1, len(study.space.names)), 0.5), unit=True)
    return {name: float(np.ravel(values[name])[0]) for name in study.inputs}


def _unread(study: Study, rows: Any) -> list[str]:
    """What a DataFrame says beside its columns, which only the reader of tables understands."""
    units, advice = getattr(rows, "attrs", {}).get("units"), "analyses.evaluate_file reads that, and this does not."
    stated = {name: unit for name, unit in units.items() if name in rows} if isinstance(units, Mapping) else {}
    found = [
        f"The DataFrame's attrs give {name} in {unit}, and it is taken in {own}. {advice}"
        for name, unit in stated.items()
        if (own := study.declared.input(name).unit) not in ("", unit)
    ]
    levels = getattr(getattr(rows, "index", None), "names", ())
    return found + [
        f"The DataFrame's index is the input {x}. {advice}" for x in levels if x in study.inputs and x not in rows
    ]


def _outputs(evaluator: Evaluator, outputs: Sequence[str], work: tuple[dict[str, Any], int]) -> dict[str, np.ndarray]:
    return evaluator.evaluate(*work, outputs).outputs


def _columns(study: Study, rows: Mapping[str, Any]) -> dict[str, np.ndarray]:
    problems, columns = Problems(), {}
    for name in rows:
        if name not in study.inputs:
            problems.append(unknown("input", name, study.inputs))
            continue
        try:
            column = columns[name] = np.atleast_1d(np.asarray(rows[name], float))
        except (TypeError, ValueError):
            problems.append(f"{name} must hold numbers")
            continue
        declared = study.declared.input(name)
        if column.ndim > 1:
            problems.append(f"{name} must be one column of numbers")
        elif len(bad := np.flatnonzero(~(declared.allows(column) & np.isfinite(column)))):
            more = f" (and {counted(len(bad) - 1, 'more row')})" if len(bad) > 1 else ""
            more += hint(column[bad[0]], declared)
            needed = "a finite number" if declared.range_text == "any" else declared.range_text
            problems.append(f"{name} must be {needed}, but row {bad[0] + 1} has {column[bad[0]]:g}{more}")
    problems.raise_any()
    if len({len(column) for column in columns.values()} - {1}) > 1:
        raise InputError(f"the columns differ in length: {', '.join(f'{k} has {len(x)}' for k, x in columns.items())}")
    return dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
