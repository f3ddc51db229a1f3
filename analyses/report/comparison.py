"""Several results side by side."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from ...uq.errors import is_number
from ...uq.results import plotting
from ...uq.results.result import Result
from ...uq.results.tables import Table, cell
from ...uq.sampling.result import MonteCarloResult
from ..risk.tables import building_name, marked
from .provenance import settings_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS = ("0.5", "0.8", "0.9", "0.95", "0.99")
_DECIDING = ("risk", "annual")  # the further tables of a study whose values enter its answers


def tables(results: Mapping[str, Result]) -> list[Table]:
    """The figures that at least two results have, and the inputs in which the results differ."""
    figures = {label: _figures(result) for label, result in results.items()}
    shared = [name for name in _names(figures.values()) if sum(name in each for each in figures.values()) > 1]
    figures = {label: each for label, each in figures.items() if any(name in each for name in shared)}
    rows = [[name, *(_shown(*each[name]) if name in each else "" for each in figures.values())] for name in shared]
    settings = {label: settings_of(x, _DECIDING) for label, x in results.items() if x.study["inputs"]}
    changes = []
    for name in _names(settings.values()):
        own = [each.get(name) for each in settings.values()]
        if any(x != own[0] for x in own):
            changes.append([name, *(x.text if x else "" for x in own)])
    found = [
        Table("Answers side by side", ["", *figures], rows, "In brackets, the 95 % interval."),
        Table("Inputs that differ", ["", *settings], changes),
    ]
    return [table for table in found if table.rows]


def sketches(results: Mapping[str, Result]) -> dict[str, plotting.Sketch]:
    """The runs' exceedance curves in one plot, for each main output that several have."""
    runs: dict[tuple[str, str], dict[str, MonteCarloResult]] = {}
    for label, result in results.items():
        if isinstance(result, MonteCarloResult):
            for name, entry in list(result.summary["outputs"].items())[:1]:
                runs.setdefault((name, entry["unit"]), {})[label] = result
    return {f"{key[0]}-compared": partial(_plot_runs, *key, own) for key, own in runs.items() if len(own) > 1}


def _plot_runs(name: str, unit: str, runs: Mapping[str, MonteCarloResult]) -> "Figure":
    figure, (axes,) = plotting.figure(height=4.2 + 0.1 * len(runs))
    for (label, run), colour in zip(runs.items(), plotting.colours(len(runs)), strict=True):
        if len((samples := run.empirical(name)).values):
            values, above = samples.curve()
            axes.plot(values[above > 0], above[above > 0], color=colour, label=label[:50])
    axes.set(xlabel=plotting.label(name, unit), ylabel="Probability of exceeding", yscale="log")
    figure.legend(loc="outside lower center", ncols=2, fontsize="small", frameon=False)
    return figure


def _figures(result: Result) -> dict[str, tuple[Any, Any]]:
    """The result's main numbers, each with its interval or None."""
    s, found = result.summary, {}
    for name, entry in list(s.get("outputs", {}).items())[:1]:
        for level in _LEVELS:
            label = f"{plotting.label(name, entry['unit'])}, {float(level) * 100:g} %"
            found[label] = entry["quantiles"][level], entry["quantile_intervals"][level]
    for holder in (holder for holder in (s.get("failure"), s) if isinstance(holder, dict) and "pf_interval" in holder):
        found[f"P({holder['criterion']})"] = holder["pf"], holder["pf_interval"]
    if is_number(s.get("beta")) and "form" in s:
        found |= {"β": (s["beta"], s.get("beta_interval")), "β by FORM": (s["form"]["beta"], None)}
    if "value_interval" in s:
        found[plotting.label(s["name"], s["unit"])] = s["value"], s["value_interval"]
    for key, words in (("ST", "total index"), ("S1", "first-order index"), ("mu_star", "mean absolute effect")):
        for name, value in s.get(key, {}).items():
            found[f"{words} of {name} for {s['label']}"] = value, s[f"{key}_interval"][name]
    for name, entry in s.get("posterior", {}).items():
        found[f"posterior of {name}"] = entry["mean"], entry.get("interval")
    for row in s.get("ratings", ()):
        building = building_name(row, s["ratings"])
        label = f"required minutes, {building}, {'with' if row['sprinklered'] else 'no'} sprinklers"
        found[label] = row["required_min"], row.get("required_interval")
        found[label.replace("required minutes", "rating")] = marked(row), None
    return found


def _shown(value: Any, interval: Any) -> str:
    return cell(value) + (f" ({cell(interval)})" if interval else "")


def _names(each: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for names in each for name in names))
