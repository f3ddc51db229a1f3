"""One case of a sheet as a study file's content."""

import difflib
from typing import Any

from ...uq.errors import InputError, Problems, whole_number
from ...uq.studies.study import FORMAT
from ..files import numbers
from .layout import Case
from .parameter import Parameter
from .vocabulary import BY_RATIOS, FIRES, KNOWN, MEANINGS, OPTIONAL, PLANS, REQUIRED, SETTINGS, TIMBER, WEIGHTS, Meaning

_LONGEST_LIMIT_TIME = 180.0  # min; a longer one was not given in hours
_AS_CELSIUS = {"solver_temperature_goal": (620.0, 750.0), "fire_nft_limit": (900.0, 1200.0)}
"""Up to the first figure, a row's kelvin are more likely °C. Up to the second they are, unless they make round °C."""


def convert(name: str, case: Case, decimal: str, source: str) -> tuple[dict[str, Any], list[str], list[str]]:
    """The study as a file would give it, the rows that it does not use, and the inputs left at their defaults."""
    model, problems, unused_parts = _model(case), Problems(), list[str]()
    found: dict[str, dict[str, Any]] = {"inputs": {}, "parameters": {}}
    meanings = {"inputs": PLANS[model] | REQUIRED | OPTIONAL | TIMBER, "parameters": WEIGHTS}
    for table, rows in meanings.items():
        for row in (row for row in rows if row in case):
            with problems.about(row):
                parameter = Parameter(case[row], rows[row], decimal)
                found[table][rows[row].name] = parameter.converted()
                unused_parts += [f"{row}:{part}" for part in parameter.unused]
    inputs, used = found["inputs"], [*SETTINGS, *meanings["inputs"], *WEIGHTS]
    needed = [*PLANS[model], *REQUIRED, "fire_mode", *(TIMBER if inputs.setdefault("timber_area", 0.0) else ())]
    for row in (row for row in needed if row not in case):
        other = row.removesuffix("_ratio") if row.endswith("_ratio") else f"{row}_ratio"
        mixed = f"; {other} cannot stand for it, since the window and the member are both given by ratios or neither is"
        problems.append(f"{row} is missing or empty" + mixed * (other in case))
    for row in (row for row in case if row not in KNOWN):
        if near := _misspelt(row, [each for each in used if each not in case]):
            problems.append(f"unknown row {row!r}; did you mean {near!r}?")
    settings = {}
    for row, least, most in (("fire_mode", 0, len(FIRES) - 1), ("n_simulations", 1, 10**11)):
        with problems.about(row):
            if row in case:
                settings[row] = whole_number("it", Parameter(case[row], Meaning(row), decimal).converted(), least, most)
    if isinstance(limit := inputs.get("limit_time"), float) and limit > _LONGEST_LIMIT_TIME:
        problems.append(f"fire_tlim is in hours, so {limit / 60:g} cannot be meant; 20 minutes is 0.333")
    problems.raise_any()

    options: dict[str, Any] = {"fire": FIRES[settings["fire_mode"]]}
    place = "beam_position" if model == BY_RATIOS else "beam_distance"
    if isinstance(inputs[place], float) and inputs[place] < 0:
        options["worst_position"], inputs[place] = True, 0.0
    document = {"format": FORMAT, "title": name, "model": model, "options": options, **found}
    document |= {"run": {"n": settings["n_simulations"]}} if "n_simulations" in settings else {}
    document |= {"sources": {"default": f"SFEPRAPY sheet {source}"}}
    unused = [row for row in case if row not in used] + unused_parts
    return (
        {key: value for key, value in document.items() if value},
        unused,
        [row for row in OPTIONAL if row not in case],
    )


def celsius_doubts(case: Case, decimal: str) -> dict[str, str]:
    """By row, a warning of each temperature that looks as if it is in °C, where SFEPRAPY takes K."""
    found = {}
    for row, (surely, perhaps) in _AS_CELSIUS.items():
        cells = [case[row][part].cell for part in ("", "mean", "value", "ubound") if part in case.get(row, ())]
        given = next(filter(None, (numbers.parse(cell, decimal) for cell in cells)), None)
        if given is None or given.unit or round(given.value % 1, 2) == 0.15:
            continue
        if given.value <= surely or (given.value <= perhaps and (given.value - 273) % 10):
            kelvin = given.value - MEANINGS[row].offset
            found[row] = (
                f"{row} is in K, so {given.value:g} is {given.value + MEANINGS[row].offset:g} °C. "
                f'If {given.value:g} °C is meant, write {kelvin:g}; if not, write "{given.value:g} K".'
            )
    return found


def _model(case: Case) -> str:
    """The model whose rows the case has. One that fireuq has no model for is refused by its name."""
    if "protection_d_p" in case and ("solver_temperature_goal" not in case or {"epsilon_q", "t_k_y_theta"} & {*case}):
        raise InputError(
            "this is an mcs1 sheet, with a fixed protection (protection_d_p), and only mcs0 and mcs2 sheets are read. "
            "For a member with a given protection, start from fireuq init steel-beam"
        )
    if "__car_park__" in (str(entry.cell).lower() for entry in case.get("occupancy_type", {}).values()):
        raise InputError("occupancy_type asks for SFEPRAPY's car park fire, which fireuq does not have")
    if "window_height_room_height_ratio" in case and "room_floor_area" in case:
        return BY_RATIOS
    return max(PLANS, key=lambda model: sum(row in case for row in PLANS[model]))


def _misspelt(row: str, absent: list[str]) -> str | None:
    """The row that was probably meant. A ratio is never taken for a length."""
    alike = [other for other in absent if ("ratio" in other) == ("ratio" in row) or len(row) - len(other) in (-1, 0, 1)]
    return next(iter(difflib.get_close_matches(row, alike, 1, 0.85)), None)
