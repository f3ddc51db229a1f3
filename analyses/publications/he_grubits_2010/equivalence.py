"""The fire resistance that sprinklers can replace at equal risk (He and Grubits 2010)."""

from typing import Any

import jax.numpy as jnp

from ....uq.studies.model import Input, Output
from ...catalog.composition import built_in
from ...registry import provide
from .result import extend


def equivalence(
    *,
    resistance: Any,
    severity: Any,
    residual_resistance: Any,
    sprinklered_severity: Any,
    sprinkler_reliability: Any,
    sprinkler_draw: Any,
) -> dict[str, Any]:
    faced = jnp.where(sprinkler_draw < sprinkler_reliability, sprinklered_severity, severity)
    return {"margin": residual_resistance - faced, "code_margin": resistance - severity}


MODEL = built_in(
    equivalence,
    name="equivalence",
    inputs={
        "resistance": Input(
            "min", "fire resistance of the code's design, which has no sprinklers", above=0, plausible=(10, 480)
        ),
        "severity": Input("min", "severity of a fire that no sprinklers control", at_least=0, plausible=(4, 600)),
        "residual_resistance": Input(
            "min", "fire resistance of the alternative, which has sprinklers", above=0, plausible=(5, 480)
        ),
        "sprinklered_severity": Input(
            "min", "severity of a fire that the sprinklers control", at_least=0, plausible=(0, 300)
        ),
        "sprinkler_reliability": Input(
            "", "probability that the sprinklers control a fire", at_least=0, at_most=1, plausible=(0.4, 1)
        ),
        "sprinkler_draw": Input(
            "", "uniform from 0 to 1; sprinklers work below their reliability", at_least=0, at_most=1, plausible=(0, 1)
        ),
    },
    outputs={
        "margin": Output("min", "the alternative's resistance less the severity that it meets"),
        "code_margin": Output("min", "the code design's resistance less the severity"),
    },
)


provide("model", "equivalence", MODEL)
provide("extension", "equivalence", extend)
