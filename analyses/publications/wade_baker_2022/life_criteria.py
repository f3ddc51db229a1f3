"""Individual and societal risk from scenarios, against the ABCB's draft limits (Wade and Baker 2022, 9.13)."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ....uq.errors import InputError, Problems, is_number, unknown
from ...studies.schema import Schema

_INDIVIDUAL_LIMITS = dict.fromkeys(("2", "3", "4", "9a", "9c"), (5e-6, 5e-4))
"""Table 35: the lower and upper tolerable limits a year, by the building's class in the Australian NCC."""
_INDIVIDUAL_LIMITS |= dict.fromkeys(("5", "6", "7a", "7b", "9b"), (1e-6, 1e-4))

SOCIETAL_LIMITS = {
    5: (8.9e-7, 8.9e-5),
    10: (3.2e-7, 3.2e-5),
    20: (1.1e-7, 1.1e-5),
    50: (2.8e-8, 2.8e-6),
    100: (1.0e-8, 1.0e-6),
    200: (3.5e-9, 3.5e-7),
    500: (8.9e-10, 8.9e-8),
    1000: (3.2e-10, 3.2e-8),  # printed as a second 500
}
"""Table 36: the same limits on the frequency with which at least so many people are exposed."""

VERDICTS = ("below the lower limit", "between the limits", "above the upper limit")


class Scenario(Schema):
    """`frequency` is a product: each term is a number, an input's name, or "not NAME" for 1 less that input."""

    frequency: Annotated[list[Any], BeforeValidator(lambda x: x if isinstance(x, list) else [x]), Field(min_length=1)]
    people: float = Field(ge=0)
    most_exposed: float | None = Field(None, ge=0, le=1)

    def terms(self, x: Mapping[str, Any]) -> list[Any]:
        return [
            term if is_number(term) else 1 - x[term[4:]] if term.startswith("not ") else x[term]
            for term in self.frequency
        ]

    def yearly(self, x: Mapping[str, Any]) -> Any:
        return math.prod(self.terms(x))

    def share(self, occupants: Any) -> Any:
        """The probability that the person at risk is among those exposed."""
        return self.people / occupants if self.most_exposed is None else self.most_exposed


def parse(table: Any, inputs: Collection[str]) -> dict[str, Scenario]:
    if not isinstance(table, Mapping) or not table:
        raise InputError("give [options.scenarios], with lines such as flashover = { frequency = 1e-4, people = 2 }")
    problems, scenarios = Problems(), {}
    for name, entry in table.items():
        with problems.about(f"scenario {name}"):
            scenarios[name] = Scenario.parse(entry)
            for term in scenarios[name].frequency:
                if isinstance(term, str) and term.removeprefix("not ") not in inputs:
                    raise InputError(unknown("input", term.removeprefix("not "), inputs))
                if not isinstance(term, str) and not (is_number(term) and term >= 0):
                    raise InputError(f"frequency takes numbers of at least 0 and names of inputs, not {term!r}")
    problems.raise_any()
    return scenarios


def individual_limits(building_class: Any) -> tuple[float, float]:
    if (name := str(building_class).lower()) not in _INDIVIDUAL_LIMITS:
        raise InputError(
            f"building_class must be one of {', '.join(sorted(_INDIVIDUAL_LIMITS))}, not {building_class!r}; Wade and "
            "Baker's Table 35 has limits for no other class"
        )
    return _INDIVIDUAL_LIMITS[name]


def individual_risk(scenarios: Mapping[str, Scenario], x: Mapping[str, Any]) -> Any:
    return sum(each.yearly(x) * each.share(x["occupants"]) for each in scenarios.values())


def at_least(people: float, scenarios: Mapping[str, Scenario], x: Mapping[str, Any]) -> Any:
    """F(N): how often a year that many people or more are exposed."""
    return sum(each.yearly(x) * (each.people >= people) for each in scenarios.values())


def verdict(risk: float, limits: tuple[float, float]) -> str:
    """A risk that equals a limit, but for rounding, does not exceed it."""
    return VERDICTS[sum(risk > limit * (1 + 1e-9) for limit in limits)]
