"""The likely cause of a value that no one can have meant: another unit, per cent, or a logarithm's parameters."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from ..distributions.base import Distribution
from .model import Input

_MOST_COV = 3.0
"""A larger coefficient of variation is far more often a percentage than a measured scatter."""

_Conversion = float | Callable[[float], float]
_PER_CENT: dict[str, _Conversion] = {"per cent": 0.01}

# For each unit, those that are mistaken for it, the likeliest first, and what converts a value from each.
_MISTAKEN: dict[str, dict[str, _Conversion]] = {
    "m": {"mm": 1e-3, "cm": 1e-2},
    "mm": {"m": 1e3, "cm": 10, "µm": 1e-3},
    "m²": {"mm²": 1e-6, "cm²": 1e-4},
    "1/m": {"1/mm": 1e3, "1/cm": 100},
    "s": {"min": 60, "h": 3600, "ms": 1e-3},
    "min": {"s": 1 / 60, "h": 60},
    "h": {"min": 1 / 60, "s": 1 / 3600},
    "°C": {"K": lambda x: x - 273.15, "°F": lambda x: (x - 32) / 1.8},
    "K": {"°C": lambda x: x + 273.15, "°F": 1 / 1.8},
    "m/s": {"mm/s": 1e-3, "m/min": 1 / 60},
    "mm/min": {"m/min": 1e3, "mm/s": 60, "m/s": 6e4, "mm/h": 1 / 60},
    "m³/s": {"m³/h": 1 / 3600, "L/s": 1e-3},
    "MW": {"kW": 1e-3, "W": 1e-6},
    "kW": {"MW": 1e3, "W": 1e-3},
    "MW/m²": {"kW/m²": 1e-3, "W/m²": 1e-6},
    "kW/m²": {"MW/m²": 1e3, "W/m²": 1e-3},
    "kW/s²": {"MW/s²": 1e3, "W/s²": 1e-3},
    "MJ/m²": {"kJ/m²": 1e-3, "J/m²": 1e-6, "kg of wood per m²": 17.5, "GJ/m²": 1e3},
    "MJ/kg": {"kJ/kg": 1e-3, "J/kg": 1e-6},
    "W/(m K)": {"mW/(m K)": 1e-3, "kW/(m K)": 1e3},
    "W/(m² K)": {"kW/(m² K)": 1e3},
    "J/(kg K)": {"kJ/(kg K)": 1e3},
    "J/(m² s^½ K)": {"kJ/(m² s^½ K)": 1e3, "J²/(m⁴ s K²), as kρc before its square root": lambda x: abs(x) ** 0.5},
    "kg/m³": {"t/m³": 1e3, "kN/m³": 102},
    "MPa": {"Pa": 1e-6, "kPa": 1e-3, "ksi": 6.895, "GPa": 1e3},
    "kN": {"N": 1e-3, "MN": 1e3},
    "kN/m²": {"N/m²": 1e-3, "MPa": 1e3},
    "1/m²": {"m² per person": lambda x: 1 / x},
    "1/(min m)": {"1/(s m)": 60},
    "1/year": _PER_CENT | {"years, as a return period": lambda x: 1 / x},
    "1/(m² year)": {"millionths": 1e-6},
    "%": {"shares of 1": 100},
}

# The sizes that a limit on an output in each unit is likely to have.
_THRESHOLDS = {"min": (0, 480), "°C": (0, 1400), "MW": (0, 999), "kW/m²": (0, 999), "mm": (0.1, 5000), "m": (0, 499)}
_RATINGS = (5, 480)  # min


def likely_cause(entry: Any, declared: Input, typical: float | None = None) -> str:
    """A question that names the slip behind a number or a distribution, or "" if none would explain it.

    `typical` is a value of the distribution that is out of range, and by default its median.
    """
    if not isinstance(entry, Distribution):
        return _other_unit(entry, declared)
    if found := next(_logarithms(entry, declared), ""):
        return found
    typical = float(entry.quantile(0.5)) if typical is None else typical
    cov, mean = entry.parameters.get("cov", 0), entry.parameters.get("mean", math.nan)
    if cov > _MOST_COV or (cov >= 1 and _fits(mean, declared)):
        return _as_per_cent(cov)
    if cov == 0 and _fits(mean, declared) and entry.parameters.get("sd", 0) >= mean:
        return "Is its sd in another unit than its mean, or a cov in per cent?"
    return "" if _fits(typical, declared) else _other_unit(typical, declared)


def odd_scatter(entry: Distribution, declared: Input) -> str:
    """What is unlikely about a distribution's own `cov` or `sd`, which truncation may hide from its values."""
    given = entry.parameters
    if given.get("cov", 0) > _MOST_COV:
        return f"has a cov of {given['cov']:g}. {_as_per_cent(given['cov'])}"
    if declared.plausible is None or "sd" not in given:
        return ""
    sd, mean, (low, high) = given["sd"], given["mean"], declared.plausible
    if sd > _MOST_COV * (high - low) and _fits(mean, declared):
        return f"has an sd of {sd:g} beside a mean of {mean:g}. Is the sd in another unit, or a cov in per cent?"
    if entry.family in ("lognormal", "gumbel") and 0.05 <= sd < min(1, 0.003 * mean):
        return f"has an sd of only {sd:g} beside a mean of {mean:g}. Is that its cov, or the sd of its logarithm?"
    return ""


def odd_threshold(output: str, threshold: float, unit: str, reached: bool) -> str:
    """A question that names the slip behind a failure criterion. One that the samples have `reached` is not far out."""
    if unit == "°C" and threshold > 400 and (round(threshold % 50, 2) == 23 or round(threshold % 1, 2) == 0.15):
        return f"Is it in K? Then {threshold:g} is {threshold - 273.15:.4g} °C."
    is_rating = unit == "min" and output.endswith(("equivalence", "resistance"))
    ends = _RATINGS if is_rating else _THRESHOLDS.get(unit)
    if ends is None or reached or threshold < 0 or ends[0] <= threshold <= ends[1]:
        return ""
    return _other_unit(threshold, Input(unit, plausible=ends))


def _as_per_cent(cov: float) -> str:
    return f"Is the cov in per cent? {cov:g} % is cov = {cov / 100:g}."


def _fits(value: float, declared: Input) -> bool:
    low, high = declared.plausible or declared.limits
    return bool(low <= value <= high and declared.allows(value))


def _logarithms(entry: Distribution, declared: Input) -> Iterator[str]:
    given = entry.parameters
    if entry.family != "lognormal" or entry.reflect or "shift" in given:
        return
    if "mu" in given:
        median = math.exp(min(given["mu"], 700))
        if (given["sigma"] > 2) if _fits(median, declared) else _fits(given["mu"], declared):
            yield "Are mu and sigma those of the variable itself? They describe its logarithm; give mean and sd."
    elif (
        given.get("sd", 0) <= 2
        and not _fits(mean := given["mean"], declared)
        and _fits(math.exp(min(mean, 700)), declared)
    ):
        question, other = (
            "Are mean and sd those of its logarithm? Give those as mu and sigma.",
            _other_unit(mean, declared),
        )
        yield " ".join((question, other) if mean >= 1 else (other, question)).strip()


def _other_unit(value: float, declared: Input) -> str:
    if not math.isfinite(value) or value == 0:
        return ""
    if declared.meaning.startswith("probability") and 0 < value < 1 and _fits(1 - value, declared):
        return f"It is the {declared.meaning}; is {value:.4g} that of the opposite?"
    is_share = not declared.unit and (declared.plausible or declared.limits)[1] <= 20
    for unit, conversion in (_PER_CENT if is_share else _MISTAKEN.get(declared.unit, {})).items():
        meant = conversion(value) if callable(conversion) else value * conversion
        if _fits(meant, declared) and (declared.plausible or is_share):
            return f"Is it in {unit}? Then {value:.6g} is {f'{meant:.4g} {declared.unit}'.strip()}."
    return ""
