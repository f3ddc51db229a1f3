"""The inputs that several fires share: the compartment and its fire load."""

from typing import Annotated

import jax.numpy as jnp

from ....models.numerics.arrays import Scalar
from ....models.room import Room
from ....uq.studies.model import Input
from ..parts import Part

Height = Annotated[Scalar, Input("m", "height of the compartment", above=0, plausible=(1.5, 100))]


class RoomShape(Part):
    floor_area: Annotated[Scalar, Input("m²", "floor area of the compartment", above=0, plausible=(4, 500_000))]
    aspect_ratio: Annotated[
        Scalar, Input("", "breadth over depth; a travelling fire runs along the depth", above=0, plausible=(0.01, 20))
    ]
    height: Height
    window_area_ratio: Annotated[Scalar, Input("", "window area over floor area", above=0, plausible=(0.002, 2))]
    window_height_ratio: Annotated[
        Scalar, Input("", "window height over compartment height", above=0, at_most=1, plausible=(0.05, 1))
    ]
    window_fallout: Annotated[
        Scalar,
        Input("", "share of the glazing that has fallen out", default=1, at_least=0, at_most=1, plausible=(0, 1)),
    ]
    thermal_inertia: Annotated[Scalar, Input("J/(m² s^½ K)", "√(kρc) of the linings", above=0, plausible=(30, 15_000))]

    def room(self) -> Room:
        depth = jnp.sqrt(self.floor_area / self.aspect_ratio)
        windows = self.floor_area * self.window_area_ratio * self.window_fallout, self.height * self.window_height_ratio
        return Room(depth, self.floor_area / depth, self.height, *windows, self.thermal_inertia)


class FireLoad(Part):
    fled: Annotated[
        Scalar, Input("MJ/m²", "fire load energy density, per m² of floor", at_least=0, plausible=(25, 60_000))
    ]
    combustion_efficiency: Annotated[
        Scalar, Input("", "share of the fire load that burns", default=1, above=0, at_most=1, plausible=(0.2, 1))
    ]

    @property
    def burning_load(self) -> Scalar:
        return self.fled * self.combustion_efficiency
