"""The inputs of an I or H section: its dimensions, or its name."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import jax
import jax.numpy as jnp

from ....models.numerics.arrays import Scalar
from ....models.steel.rolled import rolled_dimensions
from ....models.steel.sections import Section
from ....uq.studies.model import Input, Option
from ..parts import Part

_CUSTOM = "custom"


class ISection(Part):
    section_depth: Annotated[Scalar, Input("mm", "depth of the I section", above=0, plausible=(50, 4500))]
    flange_width: Annotated[Scalar, Input("mm", "width of its flanges", above=0, plausible=(30, 1500))]
    web_thickness: Annotated[Scalar, Input("mm", "thickness of its web", above=0, plausible=(1, 150))]
    flange_thickness: Annotated[Scalar, Input("mm", "thickness of its flanges", above=0, plausible=(1.5, 200))]
    root_radius: Annotated[
        Scalar, Input("mm", "radius between web and flange", default=0, at_least=0, plausible=(1, 60))
    ]
    section: Annotated[
        str,
        Option(_CUSTOM, 'a rolled section such as "HEB180", "IPE400" or "UC254x254x73", in place of its dimensions'),
    ]

    @classmethod
    def idle(cls, options: Mapping[str, Any]) -> dict[str, str]:
        return {} if options["section"] == _CUSTOM else dict.fromkeys(ISection.declared(Input), "section")

    def dimensions(self) -> tuple[Scalar, ...]:
        """In mm, in the order of the inputs."""
        if self.section != _CUSTOM:
            return rolled_dimensions(self.section)
        return self.section_depth, self.flange_width, self.web_thickness, self.flange_thickness, self.root_radius

    def shape(self) -> Section:
        return Section.i_section(*(size / 1000 for size in self.dimensions()))

    def misfits(self) -> Iterator[tuple[Any, str]]:
        """Each way in which the sizes may be impossible together, and whether they are."""
        depth, width, web, flange, root = self.dimensions()
        yield 2 * (flange + root) > depth, "section_depth is less than twice flange_thickness and root_radius"
        yield web + 2 * root > width, "flange_width is less than web_thickness and twice root_radius"

    def fits(self) -> jax.Array:
        return ~jnp.stack([jnp.asarray(fault) for fault, _ in self.misfits()]).any()

    def faults(self) -> Iterator[str]:
        try:
            yield from (words for fault, words in self.misfits() if fault)
        except ValueError as error:
            yield f"section: {error}"
