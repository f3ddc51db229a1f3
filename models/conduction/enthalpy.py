"""Conduction through one material whose heat capacity has a peak, in few and long steps.

This is the scheme for sampling. The state is enthalpy, so no step can jump over the peak, and the step is the backward
differentiation formula of second order, with the properties at an extrapolated state. It is accurate on a fire's own
steps, which `grid` has to cut up. In return it may overshoot by a little after a jump in the gas.

Enthalpy is measured in °C: it is the temperature that the same heat would give at the least heat capacity.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ..face import Face
from ..fire import Fire
from ..numerics.arrays import AMBIENT, KELVIN, STEFAN_BOLTZMANN, Scalar
from ..numerics.batching import samples_last

_INSTANT = 1e-6  # s. It keeps a step of no duration defined.
_HOTTEST = 1200.0  # °C, beyond which the conductivity is level

_State = tuple[jax.Array, jax.Array, jax.Array]
"""Each node's enthalpy, its rate of change over the last step, and that step's duration."""


class Medium(NamedTuple):
    """A material of least heat `capacity` in J/(m³ K), whose `conductivity` is a quadratic in °C, constant term first.

    Its temperature is its enthalpy at first, and the slope of that line changes by `bends` at the enthalpies `knots`.
    """

    conductivity: tuple[Scalar, Scalar, Scalar]
    capacity: Scalar
    knots: tuple[Scalar, ...]
    bends: tuple[Scalar, ...]

    def temperature(self, enthalpy: jax.Array) -> jax.Array:
        ramps = (bend * jnp.maximum(enthalpy - knot, 0) for knot, bend in zip(self.knots, self.bends, strict=True))
        return sum(ramps, start=enthalpy)

    def conducts(self, temperature: jax.Array) -> jax.Array:
        t, (constant, linear, square) = jnp.minimum(temperature, _HOTTEST), self.conductivity
        return constant + t * (linear + t * square)


def probe_temperatures(
    fire: Fire, medium: Medium, widths: jax.Array, probes: jax.Array, exposed: Face, loss: Scalar
) -> jax.Array:
    """A row of temperatures for each of the fire's times, and in it one for each of the `probes`.

    The cells have these `widths` in m, and nodes at their faces. A probe is a row of weights, one for each node. The
    back loses `loss` W/(m² K) to air at 20 °C.
    """
    given = jax.tree.map(lambda x: jnp.asarray(x, float), (fire.steps(), medium, widths, probes, exposed, loss))
    return medium.temperature(samples_last(_enthalpies)(*given))


def _enthalpies(
    steps: tuple[jax.Array, ...], medium: Medium, widths: jax.Array, probes: jax.Array, exposed: Face, loss: jax.Array
) -> jax.Array:
    """Every argument may have a last axis of samples."""
    nothing = jnp.zeros_like(widths[:1])
    held = medium.capacity * (jnp.concatenate([nothing, widths]) + jnp.concatenate([widths, nothing])) / 2
    front = jnp.concatenate([nothing + 1, 0 * widths])
    cold = jnp.full_like(held, AMBIENT), jnp.zeros_like(held), jnp.full_like(loss, _INSTANT)
    mesh = _Mesh(medium, held, 1 / widths, front, probes, exposed, loss)
    end, earlier = lax.scan(jax.checkpoint(mesh.step), cold, steps)
    return jnp.concatenate([earlier, mesh.probed(end[0])[None]])


class _Mesh(NamedTuple):
    """Each node's heat capacity is `held`, in J/(m² K). `closeness` is 1 over each cell's width."""

    medium: Medium
    held: jax.Array
    closeness: jax.Array
    front: jax.Array  # 1 at the first node, and 0 at the others
    probes: jax.Array
    exposed: Face
    loss: jax.Array

    def probed(self, enthalpy: jax.Array) -> jax.Array:
        first, *others = (self.probes[:, i] * enthalpy[i] for i in range(len(enthalpy)))
        return sum(others, start=first)

    def step(self, state: _State, gas: tuple[jax.Array, ...]) -> tuple[_State, jax.Array]:
        """The state after one of a fire's steps, and the probes' enthalpies before it."""
        (enthalpy, rate, last), duration = state, gas[0] + _INSTANT
        # The last step's rate is trusted for twice its length, so a far longer step tends to backward Euler.
        ahead = jnp.minimum(duration, 2 * last)
        explicit = ahead**2 / (last + 2 * ahead)
        expected, own = self.medium.temperature(enthalpy + ahead * rate), self.held * (1 / (duration - explicit))
        links = self.medium.conducts((expected[1:] + expected[:-1]) / 2) * self.closeness
        links = jnp.concatenate([jnp.zeros_like(links[:1]), links])
        nodes = own, own * (expected - (ahead - explicit) * rate), links
        offsets, inverses = lax.scan(_eliminate, (self.loss, self.loss * AMBIENT), nodes, reverse=True)[1]
        first = _flux(self.exposed, gas[1] + gas[2], offsets[0], inverses[0]) * inverses[0]
        lines = offsets, links * inverses + self.front
        found = lax.scan(lambda before, line: (line[0] + line[1] * before,) * 2, first, lines)[1]
        change = ahead * rate + found - expected
        return (enthalpy + change, change * (1 / duration), duration), self.probed(enthalpy)


def _eliminate(rest: tuple[jax.Array, ...], node: tuple[jax.Array, ...]) -> tuple[Any, Any]:
    """All that lies behind a node takes `drag` W/m² for each of its kelvins, less `drive`."""
    (drag, drive), (own, source, link) = rest, node
    inverse = 1 / (own + drag + link)
    offset = (source + drive) * inverse
    return (link * (own + drag) * inverse, link * offset), (offset, inverse)


def _flux(face: Face, gas: jax.Array, free: jax.Array, unit: jax.Array) -> jax.Array:
    """The flux q in W/m² into a surface that reaches `free` + q `unit`. Newton's method nears it from above."""
    surface, radiance = jnp.maximum(gas, free), face.emissivity * STEFAN_BOLTZMANN
    for _ in range(3):
        slope = face.convection + 4 * radiance * (surface + KELVIN) ** 3
        flux = (face.transfer(gas, surface) * (gas - surface) + slope * (surface - free)) / (1 + slope * unit)
        surface = free + flux * unit
    return flux
