"""Loads, model factors and the scatter of materials, from the JCSS Probabilistic Model Code."""

import math
from pathlib import Path
from typing import Any

from ....uq.errors import InputError, is_number, unknown
from ... import registry
from .kinds import Kind, Preset, cited

_CODE = "JCSS Probabilistic Model Code, "

# A₀ in m², and the mean, s_v and s_u in kN/m².
_SUSTAINED = {
    "office": (20, 0.5, 0.3, 0.6),
    "residence": (20, 0.3, 0.15, 0.3),
    "hotel-room": (20, 0.3, 0.05, 0.1),
    "patient-room": (20, 0.4, 0.3, 0.6),
    "library": (20, 1.7, 0.5, 1.0),
    "classroom": (100, 0.6, 0.15, 0.4),
    "retail": (100, 0.9, 0.6, 1.6),
    "storage": (100, 3.5, 2.5, 6.9),
}
_KAPPA = 2.0
_FIRE_LOADS = {
    "dwelling": (500, 0.2),
    "office": (600, 0.3),
    "school": (350, 0.2),
    "hospital": (450, 0.3),
    "hotel": (300, 0.25),
}


def _sustained(use: str, area: float, kappa: float) -> dict[str, Any]:
    reference, mean, between, within = _SUSTAINED[use]
    return {"dist": "gamma", "mean": mean, "sd": math.sqrt(between**2 + within**2 * kappa * min(1, reference / area))}


def sustained_load(entry: dict[str, Any], _: Path) -> Preset:
    """`{ sustained_load = "USE", area = ..., kappa = ... }`: the imposed load at any one time, over an area in m²."""
    use, area, kappa = str(entry["sustained_load"]).removeprefix("jcss-"), entry.get("area"), entry.get("kappa", _KAPPA)
    keys = ("sustained_load", "area", "kappa")
    faults = [unknown("key", key, keys) for key in entry if key not in keys]
    faults += [unknown("use", use, _SUSTAINED)] * (use not in _SUSTAINED)
    if not is_number(area) or area <= 0:  # type: ignore[operator]
        faults.append(f"area must be the influence area, above 0 m², not {area!r}")
    if not is_number(kappa) or kappa < 1:
        faults.append(f"kappa must be a number of at least 1, not {kappa!r}")
    if faults:
        raise InputError(*faults)
    source = f"{_CODE}2.2: sustained load, {use}, over {area:g} m², with κ = {kappa:g}"
    return Preset(_sustained(use, entry["area"], kappa), source + ", which is assumed" * ("kappa" not in entry))


registry.provide("entry", "sustained_load", sustained_load)


def _lognormal(mean: float, cov: float) -> dict[str, Any]:
    return {"dist": "lognormal", "mean": mean, "cov": cov}


def _presets(source: str, values: dict[str, Any]) -> dict[str, Preset]:
    return cited(_CODE + source, {f"jcss-{name}": value for name, value in values.items()})


FIRE_LOADS = _presets(
    "2.20, which gives the mean and cov; the Gumbel form is assumed",
    {use: {"dist": "gumbel", "mean": mean, "cov": cov} for use, (mean, cov) in _FIRE_LOADS.items()},
)

KINDS = {
    "imposed_load": Kind(
        "kN/m²",
        _presets(
            f"2.2: sustained load, with no reduction for area; κ = {_KAPPA:g} is assumed",
            {use: _sustained(use, row[0], _KAPPA) for use, row in _SUSTAINED.items()},
        ),
    ),
    "load_factor": Kind(
        "",
        _presets(
            "3.9, for cold design",
            {
                "frame-moment": _lognormal(1, 0.1),
                "axial-force": _lognormal(1, 0.05),
                "plate-moment": _lognormal(1, 0.2),
            },
        ),
    ),
    "resistance_factor": Kind(
        "",
        _presets(
            "3.9, for cold design", {"steel-bending": _lognormal(1, 0.05), "concrete-bending": _lognormal(1.2, 0.15)}
        ),
    ),
    "yield_strength": Kind(
        "MPa",
        _presets(
            "structural steel: a mean of f_y exp(−0.07 u) − 20, with u = −1.5, the low end of its range",
            {f"s{grade}": _lognormal(round(grade * math.exp(1.5 * 0.07) - 20, 1), 0.07) for grade in (235, 275, 355)},
        ),
    ),
    "elastic_modulus": Kind("MPa", _presets("structural steel", {"steel": _lognormal(210_000, 0.03)})),
    "bar_strength": Kind(
        "MPa",
        _presets("reinforcing steel", {f"b{x}": {"dist": "normal", "mean": x + 60, "sd": 30} for x in (300, 400, 500)}),
    ),
    "bar_area_factor": Kind("", _presets("reinforcing steel", {"bars": {"dist": "normal", "mean": 1, "cov": 0.02}})),
    "cover_deviation": Kind("mm", _presets("dimensions", {"bottom": {"dist": "normal", "mean": 0, "sd": 5}})),
    "concrete_weight": Kind(
        "kN/m³", _presets("self weight", {"concrete": {"dist": "normal", "mean": 24, "cov": 0.04}})
    ),
}
