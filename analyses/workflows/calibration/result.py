"""The result of a calibration: the parameters, and how the model fits and predicts each test."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ....uq.inference.result import PosteriorResult, error_table
from ....uq.results import plotting
from ....uq.results.basis import calls_in_words
from ....uq.results.tables import Table, number
from .table_plots import table_plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROLES = {"fit": "fitted", "predict": "predicted"}
_MOST_PAIRED = 4


class CalibrationResult(PosteriorResult):
    """What tests say of a model's parameters and of its error. `updated` is the study to go on with."""

    kind = "calibration"

    def headline(self) -> list[str]:
        lines = [*self._parameter_lines(), *self._error_lines(), "In brackets: 95 % credible intervals."]
        lines += _left_out_lines(self.summary)
        for x in (x for x in self.summary["records"] if x["role"] == "predict"):
            width = f"{number(x['band_width'])} {x['unit']}".strip()
            lines.append(
                f"Predicted {x['output']} in {x['test']}: the {100 * self.summary['band']:.0f} % band covers "
                f"{100 * x['coverage']:.0f} % of the readings, and is {width} wide on average."
            )
        lines += self._sampler_lines()
        return [*lines, f"By {calls_in_words(self.summary)}."] if "surrogate" in self.summary else lines

    def tables(self) -> list[Table]:
        rows = []
        for record in self.summary["records"]:
            for name, x in record["channels"].items():
                about = [record["test"], plotting.label(name, record["unit"]), _ROLES[record["role"]]]
                fit = [100 * x["coverage"], x["band_width"], x["rms_error"], x["peak_error"]]
                rows.append([*about, x["readings"], x["missing"], *fit])
        heads = ["test", "channel", "use", "readings", "missing", "% in band", "band width", "rms error", "peak error"]
        note = "The error's sd is √(discrepancy² + growth × the greatest change so far). Times are in s."
        tables = [
            self._parameter_table(),
            error_table(self.summary),
            *left_out_tables(self.summary),
            self._nuisance_table("Each test's own inputs, the sensors' noise and the model's error", note),
            Table(
                f"Readings against the {100 * self.summary['band']:.0f} % predictive band",
                heads,
                rows,
                "The peak error is the median's peak less the readings'.",
            ),
        ]
        return [table for table in tables if table.rows]

    def main_tables(self) -> list[Table]:
        """None, since the headline has the parameters, the error and the checks."""
        return []

    def plots(self) -> dict[str, "Figure"]:
        plots = table_plots(self)
        if self.summary["records"]:
            plots |= {"fit": self._plot_records(False), "residuals": self._plot_records(True)}
        plots["parameters"] = self._plot_parameters()
        return plots | ({"pairs": self._plot_pairs()} if len(self.summary["posterior"]) > 1 else {})

    def _plot_records(self, residuals: bool) -> "Figure":
        records = self.summary["records"]
        figure, axes = plotting.figure(-(-len(records) // 2), min(len(records), 2), height=3.2)
        for count, (panel, record) in enumerate(zip(axes, records, strict=False), 1):
            band, times, readings = (self.arrays[f"record_{count}/{key}"][1] for key in ("band", "time", "readings"))
            level = band[2] if residuals else np.zeros(len(band[0]))
            shade: dict[str, Any] = {"color": "0.5" if record["role"] == "fit" else "C0", "alpha": 0.25, "linewidth": 0}
            words = f"{100 * self.summary['band']:.0f} % band"
            panel.fill_between(band[0] / 60, band[1] - level, band[3] - level, label=words, **shade)
            panel.plot(band[0] / 60, band[2] - level, "k--", linewidth=1, label="median")
            for i, (name, x) in enumerate(zip(record["channels"], readings, strict=True)):
                y = x - np.interp(times, band[0], level)
                panel.plot(times / 60, y, color=f"C{i % 9 + 1}", linewidth=1, label=name)
            title = f"{record['test']}, {_ROLES[record['role']]}: {100 * record['coverage']:.0f} % in the band"
            what = plotting.label("reading − median" if residuals else record["output"], record["unit"])
            panel.set(xlabel="Time (min)", ylabel=what)
            panel.set_title(title, fontsize="medium")
            panel.legend(fontsize="x-small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=1.2)
        for panel in axes[len(records) :]:
            panel.set_visible(False)
        return figure

    def _plot_pairs(self) -> "Figure":
        """The pairs of parameters that are most closely tied."""
        matrix, names = self.summary["correlation"], list(self.summary["posterior"])
        pairs = [(a, b) for i, a in enumerate(names) for b in names[i + 1 :]]
        pairs = sorted(pairs, key=lambda pair: -abs(matrix[pair[0]][pair[1]] or 0))[:_MOST_PAIRED]
        figure, axes = plotting.figure(-(-len(pairs) // 2), min(len(pairs), 2))
        for panel, (a, b) in zip(axes, pairs, strict=False):
            panel.plot(*(self.arrays[f"posterior/{name}"][1].ravel() for name in (a, b)), ".", ms=2, alpha=0.4)
            panel.set(xlabel=a, ylabel=b, title=f"Linear correlation {number(matrix[a][b], 2)}")
        for panel in axes[len(pairs) :]:
            panel.set_visible(False)
        return figure


def _left_out_lines(summary: Mapping[str, Any]) -> list[str]:
    lines = []
    for x in summary.get("tables", ()):
        start = f"With each {x['left_out']} left out in turn, "
        if x["coverage"] is not None:
            width = f"{number(x['band_width'])} {x['unit']}".strip()
            lines.append(
                f"{start}the {100 * summary['band']:.0f} % band covers {100 * x['coverage']:.0f} % of the tests of "
                f"{x['output']}, and is {width} wide on average."
            )
        if x["brier_score"] is not None:
            lines.append(
                f"{start}the Brier score of {x['output']} is {x['brier_score']:.3f}; the overall rate alone scores "
                f"{x['brier_score_of_rate']:.3f}, and lower is better."
            )
    return lines


def left_out_tables(summary: Mapping[str, Any]) -> list[Table]:
    tables = []
    for entry in summary.get("tables", ()):
        shown = {"tests": "tests", "censored": "censored", "coverage": "% in band", "band_width": "band width"}
        shown |= {"brier_score": "Brier score", "elpd": "log score"}
        shown = {
            key: words for key, words in shown.items() if entry[key] is not None and (key != "censored" or entry[key])
        }
        rows = [
            [name, *(100 * x[key] if key == "coverage" and x[key] else x[key] for key in shown)]
            for name, x in [("all", entry), *entry["groups"].items()]
        ]
        title = f"{plotting.label(entry['output'], entry['unit'])}, with each {entry['left_out']} left out in turn"
        note = "A censored test counts by the chance that it would have ended in the band." * bool(entry["censored"])
        tables.append(Table(title, ["group", *shown.values()], rows, note))
    return tables
