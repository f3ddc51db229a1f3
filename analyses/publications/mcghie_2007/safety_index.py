"""The Fire Safety Index: a ranking of designs by their attributes, not a probability (McGhie 2007)."""

from typing import Any

from ....uq.studies.model import Input, Option, Output
from ...catalog.composition import built_in
from ...registry import provide
from .attributes import PARAMETERS, scores, weights
from .result import extend


def safety_index(*, design: Any, alternative: Any, **inputs: Any) -> dict[str, Any]:
    (own, other), scaled = scores(design, alternative), weights(inputs)
    return {
        "index": sum(weight * own[name] for name, weight in scaled.items()),
        "alternative_index": sum(weight * other[name] for name, weight in scaled.items()),
        "advantage": sum(weight * (other[name] - own[name]) for name, weight in scaled.items()),
    }


MODEL = built_in(
    safety_index,
    name="safety-index",
    inputs={
        f"weight_{name}": Input(
            "", f"weight of McGhie's {each.label}", default=each.weight, at_least=0, at_most=1, plausible=(0, 1)
        )
        for name, each in PARAMETERS.items()
    },
    outputs={
        "index": Output("", "the design's index, from 0 to 5; higher ranks safer"),
        "alternative_index": Output("", "the alternative's index"),
        "advantage": Output("", "the alternative's index less the design's"),
    },
    options={
        "design": Option({}, "a table of the 28 attributes; fireuq init safety-index shows them"),
        "alternative": Option({}, "a table of the attributes in which another design differs"),
    },
)


provide("model", "safety-index", MODEL)
provide("extension", "safety-index", extend)
