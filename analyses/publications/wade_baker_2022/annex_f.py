"""Time equivalence by the formula of EN 1991-1-2 Annex F, with C/VM2's factors."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ....models.severity.formula import WINDOW_LIMITS, formula_equivalence
from ....uq.execution.evaluator import Evaluator
from ....uq.results import plotting
from ....uq.results.tables import Table, number
from ....uq.sampling.given_inputs import evaluate_rows, medians
from ....uq.sampling.result import MonteCarloResult
from ....uq.studies.model import Input, Output
from ....uq.studies.study import Study
from ...catalog.composition import built_in
from ...registry import provide
from ..extended import ExtendedResult, array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WINDOWS = np.linspace(*WINDOW_LIMITS, 46)
_ROOFS = (0.0, 0.05, 0.1, 0.15, 0.2)


def annex_f(
    *, fled: Any, fm: Any, kb: Any, km: Any, height: Any, window_area_ratio: Any, roof_opening_ratio: Any
) -> dict[str, Any]:
    return {
        "time_equivalence": km * formula_equivalence(fled * fm, kb, height, window_area_ratio, roof_opening_ratio),
        "windows_in_range": (window_area_ratio >= WINDOW_LIMITS[0]) & (window_area_ratio <= WINDOW_LIMITS[1]),
    }


MODEL = built_in(
    annex_f,
    name="annex-f",
    inputs={
        "fled": Input("MJ/m²", "design fire load energy density, per m² of floor", at_least=0, plausible=(25, 60_000)),
        "fm": Input(
            "", "C/VM2's factor on the fire load, for sprinklers and ductility", default=1, above=0, plausible=(0.1, 3)
        ),
        "kb": Input("min m²/MJ", "conversion factor for the linings", above=0, at_most=0.5, plausible=(0.02, 0.15)),
        "km": Input(
            "", "factor for the material; 1 for concrete and protected steel", default=1, above=0, plausible=(0.2, 3)
        ),
        "height": Input("m", "height of the compartment", above=0, plausible=(1.5, 100)),
        "window_area_ratio": Input(
            "", "area of the openings in the walls, over floor area", at_least=0, plausible=(0.002, 2)
        ),
        "roof_opening_ratio": Input(
            "", "area of those in the roof, over floor area", default=0, at_least=0, at_most=1, plausible=(0, 1)
        ),
    },
    outputs={
        "time_equivalence": Output("min", "equivalent duration of the ISO 834 fire"),
        "windows_in_range": Output(
            meaning="whether window_area_ratio lies from 0.025 to 0.25",
            warning="have a window_area_ratio outside 0.025 to 0.25, the range of EN 1991-1-2 Annex F; it is held at "
            "the limit, which understates the severity of a room with smaller openings",
        ),
    },
)


class AnnexFResult(ExtendedResult):
    """A Monte Carlo run of the Annex F formula."""

    kind = "annex_f"

    def headline(self) -> list[str]:
        if self.varies("time_equivalence"):
            return self.sampled()
        return [f"Time equivalence: {number(self.figures['time_equivalence_min'])} min."]

    def own_tables(self) -> list[Table]:
        minutes = self._column("grid/minutes")
        rows = [[f"{_WINDOWS[i]:.3f}", *minutes[i].tolist()] for i in range(0, len(_WINDOWS), 5)]
        columns = ["window_area_ratio", *(f"roof {roof:g}" for roof in _ROOFS)]
        return [Table("Minutes by the openings, with the other inputs at their medians", columns, rows)]

    def own_plots(self) -> dict[str, "Figure"]:
        figure, (axes,) = plotting.figure()
        axes.plot(_WINDOWS, self._column("grid/minutes"), label=[f"{roof:g}" for roof in _ROOFS])
        axes.plot(self.figures["window_area_ratio"], self.figures["time_equivalence_min"], "o", color="black")
        axes.set(xlabel="Openings in the walls, over floor area", ylabel="Time equivalence (min)", ylim=(0, None))
        axes.legend(title="In the roof")
        return {"openings": figure}


def extend(study: Study, run: MonteCarloResult) -> AnnexFResult:
    windows, roofs = np.meshgrid(_WINDOWS, _ROOFS, indexing="ij")
    grid, centre = (
        evaluate_rows(Evaluator(study), rows, ["time_equivalence"], False, None).outputs
        for rows in ({"window_area_ratio": windows.ravel(), "roof_opening_ratio": roofs.ravel()}, {})
    )
    figures = {"time_equivalence_min": centre["time_equivalence"][0]}
    arrays = {
        "grid/minutes": (("window_area_ratio", "roof_opening_ratio"), grid["time_equivalence"].reshape(windows.shape)),
        "grid/window_area_ratio": array("window_area_ratio", _WINDOWS),
        "grid/roof_opening_ratio": array("roof_opening_ratio", _ROOFS),
    }
    return AnnexFResult.extending(
        study,
        run,
        figures | {"window_area_ratio": medians(study)["window_area_ratio"]},
        notes=["Annex F is not for composite or timber construction, and unprotected steel needs its own km."],
        arrays=arrays,
    )


provide("model", "annex-f", MODEL)
provide("extension", "annex-f", extend)
