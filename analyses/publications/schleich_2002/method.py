"""From the frequency of severe fires to a factor on the fire load, for any distribution of that load."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..conditional import REACH, Conditional

REFERENCE_RATE = 4e-7
"""Severe fires per m² and year in an office, the reference occupancy (5.4.5)."""

_REFERENCE_AREA = 1000.0
"""m². The simplified method takes its factors for occupancy and measures at this area."""

ORDINARY = {"occupants_fail": "occupants", "public_brigade_fails": "public brigade"}
MEASURES = {
    "sprinklers_fail": "sprinklers",
    "detection_fails": "automatic detection",
    "transmission_fails": "alarm transmission",
    "brigade_fails": "nearby or works brigade",
}


def occupancy_rate(x: Mapping[str, Any]) -> Any:
    """p₁: severe fires per m² and year, with no active measure."""
    return x["ignition_rate"] * x["activation"] * math.prod(x[name] for name in ORDINARY)


def severe_fires(x: Mapping[str, Any]) -> Any:
    """Severe fires in the compartment a year, by equation 5.1."""
    return occupancy_rate(x) * x["floor_area"] * math.prod(x[name] for name in MEASURES)


def event_tree(x: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each barrier in turn, with the fires a year that it stops and that pass it."""
    barriers, fires = ORDINARY | MEASURES, x["ignition_rate"] * x["activation"] * x["floor_area"]
    rows: list[dict[str, Any]] = [{"event": "ignition", "fails": None, "stopped": None, "continuing": np.mean(fires)}]
    for name in dict.fromkeys(["occupants_fail", "sprinklers_fail", *barriers]):
        stopped, fires = fires * (1 - x[name]), fires * x[name]
        if np.any(x[name] < 1):
            means = {"fails": np.mean(x[name]), "stopped": np.mean(stopped), "continuing": np.mean(fires)}
            rows.append({"event": barriers[name], **means})
    return rows


@dataclass(frozen=True)
class Method:
    """Equations 5.6 to 5.8. `target` is a probability a year, and `weighting` is the fire load's −α."""

    load: Conditional
    target: float
    weighting: float
    model_factor: float
    characteristic: float

    def beta(self, fires: Any) -> np.ndarray:
        """The target β in a fire, for `fires` a year. It is −∞ where they are no more frequent than the target."""
        return -ndtri(self.target / np.maximum(fires, self.target))

    def factor(self, fires: Any) -> np.ndarray:
        """γ_qf, the design fire load over the characteristic one."""
        return self._loads(self.load.from_normal, fires) / self.characteristic

    def load_in_each_draw(self, fires: np.ndarray) -> np.ndarray:
        return self._loads(self.load.in_each_draw, fires)

    def differentiation(self, rate: float, area: float, chances: Mapping[str, float]) -> dict[str, float]:
        """γ_q2 for an occupancy with `rate` severe fires per m², and γ_n for each measure alone in it."""
        fires = area * np.array([REFERENCE_RATE, rate, *(rate * chance for chance in chances.values())])
        office, own, *measures = map(float, self.factor(fires))
        ratios = {name: factor / own if own else math.nan for name, factor in zip(chances, measures, strict=True)}
        return {"occupancy": own / office if office else math.nan, **ratios}

    def simplified(self, rate: float, chances: Mapping[str, float]) -> dict[str, float]:
        """The factors that multiply γ_q1: each is found alone, in an office of the reference area."""
        occupancy = self.differentiation(rate, _REFERENCE_AREA, {})
        return self.differentiation(REFERENCE_RATE, _REFERENCE_AREA, chances) | occupancy

    def _loads(self, fractile: Any, fires: Any) -> np.ndarray:
        beta = self.beta(fires)
        return np.where(beta > -np.inf, self.model_factor * np.maximum(fractile(self.weighting * beta), 0), 0.0)


def first_order(load: Conditional, capacity: Conditional, betas: np.ndarray) -> dict[str, np.ndarray]:
    """Inverse FORM for a fire load against an independent factor on the capacity, at each of `betas`.

    The design point is the place on the circle of radius β that asks most of the nominal capacity. Returned are the
    fire load's α, its value there, and that capacity.
    """
    from scipy.interpolate import PchipInterpolator

    z = np.linspace(-REACH, REACH, 161)
    load_at, capacity_at = (PchipInterpolator(z, np.maximum(each.from_normal(z), 1e-9)) for each in (load, capacity))
    radius = np.where(np.abs(betas) < 1e-4, 1e-4, np.clip(betas, -REACH, REACH))[:, None]
    angle = np.linspace(0, np.pi / 2, 4001)
    loads = load_at(radius * np.cos(angle))
    needed = loads / capacity_at(-radius * np.sin(angle))
    best = np.arange(len(betas)), np.argmax(np.sign(radius) * needed, axis=1)
    return {"alpha": np.cos(angle[best[1]]), "fire_load": loads[best], "capacity": needed[best]}
