"""Severity of a fire that follows the BFD curve, by protected steel and by radiant energy."""

from typing import TYPE_CHECKING

from ....uq.execution.evaluator import Evaluator
from ....uq.results import plotting
from ....uq.results.tables import Table
from ....uq.sampling.given_inputs import evaluate_rows
from ....uq.sampling.histories import curves_of
from ....uq.sampling.result import MonteCarloResult
from ....uq.studies.study import Study
from ...catalog.composition import compose
from ...catalog.fires.bfd import BfdFire
from ...catalog.measures import ALL_MEASURES
from ...catalog.parts import HISTORY_MINUTES
from ...registry import provide
from ..extended import ExtendedResult, array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HISTORIES = ("gas_temperature", "steel_temperature")


MODEL = compose("bfd", BfdFire, *ALL_MEASURES)


class BfdResult(ExtendedResult):
    """A Monte Carlo run of the BFD curve's severity."""

    kind = "bfd"

    def own_tables(self) -> list[Table]:
        rows = [[name, self.figures[name]] for name in self.figures]
        return [Table("Severity at the inputs' medians", ["measure", "minutes"], rows)]

    def own_plots(self) -> dict[str, "Figure"]:
        figure, (axes,) = plotting.figure()
        time = self.arrays.get("curve/time", ((), HISTORY_MINUTES))[1]  # A result of format 1 has the usual times.
        for name in _HISTORIES:
            axes.plot(time, self.arrays[f"curve/{name}"][1], label=name.partition("_")[0])
        axes.set(xlabel="Time (min)", ylabel="Temperature (°C)", title="At the inputs' medians")
        axes.legend()
        return {"curve": figure}


def extend(study: Study, run: MonteCarloResult) -> BfdResult:
    measures = [name for name in MODEL.outputs if name.endswith("_equivalence")]
    found = evaluate_rows(Evaluator(study), {}, measures, False, None).outputs
    curves = curves_of(study, {}, 1, {})
    columns = {"time": curves.times[_HISTORIES[0]]} | {name: curves.values[name][0] for name in _HISTORIES}
    return BfdResult.extending(
        study,
        run,
        {name: found[name][0] for name in measures},
        notes=["This form of the BFD curve has not been checked against Barnett's paper."],
        arrays={f"curve/{name}": array("time", x) for name, x in columns.items()},
    )


provide("model", "bfd", MODEL)
provide("extension", "bfd", extend)
