"""An output's distribution, and the tail that matters."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...results import plotting
from ...results.tables import number
from ..estimates import Empirical

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKS = ("C3", "C2", "C4", "C5")


def plot_distribution(
    name: str, entry: Mapping[str, Any], both: Sequence[Empirical], low: bool, marks: Mapping[str, float]
) -> "Figure":
    """`both` are its samples, and any without the model's error. `low` is whether the lower tail is what matters."""
    samples = both[0]
    figure, (body, tail) = plotting.figure(columns=2)
    if len(samples.values):
        values, above = samples.curve(1200)
        body.plot(values, 1 - above)
        for level in ("0.01", "0.2", "0.5") if low else ("0.5", "0.8", "0.99"):
            if (value := entry["quantiles"][level]) is not None:
                body.plot(value, float(level), "o", color="C0", markersize=4)
                text = f"{float(level):.0%}: {number(value)}"
                body.annotate(
                    text,
                    (value, float(level)),
                    xytext=(7, -11 if float(level) > 0.1 else -2),
                    textcoords="offset points",
                )
        beyond = 1 - above if low else above
        seen = (beyond > 0) & np.isfinite(values)
        band = np.array([samples.exceedance(value).interval for value in values[seen][::9]]).reshape(-1, 2)
        tail.plot(values[seen], beyond[seen], label="estimate")
        tail.fill_between(
            values[seen][::9], *(1 - band if low else band).T, alpha=0.25, linewidth=0, label="95 % interval"
        )
        for own in (own for own in both[1:] if len(own.values)):
            values, above = own.curve(1200)
            beyond = 1 - above if low else above
            body.plot(values, 1 - above, "--", color="0.4")
            tail.plot(values[beyond > 0], beyond[beyond > 0], "--", color="0.4", label="without the model's error")
        tail.set(yscale="log", ylim=(0.5 / samples.size, 1.5))
        for i, (text, value) in enumerate(marks.items()):
            style: dict[str, Any] = {"color": _MARKS[i % len(_MARKS)], "linestyle": ":", "linewidth": 1.5}
            body.axvline(value, **style)
            tail.axvline(value, label=text, **style)
        tail.legend(fontsize="small", loc="lower right" if low else "lower left")
    body.set(xlabel=plotting.label(name, entry["unit"]), ylabel="Cumulative probability", title="Distribution")
    words = ("Probability of at most this", "Lower tail") if low else ("Probability of exceeding", "Upper tail")
    tail.set(xlabel=plotting.label(name, entry["unit"]), ylabel=words[0], title=words[1])
    return figure
