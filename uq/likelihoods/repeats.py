"""Tells data that have been counted already from a further survey that shares some values by chance."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from ..errors import InputError
from .base import Data
from .counts import Counts
from .events import Events
from .stored import recorded, restored
from .summaries import Summaries
from .values import Values

_REFUSED, _DOUBTED = 1e-3, 1e-2  # chances of so large an overlap between two separate surveys
_SHUFFLES = 1500
_ENOUGH_ROUNDED = 8


def check_repeats(
    data: Data, earlier: Sequence[Mapping[str, Any]], beside: Sequence[Data], marks: Sequence[str]
) -> list[str]:
    """Refuse data that repeat the stored `earlier` ones or those `beside` them in an update. Returns warnings.

    A name of their own overrules the refusal. An entry with no `kind` is a bare list of what some other fit observed.
    """
    # A few events in a few trials recur by chance, and may as well be rows of one entry as entries of one update.
    common = len(data.observed) == 1 and isinstance(data, Events | Counts) and data.observed[0] < 10
    known = [*(restored(entry) for entry in earlier if "kind" in entry), *(() if common else beside)]
    found = [
        (_chance(np.array(x["observed"], float)[:, None], data.observed[:, None]), x["label"], bool(data.name))
        for x in earlier
        if "kind" not in x
    ]
    found += [(_between([old], data), old.label, data.name not in ("", old.name)) for old in known]
    for form in dict.fromkeys(old.form for old in known):
        if len(batches := [old for old in known if old.form == form and data.name in ("", old.name)]) > 1:
            found.append((_between(batches, data), "earlier data", False))
    if recorded(data)["mark"] in marks or any(chance < _REFUSED and not excused for chance, _, excused in found):
        raise InputError(
            "these data, or some of their rows, have been counted already, and must not count twice; remove those, or "
            'if they really are further observations, give the entry a name of its own, as in name = "second survey"'
        )
    return [
        f"{data.label} shares more rows with {other} than chance makes likely. If they are the same observations, they "
        "now count twice."
        for chance, other, excused in found
        if chance < _DOUBTED and not (excused and len(data.rows) < 3)
    ][:1]


def _between(batches: Sequence[Data], data: Data) -> float:
    """The chance of what the data have in common with earlier `batches` of one form."""
    old, new = np.vstack([each.identities() for each in batches]), data.identities()
    if _summarises(batches[0], old, data, new) or _summarises(data, new, batches[0], old):
        return 0.0
    if batches[0].form != data.form:
        return 1.0
    if isinstance(data, Values) and min(len(old), len(new)) >= _ENOUGH_ROUNDED:
        step = max(_rounding(old), _rounding(new))  # One may be a rounded copy of the other.
        return min(_chance(old, new), _chance(step * np.round(old / step), step * np.round(new / step)))
    return _chance(old, new)


def _chance(old: np.ndarray, new: np.ndarray) -> float:
    """How likely two separate surveys are to share so many rows. It is 0 where one plainly is the other."""
    first, second = ([tuple(float(f"{x:.10g}") for x in row) for row in rows] for rows in (old, new))
    shared = Counter(first) & Counter(second)
    count, sizes = shared.total(), (len(first), len(second))
    if count and (count == max(sizes) or (len(first) > 2 and first == second[: len(first)])):
        return 0.0
    if count * old.shape[1] < 2:  # One value in common says nothing.
        return 1.0
    rows = np.array([*first, *second])
    # By the figures' rounding: the number of equal pairs is about Poisson.
    spreads = np.maximum(rows.std(axis=0), 0.1 * np.abs(rows.mean(axis=0)) * (len(rows) < 8)) + 1e-300
    steps = [_rounding(column) for column in np.array(list(shared)).T]
    ties = sum(n * (n - 1) for each in (first, second) for n in Counter(each).values())
    pair = max(np.minimum(steps / (3.5 * spreads), 1).prod(), ties / max(sum(n * (n - 1) for n in sizes), 1))
    chance = min(float(special.gammainc(count, pair * math.prod(sizes))), _by_shuffling(rows, len(first), count))
    share = count / min(sizes) if count > 2 else 0.0
    return 0.0 if (share == 1 and chance < 0.05) or (share >= 0.7 and chance < _DOUBTED) else chance


def _by_shuffling(rows: np.ndarray, first: int, count: int) -> float:
    """A permutation test, which holds for coarse figures too: repeated rows fall more evenly than dealt ones do."""
    totals = np.unique(rows, axis=0, return_counts=True)[1]
    groups = np.append(totals[totals > 1], np.sum(totals == 1))
    dealt = np.random.default_rng(0).multivariate_hypergeometric(groups, first, _SHUFFLES)[:, :-1]
    return (1 + np.sum(np.minimum(dealt, groups[:-1] - dealt).sum(axis=1) >= count)) / (1 + _SHUFFLES)


def _rounding(values: np.ndarray) -> float:
    """The largest usual step of which every value is a multiple."""
    size = math.floor(math.log10(np.abs(values).max() or 1.0))
    steps = [base * 10.0**power for power in range(size, size - 10, -1) for base in (5, 2.5, 2, 1)]
    return next((x for x in steps if np.allclose(values / x, np.round(values / x), 0, 1e-4)), steps[-1])


def _summarises(summary: Data, totals: np.ndarray, cases: Data, rows: np.ndarray) -> bool:
    """Whether one of the `totals` is the size and mean of the single values in `rows`, or the sum of their counts."""
    if isinstance(summary, Summaries) and isinstance(cases, Values):
        return any(n == len(rows) > 2 and abs(mean - rows.mean()) <= 0.01 * rows.std() for mean, n in totals)
    counts = isinstance(summary, Events | Counts) and summary.form == cases.form and len(rows) > 1
    return counts and rows[:, 0].sum() >= 5 and any(np.allclose(total, rows.sum(axis=0)) for total in totals)
