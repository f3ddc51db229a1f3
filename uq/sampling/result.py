"""The result of a Monte Carlo run."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, counted, unknown, whole_number
from ..execution.flags import shares_among
from ..results import plotting
from ..results.annual import annual_lines
from ..results.basis import bounds_lines, calls_in_words
from ..results.result import SAMPLING_ERROR, Array, Result
from ..results.tables import Table, number, span
from ..studies.failure import Failure
from ..studies.with_errors import WITHOUT
from .contributions import contribution_tables
from .estimates import Empirical, Estimate
from .histories import as_xarray, check_unchanged, history_names
from .plots.distribution import plot_distribution
from .plots.failures import plot_failures
from .plots.fires import plot_fires
from .samples import Samples, chosen_rows, severity_of
from .tally import MOST_REMEMBERED, binned_flags, most_severe, unbinned

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

ENDS = ("low", "high")
"""The groups of arrays that hold a surrogate's outputs at the ends of its band."""

_POOL = 65_536
_FEWEST_PLOTTED = 50
_SHOWN_LEVELS = ("0.1", "0.5", "0.8", "0.9", "0.95", "0.99")
_DESIGN_NAMES = {"lhs": "Latin hypercube", "random": "random", "sobol": "scrambled Sobol"}


class MonteCarloResult(Result):
    """Samples of a study's inputs and outputs, in `data`, and the estimates from them.

    `output` defaults to the model's first number wherever it appears.
    """

    kind = "monte_carlo"
    interval_note = SAMPLING_ERROR
    shown_plots = ("fires",)

    def quantile(self, level: float, output: str | None = None) -> Estimate:
        """The value that a share `level` of the samples do not exceed, with its interval."""
        return self.empirical(output).quantile(level)

    def exceedance(self, threshold: float, output: str | None = None) -> Estimate:
        """The probability of a value above `threshold`, with its interval. A NaN counts as above."""
        return self.empirical(output).exceedance(threshold)

    def samples(self, name: str) -> np.ndarray:
        """Every sample of an output or of an uncertain input, including any that the figures leave out."""
        if self.summary["streamed"]:
            raise InputError(f"this run of {self.summary['n']:,} samples was too large to keep them; use a smaller n")
        for key in (f"outputs/{name}", f"inputs/{name}"):
            if key in self.arrays:
                return self.arrays[key][1]
        raise InputError(
            unknown("name", name, (key.split("/")[1] for key in self.arrays if not key.startswith("design/")))
        )

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each sample, with its uncertain inputs and its outputs. `attrs["units"]` has their units.

        If the figures leave any samples out, the column `kept` tells which.
        """
        return self._frame(self._stored)

    def worst(self, n: int = 10, output: str | None = None, *, lowest: bool | None = None) -> "pandas.DataFrame":
        """The `n` most severe samples, as in `to_pandas`, by the failure criterion or else by the first output.

        The highest values are the most severe, but for a margin, a resistance or a time to failure, and an output that
        fails below its threshold. `lowest` overrules that. A sample whose output is NaN comes first.
        """
        return self._frame(self._worst(whole_number("n", n, 1), output, lowest)[0])

    def histories(self, name: str, samples: Any = 1000) -> "xarray.DataArray":
        """Curves by `sample` and by `time`, in minutes, until the last fire is out. They are worked out when asked for.

        `samples` is how many to take, from the first; a list of their numbers; or rows of `worst` or `to_pandas`.
        """
        study = self.needing_model("histories")
        if isinstance(samples, Integral):
            count = whole_number("samples", samples, 1, _POOL if self.summary["streamed"] else math.inf)
            chosen = self.pool[np.arange(min(count, len(self.pool.rows)))]
        else:
            is_one_row = hasattr(samples, "to_frame") and isinstance(samples.name, Integral)
            samples = samples.to_frame().T if is_one_row else samples
            rows = chosen_rows(samples, self.summary["n"])
            chosen = self._again(rows) if self.summary["streamed"] else self._stored[rows]
            if hasattr(samples, "columns"):
                chosen.check_same(samples)
        return as_xarray(study, name, chosen.inputs, chosen.rows, chosen.witness)

    def headline(self) -> list[str]:
        s = self.summary
        lines = []
        for name, entry in list(s["outputs"].items())[:1]:
            q = {level: f"{number(value)} {entry['unit']}".strip() for level, value in entry["quantiles"].items()}
            side, far, farthest = ("above", "0.2", "0.01") if self._fails_low(name) else ("below", "0.8", "0.99")
            lines.append(f"{name}: median {q['0.5']}; 80 % of samples {side} {q[far]}, and 99 % {side} {q[farthest]}.")
            if own := s["outputs"].get(name + WITHOUT):
                three = [number(own["quantiles"][level]) for level in ("0.5", far, farthest)]
                lines.append(f"Without the model's error, those are {three[0]}, {three[1]} and {three[2]}.")
        if failure := s.get("failure"):
            lines.append(
                f"P({failure['criterion']}) is {chance(failure)}, from {counted(failure['count'], 'failure')}."
            )
            lines += bounds_lines(failure) + annual_lines(failure)
            if own := failure.get("without_model_error"):
                lines.append(f"Without the model's error, it is {chance(own)}.")
        source = f" of {calls_in_words(s)}" if "surrogate" in s else ""
        return [*lines, f"{s['n']:,} samples{source}, {_DESIGN_NAMES[s['design']]} design, seed {self.seed}."]

    def tables(self) -> list[Table]:
        s, rows = self.summary, []
        for position, (name, entry) in enumerate(s["outputs"].items()):
            if name.endswith(WITHOUT) and "contributions" in s:
                continue
            label = plotting.label(name, entry["unit"])
            rows.append([label, entry["mean"], entry["sd"], *(entry["quantiles"][level] for level in _SHOWN_LEVELS)])
            if position == 0:
                for end, word in enumerate(("  95 % interval, from", "  to")):
                    ends = (entry["quantile_intervals"][level][end] for level in _SHOWN_LEVELS)
                    rows.append([word, entry["mean_interval"][end], "", *ends])
            if "unfiltered" in entry:
                rows.append(
                    ["  unfiltered", "", "", *(entry["unfiltered"]["quantiles"][level] for level in _SHOWN_LEVELS)]
                )
            if "contributions" in s and (own := s["outputs"].get(name + WITHOUT)):
                rows.append(["  without its error", own["mean"], own["sd"], *map(own["quantiles"].get, _SHOWN_LEVELS)])
        tables = [Table("Outputs", ["output", "mean", "sd", *(f"{float(x) * 100:g} %" for x in _SHOWN_LEVELS)], rows)]
        possible = s["n"] - s["impossible"]
        counts = [[name, flag["true"], 100 * flag["share"]] for name, flag in s["flags"].items()]
        for name, shares in s["shares"].items():
            counts += [[f"{name} = {label}", round(x * possible), 100 * x] for label, x in shares.items() if x]
        tables += [*contribution_tables(s), Table("Samples", ["samples with", "count", "%"], counts)]
        return [table for table in tables if table.rows]

    def plots(self) -> dict[str, "Figure"]:
        found = {}
        for name, sketch in self.sketches().items():
            try:
                found[name] = sketch()
            except InputError as error:  # as for the fires of a saved run whose model has since been corrected
                warnings.warn(f"The plot {name} could not be drawn: {error}.", stacklevel=3)
        return found

    def sketches(self) -> dict[str, plotting.Sketch]:
        found: dict[str, plotting.Sketch] = {}
        for name in self._numbers[:1] + [x for x in self._numbers[1:] if self.marks(x)]:
            samples = [self.empirical(x) for x in (name, name + WITHOUT) if x in self._numbers]
            entry, low = self.summary["outputs"][name], self._fails_low(name)
            found[f"{name}-distribution"] = partial(plot_distribution, name, entry, samples, low, self.marks(name))
        found |= self._sample_sketches()
        return {name: lambda x=x: plotting.marked(x(), self.summary) for name, x in found.items()}  # type: ignore[misc]

    def marks(self, output: str) -> dict[str, float]:
        """The values of an output that its plot marks, by their labels."""
        failure = Failure.parse(self.study["failure"]) if "failure" in self.study else None
        return {f"threshold: {failure.threshold:g}": failure.threshold} if failure and failure.output == output else {}

    @cached_property
    def pool(self) -> Samples:
        """The samples that count in the figures. Of a run that streamed, only the first so many."""
        found = self._again(np.arange(min(self.summary["n"], _POOL))) if self.summary["streamed"] else self._stored
        return found if found.kept.all() else found[found.kept]

    def _sample_sketches(self) -> dict[str, plotting.Sketch]:
        found: dict[str, plotting.Sketch] = {}
        if self._numbers and self.live is not None and history_names(self.live):
            found["fires"] = lambda: plot_fires(self.needing_model("plots"), self.pool, *self._deciding())
        at_hand = self.live is not None if self.summary["streamed"] else bool(self._stored.inputs)
        if self._numbers and at_hand and self.summary["kept"] >= _FEWEST_PLOTTED:
            ranked = severity_of(self.study.get("failure"), self._numbers)
            found["failures"] = lambda: plot_failures(self.pool, self.study.get("failure"), ranked, self.all_units)
        return found

    def _deciding(self) -> tuple[Samples, str, str]:
        """The few fires that the plot singles out, its title for them, and the output that labels each."""
        found, name = self._worst(5, None, None)
        return found, "The most severe fires", name

    @property
    def _numbers(self) -> list[str]:
        return list(self.summary["outputs"])

    @property
    def _stored(self) -> Samples:
        if self.summary["streamed"]:
            raise InputError(
                f"this run of {self.summary['n']:,} samples was too large to keep them; use a smaller n, or worst(n)"
            )
        return Samples.stored(self.arrays, self.arrays["design/kept"][1])

    def _worst(self, count: int, output: str | None, lowest: bool | None) -> tuple[Samples, str]:
        if output is not None and output not in self._numbers:
            raise InputError(unknown("output", output, self._numbers))
        usual, asked = (severity_of(self.study.get("failure"), self._numbers, x) for x in (None, output))
        if asked is None:
            raise InputError("the model has no output that is a number, to rank the samples by")
        name, low = asked[0], asked[1] if lowest is None else lowest
        if not self.summary["streamed"]:
            ranked = most_severe(
                np.arange(len(self.pool.rows)), self.pool.outputs[name] * (-1.0 if low else 1.0), count
            )
            return self.pool[ranked[:, 0].astype(int)], name
        if count > MOST_REMEMBERED or (name, low) != usual or "worst/rows" not in self.arrays:
            raise InputError(
                f"this run was too large to keep its samples, and knows at most its {MOST_REMEMBERED} most severe, by "
                f"{(usual or asked)[0]}; use a smaller n"
            )
        return self._again(self.arrays["worst/rows"][1][:count]), name

    def _again(self, rows: np.ndarray) -> Samples:
        """Samples of a run that streamed, if the model still gives what it did for the most severe."""
        if "worst/rows" in self.arrays and (ranked := severity_of(self.study.get("failure"), self._numbers)):
            now = Samples.again(self, self.arrays["worst/rows"][1][:3]).outputs[ranked[0]]
            check_unchanged(ranked[0], self.arrays["worst/severity"][1][:3] * (-1.0 if ranked[1] else 1.0), now)
        return Samples.again(self, rows)

    def _frame(self, samples: Samples) -> "pandas.DataFrame":
        frame = samples.frame(self.all_units, {name: list(x) for name, x in self.summary["shares"].items()}, "sample")
        return frame if samples.kept.all() else frame.assign(kept=samples.kept)

    def _fails_low(self, name: str) -> bool:
        """Whether it is the output's lower tail that matters."""
        return "failure" in self.study and Failure.parse(self.study["failure"])[:2] == (name, False)

    def empirical(self, output: str | None) -> Empirical:
        name = output or next(iter(self.summary["outputs"]), "")
        if name not in self.summary["outputs"]:
            raise InputError(unknown("output", name, self.summary["outputs"]))
        known = self.__dict__.setdefault("_sorted", {})
        if name not in known:
            of = partial(empirical_of, name=name, independent=self.summary["design"] == "random", filtered=True)
            ends = [
                {k.removeprefix(f"{end}/"): x for k, x in self.arrays.items() if k.startswith(f"{end}/")}
                for end in ENDS
            ]
            known[name] = replace(of(self.arrays), others=tuple(of({**self.arrays, **x}) for x in ends if x))
        return known[name]


def chance(failure: Mapping[str, Any]) -> str:
    """A failure probability with its interval, or its bound if no sample failed."""
    interval = failure["pf_interval"]
    return f"{number(failure['pf'])} ({span(interval)})" if failure["pf"] else f"below {number(interval[1], 2)}"


def empirical_of(arrays: Mapping[str, Array], name: str, independent: bool, *, filtered: bool) -> Empirical:
    """An output's distribution from a result's samples or bins, with or without the study's `keep` filter."""
    if f"bins/{name}" in arrays:
        values, groups, counts, kept = unbinned(arrays[f"bins/{name}"][1])
        rows: Any = kept if filtered else slice(None)
        return Empirical.of(values[rows], groups[rows], counts[rows], independent, binned=True)
    rows = arrays["design/kept" if filtered else "design/possible"][1]
    return Empirical.of(arrays[f"outputs/{name}"][1][rows], arrays["design/group"][1][rows], None, independent)


def flagged_beyond(arrays: Mapping[str, Array], name: str, values: Sequence[float], flags: int) -> list[np.ndarray]:
    """For each value, the flagged shares of the kept samples whose output is above it or NaN; or if none is, at it."""
    if f"bins/{name}" in arrays:
        x, _, counts, kept = unbinned(arrays[f"bins/{name}"][1])
        flagged, weights = binned_flags(arrays[f"bins/{name}"][1], flags), counts * kept
    else:
        x, weights = arrays[f"outputs/{name}"][1], arrays["design/kept"][1]
        packed = arrays["design/flagged"][1] if flags else np.zeros((len(x), 0), np.uint8)
        flagged = np.unpackbits(np.ascontiguousarray(packed.T), axis=0, count=flags)
    raised = np.flatnonzero(flagged.any(axis=1))
    if not len(raised):
        return [np.zeros(flags) for _ in values]
    # One pass serves every value: each sample is counted in the band between two of them, and NaN in the last.
    edges = np.unique(values)
    bands, in_band = np.searchsorted(edges, x), np.zeros((flags, len(edges) + 1))
    for row in raised:
        in_band[row] = np.bincount(bands, weights * flagged[row], len(edges) + 1)
    totals = np.bincount(bands, weights, len(edges) + 1)
    return [
        in_band[:, first:].sum(axis=1) / totals[first:].sum()
        if totals[first:].any()
        else shares_among(flagged, weights * ~(x < value))
        for value, first in zip(values, np.searchsorted(edges, values) + 1, strict=True)
    ]
