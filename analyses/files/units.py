"""The units that fire engineers' tables use, and conversion between them.

A general library would read "C" as coulombs and "min" as either of two things, and would take longer to load than a
whole run does.
"""

import math
import re
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

from ...uq.errors import InputError
from . import clock


class _Unit(NamedTuple):
    measures: str
    scale: float
    offset: float = 0.0  # NaN for a difference of temperatures, which has a scale but no zero


_SCALES: dict[str, dict[str, float]] = {
    "number": {"- 1 ratio fraction share count dimensionless none": 1, "% percent pct": 0.01},
    "time": {
        "ms msec": 1e-3,
        "s sec secs second seconds": 1,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "day days": 86400,
    },
    "length": {
        "m metre metres meter meters": 1,
        "cm centimetres centimeters": 0.01,
        "mm millimetres millimeters": 1e-3,
        "um μm": 1e-6,
        "ft": 0.3048,
        "in inch": 0.0254,
    },
    "area": {"m2 sqm": 1, "cm2": 1e-4, "mm2": 1e-6, "ft2 sqft": 0.3048**2},
    "volume": {"m3": 1, "cm3": 1e-6, "mm3": 1e-9, "ft3": 0.3048**3},
    "mass": {"kg": 1, "g gram grams": 1e-3, "mg": 1e-6, "tonne tonnes": 1e3, "lb lbs": 0.45359237},
    "mass flow": {"kg/s kgs-1": 1, "g/s gs-1": 1e-3, "kg/min": 1 / 60, "g/min": 1e-3 / 60, "kg/h": 1 / 3600},
    "mass flux": {"kg/m2/s kg/m2s kg/s/m2 kg/sm2": 1, "g/m2/s g/m2s g/s/m2 g/sm2": 1e-3},
    "volume flow": {"m3/s": 1, "l/s": 1e-3, "l/min": 1e-3 / 60, "m3/h": 1 / 3600},
    "voltage": {"V volt volts Vdc": 1, "mV millivolts": 1e-3},
    "per length": {"1/m /m m-1": 1, "1/mm mm-1": 1e3},
    "speed": {"m/s ms-1": 1, "mm/s": 1e-3, "cm/s": 0.01, "m/min": 1 / 60, "mm/min": 1e-3 / 60},
    "power": {
        "milliW": 1e-3,
        "W watt watts": 1,
        "kW kilowatt kilowatts": 1e3,
        "MW megawatt megawatts": 1e6,
        "Btu/s": 1055.05585262,
        "Btu/h Btu/hr": 1055.05585262 / 3600,
    },
    "power per area": {"W/m2 Wm-2": 1, "kW/m2 kWm-2": 1e3, "MW/m2 MWm-2": 1e6, "W/cm2": 1e4},
    "energy": {"J": 1, "kJ": 1e3, "MJ": 1e6, "GJ": 1e9},
    "energy per area": {
        "J/m2": 1,
        "kJ/m2 kJm-2": 1e3,
        "MJ/m2 MJm-2 MJ/sqm": 1e6,
        "GJ/m2 GJm-2": 1e9,
        "kWh/m2": 3.6e6,
        "Mcal/m2": 4.1868e6,
    },
    "energy per mass": {"J/kg": 1, "kJ/kg J/g": 1e3, "MJ/kg kJ/g": 1e6},
    "mass per area": {"kg/m2 kgm-2": 1, "g/m2": 1e-3},
    "density": {"kg/m3 kgm-3": 1, "g/cm3": 1e3},
    "conductivity": {"W/mK W/m/K Wm-1K-1 W/mC": 1},
    "heat transfer": {"W/m2K W/m2/K Wm-2K-1": 1, "kW/m2K": 1e3},
    "specific heat": {"J/kgK J/kg/K J/K/kg Jkg-1K-1 J/kgC": 1, "kJ/kgK kJ/kg/K": 1e3},
    "thermal inertia": {"J/m2s1/2K J/m2s0.5K J/m2Ks0.5 J/m2Ks1/2 Jm-2s-1/2K-1 Jm-2K-1s-0.5 J/m2/K/s0.5 Ws0.5/m2K": 1},
    "stress": {"Pa": 1, "kPa kN/m2": 1e3, "MPa N/mm2": 1e6, "GPa": 1e9},
    "force": {"N": 1, "kN": 1e3, "MN": 1e6},
    "force per length": {"N/m": 1, "kN/m": 1e3},
    "yearly rate": {"1/year /year 1/yr 1/a peryear": 1},
}
_UNITS = {
    spelling.lower(): _Unit(measures, scale)
    for measures, scales in _SCALES.items()
    for spellings, scale in scales.items()
    for spelling in spellings.split()
}
_UNITS |= dict.fromkeys(("c", "oc", "celsius"), _Unit("temperature", 1))
_UNITS |= dict.fromkeys(("k", "kelvin"), _Unit("temperature", 1, -273.15))
_UNITS |= dict.fromkeys(("f", "fahrenheit"), _Unit("temperature", 5 / 9, -160 / 9))
_UNITS |= {f"δ{x}": _UNITS[x]._replace(offset=math.nan) for x in "kcf"}


def is_unit(text: str) -> bool:
    return _find(text) is not None


def is_physical(text: str) -> bool:
    """Whether it is a unit, and not that of a plain number."""
    return is_unit(text) and not comparable(text, "-")


def looks_like_unit(text: str) -> bool:
    """Whether it is a unit, or is written as one that is not known here might be."""
    if len(text) > 40:
        return False
    shaped = re.fullmatch(r"[(\[].*[)\]]|[^\d\s]+[/°]\S*|°.*|ppm|m?bar|psi", text)
    return is_unit(text) or bool(shaped) or clock.is_format(text)


def same(first: str, second: str) -> bool:
    """Whether numbers in the `first` unit are already in the `second`."""
    if _is_difference(second) and comparable(first, second):
        return convert(1.0, first, second) == 1
    return _spelling(first) == _spelling(second) or (is_unit(first) and _find(first) == _find(second))


def comparable(first: str, second: str) -> bool:
    one, other = _find(first), _find(second)
    return one is not None and other is not None and one.measures == other.measures


def of_difference(unit: str) -> str:
    """The unit of a difference between two values in `unit`."""
    return unit if not comparable(unit, "K") else "ΔK" if same(unit, "ΔK") else "Δ°F"


def convert(values: Any, given: str, wanted: str) -> Any:
    """Values in the unit `given`, as the unit `wanted`. The empty unit is that of a plain number."""
    if _spelling(given) == _spelling(wanted):
        return values
    source, target = _find(given or "-"), _find(wanted or "-")
    if source is None or target is None or source.measures != target.measures:
        cause = "is not a unit that fireuq knows" if source is None else f"measures {source.measures}"
        raise InputError(f"{given!r} {cause}, and {wanted or 'a plain number'} is needed")
    if _is_difference(wanted):
        return values * source.scale / target.scale
    if _is_difference(given):
        raise InputError(f"{given!r} is a difference of temperatures, and a temperature in {wanted} is needed")
    return values if source == target else (values * source.scale + (source.offset - target.offset)) / target.scale


def _is_difference(text: str) -> bool:
    return (unit := _find(text)) is not None and math.isnan(unit.offset)


@lru_cache(4096)
def _find(text: str) -> _Unit | None:
    spelling = _spelling(text)
    return _UNITS.get(spelling.replace("_", "/")) or _UNITS.get(spelling.replace("_", ""))


def _spelling(text: str) -> str:
    # Letter case means nothing, but a calorimeter's milliwatts must not pass for megawatts.
    text = re.sub(r"(?<![A-Za-z])m(?=[WJ])", "milli", text)
    text = (
        unicodedata.normalize("NFKC", text.replace("Â", ""))
        .lower()
        .replace("⁄", "/")
        .replace("−", "-")
        .replace("–", "-")
    )
    return re.sub(
        r"deg(?:rees?|\.)?_?|[\s()\[\]{}^*·⋅°\u030a\u309a]|(?<=[a-z])\.",
        "",
        text.replace("_per_", "/").replace(" per ", "/"),
    )
