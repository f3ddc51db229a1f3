"""The inputs that decide a concrete slab's temperatures, and its histories in a fire."""

from collections.abc import Iterator
from typing import Annotated, Any

import jax
import jax.numpy as jnp

from ...models.concrete.properties import concrete
from ...models.concrete.slab import Slab, SlabTemperatures
from ...models.fire import with_nodes
from ...models.numerics.arrays import Scalar
from ...uq.studies.model import Input, Output
from .endurance import held_minutes, minutes_to_zero, past_peak
from .parts import Curve, Exposure, Part, curve_output

SLAB_EQUIVALENCE = held_minutes("duration of the ISO 834 fire that brings the bars to the same peak")
PEAK_BAR_TEMPERATURE = Output("°C", "highest temperature of the bars, which may come long after that of the gas")
BAR_HISTORY = curve_output("°C", "temperature of the bars")
HEATING_LIMITS = (
    "bars that stick out of the concrete, and are taken to lie just within it",
    "moisture above 3 %, at which concrete may spall explosively (EN 1992-1-2, 4.5.1)",
    "an axis distance of 70 mm or more, at which the cover may fall off (EN 1992-1-2, 4.5.2)",
    "a density outside the 2000 to 2600 kg/m³ of normal-weight concrete",
)
_SKIN = 1.0  # mm


class SlabHeating(Part):
    slab_thickness: Annotated[Scalar, Input("mm", "thickness of the solid slab", above=10, plausible=(50, 600))]
    cover: Annotated[
        Scalar, Input("mm", "concrete between the heated face and the bars' surface", at_least=0, plausible=(4, 100))
    ]
    cover_deviation: Annotated[
        Scalar, Input("mm", "adds to the cover, for its scatter about a nominal value", default=0, plausible=(-30, 30))
    ]
    bar_diameter: Annotated[Scalar, Input("mm", "diameter of the bottom bars", above=0, plausible=(4, 50))]
    moisture: Annotated[
        Scalar,
        Input(
            "", "water's share of the concrete's weight", default=0.015, at_least=0, at_most=0.1, plausible=(0, 0.08)
        ),
    ]
    concrete_density: Annotated[
        Scalar,
        Input("kg/m³", "at 20 °C, for the concrete's heat capacity", default=2300, above=0, plausible=(1200, 4000)),
    ]
    conductivity_share: Annotated[
        Scalar,
        Input(
            "",
            "the concrete's conductivity, from 0 at the lower limit of EN 1992-1-2 to 1 at the upper",
            default=0,
            at_least=0,
            at_most=1,
            plausible=(0, 1),
        ),
    ]

    batch = 256

    def slab(self) -> Slab:
        axis = jnp.clip(self._axis_distance, _SKIN, self.slab_thickness - _SKIN)
        material = concrete(self.concrete_density, self.moisture, self.conductivity_share)
        return Slab(self.slab_thickness / 1000, axis / 1000, material)

    def heated(self, exposure: Exposure, compression_depth: Scalar = 0.0) -> SlabTemperatures:
        """The temperatures through the fire and, unless it is a furnace's, until they have all passed their peaks."""
        slab, fire = self.slab(), with_nodes(exposure.fire, exposure.coarse)
        return slab.heated(fire if exposure.nominal else slab.followed(fire), exposure.convection, compression_depth)

    def curve(self, exposure: Exposure, found: SlabTemperatures, place: str) -> Curve:
        """The history at one `place` of those `found`. It takes shorter steps, since it must be right at every time."""

        def at(seconds: jax.Array) -> jax.Array:
            fire = with_nodes(exposure.fire, exposure.coarse)
            fire = fire.extended(jnp.maximum(seconds[-1] - fire.time[-1], 1), 60).refined(4)
            fine = self.slab().heated(fire, exposure.convection)
            return jnp.interp(seconds, fine.time, getattr(fine, place))

        return Curve(at, past_peak(found.time, getattr(found, place)))

    def heating_limits(self) -> list[Any]:
        """Whether the slab lies beyond each of `HEATING_LIMITS`."""
        cover = self.cover + self.cover_deviation
        return [
            (cover < 0) | (cover + self.bar_diameter > self.slab_thickness),
            self.moisture > 0.03,
            self._axis_distance >= 70,
            (self.concrete_density < 2000) | (self.concrete_density > 2600),
        ]

    def faults(self) -> Iterator[str]:
        if self.cover + self.bar_diameter > self.slab_thickness:
            yield "slab_thickness is less than cover and bar_diameter"
        elif self.heating_limits()[0]:
            yield "cover_deviation puts the bars outside the slab"

    @property
    def _axis_distance(self) -> Scalar:
        return self.cover + self.cover_deviation + self.bar_diameter / 2


def equivalent_minutes(in_furnace: SlabTemperatures, peak: jax.Array) -> jax.Array:
    """The minutes after which the standard fire has brought the bars to `peak` °C."""
    return minutes_to_zero(in_furnace.time, lambda bars: peak - 1e-6 - bars, in_furnace.bars)
