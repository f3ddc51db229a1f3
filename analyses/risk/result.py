"""A Monte Carlo run with its ratings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...uq.results import plotting
from ...uq.results.tables import Table
from ...uq.sampling.result import MonteCarloResult
from ...uq.sampling.samples import Samples
from .plots import plot_ratings, plot_units
from .tables import chain_lines, highest, main_rating_tables, marked, rating_tables

_SHOWN_FIRES = 5


class RatingsResult(MonteCarloResult):
    """A Monte Carlo run with the fire resistance that each of the study's buildings needs."""

    kind = "ratings"

    @property
    def ratings(self) -> list[dict[str, Any]]:
        return self.summary["ratings"]

    def headline(self) -> list[str]:
        *answers, method = super().headline()
        they, need = ("The building", "needs") if len(self.ratings) == 2 else ("The buildings", "need")
        lines = [f"{they} {need} {text}." for text in _in_words(self.ratings)]
        if short := sum(not row["enough_samples"] and row["allowed"] < 1 for row in self.ratings):
            lines.append(f"The run has too few samples for {short} of the ratings, which may be far higher.")
        own = [{**row, **row["without_model_error"]} for row in self.ratings if "without_model_error" in row]
        lines += [f"Without the model's error, that is {text}." for text in _in_words(own)]
        if unbounded := sum(row["frr_min"] is None for row in self.ratings):
            lines.append(f"For {unbounded} of the ratings, no finite time meets the target.")
        return [*lines, *chain_lines(self.ratings), *answers, method]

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
            row = highest(self.ratings, fitted)
            which = f"{'highest ' * (len(self.ratings) > 2)}rating, {'with' if fitted else 'no'} sprinklers"
            found |= {} if row["frr_min"] is None else {f"{which}: {marked(row)}": row["frr_min"]}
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


def _in_words(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """One building's two ratings, or else the least and the greatest, if any is finite."""

    def minutes(row: Mapping[str, Any], is_open: bool) -> str:
        return f"{row['frr_min']} min" + " or more" * is_open

    known = sorted((row for row in rows if row["frr_min"] is not None), key=lambda row: row["frr_min"])
    if len(rows) == len(known) == 2:
        bare, fitted = (minutes(row, not row["enough_samples"]) for row in rows)
        return [f"a rating of {bare} without sprinklers, and {fitted} with them"]
    if not known:
        return []
    least = f"{known[0]['frr_min']} to " * (known[0]["frr_min"] < known[-1]["frr_min"])
    is_open = len(known) < len(rows) or not all(row["enough_samples"] for row in rows)
    return [f"ratings of {least}{minutes(known[-1], is_open)}"]
