"""The values of a study's inputs at many points of its space."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import numpy as np

from ..studies.space import Space
from .compiler import compiled

_ROWS = 2048  # Every call has this shape, so that no sample count recompiles anything.


def values_at(space: Space, points: np.ndarray, *, unit: bool) -> dict[str, Any]:
    """Every entry of the space, at points (one a row) of the unit cube or of standard normal space.

    An entry that does not vary stays a single number.
    """
    varying = space.varying()
    values = {name: space.entries[name] for name in space.order if name not in varying}
    if varying:
        table = np.empty((len(varying), len(points)))
        for start in range(0, len(points), _ROWS):
            used = min(_ROWS, len(points) - start)
            block = np.full((len(space.names), _ROWS), 0.5)
            block[:, :used] = points[start : start + used].T
            for row, found in zip(table, _mapping(unit)(space.on_device, block), strict=True):
                row[start : start + used] = np.asarray(found)[:used]
        values.update(zip(varying, table, strict=True))
    return values


@cache
def _mapping(unit: bool) -> Callable[..., Any]:
    def one(space: Space, point: jax.Array) -> list[jax.Array]:
        values = space.from_unit(point) if unit else space.from_normal(point)
        return [values[name] for name in space.varying()]

    return compiled(jax.vmap(one, in_axes=(None, 1)))
