"""What a Monte Carlo run remembers of its samples. A run too large to keep them streams through histograms."""

from collections.abc import Iterator, Mapping

import numpy as np

from .designs import GROUPS

BIN_BITS = 12
"""A streamed value is rounded up to this many bits after the leading one, which moves it by under 0.025 %."""

_DROPPED = (1 << (52 - BIN_BITS)) - 1
_KEPT_BIT = GROUPS
_FIRST_FLAG = _KEPT_BIT.bit_length()
MOST_STREAMED_FLAGS = 52 - BIN_BITS - _FIRST_FLAG

MOST_REMEMBERED = 100
"""A run that streams remembers the rows of so many of its most severe samples."""


class Tally:
    """Named arrays that grow as parts arrive, so that the whole state can be saved and restored as it stands.

    The first word of a name says how parts combine: "counts" add, "bins" merge, "worst" keep the most severe, and the
    rest join up.
    """

    def __init__(self, saved: Mapping[str, np.ndarray] | None = None) -> None:
        self._parts: dict[str, list[np.ndarray]] = {name: [array] for name, array in (saved or {}).items()}

    def add(self, part: Mapping[str, np.ndarray]) -> None:
        for name, array in part.items():
            parts = self._parts.setdefault(name, [])
            parts.append(array)
            if name.startswith("counts/") or (name.startswith(("bins/", "worst/")) and len(parts) > 64):
                parts[:] = [_combined(name, parts)]

    def arrays(self) -> dict[str, np.ndarray]:
        for name, parts in self._parts.items():
            parts[:] = [_combined(name, parts)]
        return {name: parts[0] for name, parts in self._parts.items()}


def binned(values: np.ndarray, groups: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """Rows of a key and its count. A key is a value's bin, with its replicate and its `marks` in the spare low bits."""
    bits = np.where(np.isnan(values), np.nan, values).view(np.int64)
    keys = (np.where(bits > 0, bits + _DROPPED, bits) & ~_DROPPED) | groups | marks
    return np.stack(np.unique(keys, return_counts=True), axis=1)


def marks_of(kept: np.ndarray, flagged: np.ndarray) -> np.ndarray:
    """What a bin remembers of each sample: whether it is kept, and each of the flags that it raises."""
    marks = kept * np.int64(_KEPT_BIT)
    for bit, row in enumerate(flagged, _FIRST_FLAG):
        marks[row] |= 1 << bit
    return marks


def binned_flags(bins: np.ndarray, count: int) -> np.ndarray:
    """A row for each of `count` flags, true for the bins that raise it."""
    return (bins[:, 0] >> (_FIRST_FLAG + np.arange(count)[:, None])) & 1 > 0


def lower_edges(values: np.ndarray) -> np.ndarray:
    """The other end of the bin that each value was rounded up from."""
    bits = np.array(values, float).view(np.int64)
    return np.where(np.isfinite(values) & (values != 0), (bits - np.sign(bits) * (_DROPPED + 1)).view(float), values)


def unbinned(bins: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The values, replicates, counts and `kept` marks of `binned` rows."""
    keys = np.ascontiguousarray(bins[:, 0])
    return (keys & ~_DROPPED).view(np.float64), (keys & (GROUPS - 1)).astype(np.int8), bins[:, 1], keys & _KEPT_BIT > 0


def most_severe(rows: np.ndarray, severity: np.ndarray, count: int = MOST_REMEMBERED) -> np.ndarray:
    """Pairs of a row and its severity, the greatest first. NaN is the greatest of all, and ties go by row."""
    key = np.where(np.isnan(severity), -np.inf, -severity)
    near = np.flatnonzero(key <= np.partition(key, count)[count]) if len(key) > count else np.arange(len(key))
    chosen = near[np.lexsort((rows[near], key[near]))[:count]]
    return np.column_stack([rows[chosen], severity[chosen]])


def block_moments(values: np.ndarray, kept: np.ndarray, block_size: int) -> np.ndarray:
    """For each block, the count, mean and sum of squared deviations of its kept, finite values."""

    def each() -> Iterator[tuple[float, float, float]]:
        for start in range(0, len(values), block_size):
            block = values[start : start + block_size]
            block = block[kept[start : start + block_size] & np.isfinite(block)]
            mean = block.mean() if len(block) else 0.0
            yield len(block), mean, np.square(block - mean).sum()

    with np.errstate(over="ignore", invalid="ignore"):
        return np.array(list(each()), float)


def _combined(name: str, parts: list[np.ndarray]) -> np.ndarray:
    if len(parts) == 1:
        return parts[0]
    if name.startswith("counts/"):
        return np.sum(parts, axis=0)
    joined = np.concatenate(parts)
    if name.startswith("worst/"):
        return most_severe(*joined.T)
    if not name.startswith("bins/") or not len(joined):
        return joined
    joined = joined[np.argsort(joined[:, 0], kind="stable")]
    starts = np.flatnonzero(np.append(True, joined[1:, 0] != joined[:-1, 0]))
    return np.stack([joined[starts, 0], np.add.reduceat(joined[:, 1], starts)], axis=1)
