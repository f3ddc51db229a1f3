"""Individual risk and the F-N curve of a building's fire scenarios, against the ABCB's draft limits."""

from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np

from ....uq.errors import Problems
from ....uq.results import plotting
from ....uq.results.tables import Table
from ....uq.sampling.result import MonteCarloResult
from ....uq.studies.model import BuiltIn, Input, Model, Option, Output
from ....uq.studies.study import Study
from ...registry import provide
from ..conditional import FOR_A_MEAN, draws, middle, rough_mean
from ..extended import ExtendedResult, with_interval
from . import life_criteria

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CONSEQUENCES = (
    "The draft criteria are met.",
    "The draft criteria are met only if the risk is no greater than that of a complying reference building.",
    "The draft criteria are NOT met.",
)


def life_risk(*, scenarios: Any, building_class: Any, occupants: Any, **inputs: Any) -> dict[str, Any]:
    x, cases = inputs | {"occupants": occupants}, life_criteria.parse(scenarios, inputs)
    life_criteria.individual_limits(building_class)
    ratios = [
        life_criteria.at_least(people, cases, x) / upper for people, (_, upper) in life_criteria.SOCIETAL_LIMITS.items()
    ]
    outputs = {
        "individual_risk": life_criteria.individual_risk(cases, x),
        "societal_ratio": jnp.max(jnp.array(ratios)),
        "people_exposed": sum(each.yearly(x) * each.people for each in cases.values()),
    }
    terms = jnp.array([term for each in cases.values() for term in each.terms(x)], float)
    return {name: jnp.where(terms.min() >= 0, value, jnp.nan) for name, value in outputs.items()}


class _FreelyNamed(Model):
    """The user names the inputs. All but `occupants` are terms of a frequency: probabilities, or fires a year."""

    def input(self, name: str) -> Input:
        return Input(plausible=(1, 100_000) if name == "occupants" else (0, 1))


MODEL = _FreelyNamed(
    BuiltIn("life-risk", life_risk),
    name="life-risk",
    trusted=True,
    outputs={
        "individual_risk": Output("1/year", "how often one person is exposed to untenable conditions"),
        "societal_ratio": Output("", "the F-N curve over its upper limit, where that is greatest"),
        "people_exposed": Output("1/year", "expected number of people exposed"),
    },
    options={
        "building_class": Option("", "the class in the Australian NCC, such as 2 for apartments"),
        "scenarios": Option({}, "a table of scenarios, whose frequencies may use any inputs; occupants is one input"),
    },
)


class LifeRiskResult(ExtendedResult):
    """A building's individual and societal risk, beside their limits."""

    kind = "life_risk"

    def headline(self) -> list[str]:
        f = self.figures
        own = f["individual"]
        risk = with_interval(own["risk"], own["interval"], "a year")
        return [
            f"Individual risk of exposure to untenable conditions: {risk}, which is {own['verdict']}.",
            f"Societal risk is, at its worst, {f['societal_verdict']}.",
            _CONSEQUENCES[life_criteria.VERDICTS.index(f["verdict"])],
        ]

    def own_tables(self) -> list[Table]:
        f = self.figures
        checks = {"individual": f["individual"]} | {f"{row['people']} or more people": row for row in f["societal"]}
        keys = ["risk", *["interval"] * any(row["interval"] for row in checks.values()), "lower", "upper", "verdict"]
        heads = {"risk": "a year", "interval": "95 % interval", "lower": "lower limit", "upper": "upper limit"}
        rows = [[name, *(row[key] for key in keys)] for name, row in checks.items()]
        scenarios = [[name, *each.values()] for name, each in f["scenarios"].items()]
        return [
            Table("Risk against the limits", ["risk", *(heads.get(key, key) for key in keys)], rows),
            Table("Scenarios", ["scenario", "a year", "people", "individual risk"], scenarios),
        ]

    def own_plots(self) -> dict[str, "Figure"]:
        figure, (axes,) = plotting.figure()
        lower, upper = np.transpose(list(life_criteria.SOCIETAL_LIMITS.values()))
        axes.plot(list(life_criteria.SOCIETAL_LIMITS), upper, "o--", color="C3", markersize=3, label="upper limit")
        axes.plot(list(life_criteria.SOCIETAL_LIMITS), lower, "o--", color="C2", markersize=3, label="lower limit")
        if curve := [row for row in self.figures["curve"] if row["risk"] > 0]:
            people = [min(1, curve[0]["people"]), *(row["people"] for row in curve)]
            axes.stairs([row["risk"] for row in curve], people, baseline=None, linewidth=2, label="this building")
            axes.vlines(people[-1], min(lower[-1], curve[-1]["risk"]) / 3, curve[-1]["risk"], linewidth=2)
            if curve[0]["interval"]:
                low, high = np.transpose([row["interval"] for row in curve])
                axes.stairs(high, people, baseline=low, fill=True, color="C0", alpha=0.2, label="95 % interval")
        axes.set(xscale="log", yscale="log", xlabel="People exposed, N", ylabel="Frequency of N or more (1/year)")
        axes.legend()
        return {"f-n": figure}


def extend(study: Study, run: MonteCarloResult) -> LifeRiskResult:
    cases = life_criteria.parse(study.options["scenarios"], study.inputs)
    _check(cases, draws(study))
    x = draws(study, FOR_A_MEAN)
    rows = max(map(len, x.values()))

    def summary(risk: Any) -> dict[str, Any]:
        return {"risk": np.mean(risk), "interval": middle(np.broadcast_to(risk, rows))}

    def judged(risk: Any, limits: tuple[float, float]) -> dict[str, Any]:
        return summary(risk) | {
            "lower": limits[0],
            "upper": limits[1],
            "verdict": life_criteria.verdict(np.mean(risk), limits),
        }

    individual = judged(
        life_criteria.individual_risk(cases, x), life_criteria.individual_limits(study.options["building_class"])
    )
    societal = [
        {"people": n} | judged(life_criteria.at_least(n, cases, x), ends)
        for n, ends in life_criteria.SOCIETAL_LIMITS.items()
    ]
    worst = max((row["verdict"] for row in societal), key=life_criteria.VERDICTS.index)
    sizes = sorted({each.people for each in cases.values()} - {0})
    figures: dict[str, Any] = {
        "verdict": max(worst, individual["verdict"], key=life_criteria.VERDICTS.index),
        "individual": individual,
        "societal_verdict": worst,
        "societal": societal,
        "curve": [{"people": n} | summary(life_criteria.at_least(n, cases, x)) for n in sizes],
        "scenarios": {
            name: {
                "frequency": np.mean(each.yearly(x)),
                "people": each.people,
                "individual_risk": np.mean(life_criteria.individual_risk({name: each}, x)),
            }
            for name, each in cases.items()
        },
    }
    warnings = [text for name, each in cases.items() for text in rough_mean(f"The frequency of {name}", each.yearly(x))]
    used = {str(term).removeprefix("not ") for each in cases.values() for term in each.frequency}
    if unused := [name for name in study.inputs if name not in {*used, "occupants"}]:
        warnings.append(f"No scenario uses {', '.join(unused)}.")
    # Table 36's upper limits are 0.001 N^−1.5, rounded to two figures.
    between = [
        row["people"] for row in figures["curve"] if row["people"] > 5 and row["risk"] > 1.02e-3 * row["people"] ** -1.5
    ]
    if between and worst != life_criteria.VERDICTS[-1]:
        warnings.append(
            f"At {between[0]:g} people, which Table 36 does not list, the curve is above the line of its upper limits."
        )
    notes = [
        "The limits are the ABCB's draft of 2021 (Wade and Baker 2022, Tables 35 and 36). They judge the mean risk."
    ]
    if any(each.most_exposed is None for each in cases.values()):
        notes.append("A scenario without most_exposed is shared equally among the occupants; some may face more.")
    return LifeRiskResult.extending(study, run, figures, warnings=warnings, notes=notes)


def _check(cases: dict[str, life_criteria.Scenario], x: dict[str, np.ndarray]) -> None:
    problems, occupants = Problems(), x["occupants"]
    if len(occupants) > 1 or not occupants[0] > 0:
        problems.append("occupants must be a number above 0")
    for name, each in cases.items():
        if each.people > occupants.max():
            problems.append(f"scenario {name}: it exposes {each.people:g} people, of {occupants.max():g} occupants")
        problems.extend(
            f"scenario {name}: {term} can be negative; keep a frequency above 0, and a probability from 0 to 1"
            for term, values in zip(each.frequency, each.terms(x), strict=True)
            if np.any(values < 0)
        )
    problems.raise_any()


provide("model", "life-risk", MODEL)
provide("extension", "life-risk", extend)
