"""The presets, by the input that each is for."""

import math

from . import jcss
from .kinds import Kind, Preset, cited
from .targets import TARGETS

SIMULATED = "Simulated: "
"""How the source begins for an input that is another study's output."""


CITATION = "Preset "
"""How it begins for a preset."""

HOT = "-hot"
"""Ends the name of a material's properties in a fire."""


_SCHLEICH, _BAKER = "Schleich et al. (2002), ", "Wade and Baker (2022), "

_MEAN_FIRE_LOADS = {
    "dwelling": 780,
    "hospital": 230,
    "hotel": 310,
    "library": 1500,
    "office": 420,
    "school": 285,
    "shopping-centre": 600,
    "theatre": 300,
    "transport": 100,
}
_NCC_FIRE_LOADS = {
    "ncc-very-high": {"dist": "normal", "mean": 1000, "sd": 750, "min": 300, "max": 2500},
    "ncc-high": {"dist": "normal", "mean": 780, "sd": 115, "min": 200},
    "ncc-medium": {"dist": "normal", "mean": 500, "sd": 150, "min": 200},
    "ncc-low": {"dist": "normal", "mean": 300, "sd": 90, "min": 100},
}
_GROWTH_TIMES = {"slow": 600, "medium": 300, "fast": 150, "ultra-fast": 75}
_GROWTH_RATES = {name: name for name in _GROWTH_TIMES} | {
    "gallery": "slow",
    "storage-few-combustibles": "slow",
    "dwelling": "medium",
    "hotel": "medium",
    "office": "medium",
    "storage-cotton": "medium",
    "shop": "fast",
    "storage-foam-or-timber": "fast",
    "chemical-plant": "ultra-fast",
    "storage-alcohol-or-upholstery": "ultra-fast",
}
_LIMIT_TIMES = {"slow": 25, "medium": 20, "fast": 15}

# Conductivity, density and specific heat at 20 °C, which is what EN 1991-1-2 Annex A takes.
_MATERIALS = {
    "concrete": (2, 2300, 900),
    "lightweight-concrete": (1, 1500, 840),
    "steel": (54, 7850, 425),
    "gypsum-insulation": (0.035, 128, 800),
    "sealing-cement": (0.0483, 200, 751),
    "calcium-silicate-board": (0.0685, 450, 748),
    "wood": (0.1, 450, 1113),
    "brick": (1.04, 2000, 1113),
    "glass": (0.78, 2700, 840),
}
_MATERIALS_SOURCE = _SCHLEICH + "section 3.3, at 20 °C"

# The same table at 500 °C, for protection. The board's figures lie on the line between its rows at 450 and 1050 °C.
_HOT_MATERIALS = {
    "concrete": (1.21, 2300, 1164),
    "lightweight-concrete": (0.6875, 1500, 840),
    "gypsum-insulation": (0.12, 128, 1050),
    "sealing-cement": (0.1128, 200, 1052),
    "calcium-silicate-board": (0.1003, 450, 1092),
    "brick": (1.18, 2000, 1135),
}


def _material(name: str, unit: str, column: int) -> Kind:
    values = {material: row[column] for material, row in _MATERIALS.items()}
    hot = cited(_SCHLEICH + "section 3.3, at 500 °C", {x + HOT: row[column] for x, row in _HOT_MATERIALS.items()})
    return Kind(unit, cited(_MATERIALS_SOURCE, values) | hot, (f"lining_{name}", f"protection_{name}"))


_NONE = {"none": Preset(1, "No such measure")}
_BRIGADES = {
    f"{kind}-{minutes}-min": probability
    for kind, row in (("professional", (0.05, 0.1, 0.2)), ("volunteer", (0.1, 0.2, 1)))
    for minutes, probability in zip((10, 20, 30), row, strict=True)
}

KINDS = {
    "fled": Kind(
        "MJ/m²",
        cited(
            _SCHLEICH + "Table 4.2",
            {name: {"dist": "gumbel", "mean": mean, "cov": 0.3} for name, mean in _MEAN_FIRE_LOADS.items()},
        )
        | cited("Australian NCC, in " + _BAKER + "Table 20", _NCC_FIRE_LOADS)
        | cited("C/VM2 design value, in " + _BAKER + "Table 27", {f"cvm2-{q}": q for q in (400, 800, 1200)})
        | cited(
            "C/VM2 design value for one tier or one metre, in " + _BAKER + "Table 27; high storage is at least 2400",
            {"cvm2-per-car-tier": 400, "cvm2-per-storage-metre": 800},
        )
        | jcss.FIRE_LOADS,
    ),
    "growth_time": Kind(
        "s", cited(_SCHLEICH + "Table 4.3", {name: _GROWTH_TIMES[rate] for name, rate in _GROWTH_RATES.items()})
    ),
    "limit_time": Kind("min", cited("EN 1991-1-2 Annex A, in Wade and Frank (2019), section 4.1.1", _LIMIT_TIMES)),
    "thermal_inertia": Kind(
        "J/(m² s^½ K)",
        cited(_MATERIALS_SOURCE, {name: round(math.sqrt(math.prod(row)), 1) for name, row in _MATERIALS.items()})
        | cited(
            "C/VM2, in " + _BAKER + "Table 25",
            {
                "cvm2-insulating": 400,
                "cvm2-plasterboard": 700,
                "cvm2-lightweight-concrete": 1100,
                "cvm2-concrete": 1700,
                "cvm2-sheet-steel": 2500,
            },
        ),
    ),
    "conductivity": _material("conductivity", "W/(m K)", 0),
    "density": _material("density", "kg/m³", 1),
    "specific_heat": _material("specific_heat", "J/(kg K)", 2),
    "kb": Kind(
        "min m²/MJ",
        cited(
            "C/VM2, in " + _BAKER + "Table 25",
            {
                "insulating": 0.1,
                "plasterboard": 0.09,
                "lightweight-concrete": 0.08,
                "concrete": 0.065,
                "sheet-steel": 0.04,
            },
        ),
    ),
    "fm": Kind(
        "",
        cited(
            "C/VM2, in " + _BAKER + "Table 26",
            {"unsprinklered": 1, "sprinklered": 0.5, "brittle-unsprinklered": 1.25, "brittle-sprinklered": 1},
        ),
    ),
    "ignition_rate": Kind(
        "1/(m² year)", cited(_SCHLEICH + "Table 5.1", {"dwelling": 30e-6, "office": 10e-6, "industrial": 10e-6})
    ),
    "occupants_fail": Kind(
        "", cited(_SCHLEICH + "Table 5.1", {"dwelling": 0.25, "office": 0.4, "industrial": 0.55}) | _NONE
    ),
    "public_brigade_fails": Kind(
        "",
        cited(_SCHLEICH + "Table 5.1, the worse end of the range", {"dwelling": 0.1, "office": 0.1, "industrial": 0.2})
        | _NONE,
    ),
    "severe_fire_rate": Kind(
        "1/(m² year)",
        cited(
            _SCHLEICH + "Table 5.2, the worse end of the range", {"office": 4e-7, "dwelling": 9e-7, "industrial": 1e-6}
        ),
    ),
    "activation": Kind(
        "",
        cited(
            _SCHLEICH + "Table 5.11, relative to an office",
            {"museum": 0.1, "normal": 1, "machine-works": 10, "laboratory": 100, "paint-factory": 1000},
        ),
    ),
    "brigade_fails": Kind(
        "",
        cited(_SCHLEICH + "Table 5.3", _BRIGADES) | cited(_SCHLEICH + "section 5.4.5", {"works": 0.02}) | _NONE,
        ("p2",),
    ),
    "detection_fails": Kind("", cited(_SCHLEICH + "Table 5.4", {"smoke": 0.0625, "heat": 0.25}) | _NONE, ("p3",)),
    "transmission_fails": Kind("", cited(_SCHLEICH + "Table 5.4", {"automatic": 0.25}) | _NONE),
    "sprinklers_fail": Kind(
        "",
        cited(
            _SCHLEICH + "Table 5.5 and section 5.4.5",
            {"normal": 0.02, "one-independent-supply": 0.01, "two-independent-supplies": 0.005},
        )
        | cited(_SCHLEICH + "Table 5.5, which gives this as the least", {"low-standard": 0.05})
        | _NONE,
        ("p4",),
    ),
    **jcss.KINDS,
    "epsilon": Kind(
        "",
        cited("The ε of a random material law", {"standard-normal": {"dist": "normal", "mean": 0, "sd": 1}}),
        ("strength_epsilon", "spray_epsilon"),
    ),
    "target": Kind("1/year", {name: Preset(each.annual, each.source) for name, each in TARGETS.items()}),
}
