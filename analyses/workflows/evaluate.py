"""The model at each row of a user's table, as `fireuq eval` does it."""

import csv
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...uq.errors import InputError, Problems
from ...uq.execution.evaluation import UNFINISHED
from ...uq.execution.evaluator import Evaluator
from ...uq.results.files import whole_file
from ...uq.results.result import Result
from ...uq.results.tables import number
from ...uq.runs.ledger import with_ledger
from ...uq.sampling.given_inputs import evaluate_rows, medians
from ...uq.sampling.histories import as_xarray
from ...uq.sampling.samples import Samples
from ...uq.studies.checks import hint
from ...uq.studies.plausibility import row_doubts
from ...uq.studies.study import Study
from ..files.data_table import DataTable, read_for
from ..files.header_block import Purpose
from .data.declared_units import unit_to_read
from .data.input_columns import misnamed

if TYPE_CHECKING:
    import pandas
    import xarray


class RowsResult(Result):
    """The inputs that a table gave and the model's outputs, a row each, in `data`."""

    kind = "rows"

    def headline(self) -> list[str]:
        return [f"{self.summary['evaluated']:,} of {self.summary['rows']:,} rows evaluated."]

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows with their outputs, which are missing where a row was not evaluated. A DataFrame keeps its index."""
        rows = self._rows
        frame = rows.frame(self.all_units, self.summary["labels"], "row")
        for name in frame.columns[len(rows.inputs) :] if not rows.kept.all() else ():
            frame[name] = (frame[name].astype("boolean") if frame[name].dtype == bool else frame[name]).where(rows.kept)
        return frame.set_axis(vars(self)["_index"]) if "_index" in vars(self) else frame

    def histories(self, name: str) -> "xarray.DataArray":
        """The curve of each row that was evaluated, by `row` and by `time`, in minutes, until the last fire is out."""
        rows = self._rows[self._rows.kept]
        labels = vars(self)["_index"].to_numpy()[rows.rows] if "_index" in vars(self) else rows.rows
        return as_xarray(self.needing_model("histories"), name, rows.inputs, labels, rows.witness).rename(sample="row")

    @property
    def _rows(self) -> Samples:
        return Samples.stored(self.arrays, self.arrays["rows/evaluated"][1])

    def to_csv(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write the inputs and outputs in the table's order. A row that was not evaluated has empty outputs."""
        done, columns = self.arrays["rows/evaluated"][1], {}
        for name, (_, values) in self.arrays.items():
            group, _, bare = name.partition("/")
            if group != "rows":
                labels = ["false", "true"] if values.dtype == bool else self.summary["labels"].get(bare)
                cells = (
                    np.array(list(map(_as_text, labels)), object)[values.astype(int)]
                    if labels
                    else values.astype(object)
                )
                blank = ~done if group == "outputs" else np.isnan(values)
                columns[_as_text(bare) + " (output)" * (_as_text(bare) in columns)] = np.where(blank, "", cells)
        with (
            whole_file(Path(path), overwrite=overwrite) as draft,
            draft.open("w", encoding="utf-8", newline="") as file,
        ):
            csv.writer(file, lineterminator="\n").writerows([list(columns), *zip(*columns.values(), strict=True)])


@with_ledger
def evaluate_file(
    study: Study,
    path: Any,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    progress: bool = False,
    client: Any = None,
    workers: int | None = None,
) -> RowsResult:
    """The study's model at each row of a file or a DataFrame, whose columns replace inputs of the same name."""
    purpose = Purpose(cases=True, whole=[*study.inputs, *study.options, *study.parameters])
    table = read_for(purpose, path, study.inputs, decimal=decimal, sheet=sheet, encoding=encoding, keep_totals=True)
    columns, warnings, routine = input_columns(study, table)
    complete = np.isnan(list(columns.values())).sum(axis=0) == 0
    if not complete.any():
        raise InputError(*warnings, f"{table.path}: every row has an empty cell")
    study = replace(study, keep=None) if study.keep else study  # Every row is evaluated, so every flag is reported.
    evaluator, outputs = Evaluator(study), [name for name, kind in study.kinds.items() if kind != "history"]
    found = evaluate_rows(evaluator, {name: x[complete] for name, x in columns.items()}, outputs, progress, client)
    unfinished, done = found.outputs.get(UNFINISHED, np.zeros(complete.sum(), bool)), complete.copy()
    done[complete] = ~unfinished
    arrays = {f"inputs/{name}": x for name, x in columns.items()} | {"rows/evaluated": done}
    for name, values in ((name, found.outputs[name][~unfinished]) for name in outputs):
        arrays[f"outputs/{name}"] = np.full(len(complete), np.nan if values.dtype == float else 0, values.dtype)
        arrays[f"outputs/{name}"][done] = values
    warnings += [f"{name} is NaN or infinite in {count:,} row(s)." for name, count in (+found.counts.failed).items()]
    warnings += found.counts.flag_warnings(study, "rows")
    warnings += row_doubts(study, columns)
    if empty := np.count_nonzero(~complete):
        warnings.append(f"{empty:,} row(s) have an empty cell. They keep their place, with no outputs.")
    warnings += table.doubts
    notes, centre = [*(x for x in table.notes if x not in table.doubts), *routine, *evaluator.notes], medians(study)
    if held := [name for name in study.space.varying() if name in study.inputs and name not in columns]:
        warnings.append(
            f"With no column, these are at their medians: {', '.join(f'{n} = {number(centre[n])}' for n in held)}."
        )
    if unused := table.names_except(study.inputs):
        notes.append(f"These columns are not inputs, and were not used: {', '.join(unused)}.")
    summary = {
        "rows": len(complete),
        "evaluated": done.sum(),
        "columns": list(columns),
        "warnings": warnings,
        "notes": notes,
    }
    summary["labels"] = {name: out.labels for name, out in study.declared.outputs.items() if out.labels}
    summary["units"] = {name: study.declared.output(name).unit for name in outputs}
    result = RowsResult.of(study, summary, {name: (("row",), x) for name, x in arrays.items()})
    if hasattr(path, "iloc"):  # Without its own index, an answer that is assigned to the frame lands on another row.
        if len(path) != len(complete):
            raise InputError(
                f"{len(path) - len(complete):,} row(s) of the DataFrame hold no inputs; remove them", *notes[:1]
            )
        vars(result)["_index"] = path.index
    return result


def input_columns(
    study: Study, table: DataTable, used: Collection[str] = ()
) -> tuple[dict[str, np.ndarray], list[str], list[str]]:
    """The inputs' columns, what was converted or is missing in them, and the units of the rest."""
    problems, columns, notes, routine = Problems(misnamed(study, table, used=used)), {}, list[str](), list[str]()
    for name in (name for name in study.inputs if name in table):
        with problems.about():
            declared = study.declared.input(name)
            column = table.column(name, unit_to_read(study, declared.unit) if name in study.declared.inputs else None)
            if column.unreadable:
                raise InputError(next(note for note in column.notes if "unreadable cell" in note))
            if len(bad := np.flatnonzero(~declared.allows(column.values) & ~np.isnan(column.values))):
                raise InputError(
                    f"{table.path}: {name} must be {declared.range_text}, but is not in {len(bad):,} row(s); "
                    f"the first is row {bad[0] + 1}, on line {table.lines[bad[0]]}, with {column.values[bad[0]]:g}"
                    + hint(column.values[bad[0]], declared)
                )
            columns[name] = column.values
            notes += [note for note in column.notes if note not in column.routine]
            routine += column.routine
    problems.raise_any()
    if not columns:
        raise InputError(
            f"{table.path}: none of its columns ({', '.join(table.names)}) is an input ({', '.join(study.inputs)})"
            + "".join(f". {note}" for note in table.notes if "encoding" in note)
        )
    return columns, notes, routine


def _as_text(label: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@")) else label
