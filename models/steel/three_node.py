"""Conduction through protection of any weight, reduced to three nodes: two within the protection, and the steel.

A slab of thickness d and diffusivity α, backed by steel, passes on the share 1 / (cosh q + (q/φ) sinh q) of its face's
temperature, where q² = s d²/α in the Laplace domain and φ is its heat capacity over the steel's. Nodes at 1/5, 3/5 and
the whole of the depth, which hold 5/12, 5/12 and 1/6 of that capacity, give the same denominator up to q⁴ for every φ.
The steel's delay, and the spread of that delay, are thus the slab's own. Nothing is fitted.

The face takes heat from the gas by convection and radiation (EN 1991-1-2, 3.1). Everything here is per kg of steel.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from ..face import EXPOSED
from ..fire import Fire
from ..numerics.arrays import AMBIENT, Scalar

Nodes = tuple[jax.Array, jax.Array]
"""°C within the protection, the outer node first."""

_SKIN, _SPACING = 1 / 5, 2 / 5  # shares of the thickness: from the face to the first node, and on to each next
_ON_NODE, _ON_STEEL = 5 / 12, 1 / 6  # shares of the heat capacity
_NO_WEIGHT = 1e-9  # J/K. It keeps a step of no duration defined behind weightless protection.
AFTERWARDS = np.array([0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])  # times after the fire, over d²/α


class Network(NamedTuple):
    """One step's coefficients in J/K.

    `outer` joins the gas to the first node, and `inner` each node to the next: a conductance times the duration.
    `on_node` and `on_steel` are parts of the protection's heat capacity.
    """

    outer: Scalar
    inner: Scalar
    on_node: Scalar
    on_steel: Scalar

    @classmethod
    def of(cls, conductance: Scalar, stored: Scalar, area: Scalar, gas: tuple[jax.Array, ...], nodes: Nodes) -> Self:
        """For protection of this `conductance`, heat capacity and `area`, in one of a fire's steps.

        The `nodes` at its start only serve to estimate the temperature of the face, on which radiation depends.
        """
        duration, mean = gas[0], gas[1] + gas[2] / 2
        skin, inner = conductance * (1 / _SKIN), conductance * duration * (1 / _SPACING)
        film = area * EXPOSED.transfer(mean, nodes[0])
        film = area * EXPOSED.transfer(mean, (film * mean + skin * nodes[0]) / (film + skin))
        return cls(duration * film * skin / (film + skin), inner, _ON_NODE * stored + _NO_WEIGHT, _ON_STEEL * stored)

    def seen_by_steel(self, gas: Scalar, nodes: Nodes) -> tuple[Scalar, Scalar]:
        """The one temperature and exposure that stand for the gas and the nodes over an implicit half step."""
        temperature, link = gas, self.outer
        for node in nodes:
            hold = link + 2 * self.on_node
            temperature, link = node + (temperature - node) * link / hold, self.inner * hold / (self.inner + hold)
        return temperature, link

    def advance(
        self, gas: tuple[jax.Array, ...], nodes: Nodes, steel: Scalar, steel_heat: Scalar
    ) -> tuple[Nodes, jax.Array, jax.Array]:
        """The nodes after the step, the steel's rise in it, and its last rate of rise in K for each step.

        For capacities M and conductances A, the exact rises in a straight gas line are the gas's plus f(M⁻¹A) M⁻¹ b,
        where b is the net heat flow at the start less M times the gas's rise, and f(h) = (1 − e^−h)/h. As in `lumped`,
        f takes its Padé form, here as the real part of (1 + 2√2 i) / (h + λ) for λ = 2 + √2 i. That leaves one system,
        (A + λM) x = b, which holds for weightless protection too.
        """
        (_, start, rise), (outer, inner, on_node, _) = gas, self
        last = steel_heat + self.on_steel
        flows = outer * (start - nodes[0]), inner * (nodes[0] - nodes[1]), inner * (nodes[1] - steel)
        net = flows[0] - flows[1] - on_node * rise, flows[1] - flows[2] - on_node * rise, flows[2] - last * rise

        # Both ends are eliminated into the middle row.
        front, back = _inverse(outer + inner + 2 * on_node, on_node), _inverse(inner + 2 * last, last)
        pivot = 2 * (inner + on_node) - inner**2 * (front[0] + back[0]), on_node - inner**2 * (front[1] + back[1])
        passed = [inner * (front[part] * net[0] + back[part] * net[2]) for part in (0, 1)]
        middle = _quotient((net[1] + passed[0], passed[1]), pivot)
        first = _product(front, (net[0] + inner * middle[0], inner * middle[1]))
        third = _product(back, (net[2] + inner * middle[0], inner * middle[1]))
        rises = [jnp.asarray(rise + real - 4 * imaginary) for real, imaginary in (first, middle, third)]
        rate = (flows[2] + inner * (rises[1] - rises[2])) / last
        return (nodes[0] + rises[0], nodes[1] + rises[1]), rises[2], rate


def afterheat(fire: Fire, conductance: Scalar, stored: Scalar) -> Fire:
    """The cold air that follows the fire, for as long as the protection's heat can go on warming the steel.

    That time shrinks with the share of its rise that the gas has kept at the end. A history that stops at its hottest,
    as a furnace test does, is thus not followed beyond that.
    """
    later = lingering(fire) * stored / conductance * AFTERWARDS
    return Fire(fire.time[-1] + later, jnp.full(len(AFTERWARDS), AMBIENT))


def lingering(fire: Fire) -> jax.Array:
    """How long `afterheat` lasts, over d²/α."""
    hottest = fire.temperature.max()
    return jnp.minimum((hottest - fire.temperature[-1]) / jnp.maximum(hottest - AMBIENT, 1e-6), 1)


# A pair (a, b) stands for a + √2 b i. XLA does not vectorise its own complex numbers.
def _inverse(a: Scalar, b: Scalar) -> tuple[Scalar, Scalar]:
    scale = 1 / (a**2 + 2 * b**2)
    return a * scale, -b * scale


def _product(x: tuple[Scalar, Scalar], y: tuple[Scalar, Scalar]) -> tuple[Scalar, Scalar]:
    return x[0] * y[0] - 2 * x[1] * y[1], x[0] * y[1] + x[1] * y[0]


def _quotient(x: tuple[Scalar, Scalar], y: tuple[Scalar, Scalar]) -> tuple[Scalar, Scalar]:
    """It ends in divisions, because XLA keeps their results, and works out anything cheaper again for each use."""
    (real, imaginary), size = _product(x, (y[0], -y[1])), y[0] ** 2 + 2 * y[1] ** 2
    return real / size, imaginary / size
