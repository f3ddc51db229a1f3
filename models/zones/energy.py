"""One implicit step of the gas's energy balance, solved together with the surfaces that it heats."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp

from ..conduction.grid import Response
from ..face import Face
from ..numerics.arrays import AMBIENT, KELVIN, STEFAN_BOLTZMANN, Scalar
from ..numerics.bracketed import rising_root
from .air import enthalpy, mean_heat
from .flows import Layers

_HOTTEST = 4000.0  # °C, far above what the oxygen in air can give


class Surface(NamedTuple):
    """An `area` of lining that was at `temperature`, and how its next step responds to heat.

    It meets the upper layer as `face` says, and the lower by `convection`. Flames radiate `flux` W/m² onto it.
    """

    area: Scalar
    temperature: jax.Array
    response: Response
    face: Face
    convection: Scalar = 0.0
    flux: Scalar = 0.0


class Budget(NamedTuple):
    """A layer's kg before the step, over the step's length; the kg/s of fresh air and fuel that join it; and its W."""

    held: Scalar
    fresh: Scalar
    power: Scalar = 0.0


def radiated(temperature: Scalar) -> Scalar:
    """W/m² through an opening."""
    return STEFAN_BOLTZMANN * ((temperature + KELVIN) ** 4 - (AMBIENT + KELVIN) ** 4)


def balance(
    gas: Layers, upper: Budget, lower: Budget, entrained: Scalar, open_area: Scalar, surfaces: Sequence[Surface]
) -> tuple[Layers, list[jax.Array]]:
    """The new temperatures and the W/m² into each surface, when `entrained` kg/s pass from the lower layer up.

    Gas that leaves a layer takes the layer's own enthalpy, so only what enters changes its temperature.
    """
    ends = [(each.response.free, each.response.unit) for each in surfaces]

    def given(hot: jax.Array) -> tuple[Scalar, list[jax.Array], jax.Array]:
        """The lower layer's temperature, the fluxes, and the W that the upper layer loses to the surfaces."""
        transfers = [each.face.transfer(hot, each.temperature) for each in surfaces]
        # Each surface comes to `base` + `gain` times the lower layer's temperature.
        lines = []
        for each, transfer, (free, unit) in zip(surfaces, transfers, ends, strict=True):
            damping = 1 / (1 + unit * (transfer + each.convection))
            lines.append(((free + unit * (transfer * hot + each.flux)) * damping, unit * each.convection * damping))
        cool: Scalar = 0.0
        if gas.lower is not None:
            heat = mean_heat(gas.lower)
            drive = heat * (lower.held * gas.lower + lower.fresh * AMBIENT) + 1e-6 * AMBIENT
            drag = heat * (lower.held + lower.fresh) + 1e-6
            for each, (base, gain) in zip(surfaces, lines, strict=True):
                drive, drag = (
                    drive + each.area * each.convection * base,
                    drag + each.area * each.convection * (1 - gain),
                )
            cool = drive / drag
        fluxes, lost = [], jnp.zeros(())
        for each, transfer, (base, gain) in zip(surfaces, transfers, lines, strict=True):
            surface = base if gas.lower is None else base + gain * cool
            fluxes.append(transfer * (hot - surface) + each.convection * (cool - surface) + each.flux)
            lost += each.area * transfer * (hot - surface)
        return cool, fluxes, lost

    def deficit(hot: jax.Array) -> jax.Array:
        cool, _, lost = given(hot)
        warming = upper.held * (enthalpy(hot) - enthalpy(gas.upper)) + upper.fresh * enthalpy(hot)
        if gas.lower is not None:
            warming += entrained * (enthalpy(hot) - enthalpy(cool))
        return warming + lost + open_area * radiated(hot) - upper.power

    hot = rising_root(deficit, AMBIENT - 1, _HOTTEST, gas.upper, 1e-2)
    cool, fluxes, _ = given(hot)
    return Layers(hot, None if gas.lower is None else jnp.asarray(cool), gas.interface), fluxes
