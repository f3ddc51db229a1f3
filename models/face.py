"""The exchange of heat between a gas and a surface."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from .numerics.arrays import KELVIN, STEFAN_BOLTZMANN, Scalar


class Face(NamedTuple):
    """How a surface exchanges heat with a gas: `convection` in W/(m² K), and `emissivity` (EN 1991-1-2, 3.1)."""

    convection: Scalar
    emissivity: Scalar

    def transfer(self, gas: Scalar, surface: Scalar) -> jax.Array:
        """The heat flux for each kelvin between gas and surface."""
        hot, cold = jnp.add(gas, KELVIN), surface + KELVIN
        return self.convection + self.emissivity * STEFAN_BOLTZMANN * (hot**2 + cold**2) * (hot + cold)


EXPOSED, UNEXPOSED = Face(25.0, 0.8), Face(4.0, 0.8)
