"""A run's temperature-time curves: the fan of all its fires, and the few that decide the answer."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...execution.evaluator import Evaluator
from ...results import plotting
from ...results.tables import number
from ...studies.study import Study
from ..histories import Curves, curves_of, history_names
from ..samples import Samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IN_FAN, _IN_SLOW_FAN = 500, 40  # Each is a further call of the model, which in plain Python may take long.
_COLOURS = ("C3", "C0", "C2", "C4")
_LINES = ("-", "--", "-.", ":")
_OVER = 0.15  # A history is shown until it has fallen to this share of its rise, or the members have peaked.


def plot_fires(study: Study, pool: Samples, deciding: Samples, title: str, output: str) -> "Figure":
    """The temperatures, or for a model that has none, the histories in the unit of its first."""
    units = {name: study.declared.output(name).unit for name in history_names(study)}
    unit = "°C" if "°C" in units.values() else next(iter(units.values()))
    names = sorted((x for x in units if units[x] == unit), key=lambda name: "gas" not in name)[: len(_COLOURS)]
    most = _IN_FAN if Evaluator(study).traceable else _IN_SLOW_FAN
    fan = pool[np.arange(min(len(pool.rows), most if pool.inputs else 1))]
    figure, axes = plotting.figure(columns=1 + (len(fan.rows) > 1), height=4.4, sharey=True)
    _fan(axes[0], curves := curves_of(study, fan.inputs, len(fan.rows), fan.witness), names)
    if len(fan.rows) > 1:
        declared = study.declared.output(output)
        labels = [f"{number(x)} {declared.unit}".strip() for x in deciding.outputs[output]]
        _singly(axes[1], curves_of(study, deciding.inputs, len(labels), deciding.witness), names, labels)
        axes[0].set_title(f"Median, 50 % and 90 % of {len(fan.rows):,} fires", fontsize="medium")
        axes[1].set_title(f"{title}, by {output}", fontsize="medium")
    standard = getattr(study.declared.output(names[0]), "standard", None)
    for panel in axes:
        if standard:
            minutes = np.linspace(0, 1, 300) ** 2 * min(panel.get_xlim()[1], 360)
            panel.plot(minutes, standard[1](minutes), color="black", linewidth=1, label=standard[0])
        panel.set_xlabel("Position in the history" if curves.times[names[0]] is None else "Time (min)")
        panel.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3, frameon=False)
    axes[0].set_ylabel("Temperature (°C)" if unit == "°C" else plotting.label(", ".join(names), unit))
    return figure


def _fan(panel: Any, curves: Curves, names: list[str]) -> None:
    for name, colour in zip(names, _COLOURS, strict=False):
        time, values = _times(curves, name), curves.values[name]
        low, lower, median, upper, high = np.ma.masked_invalid(_quantiles(values))
        panel.fill_between(time, low, high, color=colour, alpha=0.15, linewidth=0)
        panel.fill_between(time, lower, upper, color=colour, alpha=0.25, linewidth=0)
        panel.plot(time, median, color=colour, label=_short(name))
    panel.set_xlim(_times(curves, names[0])[0], _end(curves, names, 0.97))


def _singly(panel: Any, curves: Curves, names: list[str], labels: list[str]) -> None:
    for row, text in enumerate(labels):
        for name, line in zip(names, _LINES, strict=False):
            label = text if name == names[0] else "_nolegend_"
            panel.plot(_times(curves, name), curves.values[name][row], line, color=f"C{row}", lw=1.1, label=label)
    for name, line in list(zip(names, _LINES, strict=False))[1:]:
        panel.plot([], [], line, color="0.4", linewidth=1.1, label=_short(name))
    panel.set_xlim(_times(curves, names[0])[0], _end(curves, names, 1.0))


def _quantiles(values: np.ndarray) -> np.ndarray:
    """A sample that has no curve takes no part. The run has warned of it."""
    whole = values[np.isfinite(values).all(axis=1)]
    return np.quantile(whole if len(whole) else np.full_like(values, np.nan), [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)


def _times(curves: Curves, name: str) -> np.ndarray:
    times = curves.times[name]
    return np.arange(curves.values[name].shape[1], dtype=float) if times is None else times


def _end(curves: Curves, names: list[str], share: float) -> float:
    """By when that share of the samples have nothing more to show."""
    time, rise = _times(curves, names[0]), np.nan_to_num(curves.values[names[0]] - curves.values[names[0]][:, :1])
    ends = np.where(np.abs(rise) >= _OVER * np.abs(rise).max(axis=1, keepdims=True), time, time[0]).max(axis=1)
    for name in names[1:]:
        ends = np.maximum(ends, _times(curves, name)[np.nan_to_num(curves.values[name]).argmax(axis=1)])
    # A furnace test stops at its hottest, and its history only repeats that value from then on.
    changing = np.flatnonzero(np.diff(rise).any(axis=0))
    last = time[changing[-1] + 1] if len(changing) and np.all(rise[:, -1] == rise.max(axis=1)) else time[-1]
    return float(np.clip(1.25 * np.quantile(ends, share), time[min(10, len(time) - 1)], last))


def _short(name: str) -> str:
    return name.removesuffix("_temperature").replace("_", " ")
