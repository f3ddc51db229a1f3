"""Sampling designs on the unit cube.

A design is cut into blocks, each randomised on its own from the seed and its number. So any block can be made on any
machine, and the spread between blocks measures the error of a Latin hypercube or a Sobol design, for which the
formulas of independent sampling do not hold.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, unknown, whole_number

_DESIGNS = ("lhs", "random", "sobol")
GROUPS = 16
"""Blocks are dealt in turn into this many independent replicates."""

_MOST_SAMPLES = 10**11
_LARGEST_BLOCK = 8192


@dataclass(frozen=True)
class Design:
    kind: str
    n: int
    dimensions: int
    seed: int
    columns: tuple[int, ...] | None = None
    """The dimensions that are used, in order, where several studies share one design."""

    def __post_init__(self) -> None:
        if self.kind not in _DESIGNS:
            raise InputError(unknown("design", self.kind, _DESIGNS))
        object.__setattr__(self, "n", whole_number("the number of samples", self.n, 1, _MOST_SAMPLES))
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0))

    @property
    def block_size(self) -> int:
        size = min(-(-self.n // GROUPS), _LARGEST_BLOCK)
        return 1 << (size.bit_length() - 1) if self.kind == "sobol" else size

    @property
    def blocks(self) -> int:
        return -(-self.n // self.block_size)

    def rows(self, blocks: range) -> range:
        return range(blocks.start * self.block_size, min(blocks.stop * self.block_size, self.n))

    def groups(self, rows: range) -> np.ndarray:
        """The replicate that each of the rows belongs to."""
        return (np.arange(rows.start, rows.stop) // self.block_size % GROUPS).astype(np.int8)

    def points(self, blocks: range) -> np.ndarray:
        """The points of some blocks, one a row, strictly inside the cube."""
        columns = np.concatenate([self._block(block) for block in blocks], axis=1)
        columns = columns if self.columns is None else columns[list(self.columns)]
        return np.clip(columns, 2.0**-54, 1 - 2.0**-53, out=columns).T

    def points_at(self, rows: np.ndarray) -> np.ndarray:
        """The points of any rows."""
        found = np.empty((len(rows), self.dimensions if self.columns is None else len(self.columns)))
        for block in np.unique(rows // self.block_size).tolist():
            own = rows // self.block_size == block
            found[own] = self.points(range(block, block + 1))[rows[own] % self.block_size]
        return found

    def _block(self, block: int) -> np.ndarray:
        count, random = len(self.rows(range(block, block + 1))), np.random.default_rng([self.seed, block])
        if self.kind == "sobol" and self.dimensions:
            from scipy.stats import qmc

            # The last block may be short, and SciPy warns of any count that is not a power of 2.
            return qmc.Sobol(self.dimensions, bits=52, rng=random).random_base2((count - 1).bit_length())[:count].T
        points = random.random((self.dimensions, count))
        if self.kind == "lhs":
            # By hand, because importing scipy.stats would take a fifth of the time of a whole run.
            for row in points:
                row += random.permutation(count)
            points /= count
        return points
