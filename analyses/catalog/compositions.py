"""The general models, each a fire with the responses to it."""

from ..registry import provide
from .composition import compose
from .fires.parametric import ParametricFire
from .measures import ALL_MEASURES, SlabEquivalence, TimeEquivalence
from .members.concrete_slab import ConcreteSlab
from .members.steel_beam import SteelBeam
from .members.steel_column import SteelColumn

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
    "compartment-slab",
    "The compartment model, with time equivalence by the bars of a concrete slab as well as by protected steel.",
    compose("compartment-slab", ParametricFire, SlabEquivalence, TimeEquivalence),
)
provide(
    "model",
    "steel-beam",
    "Failure of a protected or a bare steel beam in bending, in any fire.",
    compose("steel-beam", SteelBeam, ParametricFire),
)
provide(
    "model",
    "steel-column",
    "Failure of a protected or a bare steel column by flexural buckling, in any fire.",
    compose("steel-column", SteelColumn, ParametricFire),
)
provide(
    "model",
    "concrete-slab",
    "Failure of a one-way concrete slab in bending or insulation, in any fire, without spalling or membrane action.",
    compose("concrete-slab", ConcreteSlab, ParametricFire),
)
