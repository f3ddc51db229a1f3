"""The general models, each a fire with the responses to it."""

from ..registry import provide
from .composition import compose
from .fires.parametric import ParametricFire
from .measures import ALL_MEASURES, TimeEquivalence
from .members.steel_beam import SteelBeam

provide(
    "model",
    "compartment",
    "Time equivalence of a compartment fire: EN or DIN parametric, travelling, or switching between them.",
    compose("compartment", ParametricFire, TimeEquivalence),
)
provide(
    "model",
    "compartment-measures",
    "The compartment model, with severity also by radiant energy and for a given protection thickness.",
    compose("compartment-measures", ParametricFire, *ALL_MEASURES),
)
provide(
    "model",
    "steel-beam",
    "Failure of a protected steel beam in a parametric or a travelling fire.",
    compose("steel-beam", SteelBeam, ParametricFire),
)
