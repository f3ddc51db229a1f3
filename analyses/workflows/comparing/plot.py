"""A comparison's plot: curves against a varied number, which for a probability are fragility curves; or else dots."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ....uq.errors import InputError, is_number
from ....uq.results import plotting
from ....uq.studies.display import described
from .measures import Cases, Measure, annual_of, leading

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNBOUNDED = "too few samples: may be far higher"
_MOST_PANELS = 3
_LONGEST_LABEL = 48


def plot_cases(cases: Cases, labels: Mapping[str, str]) -> "Figure":
    """`labels` are those of the varied names, for an axis."""
    if not (measures := leading(cases)[:_MOST_PANELS]):
        raise InputError("the cases have no number to compare")
    measures = [x for x in measures if x is measures[0] or not x.is_flat]
    values = {name: [case["changes"][name] for case in cases] for name in labels}
    numeric = [name for name, x in values.items() if all(map(is_number, x)) and len(set(x)) > 1]
    if across := max(numeric, key=lambda name: len(set(values[name])), default=None):
        figure, axes = _curves(cases, measures, across, labels[across])
    else:
        figure, axes = _dots(cases, measures)
    for panel, measure in zip(axes, measures, strict=True):
        if measure.is_probability:
            _annual(panel, cases, yearly=measure.key == "annual_pf", upright=across is not None)
    if entries := plotting.legend_entries(axes):
        widest = max(map(len, entries))
        columns = max(1, int(figure.get_figwidth() * 13 // (widest + 6)))
        figure.set_figheight(figure.get_figheight() + 0.22 * -(-len(entries) // columns))
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False, fontsize="small"
        )
    return figure


def _curves(cases: Cases, measures: Sequence[Measure], across: str, label: str) -> tuple["Figure", list[Any]]:
    figure, axes = plotting.figure(columns=len(measures), height=3.8, sharex=True)
    x, curves = np.array([case["changes"][across] for case in cases], float), dict[str, list[int]]()
    for i in np.argsort(x, kind="stable").tolist():
        others = [f"{name} = {described(value)}" for name, value in cases[i]["changes"].items() if name != across]
        curves.setdefault(", ".join(filter(None, [cases[i]["study"], *others])), []).append(i)
    for panel, measure in zip(axes, measures, strict=True):
        value, low, high, bound = _arrays(measure)
        for (name, rows), colour in zip(curves.items(), plotting.colours(len(curves)), strict=True):
            panel.plot(x[rows], value[rows], "o-", color=colour, markersize=3.5, label=_shortened(name) or "_nolegend_")
            panel.vlines(x[rows], low[rows], high[rows], color=colour, linewidth=1)
            panel.plot(x[rows], bound[rows], "v", color=colour, fillstyle="none")
        if (unbounded := np.isfinite(value) & np.isnan(high)).any():
            panel.plot(x[unbounded], value[unbounded], "^", color="C3", markersize=9, label=_UNBOUNDED)
        if np.isfinite(bound).any():
            panel.plot([], [], "v", color="0.3", fillstyle="none", label="upper bound: no failure found")
        panel.set(xlabel=label, ylabel=measure.name, yscale="log" if measure.is_probability else "linear")
    if x.min() > 0 and x.max() > 100 * x.min():
        axes[0].set_xscale("log")
    return figure, axes


def _shortened(label: str) -> str:
    """Cut in the middle, as it is the end that tells one case from the next."""
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"


def _dots(cases: Cases, measures: Sequence[Measure]) -> tuple["Figure", list[Any]]:
    figure, axes = plotting.figure(columns=len(measures), height=1.5 + 0.25 * len(cases), sharey=True)
    y = np.arange(len(cases))
    for panel, measure in zip(axes, measures, strict=True):
        value, low, high, bound = _arrays(measure)
        panel.plot(value, y, "o", color="C0", markersize=4)
        panel.hlines(y, low, high, color="C0")
        if (unbounded := np.isfinite(value) & np.isnan(high)).any():
            panel.plot(value[unbounded], y[unbounded], ">", color="C3", markersize=9, label=_UNBOUNDED)
        if np.isfinite(bound).any():
            panel.plot(bound, y, "<", color="C0", fillstyle="none", label="upper bound: no failure found")
        panel.set(xlabel=measure.name, xscale="log" if measure.is_probability else "linear")
        panel.margins(x=0.12)
        if not measure.is_probability:
            panel.locator_params(axis="x", nbins=5)
    axes[0].set_yticks(y, [_shortened(case["label"]) for case in cases])
    axes[0].set_ylim(len(cases) - 0.3, -0.7)
    return figure, axes


def _arrays(measure: Measure) -> tuple[np.ndarray, ...]:
    """Each value and the ends of its interval; and apart, the upper bound of a probability that has no estimate."""
    value = np.array(measure.values, float)
    low, high = np.array([x or (None, None) for x in measure.intervals], float).T
    unseen = np.isnan(value)
    return value, np.where(unseen, np.nan, low), high, np.where(unseen & (measure.is_probability), high, np.nan)


def _annual(panel: Any, cases: Cases, *, yearly: bool, upright: bool) -> None:
    """Whole decades on the axis of probability, the annual scale opposite, and a line at the target."""
    annual = annual_of(cases)
    allowed = {x["target"] / (1 if yearly else x["fires"]) for x in annual if x.get("target")}
    if len(allowed) == 1 and (level := allowed.pop()) < 1:
        (panel.axhline if upright else panel.axvline)(level, color="black", linestyle="--", linewidth=1, label="target")
    low, high = np.log10(panel.get_ylim() if upright else panel.get_xlim())
    if high - low < 2:
        low, high = np.floor(low), np.ceil(high)
    panel.set(**{"ylim" if upright else "xlim": (10**low, min(10**high, 1.3))})
    panel.tick_params(which="minor", labelleft=False, labelbottom=False)
    if all(annual) and len(fires := {x["fires"] for x in annual}) == 1:
        rate = fires.pop()
        functions = (lambda p: p * rate, lambda p: p / rate)
        other = panel.secondary_yaxis("right", functions) if upright else panel.secondary_xaxis("top", functions)
        other.tick_params(which="minor", labelright=False, labeltop=False)
        (other.set_ylabel if upright else other.set_xlabel)("Probability a year")
