"""What the models that add their own figures to a Monte Carlo run share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ...uq.results import plotting
from ...uq.results.result import OWN_ERROR, Array
from ...uq.results.tables import Table, number, span
from ...uq.sampling.result import MonteCarloResult
from ...uq.studies.failure import Failure
from ...uq.studies.study import Study
from ..risk.tables import main_rating_tables, rating_tables
from ..studies.presets.values import SIMULATED

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ExtendedResult(MonteCarloResult):
    """A Monte Carlo run with a method's own figures, which `summary` holds under the result's `kind`."""

    interval_note = (
        "The intervals of sampled figures cover sampling error, and any others what is not known of the parameters. "
        f"All are at 95 %, and leave out {OWN_ERROR}any error in the inputs' distributions."
    )

    @classmethod
    def extending(
        cls,
        study: Study,
        run: MonteCarloResult,
        figures: Mapping[str, Any],
        *,
        warnings: Iterable[str] = (),
        notes: Iterable[str] = (),
        arrays: Mapping[str, Array] | None = None,
    ) -> Self:
        # With nothing uncertain, every sample is the same, and a bound on the probability would mean nothing.
        sampled = [text for text in run.warnings if study.space.names or "No sample failed" not in text]
        if study.acting_errors:
            sampled.append(
                "Only the sampled outputs include the model's error. Whatever this method works out from the inputs "
                "themselves leaves it out."
            )
        sources = study.sections.get("sources", {})
        notes = [
            *(note for note in run.summary["notes"] if note != run.interval_note_of(study)),
            *notes,
            *(
                f"{name} is {text.removeprefix(SIMULATED)}"
                for name, text in sources.items()
                if text.startswith(SIMULATED)
            ),
        ]
        added = {cls.kind: figures, "warnings": [*sampled, *warnings], "notes": notes}
        return cls.of(study, run.summary | added, run.arrays | dict(arrays or {}), seed=run.seed)

    @property
    def figures(self) -> dict[str, Any]:
        return self.summary[self.kind]

    def own_tables(self) -> list[Table]:
        raise NotImplementedError

    def own_plots(self) -> dict[str, "Figure"]:
        raise NotImplementedError

    def tables(self) -> list[Table]:
        """The method's tables, and the samples' if any output varies."""
        ratings = rating_tables(self.summary["ratings"]) if "ratings" in self.summary else []
        return [*self.own_tables(), *(super().tables() if any(map(self.varies, self._names)) else []), *ratings]

    def main_tables(self) -> list[Table]:
        return [*self.tables()[:1], *(main_rating_tables(self.summary["ratings"]) if "ratings" in self.summary else [])]

    def sketches(self) -> dict[str, plotting.Sketch]:
        own = plotting.as_sketches(self.own_plots())
        sampled = super().sketches()
        return own | (sampled if self.varies(self._names[0]) else {k: x for k, x in sampled.items() if k == "fires"})

    def varies(self, output: str) -> bool:
        entry = self.summary["outputs"][output]
        return bool(entry["sd"]) and entry["sd"] > 1e-9 * abs(entry["mean"])

    def sampled(self) -> list[str]:
        """The Monte Carlo run's own headline."""
        return super().headline()

    def sampled_failure(self) -> list[str]:
        """The run's line on its failure criterion, if it has one and the output varies."""
        if "failure" not in self.summary or not self.varies(Failure.parse(self.study["failure"]).output):
            return []
        return [f"By sampling, {line}" for line in self.sampled() if line.startswith("P(")]

    def _column(self, name: str) -> np.ndarray:
        return self.arrays[name][1]

    @property
    def _names(self) -> list[str]:
        return list(self.summary["outputs"])


def array(dimension: str, values: Any) -> Array:
    return (dimension,), np.asarray(values)


def with_interval(value: float | None, interval: Sequence[float | None] | None, unit: str = "") -> str:
    """A figure, and the middle 95 % of what is not known about it, if anything."""
    return f"{number(value)} {unit}".strip() + (f" (95 %: {span(interval)})" if interval else "")
