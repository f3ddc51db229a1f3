"""Whether an output jumps. Between the two runs where it changes most oddly, more are made ever closer together.

The change across the gap shrinks with the gap if the output is continuous, and stays if it jumps.
"""

from collections.abc import Mapping

import numpy as np

from .emulated import Emulated
from .true_runs import TrueRuns

_PARTS, _ROUNDS = 4, 3
MOST_RUNS_FOR_JUMPS = (_PARTS - 1) * _ROUNDS
_MATTERS = 0.06  # of the output's spread
_PLAIN = 6.0  # A slope this many times those around it needs no further run.


def jumping(runs: TrueRuns, fits: Mapping[str, Emulated], rows: np.ndarray, most: int) -> set[str]:
    """The outputs that jump, by at most so many further runs. The `fits` have learnt from the `rows`."""
    found, suspects, spreads = set(), [], {}
    for name, fit in fits.items():
        y = fit.leading(runs.outputs[name][rows])
        own, y = rows[np.isfinite(y)], y[np.isfinite(y)]
        spreads[name] = spread = np.subtract(*np.quantile(y, [0.9, 0.1])) or np.ptp(y)
        if len(levels := np.unique(y)) <= max(len(y) // 8, 2):
            found |= {name} if np.diff(levels).max(initial=0) > 4 * _MATTERS * spread else set()
        elif np.abs(np.asarray(fit.processes[0].left_out)[: len(y)] - y).max() > _MATTERS / 2 * spread:
            oddity, pairs = _odd_pairs(runs, own, y, spread)
            found |= {name} if len(oddity) > 2 and oddity[2] > _PLAIN else set()
            suspects += [(oddity[0], name, pairs[0])] if len(oddity) and name not in found else []
    if suspects and most >= MOST_RUNS_FOR_JUMPS:
        _, name, pair = max(suspects, key=lambda suspect: suspect[0])
        first = len(runs.x)
        if (ends := _narrowed(runs, fits[name], name, pair)) is not None:
            changes = {key: abs(np.diff(fit.leading(runs.outputs[key][ends]))[0]) for key, fit in fits.items()}
            found |= {key for key, change in changes.items() if change > _MATTERS * spreads[key] > 0}
        if not found:  # The first round's runs are well apart, and lie where the fit is likely to be worst.
            runs.aside[first : first + _PARTS - 1] = False
    return found


def _odd_pairs(runs: TrueRuns, rows: np.ndarray, y: np.ndarray, spread: float) -> tuple[np.ndarray, np.ndarray]:
    """Neighbouring runs, by how many times steeper the output is between them than around them."""
    from scipy.spatial import KDTree

    x = runs.x[rows]
    gaps, near = (each[:, 1:] for each in KDTree(x).query(x, min(2 * x.shape[1] + 4, len(x))))
    changes = np.abs(y[near] - y[:, None])
    slopes = changes / (gaps + 1e-12)
    around = np.maximum(np.median(slopes, axis=1), np.median(slopes))
    oddity = slopes / (np.maximum(around[:, None], around[near]) + 1e-300)
    listed = x[:, list(runs.features.listed)]  # There is nothing between two values of a discrete input.
    first, second = np.nonzero((changes > 2 * _MATTERS * spread) & (listed[near] == listed[:, None]).all(axis=2))
    order = np.argsort(-oddity[first, second], kind="stable")
    return oddity[first, second][order], rows[np.column_stack([first, near[first, second]])][order]


def _narrowed(runs: TrueRuns, fit: Emulated, name: str, ends: np.ndarray) -> np.ndarray | None:
    """Two runs very close together that still differ by most of what the `ends` did, if there are such."""
    for _ in range(_ROUNDS):
        between = {key: np.linspace(x[ends[0]], x[ends[1]], _PARTS + 1)[1:-1] for key, x in runs.inputs.items()}
        made = runs.make(between, _PARTS - 1)
        runs.aside[made] = True  # So close to a jump, they would spoil the fit everywhere.
        line = np.concatenate([ends[:1], made, ends[1:]])
        changes = np.abs(np.diff(fit.leading(runs.outputs[name][line])))
        if len(made) < _PARTS - 1 or not changes.max() > 0.45 * changes.sum():
            return None
        ends = line[changes.argmax() :][:2]
    return ends
