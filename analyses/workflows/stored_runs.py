"""The stored runs of a study's model as a table, and a table of runs that were made elsewhere."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...uq.errors import InputError, Problems
from ...uq.execution.evaluator import runner_of
from ...uq.execution.slow_runs import why_failed
from ...uq.runs.runner import Runner
from ...uq.runs.store import Run, key_of
from ...uq.sampling.given_inputs import medians
from ...uq.studies.model import BuiltIn
from ...uq.studies.study import Study
from ..files.column import some
from ..files.data_table import DataTable, read_for
from ..files.header_block import Purpose
from .evaluate import input_columns

if TYPE_CHECKING:
    import pandas

_ABOUT = ("failure", "seconds", "source", "folder")


def stored_runs(study: Study) -> "pandas.DataFrame":
    """A row for each stored run of the study's model as it now stands, with its inputs and its single outputs.

    A run that failed has the reason in `failure`, and its `folder`. `source` names the table that a run came from.
    """
    import pandas

    runner, bare = _runner(study), study.bare
    singles, rows = [name for name, kind in bare.kinds.items() if kind != "history"], []
    about = [f"run_{name}" if name in (*bare.inputs, *singles) else name for name in _ABOUT]
    names = [*bare.inputs, *(f"{name} (output)" if name in bare.inputs else name for name in singles), *about]
    for run in runner.everything():
        outputs = [np.asarray((run.outputs or {}).get(name, np.nan)).item() for name in singles]
        more = [why_failed(run), run.seconds or np.nan, run.source, str(run.folder or "")]
        rows.append([*(run.inputs.get(name, np.nan) for name in bare.inputs), *outputs, *more])
    frame = pandas.DataFrame(rows, columns=names).rename_axis("run")
    units = {name: bare.declared.input(name).unit for name in bare.inputs}
    units |= {name: bare.declared.output(name).unit for name in singles}
    frame.attrs |= {"units": {name: x for name, x in units.items() if x}, "store": str(runner.store.folder)}
    return frame


def add_runs(
    study: Study, table: Any, *, decimal: str | None = None, sheet: str | None = None, encoding: str | None = None
) -> list[str]:
    """Store the runs in a file or a DataFrame as runs of the study's model. Returns what there is to say of them.

    It needs a column for each uncertain input and for each single output. A row with an empty output has failed.
    """
    runner, bare = _runner(study), study.bare
    singles = [name for name, kind in bare.kinds.items() if kind != "history"]
    if runner.writes_files is False and set(bare.kinds.values()) != {"number"}:
        raise InputError("a table can hold the runs of a Python function only if all its outputs are numbers")
    expected = [*bare.inputs, *singles]
    purpose = Purpose(cases=True, whole=[*expected, *study.options])
    found = read_for(purpose, table, expected, decimal=decimal, sheet=sheet, encoding=encoding, keep_totals=True)
    needed = [*(name for name in bare.space.varying() if name in bare.inputs), *singles]
    if missing := [name for name in needed if name not in found]:
        raise InputError(f"{found.path} has no column {', '.join(missing)}; its columns are {', '.join(found.names)}")
    columns, notes, _ = input_columns(bare, found, singles)
    if len(gaps := np.flatnonzero(np.isnan(list(columns.values())).any(axis=0))):
        raise InputError(f"{found.path}: an input is missing on line {some([found.lines[row] for row in gaps])}")
    outputs, fixed = _outputs(bare, found, singles, notes), medians(bare)
    runs, problems = dict[str, Run](), Problems()
    for row, line in enumerate(found.lines):
        values = {runner.stored_as(name): float(x[row]) for name, x in outputs.items()}
        failure = "had no result" if np.isnan(list(values.values())).any() else ""
        inputs = fixed | {name: float(x[row]) for name, x in columns.items()}
        run = Run(inputs, {} if failure else values, failure, source=found.path.name)
        if runs.setdefault(key_of(inputs), run) != run:
            problems.append(f"{found.path}: line {line} repeats the inputs of an earlier line, with other outputs")
    Problems(problems[:5]).raise_any()
    new = {key: run for key, run in runs.items() if not ((x := runner.stored(key)) and x.outputs and not x.source)}
    replaced = sum(
        any(x.source and x.outputs != run.outputs for x in runner.store.runs(key)) for key, run in new.items()
    )
    with runner.store.writing():
        for key, run in new.items():
            runner.store.rewrite(key, [run, *(x for x in runner.store.runs(key) if not x.source)])
        (runner.store.folder / "imported").touch()
    failed = sum(bool(run.failure) for run in new.values())
    said = [f"Stored {len(new):,} runs of {found.path.name}" + f", of which {failed:,} failed" * bool(failed) + "."]
    if replaced:
        said.append(f"{replaced:,} of them replace runs that were added earlier, with other outputs.")
    if again := len(found.lines) - len(new):
        said.append(f"{again:,} more row(s) repeat a run, or are of one that was made here, which is kept.")
    if held := [f"{name} = {x:g}" for name, x in fixed.items() if name not in columns]:
        said.append(f"With no column, they are taken to have had the study's {', '.join(held)}.")
    return [*said, *notes, *found.doubts]


def forget_failures(study: Study) -> int:
    """So that the next command makes those runs again. Returns how many there were."""
    runner, count = _runner(study), 0
    for key in runner.store.keys():  # noqa: SIM118
        if (found := runner.stored(key)) and why_failed(found):
            with runner.store.writing():
                runner.store.rewrite(
                    key, [x for x in runner.store.runs(key) if (y := runner.outcome(x)) and not why_failed(y)]
                )
            shutil.rmtree(runner.store.failed_folder(key), ignore_errors=True)
            count += 1
    return count


def other_versions(study: Study) -> list[Path]:
    """The folders beside the model's own that hold runs of it with other templates, options or code."""
    own = _runner(study).store.folder
    return [x for x in sorted(own.parent.glob(f"{own.name.rpartition('-')[0]}-*")) if x != own]


def _runner(study: Study) -> Runner:
    if isinstance(study.bare.declared.function, BuiltIn):
        raise InputError(f"{study.bare.declared.name} is built in, and too quick for its runs to be stored")
    return runner_of(study)


def _outputs(study: Study, table: DataTable, names: list[str], notes: list[str]) -> dict[str, np.ndarray]:
    found = {}
    for name in names:
        column = table.column(name, study.declared.output(name).unit or None)
        if column.unreadable:
            raise InputError(next(x for x in column.notes if "unreadable cell" in x) + " Empty it if that run failed.")
        notes += [note for note in column.notes if note not in column.routine]
        found[name] = column.values
    return found
