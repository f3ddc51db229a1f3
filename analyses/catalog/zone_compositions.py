"""The general models whose fire is a zone model's. They stand apart so that the others need not import it."""

from ..registry import provide
from .composition import compose
from .fires.zone import ZoneModelFire
from .measures import ALL_MEASURES
from .members.steel_beam import SteelBeam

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
