"""A Monte Carlo run with its ratings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...uq.results import plotting
from ...uq.results.tables import Table
from ...uq.sampling.result import MonteCarloResult
from ...uq.sampling.samples import Samples
from .plots import plot_ratings, plot_units
from .tables import chain_lines, highest, main_rating_tables, rating_tables

_SHOWN_FIRES = 5


class RatingsResult(MonteCarloResult):
    """A Monte Carlo run with the fire resistance that each of the study's buildings needs."""

    kind = "ratings"

    @property
    def ratings(self) -> list[dict[str, Any]]:
        return self.summary["ratings"]

    def headline(self) -> list[str]:
        *answers, method = super().headline()
        lines = [f"The buildings need ratings of {needs} min." for needs in _range_of(self.ratings)]
        own = [row["without_model_error"] for row in self.ratings if "without_model_error" in row]
        lines += [f"Without the model's error, they need {needs} min." for needs in _range_of(own)]
        if unbounded := sum(row["frr_min"] is None for row in self.ratings):
            lines.append(f"For {unbounded} of the buildings, no finite rating meets the target.")
        return [*answers, *lines, *chain_lines(self.ratings), method]

    def tables(self) -> list[Table]:
        return [*super().tables(), *rating_tables(self.ratings)]

    def main_tables(self) -> list[Table]:
        return main_rating_tables(self.ratings)

    def sketches(self) -> dict[str, plotting.Sketch]:
        output = self.summary["risk"]["output"]
        return super().sketches() | {
            "ratings": lambda: plot_ratings({"": self.ratings}, "required_interval", "95 % interval"),
            "failure-against-units": lambda: plot_units(self.ratings, self.empirical(output)),
        }

    def marks(self, output: str) -> dict[str, float]:
        """The highest rating, with sprinklers and without."""
        found = super().marks(output)
        for fitted in (False, True) if output == self.summary["risk"]["output"] else ():
            row = highest([x for x in self.ratings if x["sprinklered"] == fitted])
            which = f"{'highest ' * (len(self.ratings) > 2)}rating, {'with' if fitted else 'no'} sprinklers"
            found |= {} if row["frr_min"] is None else {f"{which}: {row['frr_min']}": row["frr_min"]}
        return found

    def _deciding(self) -> tuple[Samples, str, str]:
        """The fires whose severity is nearest to the minutes that the highest rating rests on."""
        output, required = self.summary["risk"]["output"], highest(self.ratings)["required_min"]
        severity = self.pool.outputs[output]
        if not required or not np.any(severity >= required):
            return super()._deciding()
        nearest = np.argsort(np.abs(severity - required))[:_SHOWN_FIRES]
        title = f"Fires that set the {'highest ' * (len(self.ratings) > 2)}rating"
        return self.pool[nearest[np.argsort(-severity[nearest])]], title, output


def _range_of(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """The least and the greatest finite rating in words, if there is any."""
    known = [row["frr_min"] for row in rows if row["frr_min"] is not None]
    return [" to ".join(map(str, sorted({min(known), max(known)})))] if known else []
