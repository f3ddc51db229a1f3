"""The inputs that every loaded member shares."""

from typing import Annotated

from ....models.numerics.arrays import Scalar
from ....uq.studies.model import Input, RangeFlag
from ..parts import PLAUSIBLE_FACTOR

ImposedLoad = Annotated[Scalar, Input("kN/m²", "imposed load at the time of the fire", at_least=0, plausible=(0, 100))]
MomentFactor = Annotated[
    Scalar, Input("", "multiplies the moment, for model uncertainty", default=1, above=0, plausible=PLAUSIBLE_FACTOR)
]
ResistanceFactor = Annotated[
    Scalar,
    Input("", "multiplies the resistance, for model uncertainty", default=1, above=0, plausible=PLAUSIBLE_FACTOR),
]
FAILS_COLD = "a load that fails the member at 20 °C, before the fire"


def member_in_range(*limits: str) -> RangeFlag:
    return RangeFlag(
        meaning="whether the member lies within the rules by which it is worked out",
        warning="have a member that lies outside its rules; they are included",
        limits=limits,
    )
