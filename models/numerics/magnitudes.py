"""Warns of a number that is plainly in the wrong unit, such as a thickness of 20 m."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

import jax
import numpy as np

_P = ParamSpec("_P")
_Returned = TypeVar("_Returned")


class _Usual(NamedTuple):
    """A quantity's unit and range, and the unit that a value `below` or `above` the range is probably in.

    A value past `far` is not in that unit either, and is taken as meant.
    """

    unit: str
    low: float
    high: float
    below: str = ""
    above: str = ""
    far: float = np.inf


_PLAN, _HEIGHT = _Usual("m", 0, 700, above="mm"), _Usual("m", 0, 100, above="mm")
_PLATE, _SIDE = _Usual("m", 0, 0.5, above="mm"), _Usual("m", 0, 5, above="mm")
_SHARE, _AREA = _Usual("shares of 1", 0, 2, above="per cent"), _Usual("m²", 0, 500_000, above="mm²")
_DENSITY, _SECONDS = _Usual("kg/m³", 8, 25_000, below="t/m³"), _Usual("s", 61, np.inf, below="min")
_FACTOR = _Usual("1/m", 3, 20_000, below="1/mm")

# By the name of an argument or a field. One that follows its function's or its class's name comes first.
_USUAL: Mapping[str, _Usual] = {
    **dict.fromkeys(("depth", "breadth", "width", "distance"), _PLAN),
    **dict.fromkeys(("height", "window_height", "sill", "elevation", "ceiling_return", "buckling_length"), _HEIGHT),
    **dict.fromkeys(("web", "flange", "root", "wall", "thickness"), _PLATE),
    **dict.fromkeys(("i_section.depth", "i_section.width", "diameter"), _SIDE),
    **dict.fromkeys(("rectangular_hollow.depth", "rectangular_hollow.width", "gyration"), _SIDE),
    **dict.fromkeys(("area", "window_area", "vent_area", "roof_opening"), _AREA),
    **dict.fromkeys(("emissivity", "shadow_factor", "position", "load_ratio", "moisture", "discharge"), _SHARE),
    **dict.fromkeys(("window_ratio", "roof_ratio", "radiative_fraction", "adaptation"), _SHARE),
    **dict.fromkeys(("limit_time", "peak_time", "heating_time"), _SECONDS),
    **dict.fromkeys(("supply", "extraction"), _Usual("m³/s", 0, 500, above="m³/h")),
    **dict.fromkeys(("density", "steel_density"), _DENSITY),
    "Layer.thickness": _Usual("m", 0, 3, above="mm"),
    "Section.area": _Usual("m²", 0, 5, above="mm²"),
    "Section.perimeter": _Usual("m", 0, 30, above="mm"),
    **dict.fromkeys(("plastic_modulus", "elastic_modulus"), _Usual("m³", 0, 5, above="mm³ or cm³")),
    "section_factor": _FACTOR,
    "utilisation": _Usual("shares of 1", 0, 5, above="per cent"),
    "conductivity": _Usual("W/(m K)", 0.001, 500, below="kW/(m K)", above="mW/(m K)"),
    "ProtectedMember.conductivity": _Usual("W/(m K)", 0.001, 10, below="kW/(m K)", above="mW/(m K)"),
    "specific_heat": _Usual("J/(kg K)", 50, np.inf, below="kJ/(kg K)"),
    "thermal_inertia": _Usual("J/(m² s^½ K)", 20, 50_000, below="kJ/(m² s^½ K)", above="its square, kρc"),
    "fire_load": _Usual("MJ/m²", 0, 60_000, above="kJ/m² or J/m²"),
    "hrr_density": _Usual("MW/m²", 0, 20, above="kW/m²"),
    "power": _Usual("MW", 0, 500, above="kW"),
    "heat_of_combustion": _Usual("MJ/kg", 0, 150, above="kJ/kg"),
    "speed": _Usual("m/s", 0, 0.1, above="mm/s"),
    "growth_time": _Usual("s", 20, np.inf, below="min"),
    "record": _Usual("s", 361, np.inf, below="min"),
    "strength": _Usual("MPa", 10, 3000, below="GPa", above="Pa or kPa"),
    "critical_moment": _Usual("MN m", 0, 100, above="kN m", far=1e6),
    "critical_temperature": _Usual("°C", -np.inf, 800, above="K"),
    "near_field_temperature": _Usual("°C", -np.inf, 1300, above="K"),
    **dict.fromkeys(("initial", "behind"), _Usual("°C", -np.inf, 270, above="K", far=330)),
}
_BRIEF = 360.0  # s. No fire that is hotter than `_HOT` has ended by then, but most do in as many minutes.
_HOT = 700.0


def in_si_units(function: Callable[_P, _Returned]) -> Callable[_P, _Returned]:
    """The same function, which first looks at those of its arguments that JAX is not tracing."""
    names = list(inspect.signature(function).parameters)

    @wraps(function)
    def watched(*arguments: _P.args, **keywords: _P.kwargs) -> _Returned:
        for name, value in (*zip(names, arguments, strict=False), *keywords.items()):
            for doubt in _doubts(function.__name__, name, value):
                warnings.warn(f"{function.__name__}: {doubt}", stacklevel=2)
        return function(*arguments, **keywords)

    return watched


def _doubts(owner: str, name: str, value: Any) -> Iterator[str]:
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        if value._fields == ("time", "temperature") and 0 < _most(value[0]) <= _BRIEF and _most(value[1]) > _HOT:
            yield f"the fire's time ends at {_most(value[0]):g} s. Is it in min?"
        for field, inner in zip(value._fields, value, strict=True):
            yield from _doubts(type(value).__name__, field, inner)
    elif usual := _USUAL.get(f"{owner}.{name}") or _USUAL.get(name):
        most = _most(value)
        other = usual.below if 0 < most < usual.low else usual.above if usual.high < most < usual.far else ""
        if other:
            label = f"{owner}.{name}" if owner[0].isupper() else name
            yield f"{label} is in {usual.unit}, so {most:g} is implausible. Is it in {other}?"
    elif isinstance(value, list | tuple) and value and isinstance(value[0], tuple):
        for inner in value:
            yield from _doubts(owner, name, inner)


def _most(value: Any) -> float:
    """The greatest of some numbers, or NaN if there is none to see."""
    if isinstance(value, float | int):
        return float(value)
    seen = [np.asarray(x) for x in jax.tree.leaves(value) if not isinstance(x, jax.core.Tracer)]
    return max((float(x.max()) for x in seen if x.size and x.dtype.kind in "fiu"), default=np.nan)
