"""The [risk] table: the buildings to rate, and how often each has a structurally significant fire.

That is n · p1 · p2 · p3 · p4 a year, for n units (Wade and Baker 2022, 11.1).
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from ...uq.distributions.base import Distribution
from ...uq.errors import InputError, Problems, unknown
from ...uq.execution.points import values_at
from ...uq.sampling.designs import Design
from ...uq.studies import checks, plausibility
from ...uq.studies.error_doubts import unreached
from ...uq.studies.model import Input
from ...uq.studies.study import Study
from ..registry import provide
from ..studies.presets.targets import annual_target
from ..studies.schema import Schema, StudyTable

FACTORS = {
    "p1": Input("1/year", "fires in one unit that would reach flashover", at_least=0, at_most=1, plausible=(1e-6, 0.1)),
    "p2": Input("", "probability that the brigade does not stop the fire", at_least=0, at_most=1, plausible=(0.001, 1)),
    "p3": Input(
        "",
        "probability that detection and alarm do not lead to its being stopped",
        at_least=0,
        at_most=1,
        plausible=(0.001, 1),
    ),
    "p4": Input("", "probability that sprinklers do not control it", at_least=0, at_most=1, plausible=(0.0001, 0.6)),
}
_SETTINGS = {
    "units_per_storey": Input(plausible=(1, 500)),
    "storeys": Input(plausible=(1, 200)),
    "height": Input("m", plausible=(2, 1000)),
    "target": Input("1/year", plausible=(1e-9, 0.01)),
    "brigade_reach": Input("m", plausible=(0, 1000)),
    "rating_step": Input("min", plausible=(1, 120)),
    "least_rating": Input("min", plausible=(0, 360)),
}
_STOREY = (1.5, 8.0)  # m, on average, in a building of more than three
_DRAWS = 2**16
_STRAY = 1.1e-3  # The share of its draws by which each term may leave 0 to 1, with room for sampling error.


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


_Product = Annotated[list[Any], BeforeValidator(_listed), Field(min_length=1)]


class _Building(Schema):
    storeys: int = Field(gt=0)
    height: float = Field(gt=0)
    target: Any = None


class Risk(Schema):
    """Each factor is a number, a distribution, a parameter's name, or a list of those to multiply."""

    p1: _Product = Field(["p1"])
    p2: _Product = Field(["p2"])
    p3: _Product = Field(["p3"])
    p4: _Product = Field(["p4"])
    units_per_storey: Annotated[list[Annotated[int, Field(gt=0)]], BeforeValidator(_listed), Field(min_length=1)]
    buildings: list[_Building] = Field(min_length=1)
    target: Any = "wade-baker"
    brigade_reach: float = Field(25.0, ge=0)
    output: str = "time_equivalence"
    rating_step: int = Field(15, gt=0)
    least_rating: int = Field(30, ge=0)

    def rating(self, minutes: float) -> float:
        """The fire resistance rating that covers the required minutes."""
        if not math.isfinite(minutes):
            return minutes if minutes != -math.inf else self.least_rating
        return max(self.least_rating, self.rating_step * math.ceil(minutes / self.rating_step))


@dataclass(frozen=True)
class Building:
    units_per_storey: int
    storeys: int
    height: float
    sprinklered: bool
    target: float
    has_brigade: bool

    def as_used(self, factors: Mapping[str, Any]) -> dict[str, Any]:
        """The p-factors, of which a measure that the building lacks is 1."""
        return {**factors, **({} if self.has_brigade else {"p2": 1.0}), **({} if self.sprinklered else {"p4": 1.0})}

    def annual_fires(self, factors: Mapping[str, Any]) -> Any:
        """The yearly probability of a structurally significant fire, for numbers or for draws of the factors."""
        used = self.as_used(factors)
        return self.units_per_storey * self.storeys * (used["p1"] * used["p3"] * used["p2"] * used["p4"])

    def allowed(self, annual_fires: float) -> float:
        """The probability of failure in such a fire that just meets the target. At 1 or more, any resistance does."""
        return self.target / annual_fires if annual_fires > 0 else math.inf

    def to_dict(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("units_per_storey", "storeys", "height", "sprinklered", "target")
        }


def parse(table: Any) -> Risk:
    risk = Risk.parse(table)
    buildings(risk)
    return risk


def check(study: Study) -> None:
    study.choose_output(parse(study.sections["risk"]).output)
    with_factors(study)


def buildings(risk: Risk) -> list[Building]:
    return [
        Building(
            units,
            each.storeys,
            each.height,
            sprinklered,
            annual_target(risk.target if each.target is None else each.target, each.height, storeys=each.storeys),
            each.height <= risk.brigade_reach,
        )
        for units in risk.units_per_storey
        for each in risk.buildings
        for sprinklered in (False, True)
    ]


def brigade_notes(risk: Risk) -> list[str]:
    note = (
        f"Above {risk.brigade_reach:g} m (brigade_reach), p2 is 1: the brigade is given no credit in such a building."
    )
    return [note] * any(each.height > risk.brigade_reach for each in risk.buildings)


def with_factors(study: Study) -> tuple[Study, dict[str, list[str]]]:
    """The study with every term of every factor among its parameters, and the names of each factor's terms."""
    risk, problems = parse(study.sections["risk"]), Problems()
    parameters, terms = study.priors, {name: list[str]() for name in FACTORS}
    for factor, declared in FACTORS.items():
        for number, term in enumerate(getattr(risk, factor), 1):
            with problems.about(term if isinstance(term, str) else factor):
                if isinstance(term, str) and term not in parameters:
                    raise InputError(
                        f"give it in [risk] or in [parameters] ({unknown('parameter', term, study.priors)})"
                    )
                entry = checks.checked(term, declared, study.priors, study.priors)
                name = term if isinstance(term, str) else f"{factor}_term_{number}"
                parameters.setdefault(name, entry)
                terms[factor].append(name)
    problems.raise_any()
    extended = study if len(parameters) == len(study.parameters) else replace(study, parameters=parameters)
    used = extended.space_of(name for names in terms.values() for name in names)
    if shared := [name for name in used.names if name in study.space.names]:
        raise InputError(f"{', '.join(shared)} drives both a p-factor and the fire; the ratings need those independent")
    return extended, terms


def factor_draws(study: Study) -> tuple[dict[str, Any], list[str]]:
    """Each p-factor: a number, or if it is uncertain, draws that are joint with the others'; and any warnings."""
    extended, terms = with_factors(study)
    space = extended.space_of(name for names in terms.values() for name in names)
    uncertain = any(isinstance(entry, Distribution) for entry in space.entries.values())
    design = Design("sobol" if uncertain else "random", _DRAWS if uncertain else 1, len(space.names), seed=0)
    values = values_at(space, design.points(range(design.blocks)), unit=True)
    factors = {factor: math.prod(values[name] for name in names) for factor, names in terms.items()}
    stray = {name: np.mean(np.logical_not(FACTORS[name].allows(draws))) for name, draws in factors.items()}
    if impossible := [x for x in factors if stray[x] > _STRAY * len(terms[x]) or np.isnan(factors[x]).any()]:
        raise InputError(
            *(f"{name} can fall outside 0 to 1; truncate its distribution with min and max" for name in impossible)
        )
    held = [
        f"{x:.2%} of the draws of {name} lie outside 0 to 1, and are held at the limit."
        for name, x in stray.items()
        if x
    ]
    return {name: np.clip(draws, 0, 1) if stray[name] else draws for name, draws in factors.items()}, held


@plausibility.also_check
def _doubts(study: Study) -> list[str]:
    if "risk" not in study.sections:
        return []
    try:
        risk = parse(study.sections["risk"])
        odd = list(dict.fromkeys(f"In [risk], {x}" for x in (*_odd_factors(study), *_odd_settings(risk, study))))
        return odd + unreached(study, risk.output, "the ratings rest on")
    except InputError:  # Whatever uses the table refuses it, and says why.
        return []


def _odd_factors(study: Study) -> Iterator[str]:
    extended, terms = with_factors(study)
    parameters = extended.parameters
    for factor, names in terms.items():
        entry = parameters[names[0]]
        if len(names) > 1:
            entry = math.prod(plausibility.median(name, parameters) for name in names)
            for name in (name for name in names if name not in study.parameters):
                yield from plausibility.entry_doubts(factor, parameters[name], Input(), extended)
        yield from plausibility.entry_doubts(factor, entry, FACTORS[factor], extended)


def _odd_settings(risk: Risk, study: Study) -> Iterator[str]:
    for holder in (risk, *buildings(risk)):
        for name, declared in _SETTINGS.items():
            if isinstance(value := getattr(holder, name, None), int | float):
                yield from plausibility.entry_doubts(name, value, declared, study)
    for each in risk.buildings:
        if each.storeys > 3 and each.height <= 1000 and not _STOREY[0] <= each.height / each.storeys <= _STOREY[1]:
            yield (
                f"a height of {each.height:g} m is implausible for {each.storeys} storeys. Is it in feet, or that of "
                "one storey, or are the two swapped?"
            )
    if (unit := study.declared.output(risk.output).unit) not in ("", "min"):
        yield f"output is {risk.output}, which is in {unit}, but the ratings take it for minutes."


def _parameters(study: Study) -> tuple[str, ...]:
    extended, terms = with_factors(study)
    return extended.space_of(name for each in terms.values() for name in each).order


provide("table", "risk", StudyTable(parse, check, tuple(Risk.model_fields), _parameters))
