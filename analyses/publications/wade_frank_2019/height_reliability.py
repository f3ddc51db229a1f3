"""The reliability and fire resistance that a building's height calls for (Kirby et al. 2004; Law et al. 2015)."""

import math
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
from scipy.special import ndtri

from ....uq.errors import InputError
from ....uq.results import plotting
from ....uq.results.tables import Table, number
from ....uq.sampling.result import MonteCarloResult
from ....uq.studies.model import Held, Input, Output
from ....uq.studies.study import Study
from ...catalog.composition import built_in
from ...registry import provide
from ..conditional import are_tied, conditional, draws, thin_tail, within_range
from ..extended import ExtendedResult, array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABULATED = (10, 20, 30, 40, 50, 60, 80)


def reliabilities(height: Any, sprinklers: Any, relative_risk: Any) -> tuple[Any, Any]:
    """The reliability needed in all, and of the structure when the sprinklers fail. Neither is below 0.

    They are equations 3-5 and 3-7 of Wade and Frank (2019).
    """
    allowed = relative_risk / height**2
    return jnp.maximum(1 - allowed, 0), 1 - allowed / jnp.maximum(1 - sprinklers, allowed)


def height_reliability(
    *, building_height: Any, sprinkler_reliability: Any, relative_risk: Any, severity: Any, resistance: Any
) -> dict[str, Any]:
    whole, structure = reliabilities(building_height, sprinkler_reliability, relative_risk)
    return {"margin": resistance - severity, "design_reliability": whole, "structural_reliability": structure}


def _share(meaning: str) -> Output:
    return Held("", meaning, reason="is held from 0 to 1", ends=(0, 1))


MODEL = built_in(
    height_reliability,
    name="height-reliability",
    inputs={
        "building_height": Input("m", "height of the building", above=0, plausible=(2, 1000)),
        "sprinkler_reliability": Input(
            "", "probability that sprinklers control a fire", default=0, at_least=0, at_most=1, plausible=(0.4, 1)
        ),
        "relative_risk": Input(
            "m²", "(1 − reliability) × height²; 64.8 is 80 % at 18 m", default=64.8, above=0, plausible=(1, 1000)
        ),
        "severity": Input("min", "severity of a fire that no sprinklers control", at_least=0, plausible=(4, 600)),
        "resistance": Input("min", "a fire resistance to check", at_least=0, plausible=(10, 480)),
    },
    outputs={
        "margin": Output("min", "resistance less severity, in a fire that no sprinklers control"),
        "design_reliability": _share("share of fires that sprinklers and structure together must withstand"),
        "structural_reliability": _share("share of uncontrolled fires that the structure must withstand"),
    },
)


class HeightResult(ExtendedResult):
    """The reliability and the fire resistance that a building's height calls for."""

    kind = "height_reliability"

    def headline(self) -> list[str]:
        f = self.figures
        return [
            f"At {f['building_height']:g} m the design reliability is {f['design_reliability']:.2%}. With sprinklers "
            f"that are {f['sprinkler_reliability']:.1%} reliable, the structure needs "
            f"{f['structural_reliability']:.2%}.",
            f"That fractile of the severity is {number(f['required_min'])} min.",
            *(f"{line} That is for a fire that no sprinklers control." for line in self.sampled_failure()),
        ]

    def own_tables(self) -> list[Table]:
        columns = ["height (m)", "design reliability", "its minutes", "with the sprinklers", "their minutes"]
        return [Table("By height", columns, [list(row.values()) for row in self.figures["heights"]])]

    def own_plots(self) -> dict[str, "Figure"]:
        f, heights = self.figures, self._column("curve/building_height")
        figure, (share, minutes) = plotting.figure(columns=2)
        share.plot(heights, self._column("curve/design_reliability"), label="no sprinklers")
        share.plot(heights, self._column("curve/structural_reliability"), label="with the sprinklers")
        share.plot(f["building_height"], f["structural_reliability"], "o", color="black", label="this building")
        for name in ("unsprinklered_min", "required_min"):
            minutes.plot(heights, self._column(f"curve/{name}"))
        minutes.plot(f["building_height"], f["required_min"], "o", color="black")
        share.set(xlabel="Building height (m)", ylabel="Reliability that the structure needs")
        minutes.set(xlabel="Building height (m)", ylabel="Fire resistance (min)")
        share.legend(loc="lower right")
        return {"by-height": figure}


def extend(study: Study, run: MonteCarloResult) -> HeightResult:
    drawn = draws(study)
    within_range(study, drawn, "sprinkler_reliability")
    if varying := [name for name in ("building_height", "relative_risk") if len(drawn[name]) > 1]:
        raise InputError(*(f"{name} must be a number, not a distribution" for name in varying))
    if are_tied(study, "severity", "sprinkler_reliability"):
        raise InputError("Law's equation needs severity and sprinkler_reliability to be independent")
    severity, sprinklers = conditional(study, "severity", drawn), drawn["sprinkler_reliability"].mean()
    height, risk = drawn["building_height"].item(), drawn["relative_risk"].item()

    def by_height(heights: Any) -> dict[str, np.ndarray]:
        whole, structure = map(np.asarray, reliabilities(np.asarray(heights, float), sprinklers, risk))
        minutes = [np.where(x > 0, np.maximum(severity.from_normal(ndtri(x)), 0), 0.0) for x in (whole, structure)]
        names = ("building_height", "design_reliability", "unsprinklered_min", "structural_reliability", "required_min")
        return dict(zip(names, (np.asarray(heights), whole, minutes[0], structure, minutes[1]), strict=True))

    table = by_height([*_TABULATED, height])
    *rows, own = ({name: x[i] for name, x in table.items()} for i in range(len(_TABULATED) + 1))
    rows = [row | {"building_height": metres} for row, metres in zip(rows, _TABULATED, strict=True)]
    warnings = thin_tail(study, "severity", 1 - own["structural_reliability"])
    if own["design_reliability"] == 0:
        warnings.append(
            f"The formula gives no reliability up to {math.sqrt(risk):.1f} m. BS 9999 takes 20 % up to 5 m and 46.4 % "
            "up to 11 m (Wade and Frank 2019, Table 6)."
        )
    elif own["structural_reliability"] == 0:
        warnings.append(
            "The sprinklers alone meet the design reliability. Law et al. accept no fire resistance only for some low "
            "buildings, as the structure then fails whenever the sprinklers do (Wade and Frank 2019, section 3.2)."
        )
    notes = [
        "The relative risk of 64.8 is calibrated to England's Approved Document B, for people who are awake. Kirby et "
        "al. go up one band of height for sleeping people, and two for medical care (Wade and Frank 2019, Table 6)."
    ]
    curve = by_height(np.linspace(1, max(100, 1.1 * height), 200))
    return HeightResult.extending(
        study,
        run,
        own | {"sprinkler_reliability": sprinklers, "heights": rows},
        warnings=warnings,
        notes=notes,
        arrays={f"curve/{name}": array("point", x) for name, x in curve.items()},
    )


provide("model", "height-reliability", MODEL)
provide("extension", "height-reliability", extend)
