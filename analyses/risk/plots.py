"""The plots of a study's ratings."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...uq.results import plotting
from ...uq.sampling.estimates import Empirical
from .tables import band_of, building_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Ratings = Sequence[Mapping[str, Any]]

_PLOTTED_MINUTES = (30, 60, 90, 120, 180)
_MOST_BUILDINGS = 3


def plot_ratings(sets: Mapping[str, Ratings], interval: str, words: str, colours: Sequence[str] = ("C0",)) -> "Figure":
    """A line for each building, with the required minutes, their `interval` and the rating in each of the `sets`."""
    count = len(next(iter(sets.values()))) // 2
    figure, axes = plotting.figure(columns=2, height=1.7 + (0.14 + 0.08 * len(sets)) * count, sharey=True, sharex=True)
    for panel, fitted in zip(axes, (False, True), strict=True):
        for i, ((name, ratings), colour) in enumerate(zip(sets.items(), colours, strict=True)):
            rows = sorted((x for x in ratings if x["sprinklered"] == fitted), key=_size)
            y = np.arange(count) + 0.36 * (i - (len(sets) - 1) / 2)
            required, rating, ends = (
                np.array([x[key] for x in rows], float) for key in ("required_min", "frr_min", interval)
            )
            unbounded = np.isnan(ends[:, 1])
            panel.hlines(y, ends[:, 0], far := np.where(unbounded, 1.2 * rating, ends[:, 1]), color=colour)
            if unbounded.any():
                panel.plot(far[unbounded], y[unbounded], ">", color="C3", label="too few samples: may be far higher")
            panel.plot(required, y, "o", color=colour, markersize=4, label=f"required {name}".strip() + f", {words}")
            panel.plot(rating, y, "|", color=colour, markersize=9, markeredgewidth=2, label=f"rating {name}".strip())
        panel.set(title="With sprinklers" if fitted else "No sprinklers", xlabel="Fire resistance (min)")
    names = [building_name(row, rows) for row in rows]
    axes[0].set_yticks(range(count), names)
    most = 1.05 * axes[0].get_xlim()[1]
    axes[0].set(ylim=(count - 0.3, -0.7), xlim=(-0.02 * most, most))
    entries = plotting.legend_entries(axes)
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    return figure


def plot_units(ratings: Ratings, severity: Empirical) -> "Figure":
    """The annual probability of failure against a building's size; of many, for the lowest, middle and tallest."""
    bands = sorted(set(map(band_of, ratings)))
    shown = [bands[round(x)] for x in np.linspace(0, len(bands) - 1, min(len(bands), _MOST_BUILDINGS))]
    layout = (2, len(shown)) if len(shown) > 1 else (1, 2)
    figure, axes = plotting.figure(*layout, height=3.2, sharey=True, sharex=True)
    units = np.geomspace(1, 2 * max(row["units_per_storey"] * row["storeys"] for row in ratings), 50)
    for panel, (fitted, band) in zip(axes, ((x, band) for x in (False, True) for band in shown), strict=True):
        row = next(x for x in ratings if (x["sprinklered"], band_of(x)) == (fitted, band))
        fires = units * row["annual_fires"] / (row["units_per_storey"] * row["storeys"])
        for minutes in _PLOTTED_MINUTES:
            chance, interval = severity.exceedance(minutes)
            label = f"{minutes} min" + ("" if chance else " (upper bound)")
            (line,) = panel.plot(units, fires * (chance or interval[1]), "-" if chance else ":", label=label)
            if chance:
                panel.fill_between(units, *np.outer(interval, fires), color=line.get_color(), alpha=0.2, lw=0)
        panel.axhline(row["target"], color="black", linestyle="--", linewidth=1, label="target")
        panel.set(xscale="log", yscale="log")
        name = building_name(row, ratings, units=False).replace(", target", ",\ntarget")
        panel.set_title(f"{name}, {'with' if fitted else 'no'} sprinklers", fontsize="medium")
    axes[0].set_ylim(bottom=min(row["target"] for row in ratings) / 300)
    figure.supxlabel("Units in the building", fontsize="medium")
    figure.supylabel("Probability of failure a year", fontsize="medium")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper", title="Fire resistance")
    return figure


def _size(row: Mapping[str, Any]) -> tuple[float, ...]:
    return row["storeys"], row["height"], row["units_per_storey"]
