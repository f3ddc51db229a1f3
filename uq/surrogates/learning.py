"""The loop in which a surrogate learns: run a batch, fit, choose the next batch, and at last check the fit."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from ..runs.ledger import current
from .emulated import REACH, Emulated
from .gaussian_process import Process
from .jumps import MOST_RUNS_FOR_JUMPS, jumping
from .true_runs import Columns, TrueRuns

Fits = Mapping[str, Emulated]

CANDIDATES = 512
_BATCH = 8
_REFIT = 1.6  # The settings are sought afresh whenever the runs have grown by this factor.


class Aim(ABC):
    """What a surrogate is for, which decides where its runs go. Each method offers samples, the best first."""

    centres: Mapping[str, float] = {}
    """For some outputs, the value near which they matter most."""

    first_share = 0.4

    @abstractmethod
    def first(self) -> Columns: ...

    @abstractmethod
    def is_met(self, fits: Fits, runs: TrueRuns) -> bool:
        """Whether the fits are good enough. It is asked of all fits before `further` or `checks` are."""

    @abstractmethod
    def further(self, fits: Fits, runs: TrueRuns, count: int) -> Columns: ...

    @abstractmethod
    def checks(self, fits: Fits, runs: TrueRuns) -> Columns: ...


@dataclass(frozen=True)
class Learnt:
    """`fits` have learnt from the `rows` of the `runs`. `checks` say how each did on the others."""

    runs: TrueRuns
    rows: np.ndarray
    fits: Fits
    checks: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    is_met: bool = False


def learn(runs: TrueRuns, aim: Aim) -> Learnt:
    """It stops before the budget is spent if the aim is met, and still is with the band that the check calls for."""
    workers = ((ledger := current()) and ledger.workers) or 1
    batch = -(-max(_BATCH, runs.budget // 25) // workers) * workers
    reserve = int(np.clip(runs.budget // 10, 4, 40))
    usual = min(round(aim.first_share * runs.budget), 12 * (runs.x.shape[1] + 1))
    if (count := min(max(usual, 10), runs.left - reserve) - len(runs.x)) > 0:
        runs.make(aim.first(), count)
    fits, afresh, jumps = dict[str, Emulated](), 0.0, None
    for_jumps = MOST_RUNS_FOR_JUMPS * (runs.left >= reserve + 2 * MOST_RUNS_FOR_JUMPS)
    while True:
        rows, room = np.flatnonzero(~runs.aside), runs.left - reserve - for_jumps * (jumps is None)
        if runs.left < 4:  # There is nothing left to check it with but runs that it has.
            rows = np.sort(np.random.default_rng(0).permutation(rows)[max(len(rows) // 7, 3) :])
        if len(rows) >= afresh:
            fits, afresh = {}, _REFIT * len(rows)
        fits = {
            name: Emulated.fit(name, runs.x[rows], runs.outputs[name][rows], aim.centres.get(name, 0.0), fits.get(name))
            for name in runs.wanted
        }
        is_met = aim.is_met(fits, runs)
        if not is_met and room > 0 and len(runs.make(aim.further(fits, runs, min(batch, room)), min(batch, room))):
            continue
        if jumps is None:
            before = len(runs.x)
            jumps = jumping(runs, fits, rows, runs.left - reserve)
            if (not is_met and runs.left > reserve) or not runs.aside[before:].all():
                continue
        fits = {name: replace(fit, jumps=name in jumps) for name, fit in fits.items()}
        made = runs.make(aim.checks(fits, runs), reserve)
        found = _checked(Learnt(runs, rows, fits))
        found = replace(found, is_met=aim.is_met(found.fits, runs))
        if found.is_met or (jumps and is_met) or runs.left < reserve or not len(made):
            return found


def _checked(learnt: Learnt) -> Learnt:
    runs, others = learnt.runs, np.setdiff1d(np.flatnonzero(~learnt.runs.aside), learnt.rows)
    both = {name: x.checked(runs.x[others], runs.outputs[name][others]) for name, x in learnt.fits.items()}
    return replace(learnt, fits={k: x[0] for k, x in both.items()}, checks={k: x[1] for k, x in both.items()})


def most_telling(process: Process, points: np.ndarray, stakes: np.ndarray, count: int, runs: TrueRuns) -> list[int]:
    """Those of the points at which runs would remove the most doubt from them all (Picheny et al. 2010).

    `stakes` weigh the doubt at each. Every choice allows for the earlier ones, and for the runs that failed.
    """
    lost = runs.x[runs.failed][-CANDIDATES // 4 :]
    extra = np.vstack([lost, np.zeros((CANDIDATES + CANDIDATES // 4 - len(points) - len(lost), points.shape[1]))])
    covariance = process.covariance(np.vstack([points, extra]))[: len(points) + len(lost), : len(points) + len(lost)]
    sd = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    correlation, chosen = (covariance / sd / sd[:, None]).clip(-1, 1), list[int]()
    np.fill_diagonal(correlation, 1.0)
    allowed = ~runs.nearest_failed(points) if runs.nearest_failed(points).mean() < 0.9 else np.ones(len(points), bool)
    for step in range(len(lost) + min(count, len(points))):
        best = len(points) + step
        if step >= len(lost):
            own = correlation[: len(points), : len(points)]
            gains = np.where(allowed, own**2 @ stakes / (own.diagonal().clip(0) + 1e-3), -1.0)
            chosen.append(best := int(gains.argmax()))
            allowed[best] = False
        # A little noise keeps a run's worth local, since a kernel that is too smooth would credit it with too much.
        correlation -= np.outer(correlation[best], correlation[best]) / (max(correlation[best, best], 0) + 0.02)
    return chosen


def doubt_of(fit: Emulated, points: np.ndarray) -> tuple[np.ndarray, float]:
    """The variance of the surrogate's error at each point, and that of the output over them all."""
    low, middle, high = (x.reshape(len(points), -1) for x in fit.bands(points))
    return np.mean(((high - low) / (2 * REACH)) ** 2, axis=1), float(middle.var(axis=0).mean())


def drawn(weights: np.ndarray, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """At most `count` different rows, in proportion to the weights, and how often each was drawn."""
    weights = np.nan_to_num(weights, posinf=0.0)
    total = np.cumsum(weights if weights.any() else np.ones(len(weights)))
    rows = np.searchsorted(total, (np.arange(count) + random.random()) / count * total[-1])
    return np.unique(rows.clip(max=len(weights) - 1), return_counts=True)


def rows_of(columns: Columns, rows: Any) -> Columns:
    return {name: x[rows] if np.ndim(x) else x for name, x in columns.items()}


def tempered(log_weights: np.ndarray) -> np.ndarray:
    """Weights that add up to 1, flattened until a fair number of points have a share."""
    for power in 0.7 ** np.arange(60):
        weights = special.softmax(power * log_weights)
        if weights @ weights < 1 / 60:
            break
    return weights
