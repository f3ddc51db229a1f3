"""The cells of one of a sheet's parameters, as a number or a distribution."""

import math
import re
from typing import Any

from ...uq.errors import InputError, unknown
from ..files import numbers, units
from .layout import SheetCell
from .vocabulary import Meaning

_FAMILIES = {
    "norm_": "normal",
    "normal": "normal",
    "lognorm_": "lognormal",
    "lognormal": "lognormal",
    "lognorm_mod_": "reflected",
    "lognormal_mod": "reflected",
    "gumbel_r_": "gumbel",
    "gumbel": "gumbel",
    "uniform_": "uniform",
    "constant_": "constant",
    "discrete_": "discrete",
    "br187_hrr_density_": "br187 power",
    "br187_fuel_load_density_": "br187 load",
}
_BY_SPELLING = {name.replace("_", ""): family for name, family in _FAMILIES.items()}
_BR187_POWERS = ((0.32, 0.57), (0.15, 0.65))  # MW/m², the ranges for dwellings and for offices
_BR187_LOADS = ((780.0, 234.0), (420.0, 126.0))  # MJ/m², their means and standard deviations
_PARTS = ("", "dist", "mean", "sd", "lbound", "ubound", "value", "values", "weights")


class Parameter:
    """After `converted`, `unused` lists the parts that were filled in and had no effect that they might have had."""

    def __init__(self, parts: dict[str, SheetCell], meaning: Meaning, decimal: str) -> None:
        # A spreadsheet writes NaN in the rows that a case's own distribution has no use for.
        self.parts = {part: entry for part, entry in parts.items() if not numbers.is_missing(entry.cell)}
        self.written, self.meaning, self.decimal = parts, meaning, decimal
        self.unused = [part for part in parts if part not in _PARTS]

    def converted(self) -> Any:
        """A number, or a distribution as a study file writes it."""
        if "dist" not in self.parts:
            if "" not in self.written:
                raise InputError("it has neither a value nor a :dist row")
            return self._ours(self._number(""))
        if "" in self.parts:
            raise InputError(f"line {self.parts[''].line} gives a value and line {self.parts['dist'].line} a dist")
        family = _BY_SPELLING.get(re.sub(r"[_ ]", "", str(self.parts["dist"].cell).lower()))
        if family is None:
            raise InputError(unknown("dist", self.parts["dist"].cell, _FAMILIES))
        if family == "discrete":
            values = list(map(self._ours, self._list("values")))
            return {"dist": "discrete", "values": values, "weights": self._list("weights")}
        if family == "constant":
            return self._constant()
        if family == "uniform":
            return self._uniform()
        if family == "br187 power":
            return _equal_mixture([self._between(*self._within_bounds(*ends)) for ends in _BR187_POWERS])
        if family == "br187 load":
            return _equal_mixture([self._by_moments("gumbel", *moments) for moments in _BR187_LOADS])
        return self._by_moments(family, self._number("mean"), self._number("sd"))

    def _constant(self) -> float:
        """The bounds come before a value, as in SFEPRAPY."""
        if "value" in self.parts and not {"lbound", "ubound"} <= {*self.parts}:
            return self._ours(self._number("value"))
        if not {"lbound", "ubound"} & {*self.written}:
            raise InputError("its distribution needs a :value row, or an :lbound and a :ubound row")
        middle = (self._number("lbound") + self._number("ubound")) / 2
        self.unused += ["value"] * ("value" in self.parts and not math.isclose(self._number("value"), middle))
        return self._ours(middle)

    def _uniform(self) -> Any:
        """Two bounds come before a mean and an sd, which only SFEPRAPY's later versions read."""
        ends = None
        if {"mean", "sd"} <= {*self.parts}:
            mean, sd = self._number("mean"), self._number("sd")
            ends = mean - math.sqrt(3) * sd, mean + math.sqrt(3) * sd
        if ends is not None and not {"lbound", "ubound"} <= {*self.parts}:
            return self._between(*self._within_bounds(*ends))
        low, high = sorted(self._number(part) for part in ("lbound", "ubound"))
        if ends is not None and ends[0] < ends[1] and max(ends[0] - low, high - ends[1]) > 1e-3 * (high - low):
            self.unused += ["mean", "sd"]
        return self._between(low, high)

    def _between(self, low: float, high: float) -> Any:
        return self._ours(low) if low == high else {"dist": "uniform", "min": self._ours(low), "max": self._ours(high)}

    def _within_bounds(self, low: float, high: float) -> tuple[float, float]:
        bounds = self._bounds()
        ends = max(low, bounds.get("min", low)), min(high, bounds.get("max", high))
        if ends[0] > ends[1]:
            raise InputError(f"its bounds and sd leave nothing of the range from {low:g} to {high:g}")
        return ends

    def _bounds(self) -> dict[str, float]:
        return {
            name: self._number(part)
            for part, name in (("lbound", "min"), ("ubound", "max"))
            if part in self.written and str(self.written[part].cell).lower().lstrip("+-") not in ("inf", "nan", "none")
        }

    def _by_moments(self, family: str, mean: float, sd: float) -> dict[str, Any]:
        scale, offset = self.meaning.scale, self.meaning.offset
        shift = {"lognormal": offset, "reflected": offset + scale - 1}.get(family, 0.0)
        dist = "lognormal" if family == "reflected" else family
        moved = 0.0 if dist == "lognormal" else offset
        described: dict[str, Any] = {"dist": dist, "mean": _tidy(mean * scale + moved), "sd": _tidy(sd * scale)}
        described |= {name: _tidy(bound * scale + moved) for name, bound in self._bounds().items()}
        return described | ({"shift": shift} if shift else {}) | ({"reflect": True} if family == "reflected" else {})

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


def _equal_mixture(components: list[Any]) -> dict[str, Any]:
    return {"dist": "mixture", "components": components, "weights": [0.5, 0.5]}


def _tidy(value: float) -> float:
    """Without the rounding error of a conversion, as in 893.15 − 273.15."""
    return float(f"{value:.13g}")
