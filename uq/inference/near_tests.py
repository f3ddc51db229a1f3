"""A surrogate for a calibration, which learns at the tests' own inputs and at parameters that could explain them.

That is history matching (Craig et al. 1997), with a broad stand-in for the likelihood, so it needs no sampler.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import special

from ..execution.points import values_at
from ..studies.study import Study
from ..surrogates.emulated import REACH
from ..surrogates.learning import CANDIDATES, Aim, Fits, drawn, most_telling, rows_of, tempered
from ..surrogates.space_filling import normal_design
from ..surrogates.true_runs import Columns, TrueRuns
from .table_of_tests import TableOfTests

_MOST_SAMPLES = 12_000
_MOST_INDEPENDENT = 8  # However many readings there are, they count as no more, which keeps the region broad.
_ENOUGH = 0.05  # the surrogate's error, over what is left between the model and the tests
_WIDER = 1.3


class Observed(NamedTuple):
    """Some `tests`. `inputs` gives each its row, from the parameters and from normal scores of its `unknown`.

    `gaps` has a function for each output. From the model's values by draw and by test, it gives what is left between
    them and the readings, with a row for each draw.
    """

    tests: int
    unknown: int
    inputs: Callable[[Mapping[str, Any], Any], Mapping[str, Any]]
    gaps: Mapping[str, Callable[[np.ndarray], np.ndarray]]

    @classmethod
    def of_table(cls, table: TableOfTests) -> "Observed":
        measured = (table.side == 0) & (table.outcomes is None)

        def gaps(modelled: np.ndarray) -> np.ndarray:
            found = (modelled - table.observed)[:, measured]
            # The model's bias is learnt too, so a gap that all the tests share says little against the parameters.
            return found - 0.7 * found.mean(axis=1, keepdims=True) if measured.any() else found

        return cls(len(table.rows), len(table.unknown), table.inputs, {table.output: gaps})

    @classmethod
    def of_history(cls, study: Study, readings: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> "Observed":
        """`readings` has, for each output, the places in the model's history at which there are some, and those."""
        own = [name for name in study.space.names if name in study.inputs]

        def inputs(parameters: Mapping[str, Any], scores: Any) -> dict[str, Any]:
            values = study.space.resolve(
                lambda name, x: x.from_normal(scores[0, own.index(name)]) if name in own else parameters[name]
            )
            return {name: jax.numpy.full(1, values[name]) for name in study.inputs}

        gaps = {name: lambda modelled, x=x: modelled[:, 0, x[0]] - x[1] for name, x in readings.items()}
        return cls(1, len(own), inputs, gaps)  # type: ignore[arg-type]


class NearTests(Aim):
    """`ratio` is the surrogate's error over what is left between the model and the tests, at its worst."""

    first_share = 0.35

    def __init__(self, study: Study, observed: Sequence[Observed], seed: int) -> None:
        self.space, self.observed, self.seed = study.space_of(study.parameters), observed, seed
        self.random, self.dimensions = np.random.default_rng(seed), len(self.space.names)
        self.draws = int(np.clip(_MOST_SAMPLES // sum(x.tests for x in observed), 128, 1024))
        self._inputs = [jax.jit(jax.vmap(x.inputs)) for x in observed]
        self._centre, self._spread = np.zeros(self.dimensions), np.eye(self.dimensions)
        self.ratio, self._turn = np.inf, 0

    def first(self) -> Columns:
        """Each test in turn, with parameters from all over their priors."""
        points = _WIDER * normal_design(max(self.dimensions, 1), self.draws, self.seed)[:, : self.dimensions]
        parts = self._samples(points)
        table = {name: np.hstack([x[name] for x in parts]) for name in parts[0]}
        tests = self.random.permutation(sum(x.tests for x in self.observed))
        turns = np.arange(max(self.draws, 4 * len(tests)))
        return {
            name: x[turns % self.draws, tests[(turns + turns // self.draws) % len(tests)]] for name, x in table.items()
        }

    def is_met(self, fits: Fits, runs: TrueRuns) -> bool:
        scores = self.random.standard_normal((self.draws, self.dimensions))
        points = self._centre + scores @ self._spread.T
        parts, logs = self._samples(points), (np.square(scores) - np.square(points)).sum(axis=1) / 2
        doubts, squares = [], []
        for observed, part in zip(self.observed, parts, strict=True):
            features = runs.features(part).reshape(-1, runs.x.shape[1])
            possible = np.broadcast_to(runs.study.possible(part), (self.draws, observed.tests)).all(axis=1)
            logs = np.where(possible, logs, -np.inf)
            for name, gaps in observed.gaps.items():
                low, middle, high = (
                    x.reshape(self.draws, observed.tests, *x.shape[1:])
                    for x in fits[name].bands(np.nan_to_num(features))
                )
                doubt = np.square((high - low) / (2 * REACH)).reshape(self.draws, -1).mean(axis=1)
                left = gaps(middle)
                square = np.square(left).mean(axis=1) if left.size else np.full(self.draws, 0.01 * middle.var())
                logs = logs - min(left.shape[1], _MOST_INDEPENDENT) / 2 * np.log(square + doubt + 1e-300)
                doubts.append(doubt)
                squares.append(square + 1e-6 * middle.var())
        weights = tempered(np.nan_to_num(logs, nan=-1e300, neginf=-1e300))
        likely = special.softmax(logs) if np.isfinite(logs.max()) else weights
        self.ratio = max(
            float(np.sqrt(weights @ x / (likely @ y + 1e-300))) for x, y in zip(doubts, squares, strict=True)
        )
        if self.dimensions:
            self._centre = weights @ points
            covariance = (points - self._centre).T * weights @ (points - self._centre)
            self._spread = np.linalg.cholesky(_WIDER**2 * covariance + 1e-4 * np.eye(self.dimensions))
        chosen = np.repeat(*drawn(weights, self.draws, self.random))
        table = {name: np.hstack([x[name] for x in parts])[chosen].ravel() for name in parts[0]}
        self.sample = rows_of(table, np.broadcast_to(runs.study.possible(table), len(next(iter(table.values())))))
        return self.ratio < _ENOUGH

    def further(self, fits: Fits, runs: TrueRuns, count: int) -> Columns:
        self._turn += 1
        fit = list(fits.values())[self._turn % len(fits)]
        process = fit.processes[self._turn // len(fits) % min(len(fit.processes), 3)]
        points = runs.features(self.sample)
        low, _, high = (x.reshape(len(points), -1) for x in fit.bands(points))
        rows, stakes = drawn(np.square(high - low).mean(axis=1), CANDIDATES, self.random)
        return rows_of(self.sample, rows[most_telling(process, points[rows], stakes, 4 * count, runs)])

    def checks(self, fits: Fits, runs: TrueRuns) -> Columns:
        return rows_of(self.sample, self.random.permutation(len(runs.features(self.sample))))

    def _samples(self, points: np.ndarray) -> list[dict[str, np.ndarray]]:
        """For each of the observed, its inputs by draw and by test."""
        values = {
            name: np.broadcast_to(x, len(points)) for name, x in values_at(self.space, points, unit=False).items()
        }
        return [
            {
                name: np.asarray(x)
                for name, x in inputs(
                    values, self.random.standard_normal((len(points), each.tests, each.unknown))
                ).items()
            }
            for each, inputs in zip(self.observed, self._inputs, strict=True)
        ]
