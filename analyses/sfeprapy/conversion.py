"""One case of a sheet as a study file's content."""

import difflib
import re
from typing import Any

from ...uq.errors import InputError, Problems, unknown, whole_number
from ...uq.studies.study import FORMAT
from ..files import numbers, units
from .layout import Case, SheetCell
from .vocabulary import FIRES, KNOWN, OPTIONAL, PLANS, REQUIRED, TIMBER, WEIGHTS, Meaning

_MOMENTS = {"norm": "normal", "lognorm": "lognormal", "lognorm_mod": "lognormal", "gumbel_r": "gumbel"}
_FAMILIES = (*_MOMENTS, "uniform", "constant", "discrete")
_PARTS = ("", "dist", "mean", "sd", "lbound", "ubound", "values", "weights")
_LONGEST_LIMIT_TIME = 180.0  # min; a longer one was not given in hours


def convert(name: str, case: Case, decimal: str, source: str) -> tuple[dict[str, Any], list[str], list[str]]:
    """The study as a file would give it, the rows that it does not use, and the inputs left at their defaults."""
    model, problems = max(PLANS, key=lambda model: sum(row in case for row in PLANS[model])), Problems()
    found: dict[str, dict[str, Any]] = {"inputs": {}, "parameters": {}}
    meanings = {"inputs": PLANS[model] | REQUIRED | OPTIONAL | TIMBER, "parameters": WEIGHTS}
    for table, rows in meanings.items():
        for row in (row for row in rows if row in case):
            with problems.about(row):
                found[table][rows[row].name] = _Parameter(case[row], rows[row], decimal).converted()
    inputs, used = found["inputs"], ["case_name", "n_simulations", "fire_mode", *meanings["inputs"], *WEIGHTS]
    needed = [*PLANS[model], *REQUIRED, "fire_mode", *(TIMBER if inputs.setdefault("timber_area", 0.0) else ())]
    problems.extend(f"{row} is missing or empty" for row in needed if row not in case)
    for row in (row for row in case if row not in KNOWN):
        if near := difflib.get_close_matches(row, [each for each in used if each not in case], 1, 0.85):
            problems.append(f"unknown row {row!r}; did you mean {near[0]!r}?")
    settings = {}
    for row, least, most in (("fire_mode", 0, len(FIRES) - 1), ("n_simulations", 1, 10**11)):
        with problems.about(row):
            if row in case:
                settings[row] = whole_number(
                    "it", _Parameter(case[row], Meaning(row), decimal).converted(), least, most
                )
    if isinstance(limit := inputs.get("limit_time"), float) and limit > _LONGEST_LIMIT_TIME:
        problems.append(f"fire_tlim is in hours, so {limit / 60:g} cannot be meant; 20 minutes is 0.333")
    problems.raise_any()

    options: dict[str, Any] = {"fire": FIRES[settings["fire_mode"]]}
    if isinstance(inputs["beam_distance"], float) and inputs["beam_distance"] < 0:
        options["worst_position"], inputs["beam_distance"] = True, 0.0
    document = {"format": FORMAT, "title": name, "model": model, "options": options, **found}
    document |= {"run": {"n": settings["n_simulations"]}} if "n_simulations" in settings else {}
    document |= {"sources": {"default": f"SFEPRAPY sheet {source}"}}
    unused = [row for row in case if row not in used]
    unused += [f"{row}:{part}" for row in case if row in used for part in case[row] if part not in _PARTS]
    return (
        {key: value for key, value in document.items() if value},
        unused,
        [row for row in OPTIONAL if row not in case],
    )


class _Parameter:
    """The cells of one parameter."""

    def __init__(self, parts: dict[str, SheetCell], meaning: Meaning, decimal: str) -> None:
        # A spreadsheet writes NaN in the rows that a case's own distribution has no use for.
        self.parts = {part: entry for part, entry in parts.items() if not numbers.is_missing(entry.cell)}
        self.written, self.meaning, self.decimal = parts, meaning, decimal

    def converted(self) -> Any:
        """A number, or a distribution as a study file writes it."""
        if "dist" not in self.parts:
            if "" not in self.written:
                raise InputError("it has neither a value nor a :dist row")
            return self._ours(self._number(""))
        if "" in self.parts:
            raise InputError(f"line {self.parts[''].line} gives a value and line {self.parts['dist'].line} a dist")
        family = str(self.parts["dist"].cell).lower().rstrip("_")
        if family not in _FAMILIES:
            raise InputError(unknown("dist", self.parts["dist"].cell, (f"{name}_" for name in _FAMILIES)))
        if family == "discrete":
            values = list(map(self._ours, self._list("values")))
            return {"dist": "discrete", "values": values, "weights": self._list("weights")}
        if family in _MOMENTS:
            return self._by_moments(family)
        low, high = sorted(self._ours(self._number(part)) for part in ("lbound", "ubound"))
        return (low + high) / 2 if family == "constant" or low == high else {"dist": "uniform", "min": low, "max": high}

    def _by_moments(self, family: str) -> dict[str, Any]:
        scale, offset = self.meaning.scale, self.meaning.offset
        shift = {"lognorm": offset, "lognorm_mod": offset + scale - 1}.get(family, 0.0)
        moved = 0.0 if _MOMENTS[family] == "lognormal" else offset
        described = {"dist": _MOMENTS[family], "mean": _tidy(self._number("mean") * scale + moved)}
        described["sd"] = _tidy(self._number("sd") * scale)
        for part, name in (("lbound", "min"), ("ubound", "max")):
            if part in self.written and str(self.written[part].cell).lower().lstrip("+-") != "inf":
                described[name] = _tidy(self._number(part) * scale + moved)
        return described | ({"shift": shift} if shift else {}) | ({"reflect": True} if family == "lognorm_mod" else {})

    def _ours(self, value: float) -> float:
        return _tidy(value * self.meaning.scale + self.meaning.offset)

    def _entry(self, part: str) -> SheetCell:
        if part not in self.written:
            raise InputError(f"its distribution needs a :{part} row")
        return self.written[part]

    def _number(self, part: str) -> float:
        line, cell = self._entry(part)
        if (found := numbers.parse(cell, self.decimal)) is None:
            raise InputError(f"{cell!r:.60} on line {line} is not a number")
        if not found.unit:
            return float(found.value)
        converted = units.convert(found.value, found.unit, self.meaning.unit)
        return converted - units.convert(0.0, found.unit, self.meaning.unit) if part == "sd" else converted

    def _list(self, part: str) -> list[float]:
        line, cell = self._entry(part)
        text = str(cell).strip("[]() ")
        pieces = (
            text.split(";") if ";" in text else re.split(r",\s+" if ", " in text and "." not in text else ",", text)
        )
        found = [numbers.parse(piece.strip(), "," if "," in piece else ".") for piece in pieces]
        if any(each is None or each.unit for each in found):
            raise InputError(f"{cell!r:.60} on line {line} is not a comma-separated list of numbers")
        return [each.value for each in found if each]


def _tidy(value: float) -> float:
    """Without the rounding error of a conversion, as in 893.15 − 273.15."""
    return float(f"{value:.13g}")
