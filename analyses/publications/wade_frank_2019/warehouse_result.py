"""A warehouse's severity by percentile, and how often and how soon its roof vents."""

from typing import TYPE_CHECKING

import numpy as np

from ....uq.results import plotting
from ....uq.results.tables import Table
from ....uq.sampling.result import MonteCarloResult, empirical_of
from ....uq.studies.study import Study
from ...registry import provide
from ..extended import ExtendedResult
from .warehouse import ROOFS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEASURES = {"time_equivalence": "protected steel", "radiant_equivalence": "radiant energy"}
_PERCENTILES = (*range(10, 100, 5), 99)  # those of Tables 12 and 13


class WarehouseResult(ExtendedResult):
    """A Monte Carlo run with both measures of severity by percentile, and how often and how soon the roof vents."""

    kind = "warehouse"

    def headline(self) -> list[str]:
        venting = self.figures["venting"]
        when = "" if venting["median_min"] is None else f", at a median of {venting['median_min']:.1f} min"
        first, *rest = self.sampled()
        return [first, f"The roof vents in {venting['share']:.1%} of all the samples{when}.", *rest]

    def own_tables(self) -> list[Table]:
        columns = {
            label + ", unfiltered" * (which == "unfiltered"): self.figures[which][name]
            for which in ("percentiles", "unfiltered")
            if which in self.figures
            for name, label in _MEASURES.items()
        }
        rows = [[f"{level} %", *(column[str(level)] for column in columns.values())] for level in _PERCENTILES]
        return [Table("Severity in minutes of ISO 834", ["percentile", *columns], rows)]

    def own_plots(self) -> dict[str, "Figure"]:
        figure, (axes,) = plotting.figure()
        for number, (name, label) in enumerate(_MEASURES.items()):
            for filtered in (True, False)[: 1 + ("unfiltered" in self.figures)]:
                values, above = empirical_of(self.arrays, name, False, filtered=filtered).curve()
                style, suffix = ("-", "") if filtered else (":", ", unfiltered")
                axes.plot(values, 1 - above, style, color=f"C{number}", label=label + suffix)
        most = max(self.figures["percentiles"][name]["99"] or 0 for name in _MEASURES)
        axes.set(xlabel="Severity (min of ISO 834)", ylabel="Cumulative probability", xlim=(0, 1.2 * most + 1))
        axes.legend()
        return {"severity": figure}


def extend(study: Study, run: MonteCarloResult) -> WarehouseResult:
    def percentiles(filtered: bool) -> dict[str, dict[int, float]]:
        samples = {name: empirical_of(run.arrays, name, False, filtered=filtered) for name in _MEASURES}
        return {name: {p: x.quantile(p / 100).value for p in _PERCENTILES} for name, x in samples.items()}

    share, median = run.summary["shares"]["roof"]["vented"], None
    if share and not run.summary["streamed"]:
        median = np.median(run.samples("roof_closed_time")[run.samples("roof") == ROOFS.index("vented")])
    figures = {"percentiles": percentiles(True), "venting": {"share": share, "median_min": median}}
    notes = [
        "The whole floor burns at once. EN 1991-1-2 Annex A stops at 500 m² and 4 m of height; PD 6688-1-2 allows "
        "more, but a travelling fire may then be more severe (Wade and Frank 2019, 4.1.5)."
    ]
    if study.keep == "load_in_range":
        notes.append("load_in_range is a fire load of 50 to 1000 MJ per m² of enclosure (EN 1991-1-2 Annex A).")
    load, warnings = run.summary["outputs"]["enclosure_load"], []
    if study.keep:
        figures["unfiltered"] = percentiles(False)
        if study.keep == "load_in_range" and load["unfiltered"]["quantiles"]["0.9"] > 1000:
            warnings.append(
                "The filter leaves out over 10 % of the samples for too high a fire load, so the main figures "
                "understate the severity. Use the unfiltered ones, as Wade and Frank (2019) do in case C."
            )
    return WarehouseResult.extending(study, run, figures, warnings=warnings, notes=notes)


provide("extension", "warehouse", extend)
