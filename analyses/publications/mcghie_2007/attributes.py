"""The 28 parameters of the index: their weights (Table 6.46), and how an attribute scores (Tables 6.3 to 6.36)."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from typing import Any, NamedTuple

from ....uq.errors import InputError, Problems, is_number, unknown


class Bands(NamedTuple):
    """A measure's `scores`: one up to each of the `limits`, and one beyond the last."""

    unit: str
    limits: tuple[float, ...]
    scores: tuple[int, ...]
    least: float = 0
    inclusive: bool = True  # whether a value at a limit belongs to the band below it

    def score(self, value: Any) -> int:
        if not is_number(value) or value < self.least or (not self.unit and value != int(value)):
            kind = f"a number of {self.unit}" if self.unit else "a whole number"
            raise InputError(f"must be {kind}, at least {self.least:g}, not {value!r}")
        return self.scores[(bisect_left if self.inclusive else bisect_right)(self.limits, value)]


class Parameter(NamedTuple):
    label: str  # McGhie's
    weight: float
    scale: Bands | dict[Any, int]

    def score(self, value: Any) -> int:
        if isinstance(value, Mapping):
            if list(value) != ["score"] or not is_number(value["score"]) or value["score"] not in range(6):
                raise InputError(
                    f"a score of your own is {{ score = N }}, for a whole number from 0 to 5, not {value!r}"
                )
            return int(value["score"])
        if isinstance(self.scale, Bands):
            return self.scale.score(value)
        choices = {written(choice).lower(): score for choice, score in self.scale.items()}
        if (given := written(value).strip().lower()) not in choices:
            raise InputError(f"must be one of {', '.join(map(written, self.scale))}, not {value!r}")
        return choices[given]


def written(value: Any) -> str:
    """An attribute as a study file gives it."""
    if isinstance(value, Mapping):
        return "own score"
    return str(value).lower() if isinstance(value, bool) else f"{value:g}" if is_number(value) else str(value)


def _rating(*minutes: float) -> Bands:
    """A rating between two of McGhie's scores as the lower, and any above the last scores 5."""
    return Bands("min", (*minutes, math.nextafter(minutes[-1], math.inf)), (0, 1, 2, 3, 4, 5), inclusive=False)


def _length(*metres: float) -> Bands:
    return Bands("m", metres, (5, 4, 3, 2, 1, 0))


_FITTED = {False: 0, True: 5}

PARAMETERS = {
    "purpose_group": Parameter("BU1", 0.0332, {"SA": 1, "SR": 2, "CS": 3, "CL": 3, "CM": 3, "WL": 5, "WM": 5}),
    "escape_height": Parameter("BU2", 0.0663, _length(10, 25, 34, 46, 58)),
    "occupants": Parameter("BU3", 0.0221, Bands("", (50, 100, 500, 1000), (5, 4, 3, 2, 1))),
    "hazard_category": Parameter("BU4", 0.0663, {1: 5, 2: 3, 3: 1, 4: 0}),
    "firecell_rating": Parameter("A1", 0.1504, _rating(15, 30, 45, 60)),
    "structural_rating": Parameter("A2", 0.0962, _rating(30, 60, 90, 120)),
    "alarm": Parameter("B", 0.1176, {"none": 0, "manual": 2, "heat": 3, "heat-and-local-smoke": 4, "smoke": 5}),
    "hvac_shutdown": Parameter("C1", 0.0368, {"none": 0, "manual": 2, "automatic": 5}),
    "smoke_extraction": Parameter(
        "C2",
        0.0201,
        {"none": 0, "manual-vents": 1, "manual-fans": 2, "automatic-vents": 4, "automatic-fans": 5},
    ),
    "stair_pressurisation": Parameter("C3", 0.0201, _FITTED),
    "sprinklers": Parameter("D1", 0.0713, {"none": 0, "dry": 4, "wet": 5}),
    "water_supply": Parameter("D2", 0.0190, {"none": 0, "single": 2, "dual": 4, "dual-independent": 5}),
    "hand_equipment": Parameter(
        "D3",
        0.0048,
        {"none": 0, "blanket": 1, "extinguishers": 3, "hose-reels": 4, "hose-reels-and-extinguishers": 5},
    ),
    "emergency_power": Parameter("E", 0.0158, _FITTED),
    "communication": Parameter("F", 0.0195, {"none": 0, "wardens": 1, "voice": 3, "centre": 4, "voice-and-centre": 5}),
    "brigade_alerting": Parameter("G1", 0.0266, {"none": 0, "telephone": 1, "security-firm": 4, "direct": 5}),
    "lift_control": Parameter("G2", 0.0157, _FITTED),
    "brigade_access": Parameter("G3", 0.0221, {"none": 0, "hose-run": 4, "hydrants": 5}),
    "escape_routes": Parameter("H1", 0.0196, Bands("", (1, 2, 3), (1, 2, 3, 4), least=1)),
    # The least width catches one given in metres.
    "escape_width": Parameter(
        "H2", 0.0196, Bands("mm", (math.nextafter(1000, 0), 2000, 4500, 9000), (0, 1, 2, 3, 5), least=100)
    ),
    "emergency_lighting": Parameter("H3", 0.0051, {"none": 0, "final-exits": 2, "exitways": 4, "all-paths": 5}),
    "refuge": Parameter("H4", 0.0026, {"none": 0, "stair": 3, "lobby": 5}),
    "dead_end_length": Parameter("H5", 0.0199, _length(20, 25, 30, 45, 60)),
    "open_path_length": Parameter("H6", 0.0199, _length(50, 60, 80, 110, 140)),
    "protected_path_length": Parameter("H7", 0.0272, _length(30, 45, 60, 75, 90)),
    "exitway_finishes": Parameter("H8", 0.0112, {"uncontrolled": 0, "0-3": 3, "0-3-12": 4, "non-combustible": 5}),
    "room_finishes": Parameter(
        "H9",
        0.0454,
        {
            "uncontrolled": 0,
            "ceilings-5-10": 1,
            "ceilings-2-5": 2,
            "ceilings-2-5-12": 3,
            "all-5-10": 3,
            "all-2-5": 4,
            "all-2-5-12": 5,
        },
    ),
    "signs": Parameter("H10", 0.0051, {"none": 0, "plain": 1, "illuminated": 3, "flashing": 5}),
}

BUILDING_USE = tuple(PARAMETERS)[:4]

_TOTAL_WEIGHT = math.fsum(each.weight for each in PARAMETERS.values())
"""0.9995: the printed weights fall just short of 1."""


def scores(design: Any, alternative: Any) -> tuple[dict[str, int], dict[str, int]]:
    """The scores of a design, which must give every attribute, and of one that differs by `alternative`."""
    problems, found = Problems(), []
    for title, given in (("design", design), ("alternative", alternative)):
        if not isinstance(given, Mapping):
            raise InputError(f"{title} must be a table of attributes, [options.{title}], not {given!r}")
        own = {}
        for name, value in given.items():
            with problems.about(f"{title}.{name}"):
                if name not in PARAMETERS:
                    raise InputError(unknown("attribute", name, PARAMETERS))
                own[name] = PARAMETERS[name].score(value)
        found.append(own)
    if missing := [name for name in PARAMETERS if name not in design]:
        problems.append(f"design needs {', '.join(missing)}")
    problems.raise_any()
    return found[0], found[0] | found[1]


def weights(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs `weight_NAME`, scaled to the printed total so that every index is on one scale."""
    total = sum(inputs[f"weight_{name}"] for name in PARAMETERS)
    return {name: inputs[f"weight_{name}"] * (_TOTAL_WEIGHT / total) for name in PARAMETERS}
