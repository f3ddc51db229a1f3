"""A surrogate for an output's whole distribution: a Sobol design, refined where its own error is greatest."""

import numpy as np
from scipy import special

from ..execution.points import values_at
from ..notices import ignoring
from ..studies.study import Study
from .emulated import Emulated
from .learning import CANDIDATES, Aim, Fits, doubt_of, drawn, most_telling, rows_of
from .true_runs import MOST_RUNS, Columns, TrueRuns

_POOL = 2048
_WIDER = 1.3  # The first runs reach farther out than the inputs do, since a fit is worst at its edges.
_ENOUGH = 0.003  # the error, in the output's sd


def normal_design(dimensions: int, count: int, seed: int, stream: int = 0) -> np.ndarray:
    """The first points of a scrambled Sobol sequence, in standard normal space."""
    from scipy.stats import qmc

    with ignoring(message="The balance properties"):
        unit = qmc.Sobol(dimensions, rng=np.random.default_rng([seed, stream])).random(count)
    return special.ndtri(unit.clip(1e-9, 1 - 1e-9))


def sample_of(study: Study, points: np.ndarray) -> Columns:
    """The inputs at points of standard normal space, less any that are impossible."""
    values = values_at(study.space, points, unit=False)
    return rows_of(values, np.broadcast_to(study.possible(values), len(points)))


def typical_sample(study: Study) -> Columns:
    """The same whatever the seed, so that the features are."""
    return sample_of(study, normal_design(max(len(study.space.names), 1), 4096, 0, 1)[:, : len(study.space.names)])


class SpaceFilling(Aim):
    def __init__(self, study: Study, seed: int) -> None:
        self.study, self.seed, self.random = study, seed, np.random.default_rng(seed)
        self.dimensions, self._turn, self._errors = len(study.space.names), 0, dict[str, float]()
        self.pool = sample_of(study, normal_design(self.dimensions, _POOL, seed, 2))

    def first(self) -> Columns:
        return sample_of(self.study, _WIDER * normal_design(self.dimensions, MOST_RUNS, self.seed))

    def is_met(self, fits: Fits, runs: TrueRuns) -> bool:
        self._errors = {name: _relative_error(fit, runs.features(self.pool)) for name, fit in fits.items()}
        return max(self._errors.values()) < _ENOUGH

    def further(self, fits: Fits, runs: TrueRuns, count: int) -> Columns:
        """For each output that needs it in turn, and for each of a history's leading components."""
        needy = [name for name, error in self._errors.items() if error >= _ENOUGH] or list(fits)
        self._turn += 1
        fit = fits[needy[self._turn % len(needy)]]
        pool = sample_of(self.study, 1.15 * self.random.standard_normal((2 * _POOL, self.dimensions)))
        points = runs.features(pool)
        rows, stakes = drawn(doubt_of(fit, points)[0], CANDIDATES, self.random)
        process = fit.processes[self._turn // len(needy) % min(len(fit.processes), 3)]
        return rows_of(pool, rows[most_telling(process, points[rows], stakes, 2 * count, runs)])

    def checks(self, fits: Fits, runs: TrueRuns) -> Columns:
        return sample_of(self.study, normal_design(self.dimensions, 256, self.seed, 3 + runs.calls))


def _relative_error(fit: Emulated, points: np.ndarray) -> float:
    """The rms error that the band allows for, over the sd of the output."""
    doubt, variance = doubt_of(fit, points)
    return float(np.sqrt(doubt.mean() / variance)) if fit.varies and variance else 0.0
