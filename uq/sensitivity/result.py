"""The results of the sensitivity methods."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..results import plotting
from ..results.basis import calls_in_words
from ..results.result import SAMPLING_ERROR, Result
from ..results.tables import Table, number

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_MATTERS = 0.1  # of the largest measure
_MOST_BARS = 20


def ranking_remarks(
    measures: Mapping[str, float], intervals: Mapping[str, Sequence[float]], size: str
) -> tuple[list[str], list[str]]:
    """Warnings if the sample is too small to rank the inputs, and notes on the pairs that are too close to call."""
    names = sorted(measures, key=lambda name: -measures[name])
    largest = measures[names[0]]
    ties = [
        f"{a} and {b}"
        for a, b in pairwise(names)
        if measures[a] > _MATTERS * largest and intervals[b][1] >= intervals[a][0]
    ]
    widest = max(high - low for low, high in intervals.values()) / 2
    if len(names) > 1 and (widest > 0.3 * largest or largest <= 0) and (ties or intervals[names[0]][0] <= 0):
        return [f"The sample is too small to rank the inputs: their intervals overlap widely. Use a larger {size}."], []
    return [], [f"The sample is too small to rank {'; '.join(ties[:6])}: their intervals overlap."] if ties else []


class _Ranking(Result):
    """Measures by factor, each under its key in `summary`. The first measure ranks them."""

    _measures: ClassVar[dict[str, str]]
    _title: ClassVar[str]
    interval_note = SAMPLING_ERROR

    @property
    def ranking(self) -> list[str]:
        """The factors, most important first."""
        first = self.summary[next(iter(self._measures))]
        return sorted(first, key=lambda name: -first[name])

    def headline(self) -> list[str]:
        s, (key, meaning) = self.summary, next(iter(self._measures.items()))
        leaders = ", ".join(f"{name} ({number(s[key][name], 2)})" for name in self.ranking[:3])
        cost = calls_in_words(s) if s["model_calls"] or "surrogate" in s else f"{s['n']:,} samples of a run"
        return [f"{s['label']} depends most on {leaders}, by the {meaning}.", f"From {cost}, seed {self.seed}."]

    def tables(self) -> list[Table]:
        s, columns = self.summary, dict[str, str]()
        for key, meaning in self._measures.items():
            columns |= {
                name: head for name, head in ((key, meaning), (f"{key}_interval", "95 % interval")) if name in s
            }
        columns |= {f"{key}_bounds": "with failed runs" for key in list(self._measures)[:1] if f"{key}_bounds" in s}
        rows = [[name, *(_tidy(s[key][name], s[next(iter(columns))]) for key in columns)] for name in self.ranking]
        return [Table(self._title, ["factor", *columns.values()], rows)]

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each factor, the most important first, with each measure and the ends of its interval."""
        import pandas

        columns = {}
        for key in (key for key in self._measures if key in self.summary):
            columns[key] = self.summary[key]
            for end, word in enumerate(("low", "high")) if f"{key}_interval" in self.summary else ():
                columns[f"{key}_{word}"] = {name: x[end] for name, x in self.summary[f"{key}_interval"].items()}
        return pandas.DataFrame(columns).loc[self.ranking].rename_axis("factor")

    def plots(self) -> dict[str, "Figure"]:
        s, names = self.summary, self.ranking[:_MOST_BARS]
        keys = [key for key in self._measures if f"{key}_interval" in s]
        figure, (axes,) = plotting.figure(height=1.4 + 0.2 * (1 + len(keys) / 2) * len(names))
        for i, key in enumerate(keys):
            values = np.array([s[key][name] for name in names])
            errors = np.abs(np.array([s[f"{key}_interval"][name] for name in names]).T - values)
            place = np.arange(len(names)) + (i - (len(keys) - 1) / 2) * 0.8 / len(keys)
            axes.barh(place, values, 0.8 / len(keys), xerr=errors, label=self._measures[key], error_kw={"linewidth": 1})
        axes.set_yticks(range(len(names)), names)
        axes.set(
            title=f"{self._title}: {s['label']}", xlabel="Estimate and 95 % interval", ylim=(len(names) - 0.4, -0.6)
        )
        axes.legend(loc="lower right")
        return {s["method"]: figure}


class SobolResult(_Ranking):
    """`summary` has `S1`, `ST` and any `S2`, with their intervals. For a history, `data` has them over time."""

    kind, _title = "sobol", "Sobol indices"
    _measures: ClassVar = {"ST": "total index", "S1": "first-order index"}

    def tables(self) -> list[Table]:
        pairs = self.summary.get("S2", {})
        largest = sorted(pairs, key=lambda pair: -pairs[pair])[:10]
        rows = [
            [pair, *(_tidy(self.summary[key][pair], self.summary["ST"]) for key in ("S2", "S2_interval"))]
            for pair in largest
        ]
        return super().tables() + [
            Table("Largest interactions", ["pair", "second-order index", "95 % interval"], rows)
        ] * bool(rows)

    def plots(self) -> dict[str, "Figure"]:
        if "time" not in self.arrays:
            return super().plots()
        figure, (axes, spread) = plotting.figure(columns=2, width_ratios=(2, 1))
        time, total, half, sd = (self.arrays[key][1] for key in ("time", "ST", "ST_half_width", "sd"))
        for name in self.ranking[:6]:
            i = list(self.summary["ST"]).index(name)
            axes.plot(time, total[:, i], label=name)
            axes.fill_between(time, total[:, i] - half[:, i], total[:, i] + half[:, i], alpha=0.2, linewidth=0)
        across = "Time (min)" if self.summary["timed"] else "Position in the history"
        # The indices of a long, cool tail explain next to no variance. The right panel still shows it all.
        end = time[min(np.flatnonzero(sd >= 0.1 * sd.max())[-1] + 1, len(time) - 1)]
        axes.set(xlabel=across, ylabel="Total index", xlim=(time[0], end), ylim=(0, 1.1), title=self.summary["label"])
        figure.legend(loc="outside lower center", ncols=6, fontsize="small", frameon=False)
        spread.plot(time, sd, color="black")
        spread.set(xlabel=across, ylabel=plotting.label("Standard deviation", self.summary["unit"]))
        return {"over-time": figure} | super().plots()


class MorrisResult(_Ranking):
    """`mu_star` ranks the factors, in the output's unit. A `sigma` as large shows curvature or interaction."""

    kind, _title = "morris", "Morris screening"
    _measures: ClassVar = {"mu_star": "mean absolute effect", "mu": "mean effect", "sigma": "sd of effects"}


class DerivativeResult(_Ranking):
    """`ST_bound` bounds each total Sobol index, if the output has no jumps."""

    kind, _title = "derivative", "Derivative measures"
    _measures: ClassVar = {"ST_bound": "bound on the total index"}


class FirstOrderResult(_Ranking):
    """`S1` from the samples of a run."""

    kind, _title = "first_order", "Indices from samples"
    _measures: ClassVar = {"S1": "first-order index"}


class TornadoResult(Result):
    """`bars` gives, for each input, the `low` and `high` mean of the output over that input's tenths."""

    kind = "tornado"
    interval_note = SAMPLING_ERROR

    @property
    def ranking(self) -> list[str]:
        """The inputs, most important first."""
        return sorted(self.summary["bars"], key=lambda name: -self.summary["bars"][name]["swing"])

    def headline(self) -> list[str]:
        s, first = self.summary, self.ranking[0]
        low, high = (f"{number(s['bars'][first][end])} {s['unit']}".strip() for end in ("low", "high"))
        return [
            f"The mean of {s['label']} moves most with {first}: from {low} to {high}.",
            f"From {s['n']:,} samples of a run.",
        ]

    def tables(self) -> list[Table]:
        rows = [
            [name, *(self.summary["bars"][name][key] for key in ("low", "high", "swing", "swing_interval"))]
            for name in self.ranking
        ]
        return [
            Table(
                "Mean output over the tenths of each input",
                ["input", "least", "greatest", "swing", "95 % interval"],
                rows,
            )
        ]

    def plots(self) -> dict[str, "Figure"]:
        s, names = self.summary, self.ranking[:_MOST_BARS]
        figure, (axes,) = plotting.figure(height=1.4 + 0.3 * len(names))
        for label, colour, at_high in (("input lower", "C0", False), ("input higher", "C3", True)):
            ends = [s["bars"][name]["high" if s["bars"][name]["rises"] == at_high else "low"] for name in names]
            axes.barh(names, np.array(ends) - s["mean"], left=s["mean"], color=colour, label=label)
        axes.axvline(s["mean"], color="black", linewidth=1)
        axes.use_sticky_edges = False
        axes.set(
            xlabel=plotting.label(f"Mean of {s['label']}", s["unit"]), title="Tornado", ylim=(len(names) - 0.4, -0.6)
        )
        axes.legend(loc="lower right")
        return {"tornado": figure}


def _tidy(value: float | list[float], scale: Mapping[str, float]) -> float | list[float]:
    """Rounded so that noise far below the largest measure reads as 0, and not as a number like 3.17e-9."""
    largest = max(map(abs, scale.values())) or 1.0
    return (np.round(value, 2 - int(np.floor(np.log10(largest)))) + 0.0).tolist()
