"""The BFD curve."""

from typing import Annotated

from ....models.fires.bfd import bfd_fire
from ....models.numerics.arrays import Scalar
from ....uq.studies.model import Input
from ...registry import provide
from ..parts import Exposure, FireModel


class BfdFire(FireModel):
    peak_rise: Annotated[
        Scalar, Input("K", "highest gas temperature, less 20 °C", above=0, at_most=2000, plausible=(100, 1400))
    ]
    peak_time: Annotated[Scalar, Input("min", "time of that peak", above=0, plausible=(1, 300))]
    shape: Annotated[
        Scalar, Input("", "shape constant; a larger one gives a longer fire", above=0, at_most=20, plausible=(0.1, 10))
    ]

    def burn(self) -> Exposure:
        return Exposure(bfd_fire(self.peak_rise, 60 * self.peak_time, self.shape), {})


provide("fire", "bfd", BfdFire)
