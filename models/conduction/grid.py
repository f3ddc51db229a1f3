"""One implicit step of conduction through layers, on nodes at their faces and between.

The step is backward Euler with the properties of its start, so no temperature can leave the range of those around it,
however long the step. It is of first order in time and second in space. Water is boiled off after each step, from the
heat that a node holds above 100 °C: no step can jump over the latent heat, as it can over a peak in specific heat.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..numerics.arrays import LATENT_HEAT, Scalar
from .materials import Curve, Layer, curves

_BOILING, _WATER_HEAT = 100.0, 4190.0  # °C and J/(kg K)


class Profile(NamedTuple):
    """The temperature at each node, and its water in kg/m²."""

    temperature: jax.Array
    water: jax.Array


class Response(NamedTuple):
    """A step's outcome for any flux q into the front, which reaches `free` + q `unit`.

    Each node behind it reaches its `offset` plus its `gain` times the temperature of the node before.
    """

    free: jax.Array
    unit: jax.Array
    offsets: jax.Array
    gains: jax.Array
    capacity: jax.Array
    water: jax.Array

    def unboiled(self, flux: Scalar) -> jax.Array:
        """Each node's temperature before its water boils."""

        def substitute(before: jax.Array, line: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            return (line[0] + line[1] * before,) * 2

        return lax.scan(substitute, flux * self.unit, (self.offsets, self.gains))[1]

    def to(self, flux: Scalar) -> Profile:
        temperature = self.unboiled(flux)
        boiled = jnp.clip((temperature - _BOILING) * self.capacity * (1 / LATENT_HEAT), 0, self.water)
        return Profile(temperature - boiled * LATENT_HEAT / self.capacity, self.water - boiled)


class _Part(NamedTuple):
    conductivity: Curve
    capacity: Curve
    thickness: jax.Array
    water: jax.Array  # kg/m³


class Grid:
    """`cells` in each layer. They widen away from the fire: evenly spaced at a `grading` of 0, and as squares at 1."""

    def __init__(self, layers: Sequence[Layer], cells: int, grading: float) -> None:
        even = np.linspace(0, 1, cells + 1)
        self._cells, self._places = cells, even * (1 + grading * (even - 1))
        self._widths = np.diff(self._places)
        self._shares = np.convolve(self._widths, [0.5, 0.5])
        self._parts = [
            _Part(
                *curves(material),
                jnp.asarray(thickness),
                material.moisture * jnp.ravel(jnp.asarray(material.density))[0],
            )
            for material, thickness in layers
        ]

    @property
    def depths(self) -> jax.Array:
        """Each node's distance from the front, in m."""
        return jnp.append(0.0, jnp.cumsum(jnp.concatenate([part.thickness * self._widths for part in self._parts])))

    def start(self, temperature: Scalar) -> Profile:
        water = self._lumped([part.water for part in self._parts])
        return Profile(jnp.full(water.shape, temperature, float), jnp.where(temperature > _BOILING, 0.0, water))

    def respond(
        self, profile: Profile, duration: Scalar, transfer: Scalar, behind: Scalar, backing: Scalar = 0.0
    ) -> Response:
        """The back loses `transfer` W/(m² K) to gas at `behind` °C, and carries a `backing` of so many J/(m² K)."""
        pairs = self._by_layer(profile.temperature)
        # Looping over the nodes, here and in the sweeps, leaves a batch of samples as the vector.
        links = jnp.concatenate(
            [
                lax.map(part.conductivity, (t[1:] + t[:-1]) / 2) * (duration / part.thickness) / self._widths
                for part, t in pairs
            ]
        )
        front, back = np.eye(len(links) + 1)[[0, -1]]
        capacity = (
            self._lumped([lax.map(part.capacity, t) for part, t in pairs])
            + _WATER_HEAT * profile.water
            + backing * back
        )

        def eliminate(rest: tuple[jax.Array, ...], node: tuple[jax.Array, ...]) -> tuple[Any, Any]:
            """All that lies behind a node takes `drag` J/m² for each of its kelvins, less `drive`."""
            (drag, drive), (own, temperature, link) = rest, node
            inverse = 1 / (own + drag + link)
            offset = (own * temperature + drive) * inverse
            return (link * (own + drag) * inverse, link * offset), (offset, inverse)

        before, loss = jnp.pad(links, (1, 0)), jnp.asarray(duration * transfer)
        nodes = (capacity, profile.temperature, before)
        offsets, inverses = lax.scan(eliminate, (loss, loss * behind), nodes, reverse=True)[1]
        return Response(offsets[0], duration * inverses[0], offsets, before * inverses + front, capacity, profile.water)

    def heat(self, profile: Profile) -> jax.Array:
        """The enthalpy in J/m², from an arbitrary start. Steam that has left counts as 0, and water as less."""
        dry = self._lumped([part.capacity.integral(t) for part, t in self._by_layer(profile.temperature)])
        return jnp.sum(dry + profile.water * (_WATER_HEAT * (profile.temperature - _BOILING) - LATENT_HEAT))

    def _by_layer(self, values: jax.Array) -> list[tuple[_Part, jax.Array]]:
        return [(part, values[i * self._cells : (i + 1) * self._cells + 1]) for i, part in enumerate(self._parts)]

    def _lumped(self, per_volume: Sequence[jax.Array]) -> jax.Array:
        """Each node's share per m² of something that each layer holds per m³."""
        last = len(self._parts) - 1
        spread = [
            jnp.pad(values * part.thickness * self._shares, (i * self._cells, (last - i) * self._cells))
            for i, (part, values) in enumerate(zip(self._parts, per_volume, strict=True))
        ]
        return sum(spread[1:], start=spread[0])
