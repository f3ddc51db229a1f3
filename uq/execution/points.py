"""The values of a study's inputs at many points of its space."""

from collections.abc import Callable, Collection
from functools import cache
from typing import Any

import jax
import numpy as np

from ..distributions.interpreter import at_each
from ..distributions.special import WORTH_A_TABLE
from ..studies.space import Space

MOST_ROWS = 32_768
"""Points that are mapped at once."""


def values_at(space: Space, points: np.ndarray, *, unit: bool, only: Collection[str] | None = None) -> dict[str, Any]:
    """Every entry of the space, or `only` some, at points (one a row) of the unit cube or of standard normal space.

    An entry that does not vary stays a single number.
    """
    wanted = space.order if only is None else only
    varying = tuple(name for name in space.varying() if name in wanted)
    values = {name: space.entries[name] for name in space.order if name in wanted and name not in varying}
    if varying:
        table, start = np.empty((len(varying), len(points))), 0
        for block in np.array_split(points, -(-len(points) // MOST_ROWS)) if len(points) else ():
            used = len(block)
            if used < WORTH_A_TABLE:  # A point must give the same value to the last bit, however few are beside it.
                block = np.vstack([block, np.full((WORTH_A_TABLE - used, points.shape[1]), 0.5)])
            for row, found in zip(table, at_each(_entries(varying, unit), space, block), strict=True):
                row[start : start + used] = found[:used]
            start += used
        values.update(zip(varying, table, strict=True))
    return values


@cache
def _entries(names: tuple[str, ...], unit: bool) -> Callable[[Space, jax.Array], list[jax.Array]]:
    return lambda space, point: list(map((space.from_unit if unit else space.from_normal)(point).__getitem__, names))
