"""The general models, each a fire with the responses to it."""

from ..registry import provide
from .composition import compose
from .fires.parametric import ParametricFire
from .fires.zone import ZoneModelFire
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
provide(
    "model",
    "natural-fire",
    "Time equivalence of a fire found by a one-zone or a two-zone model, which can be calibrated on fire tests.",
    compose("natural-fire", ZoneModelFire, *ALL_MEASURES),
)
provide(
    "model",
    "natural-fire-beam",
    "Failure of a protected steel beam in a fire found by a zone model.",
    compose("natural-fire-beam", SteelBeam, ZoneModelFire),
)
