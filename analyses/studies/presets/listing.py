"""The presets and the named targets, as `fireuq list` shows them."""

from statistics import NormalDist
from typing import Any

from ....uq.results.tables import Table
from .targets import BANDED, TARGETS, convert_period
from .values import KINDS


def preset_tables() -> list[Table]:
    return [
        Table(
            name,
            ["preset", "value", "unit", "source"],
            [[key, _written(preset.value), kind.unit, preset.source] for key, preset in kind.presets.items()],
            f"Also for {' and '.join(kind.inputs)}." if kind.inputs else "",
        )
        for name, kind in KINDS.items()
        if name != "target"
    ]


def target_tables(years: float = 50) -> list[Table]:
    """Each target for one year, and converted to a reference period of `years`."""
    rows: list[list[Any]] = []
    for name, target in TARGETS.items():
        converted = convert_period(target.annual, 1, years)
        rows.append([name, target.annual, _beta(target.annual), converted, _beta(converted), "; ".join(target[1:])])
    rows += [
        [name, *[None] * 4, f"by the building's {measure}: {', '.join(bands.values())}"]
        for name, (measure, bands) in BANDED.items()
    ]
    columns = ["name", "annual", "beta", "period", "period_beta", "meaning"]
    return [
        Table(
            "Targets",
            columns,
            rows,
            f"Probabilities of failure, and β, for one year and for a period of {years:g} years.",
        )
    ]


def _beta(probability: float) -> float | None:
    return -NormalDist().inv_cdf(probability) if 0 < probability < 1 else None


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(item if key == "dist" else f"{key} {item:g}" for key, item in value.items())
    return f"{value:g}"
