"""The figures, tables and plots of a design fire load."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr, ndtri

from ....uq.errors import InputError
from ....uq.results import plotting
from ....uq.results.tables import Table, number
from ....uq.sampling.result import MonteCarloResult
from ....uq.studies.study import Study
from ..conditional import FOR_A_MEAN, are_tied, conditional, draws, middle, rough_mean, within_range
from ..extended import ExtendedResult, array, with_interval
from . import method
from .method import MEASURES, ORDINARY, REFERENCE_RATE, Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NORMAL_MEASURES = {
    "safe_access": "safe access routes",
    "fire_fighting_devices": "fire fighting devices",
    "smoke_exhaust": "smoke exhaust in the stairs",
}
_MISSING_MEASURE = 1.5  # Table 5.16
_SETTINGS = ("target", "weighting", "model_factor", "characteristic_fractile")
_LABELS = {"area": "γq1, area", "occupancy": "γq2, occupancy"}
_LABELS |= {name: f"γn, {label}" for name, label in MEASURES.items()}
_LABELS |= {name: f"γn, no {label}" for name, label in NORMAL_MEASURES.items()}


class DesignLoadResult(ExtendedResult):
    """A design fire load by the general and the simplified method, and FORM's view of its weighting."""

    kind = "design_fire_load"

    def headline(self) -> list[str]:
        f = self.figures
        general, simple = f["general"], f["simplified"]
        beta = "" if f["beta"] is None else f", so failure in one may have a probability of {number(f['allowed_pf'])}"
        return [
            f"Design fire load: {with_interval(general['fled'], general['fled_interval'], 'MJ/m²')}, which is "
            f"{number(general['factor'])} times the characteristic {number(f['characteristic_fled'])} MJ/m².",
            f"The simplified method gives {number(simple['fled'])} MJ/m², a factor of {number(simple['factor'])}.",
            f"There are {number(f['severe_fires'])} severe fires a year against a target of {number(f['target'])}"
            + (beta and f"{beta} (β = {f['beta']:.2f})")
            + ".",
            *self.sampled_failure(),
        ]

    def own_tables(self) -> list[Table]:
        f = self.figures
        tree = [["" if x is None else x for x in row.values()] for row in f["event_tree"]]
        general, simple = f["general"], f["simplified"]
        factors = [[_LABELS[name], x, simple["factors"][name]] for name, x in general["factors"].items()]
        factors += [["γqf, global", general["factor"], simple["factor"]]]
        factors += [["design fire load (MJ/m²)", general["fled"], simple["fled"]]]
        note = "The general method takes all the measures together, so its γqf is not the product of its factors."
        tables = [
            Table("Event tree", ["event", "fails", "stopped a year", "continuing a year"], tree),
            Table("Factors on the characteristic fire load", ["factor", "general", "simplified"], factors, note),
        ]
        if form := f["form"]:
            rows = [
                ["fixed", f["weighting"], form["fixed_fire_load"], ""],
                ["FORM", form["alpha"], form["fire_load"], form["capacity"]],
            ]
            columns = ["weighting", "α", "fire load at design point", "nominal capacity needed"]
            note = "In MJ/m², before any factor. FORM's α follows from the scatter of capacity_factor."
            tables.append(Table("The fixed weighting against FORM", columns, rows, note))
        return tables

    def own_plots(self) -> dict[str, "Figure"]:
        f, areas = self.figures, self._column("by_area/area")
        by_area, (axes,) = plotting.figure()
        curves = {"no_measures": "no active measures", "general": "general method", "simplified": "simplified method"}
        for (name, label), style in zip(curves.items(), (":", "-", "--"), strict=True):
            axes.plot(areas, self._column(f"by_area/{name}"), style, label=label)
        axes.plot(f["floor_area"], f["general"]["factor"], "o", color="black", label="this compartment")
        axes.set(xscale="log", xlabel="Floor area (m²)", ylabel="Global factor γqf")
        axes.legend()
        if not f["form"]:
            return {"factor-by-area": by_area}
        weighting, (axes,) = plotting.figure()
        for name, label in (("fixed", f"α = {f['weighting']:g}"), ("form", "FORM")):
            axes.plot(self._column("by_beta/beta"), self._column(f"by_beta/{name}"), label=label)
        axes.plot(f["beta"], f["form"]["fixed_fire_load"], "o", color="black", label="this compartment")
        axes.set(xlabel="Target β in a fire", ylabel="Fire load at the design point (MJ/m²)")
        axes.legend()
        return {"factor-by-area": by_area, "weighting": weighting}


def extend(study: Study, run: MonteCarloResult) -> DesignLoadResult:
    drawn = draws(study)
    within_range(study, drawn, "floor_area", "ignition_rate", "activation", *ORDINARY, *MEASURES)
    way = _method(study, drawn)
    each = method.severe_fires(drawn)
    many = draws(study, FOR_A_MEAN)
    frequencies = method.severe_fires(many)
    fires, rate, area = float(frequencies.mean()), float(method.occupancy_rate(many).mean()), many["floor_area"].mean()
    chances = {name: many[name].mean() for name in MEASURES if many[name].mean() < 1}
    missing = {name: _MISSING_MEASURE for name in NORMAL_MEASURES if not study.options[name]}
    penalty, beta = math.prod(missing.values()), float(way.beta(fires))

    by_size = {"area": float(way.factor(REFERENCE_RATE * area))}
    others = way.simplified(rate, chances) | missing
    general: dict[str, Any] = {"factor": float(way.factor(fires)) * penalty}
    general["factors"] = by_size | way.differentiation(rate, area, chances) | missing
    general["fled_interval"] = middle(way.load_in_each_draw(each) * penalty)
    simplified: dict[str, Any] = {"factor": math.prod((by_size | others).values()), "factors": by_size | others}
    figures = {
        "general": {"fled": general["factor"] * way.characteristic} | general,
        "simplified": {"fled": simplified["factor"] * way.characteristic} | simplified,
        "characteristic_fled": way.characteristic,
        "floor_area": area,
        "severe_fires": fires,
        "target": way.target,
        "allowed_pf": ndtr(-beta),
        "beta": beta,
        "weighting": way.weighting,
        "event_tree": method.event_tree(many),
        "form": None,
    }
    areas = np.geomspace(min(25, area), max(10_000, area), 120)
    curves = {
        "area": areas,
        "no_measures": way.factor(rate * areas) * penalty,
        "general": way.factor(fires / area * areas) * penalty,
        "simplified": way.factor(REFERENCE_RATE * areas) * math.prod(others.values()),
    }
    arrays = {f"by_area/{name}": array("point", x) for name, x in curves.items()}
    notes = ["The design fire load is for a natural fire model. Apply the combustion efficiency there."]
    if way.load.has_atoms or are_tied(study, "fled", "capacity_factor"):
        notes.append("FORM is not compared, as it needs a continuous fled that is independent of capacity_factor.")
    elif beta > -math.inf:
        betas = np.append(np.linspace(min(-1, beta), max(4, beta), 26), beta)
        form = method.first_order(way.load, conditional(study, "capacity_factor", drawn), betas)
        fixed = way.load.from_normal(way.weighting * betas)
        figures["form"] = {name: x[-1] for name, x in form.items()} | {"fixed_fire_load": fixed[-1]}
        curves = {"beta": betas, "fixed": fixed, "form": form["fire_load"]}
        arrays |= {f"by_beta/{name}": array("point", x[:-1]) for name, x in curves.items()}
    if general["fled_interval"] is not None:
        notes.append("The design fire load averages over what is not known; its interval spans that knowledge.")
    if missing:
        notes.append("Table 5.16's factor of 1.5 for each missing normal measure is applied in both methods.")
    doubts = _doubts(figures) + rough_mean("The probability of a severe fire", frequencies)
    return DesignLoadResult.extending(study, run, figures, warnings=doubts, notes=notes, arrays=arrays)


def _method(study: Study, drawn: dict[str, np.ndarray]) -> Method:
    load = conditional(study, "fled", drawn)
    if load.entry is None:
        raise InputError(
            'fled must be a distribution. For a characteristic value q, Schleich\'s is { dist = "gumbel", '
            "mean = q / 1.216, cov = 0.3 } (section 5.4.4)"
        )
    if varying := [name for name in _SETTINGS if len(drawn[name]) > 1]:
        raise InputError(*(f"{name} is a choice, so it must be a number" for name in varying))
    target, weighting, model_factor, fractile = (drawn[name].item() for name in _SETTINGS)
    if not (characteristic := float(load.from_normal(ndtri(fractile)))) > 0:
        raise InputError(f"fled must be above 0 at its characteristic fractile of {fractile:g}")
    return Method(load, target, weighting, model_factor, characteristic)


def _doubts(f: dict[str, Any]) -> list[str]:
    general, simplified, doubts = f["general"]["factor"], f["simplified"]["factor"], []
    if f["beta"] == -math.inf:
        doubts.append(
            "A severe fire is already rarer than the target, so the general method's factor is 0 (Schleich, Table "
            "5.14). One can still occur. Check the probabilities, and that the target is a yearly one."
        )
    if f["beta"] > 2.5:
        doubts.append(
            f"β in a fire is {f['beta']:.2f}. Schleich (section 5.4.4) shows the fixed weighting to hold below 2.5."
        )
    if f["floor_area"] > 10_000:
        doubts.append("The floor area is above 10,000 m², the limit of Schleich's method (section 5.4.5).")
    if simplified < 0.95 * general:
        doubts.append(
            f"The simplified method is {1 - simplified / general:.0%} below the general one; use the general. Schleich "
            "(section 5.4.5) puts it within 5 % only up to 10,000 m² with at least two active measures."
        )
    return doubts
