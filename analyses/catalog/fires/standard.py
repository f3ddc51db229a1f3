"""The standard fire of ISO 834, for a given duration."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from ....models.fires.nominal import standard_fire
from ....models.numerics.arrays import Scalar
from ....uq.studies.model import Input, Output
from ...registry import provide
from ..parts import PEAK_GAS_TEMPERATURE, Exposure, FireModel


class StandardFire(FireModel):
    duration: Annotated[
        Scalar, Input("min", "of the standard fire; no cooling follows it", above=0, plausible=(5, 480))
    ]

    outputs: ClassVar[Mapping[str, Output]] = {"peak_gas_temperature": PEAK_GAS_TEMPERATURE}

    def burn(self) -> Exposure:
        fire = standard_fire(60 * self.duration)
        return Exposure(fire, {"peak_gas_temperature": fire.temperature[-1]}, nominal=True)


provide("fire", "iso-834", StandardFire)
