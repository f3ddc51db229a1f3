"""Single samples of a run: those that it kept, or else worked out again from its design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, whole_number
from ..execution.evaluator import Evaluator
from ..results.result import Array, Result
from ..studies.failure import Failure
from .designs import Design

if TYPE_CHECKING:
    import pandas

_SAFER_WHEN_HIGH = ("margin", "resistance", "time_to_failure", "failure_time")


@dataclass(frozen=True)
class Samples:
    """`rows` are their numbers in the run. `inputs` are those that vary, with the uncertain parameters."""

    rows: np.ndarray
    inputs: dict[str, np.ndarray]
    outputs: dict[str, np.ndarray]
    kept: np.ndarray

    @classmethod
    def stored(cls, arrays: Mapping[str, Array], kept: np.ndarray) -> "Samples":
        inputs, outputs = (
            {key.removeprefix(group): x for key, (_, x) in arrays.items() if key.startswith(group)}
            for group in ("inputs/", "outputs/")
        )
        return cls(np.arange(len(kept)), inputs, outputs, kept)

    @classmethod
    def again(cls, run: Result, rows: np.ndarray) -> "Samples":
        """Of a run that streamed."""
        study = run.needing_model("the samples of a run that streamed")
        design = Design(run.summary["design"], run.summary["n"], len(study.space.names), run.seed or 0)
        names = [name for name, kind in study.kinds.items() if kind != "history"]
        found = Evaluator(study).at(design.points_at(rows), names, unit=True, threads=True)
        inputs = {name: found.inputs[name] for name in study.space.varying()}
        return cls(rows, inputs, {name: found.outputs[name] for name in names}, found.kept)

    def __getitem__(self, which: np.ndarray) -> "Samples":
        inputs, outputs = ({name: x[which] for name, x in group.items()} for group in (self.inputs, self.outputs))
        return Samples(self.rows[which], inputs, outputs, self.kept[which])

    @property
    def witness(self) -> dict[str, np.ndarray]:
        """The first output that is a number, by which to tell that a model is still the one that gave these."""
        return dict([(name, x) for name, x in self.outputs.items() if x.dtype == float][:1])

    def check_same(self, frame: Any) -> None:
        """Refuse a DataFrame whose index names these samples, but whose rows are others."""
        for name, x in (
            item for item in (self.inputs | self.outputs).items() if item[0] in frame and item[1].dtype == float
        ):
            if not np.allclose(np.asarray(frame[name], float), x, rtol=1e-6, atol=0, equal_nan=True):
                raise InputError(
                    f"these rows have another {name} than this run's samples of the same numbers. Keep the index of "
                    "worst or to_pandas, or use analyses.evaluate_file(study, rows).histories(name)"
                )

    def frame(self, units: Mapping[str, str], labels: Mapping[str, Sequence[str]], index: str) -> "pandas.DataFrame":
        import pandas

        columns: dict[str, Any] = dict(self.inputs)
        for name, x in self.outputs.items():
            values = pandas.Categorical.from_codes(x.astype(int), list(labels[name])) if name in labels else x
            columns[f"{name} (output)" if name in columns else name] = values
        frame = pandas.DataFrame(columns, pandas.Index(self.rows, name=index))
        frame.attrs["units"] = {name: units[name] for name in columns if name in units}
        return frame


def severity_of(failure: str | None, numbers: Sequence[str], output: str | None = None) -> tuple[str, bool] | None:
    """The output that ranks the samples, and whether it is its low values that are severe."""
    criterion = Failure.parse(failure) if failure else None
    if criterion and criterion.output in numbers and output in (None, criterion.output):
        return criterion.output, not criterion.above
    name = output or next(iter(numbers), None)
    return None if name is None else (name, any(word in name for word in _SAFER_WHEN_HIGH))


def chosen_rows(samples: Any, total: int) -> np.ndarray:
    """The rows that a DataFrame's index, a mask or a list of numbers names."""
    rows = np.asarray(samples.index if hasattr(samples, "columns") else samples)
    if rows.dtype == bool and rows.shape == (total,):
        return np.flatnonzero(rows)
    if rows.ndim != 1 or not len(rows) or rows.dtype.kind not in "iu":
        raise InputError("samples must be a count, a list of the samples' numbers, or rows of this result's DataFrame")
    for end in (rows.min(), rows.max()):
        whole_number("a sample's number", int(end), 0, total - 1)
    return rows
