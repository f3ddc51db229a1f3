"""The figures, tables and plots of a sprinkler trade-off."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ....uq.distributions.bounded import Uniform
from ....uq.errors import InputError
from ....uq.results import plotting
from ....uq.results.tables import Table, number
from ....uq.sampling.result import MonteCarloResult
from ....uq.studies.study import Study
from ..conditional import middle, thin_tail
from ..extended import ExtendedResult, array, with_interval
from .tradeoff import Tradeoff

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DESIGNS = {"code": "code, no sprinklers", "alternative": "alternative, with sprinklers"}
_TABULATED = (0.0, 0.7, 0.8, 0.85, 0.9, 0.925, 0.95, 0.99, 1.0)


class EquivalenceResult(ExtendedResult):
    """Two designs' probabilities of failure in a fire, by quadrature, and what would make them equal."""

    kind = "equivalence"

    def headline(self) -> list[str]:
        f = self.figures
        code, other = f["code"], f["alternative"]
        residual = with_interval(f["residual_min"], f["residual_interval"], "min")
        needed = f["needed_reliability"]
        return [
            f"The alternative is {'at least as safe as' if f['as_safe'] else 'LESS safe than'} the code's design: it "
            f"fails in {number(other['pf'])} of fires, against {number(code['pf'])}.",
            f"With sprinklers that are {f['sprinkler_reliability']:.1%} reliable, "
            + (
                "no resistance is enough."
                if f["residual_min"] is None
                else f"it needs a mean resistance of {residual}."
            ),
            f"With its mean resistance of {number(other['resistance_min'])} min, "
            + (
                "even perfect sprinklers are not enough."
                if needed is None
                else f"it needs a reliability of {needed:.2%}."
            ),
            *self.sampled_failure(),
        ]

    def own_tables(self) -> list[Table]:
        f = self.figures
        keys = {"resistance_min": "mean resistance (min)", "pf": "pf", "pf_interval": "95 % interval of pf"}
        keys |= {"reliability": "1 − pf", "failure_time_min": "expected time of failure (min)"}
        shown = [key for key in keys if key != "pf_interval" or f["alternative"][key]]
        rows = [[label, *(f[name][key] for key in shown)] for name, label in _DESIGNS.items()]
        curve = [[f"{100 * row['sprinkler_reliability']:g} %", row["residual_min"]] for row in f["residuals"]]
        return [
            Table("Failure in a fire", ["design", *(keys[key] for key in shown)], rows),
            Table("Residual fire resistance", ["sprinkler reliability", "mean resistance (min)"], curve),
        ]

    def own_plots(self) -> dict[str, "Figure"]:
        f = self.figures
        tradeoff, (axes,) = plotting.figure()
        axes.plot(
            self._column("curve/reliability"), self._column("curve/minutes"), label="as safe as the code's design"
        )
        axes.plot(f["sprinkler_reliability"], f["alternative"]["resistance_min"], "o", label="the alternative")
        axes.set(xlabel="Sprinkler reliability", ylabel="Mean residual fire resistance (min)")
        axes.set(xlim=(min(0.7, max(f["sprinkler_reliability"] - 0.05, 0)), 1.005), ylim=(0, None))
        axes.legend(loc="lower left")
        timing, (density, total) = plotting.figure(columns=2)
        edges = self._column("edges/minutes")
        for name, label in _DESIGNS.items():
            per_minute = self._column(f"failure_density/{name}")
            density.plot((edges[1:] + edges[:-1]) / 2, per_minute, label=label)
            total.plot(edges[1:], np.cumsum(per_minute * np.diff(edges)))
        density.set(xlabel="Time of failure (min of the standard fire)", ylabel="Probability density (1/min)")
        total.set(xlabel="Time (min of the standard fire)", ylabel="Probability of failure by then")
        timing.legend(loc="outside upper center", ncols=2)
        return {"residual-resistance": tradeoff, "time-of-failure": timing}


def extend(study: Study, run: MonteCarloResult) -> EquivalenceResult:
    if study.inputs["sprinkler_draw"] != Uniform(min=0, max=1):
        raise InputError('sprinkler_draw must be { dist = "uniform", min = 0, max = 1 }; set sprinkler_reliability')
    found = Tradeoff(study)
    times, chances = found.failure_times(), {"code": found.code_pf, "alternative": found.pf()}
    means = {"code": found.variables["resistance"].moments()[0], "alternative": found.residual_mean}
    figures: dict[str, Any] = {
        name: {
            "resistance_min": means[name],
            "pf": pf.mean(),
            "pf_interval": middle(np.broadcast_to(pf, chances["alternative"].shape)),
            "reliability": 1 - pf.mean(),
            "failure_time_min": np.average(times[name][0], weights=times[name][1]) if pf.mean() > 0 else math.nan,
        }
        for name, pf in chances.items()
    }
    figures |= {
        "as_safe": bool(chances["alternative"].mean() <= chances["code"].mean() * (1 + 1e-9)),
        "sprinkler_reliability": found.reliability.mean(),
        "residual_min": found.residual(),
        "residual_interval": found.residual_interval(),
        "needed_reliability": found.needed_reliability(),
        "residuals": [{"sprinkler_reliability": q, "residual_min": found.residual(q)} for q in _TABULATED],
    }
    notes = ["Equal probability is equal risk only if the two failures have the same consequences."]
    if found.is_uncertain:
        figures["probability_as_safe"] = np.mean(chances["alternative"] <= chances["code"] * (1 + 1e-9))
        notes.append(
            "Each figure averages over what is not known of the sprinklers and the parameters. Given that knowledge, "
            f"the alternative is as safe with a probability of {figures['probability_as_safe']:.2f}."
        )
    reliabilities, minutes = found.curve()
    arrays = {"curve/reliability": array("point", reliabilities), "curve/minutes": array("point", minutes)}
    arrays |= _densities(times, max(means.values()))
    return EquivalenceResult.extending(
        study, run, figures, warnings=found.doubts() + _doubts(study, figures), notes=notes, arrays=arrays
    )


def _densities(times: dict[str, tuple[np.ndarray, np.ndarray]], longest: float) -> dict[str, Any]:
    ordered = {}
    for name, (when, chance) in times.items():
        order = np.argsort(when)
        ordered[name] = when[order], np.cumsum(chance[order]) - chance[order] / 2
    ends = [when[np.searchsorted(total, 0.9995 * total[-1])] for when, total in ordered.values() if total[-1] > 0]
    edges = np.linspace(0, 1.1 * max([longest, *ends]), 161)
    arrays = {"edges/minutes": array("edge", edges)}
    for name, (when, total) in ordered.items():
        arrays[f"failure_density/{name}"] = array("bin", np.diff(np.interp(edges, when, total)) / np.diff(edges))
    return arrays


def _doubts(study: Study, figures: dict[str, Any]) -> list[str]:
    code, other, doubts = figures["code"], figures["alternative"], []
    if code["pf"] == 0:
        doubts.append(
            "The code's design never fails with these distributions, so the alternative must never fail either."
        )
    elif figures["residual_min"] == 0:
        doubts.append("The code's design fails so often that the sprinklers match it with no fire resistance at all.")
    doubts += thin_tail(study, "severity", code["pf"])
    if other["failure_time_min"] < 0.9 * code["failure_time_min"]:
        doubts.append(
            f"When the alternative fails, it fails sooner: after {other['failure_time_min']:.0f} min of the standard "
            f"fire, against {code['failure_time_min']:.0f}. Check the time that escape and fire fighting need."
        )
    return doubts
