"""A solid, simply supported concrete slab that spans one way, heated from below.

It fails in bending, or as a separating element. Spalling and membrane action are left out, and so are shear and
anchorage. Neither the bars nor the concrete regain strength as they cool.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar

import jax

from ....models.concrete.properties import AGGREGATES, BARS
from ....models.concrete.slab import SlabTemperatures, Strip
from ....models.numerics.arrays import AMBIENT, Scalar
from ....models.numerics.histories import peak_of, running_peak
from ....uq.studies.model import LIMITS, Input, Option, Output
from ..endurance import ENDURANCE, LONGEST, furnace, held_minutes, minutes_to_zero
from ..parts import PLAUSIBLE_FACTOR, Curve, Exposure, Outputs, Response, curve_output, limit_bits
from ..protection import GAS_HISTORY
from ..slab import BAR_HISTORY, HEATING_LIMITS, PEAK_BAR_TEMPERATURE, SLAB_EQUIVALENCE, SlabHeating, equivalent_minutes
from .loads import FAILS_COLD, ImposedLoad, MomentFactor, ResistanceFactor, member_in_range

_STRONGEST, _DEEPEST_BLOCK, _HOTTEST_BLOCK = 65.0, 0.36, 500.0  # MPa, a share of the effective depth, and °C
_STRONGEST_BARS = 800.0  # MPa. The strongest class of reinforcement has a nominal 600.


class ConcreteSlab(Response, SlabHeating):
    bar_spacing: Annotated[Scalar, Input("mm", "between the axes of the bars", above=0, plausible=(40, 600))]
    bar_area_factor: Annotated[
        Scalar, Input("", "multiplies the bars' area, for its scatter", default=1, above=0, plausible=PLAUSIBLE_FACTOR)
    ]
    bar_strength: Annotated[Scalar, Input("MPa", "yield strength of the bars at 20 °C", above=0, plausible=(200, 800))]
    concrete_strength: Annotated[
        Scalar, Input("MPa", "cylinder strength of the concrete at 20 °C", above=0, plausible=(10, 130))
    ]
    span: Annotated[Scalar, Input("m", "span of the slab", above=0, plausible=(0.8, 20))]
    concrete_weight: Annotated[
        Scalar, Input("kN/m³", "gives the slab's own weight", default=25, at_least=0, plausible=(12, 40))
    ]
    permanent_load: Annotated[
        Scalar, Input("kN/m²", "permanent load, besides the slab's own weight", at_least=0, plausible=(0.05, 50))
    ]
    imposed_load: ImposedLoad
    load_factor: MomentFactor
    resistance_factor: ResistanceFactor
    insulation_limit: Annotated[
        Scalar,
        Input("K", "greatest rise of the unexposed face, by criterion I", default=140, above=0, plausible=(50, 300)),
    ]
    aggregate: Annotated[
        str, Option("siliceous", "decides the concrete's strength when hot", choices=tuple(AGGREGATES))
    ]
    bar_kind: Annotated[str, Option("hot-rolled", "decides the bars' strength when hot", choices=tuple(BARS))]

    batch = SlabHeating.batch
    reaches: ClassVar[Mapping[str, Sequence[str]]] = {
        "bar_temperature": (
            "temperature_margin",
            "resistance_margin",
            "resistance",
            "peak_bar_temperature",
            *ENDURANCE,
        ),
        "unexposed_temperature": ("insulation_margin", "peak_unexposed_temperature", "insulation_resistance"),
    }
    outputs: ClassVar[Mapping[str, Output]] = {
        "temperature_margin": Output("K", "the bars' critical temperature less their peak; the slab fails below 0"),
        "resistance_margin": Output("kN m/m", "the least resistance less the moment; the slab fails below 0"),
        "resistance": Output("kN m/m", "least resistance in bending, over the fire and its cooling"),
        **ENDURANCE,
        "peak_bar_temperature": PEAK_BAR_TEMPERATURE,
        "critical_temperature": Output("°C", "of the bars, at which the slab fails; 0 if it fails with cold bars"),
        "utilisation": Output("", "the moment over the resistance at 20 °C"),
        "insulation_margin": Output("K", "insulation_limit less the unexposed face's greatest rise; it fails below 0"),
        "peak_unexposed_temperature": Output("°C", "highest temperature of the unexposed face"),
        "insulation_resistance": held_minutes(f"time to insulation_limit in the ISO 834 fire, up to {LONGEST:g}"),
        "slab_equivalence": SLAB_EQUIVALENCE,
        "member_in_range": member_in_range(
            *HEATING_LIMITS,
            f"high-strength concrete, above {_STRONGEST:g} MPa, which weakens sooner and spalls (EN 1992-1-2, 6)",
            f"a compression zone above {_HOTTEST_BLOCK:g} °C, or so deep that the bars may not yield",
            FAILS_COLD,
            f"bars above {_STRONGEST_BARS:g} MPa, such as prestressing steel, which weakens far sooner",
        ),
        "gas_temperature": GAS_HISTORY,
        "bar_temperature": BAR_HISTORY,
        "unexposed_temperature": curve_output("°C", "temperature of the unexposed face"),
        "remaining_resistance": curve_output("kN m/m", "least resistance in bending so far"),
    }

    def respond(self, exposure: Exposure) -> Outputs:
        strip, load = self._strip(), self.concrete_weight * self.slab_thickness / 1000 + self.permanent_load
        moment, scale = self.load_factor * (load + self.imposed_load) * self.span**2 / 8, 1000 * self.resistance_factor
        found, tested = (self.heated(x, strip.compression_depth) for x in (exposure, furnace()))
        real, standard = (_with_errors(x, exposure) for x in (found, tested))
        bars, compression, face = peak_of(real.bars), peak_of(real.compression), peak_of(real.unexposed)
        resistance, hottest_face = scale * strip.resistance(bars, compression), AMBIENT + self.insulation_limit
        utilisation = moment / (scale * strip.resistance(AMBIENT, AMBIENT))
        deep = strip.compression_depth > _DEEPEST_BLOCK * strip.depth
        doubts = [self.concrete_strength > _STRONGEST, deep | (compression > _HOTTEST_BLOCK), utilisation > 1]
        doubts.append(self.bar_strength > _STRONGEST_BARS)
        broken = limit_bits([*self.heating_limits(), *doubts])
        remaining = scale * strip.resistance(running_peak(real.bars), running_peak(real.compression))

        def margin(bars: jax.Array, compression: jax.Array) -> jax.Array:
            return strip.critical_temperature(moment / scale, compression) - bars

        return {
            "temperature_margin": margin(bars, compression),
            "resistance_margin": resistance - moment,
            "resistance": resistance,
            "time_to_failure": minutes_to_zero(real.time, margin, real.bars, real.compression),
            "fire_resistance": minutes_to_zero(standard.time, margin, standard.bars, standard.compression),
            "peak_bar_temperature": bars,
            "critical_temperature": strip.critical_temperature(moment / scale, compression),
            "utilisation": utilisation,
            "insulation_margin": hottest_face - face,
            "peak_unexposed_temperature": face,
            "insulation_resistance": minutes_to_zero(standard.time, lambda x: hottest_face - x, standard.unexposed),
            "slab_equivalence": equivalent_minutes(tested, peak_of(found.bars)),
            "member_in_range": broken == 0,
            "member_in_range" + LIMITS: broken,
            "gas_temperature": exposure.gas,
            "bar_temperature": exposure.adjusted("bar_temperature", self.curve(exposure, found, "bars")),
            "unexposed_temperature": exposure.adjusted(
                "unexposed_temperature", self.curve(exposure, found, "unexposed")
            ),
            "remaining_resistance": Curve.through(real.time, remaining),
        }

    def faults(self) -> Iterator[str]:
        yield from SlabHeating.faults(self)
        if self.bar_spacing < self.bar_diameter:
            yield "bar_spacing is less than bar_diameter"
        if self.slab_thickness > 1000 * self.span:
            yield "span is less than slab_thickness"

    def _strip(self) -> Strip:
        slab, area = self.slab(), self.bar_area_factor * math.pi / 4 * self.bar_diameter**2 / self.bar_spacing / 1000
        depth = slab.thickness - slab.axis_distance
        return Strip(depth, area * self.bar_strength, self.concrete_strength, self.bar_kind, self.aggregate)


def _with_errors(found: SlabTemperatures, exposure: Exposure) -> SlabTemperatures:
    bars, face = (
        exposure.adjust("bar_temperature", found.bars),
        exposure.adjust("unexposed_temperature", found.unexposed),
    )
    return found._replace(bars=bars, unexposed=face)
