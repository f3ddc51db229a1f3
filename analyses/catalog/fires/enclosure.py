"""The inputs of a compartment with real openings and layered walls, as the zone models need it."""

from collections.abc import Iterator
from typing import Annotated

import jax.numpy as jnp

from ....models.conduction.materials import MATERIALS, Layer, Material
from ....models.enclosure import Enclosure, Opening
from ....models.numerics.arrays import Scalar
from ....uq.studies.model import Input, Option
from ..parts import Part
from .compartment import Height

_CHOICES = (*MATERIALS, "custom")
_Sill = Annotated[Scalar, Input("m", "height of its sill above the floor", default=0, at_least=0, plausible=(0, 50))]
_Count = Annotated[Scalar, Input("", "number of such windows", default=1, at_least=0, plausible=(0, 500))]
_Fallout = Annotated[
    Scalar,
    Input(
        "°C",
        "gas temperature at which its glass starts to fall; 20 or less for no glass",
        default=20,
        at_least=0,
        plausible=(0, 800),
    ),
]


class EnclosureInputs(Part):
    depth: Annotated[Scalar, Input("m", "length of the compartment", above=0, plausible=(1, 700))]
    breadth: Annotated[Scalar, Input("m", "width of the compartment", above=0, plausible=(1, 700))]
    height: Height
    window_width: Annotated[Scalar, Input("m", "width of a window", at_least=0, plausible=(0.05, 200))]
    window_height: Annotated[Scalar, Input("m", "height of a window", at_least=0, plausible=(0.05, 30))]
    window_sill: _Sill
    window_count: _Count
    window_fallout_temperature: _Fallout
    window2_width: Annotated[
        Scalar, Input("m", "width of a second kind of window", default=0, at_least=0, plausible=(0.05, 200))
    ]
    window2_height: Annotated[
        Scalar, Input("m", "height of a second kind of window", default=0, at_least=0, plausible=(0.05, 30))
    ]
    window2_sill: _Sill
    window2_count: _Count
    window2_fallout_temperature: _Fallout
    door_width: Annotated[
        Scalar,
        Input(
            "m", "width of an open door, or of the gap at a closed one", default=0, at_least=0, plausible=(0.0005, 50)
        ),
    ]
    door_height: Annotated[Scalar, Input("m", "height of that door", default=2, at_least=0, plausible=(0.002, 20))]
    roof_opening: Annotated[Scalar, Input("m²", "open area in the roof", default=0, at_least=0, plausible=(0, 50_000))]
    supply: Annotated[Scalar, Input("m³/s", "fresh air that fans blow in", default=0, at_least=0, plausible=(0, 500))]
    extraction: Annotated[
        Scalar, Input("m³/s", "gas that fans draw from under the ceiling", default=0, at_least=0, plausible=(0, 500))
    ]
    fan_limit: Annotated[
        Scalar, Input("°C", "gas temperature at which the fans fail", default=600, above=20, plausible=(40, 850))
    ]
    discharge_coefficient: Annotated[
        Scalar, Input("", "of the openings", default=0.7, above=0, at_most=1, plausible=(0.3, 1))
    ]
    wall_thickness: Annotated[
        Scalar, Input("mm", "thickness of wall_material", default=25, above=0, plausible=(0.4, 2000))
    ]
    wall_lining_thickness: Annotated[
        Scalar, Input("mm", "thickness of wall_lining, if any", default=12.5, above=0, plausible=(0.4, 500))
    ]
    ceiling_thickness: Annotated[
        Scalar, Input("mm", "thickness of ceiling_material", default=150, above=0, plausible=(0.4, 2000))
    ]
    ceiling_lining_thickness: Annotated[
        Scalar, Input("mm", "thickness of ceiling_lining, if any", default=12.5, above=0, plausible=(0.4, 500))
    ]
    floor_thickness: Annotated[
        Scalar, Input("mm", "thickness of floor_material", default=150, above=0, plausible=(0.4, 2000))
    ]
    floor_lining_thickness: Annotated[
        Scalar, Input("mm", "thickness of floor_lining, if any", default=12.5, above=0, plausible=(0.4, 500))
    ]
    ceiling_return: Annotated[
        Scalar, Input("m", "depth of wall that is built as the ceiling is", default=0, at_least=0, plausible=(0, 20))
    ]
    conductivity_factor: Annotated[
        Scalar,
        Input("", "multiplies the conductivity of walls, ceiling and floor", default=1, above=0, plausible=(0.1, 10)),
    ]
    custom_conductivity: Annotated[
        Scalar, Input("W/(m K)", 'of the material "custom"', default=0.2, above=0, plausible=(0.005, 60))
    ]
    custom_density: Annotated[
        Scalar, Input("kg/m³", 'dry density of the material "custom"', default=700, above=0, plausible=(8, 9000))
    ]
    custom_specific_heat: Annotated[
        Scalar, Input("J/(kg K)", 'of the material "custom"', default=1000, above=0, plausible=(100, 10_000))
    ]
    custom_moisture: Annotated[
        Scalar,
        Input("", 'water over dry mass of the material "custom"', default=0, at_least=0, at_most=2, plausible=(0, 0.6)),
    ]
    surface_emissivity: Annotated[
        Scalar, Input("", "of walls, ceiling and floor", default=0.8, at_least=0, at_most=1, plausible=(0.03, 1))
    ]
    surface_convection: Annotated[
        Scalar, Input("W/(m² K)", "between them and the hot gas", default=25, above=0, plausible=(1, 200))
    ]
    wall_material: Annotated[str, Option("gypsum-board", "what the wall is built of", choices=_CHOICES)]
    ceiling_material: Annotated[str, Option("concrete", "what the ceiling is built of", choices=_CHOICES)]
    floor_material: Annotated[str, Option("concrete", "what the floor is built of", choices=_CHOICES)]
    wall_lining: Annotated[str, Option("none", "a layer on the inside of the wall", choices=("none", *_CHOICES))]
    ceiling_lining: Annotated[str, Option("none", "a layer on the inside of the ceiling", choices=("none", *_CHOICES))]
    floor_lining: Annotated[str, Option("none", "a layer on the inside of the floor", choices=("none", *_CHOICES))]

    def enclosure(self) -> Enclosure:
        return self._geometry()._replace(
            walls=self._layers("wall"), ceiling=self._layers("ceiling"), floor=self._layers("floor")
        )

    def faults(self) -> Iterator[str]:
        names = [
            f"the {x} ({x}_width, {x}_height{f', {x}_sill' * (x != 'door')})" for x in ("window", "window2", "door")
        ]
        yield from (words for fault, words in self._geometry().faults(names) if fault)

    def _layers(self, surface: str) -> list[Layer]:
        custom = Material(
            self.custom_conductivity, self.custom_density, self.custom_specific_heat, self.custom_moisture
        )
        found = []
        for option, thickness in (("lining", "lining_thickness"), ("material", "thickness")):
            if (name := getattr(self, f"{surface}_{option}")) != "none":
                material = MATERIALS.get(name, custom)
                scaled = material._replace(conductivity=jnp.asarray(material.conductivity) * self.conductivity_factor)
                found.append(Layer(scaled, getattr(self, f"{surface}_{thickness}") / 1000))
        return found

    def _geometry(self) -> Enclosure:
        def window(name: str) -> Opening:
            width, height, sill, fallout, count = (
                getattr(self, f"{name}_{part}") for part in ("width", "height", "sill", "fallout_temperature", "count")
            )
            return Opening(width, height, sill, fallout - 1000 * (fallout <= 20), count)

        openings = [window("window"), window("window2"), Opening(self.door_width, self.door_height)]
        vents = (self.roof_opening, self.supply, self.extraction, self.fan_limit)
        return Enclosure(self.depth, self.breadth, self.height, (), (), (), openings, *vents, self.ceiling_return)
