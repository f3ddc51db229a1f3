"""The figures, tables and plots of the Fire Safety Index."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ....uq.errors import InputError
from ....uq.results import plotting
from ....uq.results.tables import Table, span
from ....uq.sampling.result import MonteCarloResult
from ....uq.studies.study import Study
from ..conditional import conditional, draws
from ..extended import ExtendedResult
from .attributes import BUILDING_USE, PARAMETERS, scores, weights, written

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CAVEAT = (
    "The index is a ranking, not a probability or a measure of risk. McGhie (sections 8.3 and 8.4) offers it as a "
    "first screening of New Zealand C/AS1 buildings, and says that it needs validation."
)
_TIE = 1e-12


class SafetyIndexResult(ExtendedResult):
    """A building's index, each parameter's part in it, and how an alternative design compares."""

    kind = "safety_index"

    def headline(self) -> list[str]:
        f = self.figures
        own, other = f["design"], f["alternative"]
        lines = [
            f"Fire Safety Index: {own['index']:.3f} of 5, from {own['building_use']:.3f} for the building's use and "
            f"{own['features']:.3f} for its safety features."
        ]
        if other:
            place = "level" if abs(f["advantage"]) < _TIE else "higher" if f["advantage"] > 0 else "LOWER"
            lines.append(f"The alternative scores {other['index']:.3f} ({f['advantage']:+.3f}), and ranks {place}.")
        if f["outranks"] is not None:
            lines.append(
                f"Over the uncertain weights, it ranks higher with a probability of {f['outranks']:.3f} "
                f"(sampling error: {span(f['outranks_interval'])})."
            )
        return [*lines, _CAVEAT]

    def own_tables(self) -> list[Table]:
        own, other = self.figures["design"], self.figures["alternative"]
        columns, rows = ["", "parameter", "weight", "attribute", "score", "contribution"], []
        for name, each in own["parameters"].items():
            row = [PARAMETERS[name].label, name, self.figures["weights"][name], *each.values()]
            if other:
                new = other["parameters"][name]
                change = new["contribution"] - each["contribution"]
                row += [new["attribute"], new["score"], change] if new != each else [""] * 3
            rows.append(row)
        return [Table("Contributions", columns + ["alternative", "its score", "change"] * bool(other), rows)]

    def own_plots(self) -> dict[str, "Figure"]:
        f = self.figures
        names = sorted(PARAMETERS, key=lambda name: f["weights"][name])
        designs = [name for name in ("design", "alternative") if f[name]]
        figure, (axes,) = plotting.figure(height=7.5)
        places, width = np.arange(len(names)), 0.8 / len(designs)
        axes.barh(places, [5 * f["weights"][name] for name in names], 0.8, color="0.9", label="greatest possible")
        for number, design in enumerate(designs):
            parts = [f[design]["parameters"][name]["contribution"] for name in names]
            axes.barh(places + 0.4 - (number + 0.5) * width, parts, width, label=f"{design}: {f[design]['index']:.3f}")
        axes.set(yticks=places, yticklabels=names, ylim=(-0.7, len(names) - 0.3))
        axes.set_xlabel("Contribution to the index (a ranking, not a probability)")
        axes.legend(loc="lower right")
        return {"contributions": figure}


def extend(study: Study, run: MonteCarloResult) -> SafetyIndexResult:
    design, changes = study.options["design"], study.options["alternative"]
    own, other = scores(design, changes)
    drawn = draws(study)
    means = {name: float(f"{conditional(study, name, drawn).moments()[0]:.12g}") for name in study.inputs}
    if not sum(means.values()) > 0:
        raise InputError("at least one weight must be above 0")
    central = weights(means)
    figures: dict[str, Any] = {"design": _scored(design, own, central), "weights": central, "meaning": _CAVEAT}
    figures |= dict.fromkeys(("alternative", "advantage", "outranks", "outranks_interval"))
    if changes:
        figures["alternative"] = _scored(design | changes, other, central)
        figures["advantage"] = math.fsum(central[name] * (other[name] - own[name]) for name in PARAMETERS)
        if study.space.names:
            figures["outranks"], figures["outranks_interval"] = run.exceedance(_TIE, "advantage")
    warnings = []
    if differing := [name for name in BUILDING_USE if own[name] != other[name]]:
        warnings.append(
            f"The designs differ in {' and '.join(differing)}. McGhie (section 8.3) compares designs of one building."
        )
    heights = [each["escape_height"] for each in (design, design | changes)]
    if any(not isinstance(height, dict) and height <= 4 for height in heights):
        warnings.append("The index was made for escape heights above 4 m (McGhie, Table 6.4); a lower one scores 5.")
    if gaps := [name for name in PARAMETERS if own[name] and not other[name]]:
        warnings.append(
            f"The alternative scores 0 for {' and '.join(gaps)}. A sum lets any other feature make up for that."
        )
    return SafetyIndexResult.extending(study, run, figures, warnings=warnings)


def _scored(attributes: dict[str, Any], scored: dict[str, int], central: dict[str, float]) -> dict[str, Any]:
    parts = {name: central[name] * scored[name] for name in PARAMETERS}
    index, use = math.fsum(parts.values()), math.fsum(parts[name] for name in BUILDING_USE)
    parameters = {
        name: {"attribute": written(attributes[name]), "score": scored[name], "contribution": part}
        for name, part in parts.items()
    }
    return {"index": index, "building_use": use, "features": index - use, "parameters": parameters}
