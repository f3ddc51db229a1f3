"""The geometry and linings of a rectangular compartment."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from .numerics.arrays import Scalar


class Room(NamedTuple):
    """A compartment: lengths in m, `window_area` the open area in m², `thermal_inertia` √(kρc) in J/(m² s^½ K).

    A travelling fire spreads along the `depth`.
    """

    depth: Scalar
    breadth: Scalar
    height: Scalar
    window_area: Scalar
    window_height: Scalar
    thermal_inertia: Scalar

    @property
    def floor_area(self) -> jax.Array:
        return jnp.multiply(self.depth, self.breadth)

    @property
    def enclosure_area(self) -> jax.Array:
        """Floor, ceiling and walls, openings included, in m²."""
        return 2 * self.floor_area + 2 * (self.depth + self.breadth) * self.height

    @property
    def ventilation(self) -> jax.Array:
        """A_w √h in m^(5/2). A sealed room keeps a trace, so that the fire models stay finite."""
        return jnp.maximum(self.window_area * jnp.sqrt(self.window_height), 1e-6)

    @property
    def opening_factor(self) -> jax.Array:
        """A_w √h / A_t in m^½."""
        return self.ventilation / self.enclosure_area

    def load_per_enclosure_area(self, fire_load: Scalar) -> jax.Array:
        """A fire load per m² of floor, spread over the whole enclosure."""
        return fire_load * self.floor_area / self.enclosure_area


def flashover_power(room: Room) -> jax.Array:
    """MW, by Thomas's correlation (DIN EN 1991-1-2/NA, Annex AA)."""
    return 0.0078 * room.enclosure_area + 0.378 * room.ventilation
