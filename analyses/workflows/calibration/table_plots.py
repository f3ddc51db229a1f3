"""Plots of the tables of tests of a calibration: predicted against measured, and residuals against each input."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ....uq.results import plotting
from ....uq.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_COLOURS, _BINS = 10, 8
_Columns = Mapping[str, np.ndarray]


def table_plots(result: Result) -> dict[str, "Figure"]:
    found, entries = {}, result.summary.get("tables", ())
    for number, entry in enumerate(entries, 1):
        columns, inputs = (_group(result, f"tests_{number}{end}") for end in ("", "_inputs"))
        start = f"{entry['output']}-" * (len(entries) > 1)
        found[f"{start}predicted-against-measured"] = _agreement(entry, columns, result.summary["band"])
        if inputs:
            found[f"{start}residuals-by-input"] = _residuals(entry, columns, inputs, result.units)
    return found


def _group(result: Result, name: str) -> dict[str, np.ndarray]:
    return {key.partition("/")[2]: x for key, (_, x) in result.arrays.items() if key.startswith(f"{name}/")}


def _agreement(entry: Mapping[str, Any], columns: _Columns, band: float) -> "Figure":
    valued = np.isnan(columns["outcome"])
    figure, axes = plotting.figure(columns=int(valued.any()) + int(not valued.all()), height=4.2)
    title = f"Each {entry['left_out']} left out"
    if valued.any():
        x, low, y, high = (columns[key] for key in ("measured", "low", "predicted", "high"))
        axes[0].vlines(x[valued], low[valued], high[valued], color="0.8", lw=0.8, label=f"{100 * band:.0f} % band")
        _points(axes[0], entry, columns, x, y, valued, {1: ">", -1: "<"})
        ends = [min(x[valued].min(), y[valued].min()), max(x[valued].max(), y[valued].max())]
        axes[0].plot(ends, ends, "k--", linewidth=1)
        if ends[0] > 0 and ends[1] > 30 * ends[0] and entry["form"] == "factor":
            axes[0].set(xscale="log", yscale="log")
        name = plotting.label(entry["output"], entry["unit"])
        axes[0].set(xlabel=f"Measured {name}", ylabel=f"Predicted {name}")
        axes[0].set_title(f"{title}: {100 * entry['coverage']:.0f} % in the band")
        axes[0].legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    if not valued.all():
        chance, outcome = columns["chance"][~valued], columns["outcome"][~valued]
        axes[-1].plot(chance, outcome, "|", color="0.5", alpha=0.4, label="tests")
        _binned(axes[-1], chance, outcome, "share of yes, ± 1 standard error")
        axes[-1].plot([0, 1], [0, 1], "k--", linewidth=1)
        axes[-1].set(xlabel="Predicted probability of yes", ylabel="Outcome")
        axes[-1].set_title(f"{title}: Brier score {entry['brier_score']:.3f}")
        axes[-1].legend(fontsize="small", loc="upper left", bbox_to_anchor=(0, 0.93))
    return figure


def _residuals(entry: Mapping[str, Any], columns: _Columns, inputs: _Columns, units: Mapping[str, str]) -> "Figure":
    across, valued = min(len(inputs), 3), np.isnan(columns["outcome"])
    figure, axes = plotting.figure(-(-len(inputs) // across), across, height=2.8, sharey=True)
    for panel, (name, x) in zip(axes, inputs.items(), strict=False):
        if valued.any():
            _points(panel, entry, columns, x, columns["residual"], valued, {1: "^", -1: "v"})
        else:
            panel.plot(x, columns["residual"], ".", color="0.6", alpha=0.4)
            _binned(panel, x, columns["residual"], "mean, ± 1 standard error")
        panel.axhline(0, color="k", linestyle="--", linewidth=1)
        panel.set_xlabel(plotting.label(name, units.get(name, "")))
        panel.locator_params(axis="x", nbins=5)
    for panel in axes[len(inputs) :]:
        panel.set_visible(False)
    gap = "ln(measured / fitted)" if entry["form"] == "factor" else plotting.label("measured − fitted", entry["unit"])
    figure.supylabel(gap if valued.any() else "outcome − probability", fontsize="medium")
    if (shown := axes[0].get_legend_handles_labels())[0]:
        figure.legend(*shown, loc="outside right upper", fontsize="small", frameon=False)
    return figure


def _points(
    panel: Any, entry: Mapping[str, Any], columns: _Columns, x: Any, y: Any, rows: Any, bounds: Mapping[int, str]
) -> None:
    """A colour for each group, if they are few. A censored test is a triangle that points to where the truth lies."""
    names = list(entry["groups"]) if len(entry["groups"]) <= _MOST_COLOURS else []
    colours = np.array([f"C{code if names else 0}" for code in columns["group"]])
    for side, marker in {0: "o", **bounds}.items():
        if (own := rows & (columns["side"] == side)).any():
            face = "none" if side else colours[own]
            panel.scatter(x[own], y[own], 16, marker=marker, facecolors=face, edgecolors=colours[own], zorder=3)
            if side:
                panel.plot([], [], marker, color="0.3", fillstyle="none", label="at least" if side > 0 else "at most")
    for code, name in enumerate(names):
        panel.plot([], [], "o", color=f"C{code}", markersize=4, label=name[:24])


def _binned(panel: Any, x: np.ndarray, y: np.ndarray, label: str) -> None:
    edges = np.unique(np.quantile(x, np.linspace(0, 1, min(_BINS, max(len(x) // 8, 1)) + 1)))
    bins = np.searchsorted(edges[1:-1], x)
    parts = [(x[bins == i], y[bins == i]) for i in np.unique(bins)]
    means = np.array([(a.mean(), b.mean(), b.std() / np.sqrt(len(b))) for a, b in parts])
    panel.errorbar(*means.T, fmt="o", markersize=4, label=label)
