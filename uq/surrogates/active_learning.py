"""A surrogate for a failure probability, which learns where it cannot yet tell failure from survival.

That is the idea of AK-MCS (Echard, Gayton and Lemaire 2011). Here the candidates are an importance sample that follows
the limit state, so a rare failure needs no more of them than a common one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ..execution.points import values_at
from ..notices import ignoring
from ..studies.failure import Failure
from ..studies.study import Study
from ..studies.with_errors import WITHOUT
from .emulated import REACH
from .learning import CANDIDATES, Aim, Fits, drawn, most_telling, rows_of, tempered
from .space_filling import normal_design, sample_of
from .true_runs import MOST_RUNS, Columns, TrueRuns

_POOL = 8192
_SPREADS = (1.0, 1.5, 2.1, 2.8)
_CLUSTERS = 8
_ENOUGH = 0.08  # the probability that is in doubt, over that of the rarer outcome
_FARTHEST = 8.0
_BEYOND = 2.5  # How far past the limit state the search for other failure regions goes.


class Pool(NamedTuple):
    """Points of standard normal space with their probabilities, their inputs and their features.

    `margins` has three rows: g at the severe end of the surrogate's band, at its best estimate, and at the mild end.
    `deciding` numbers the criterion that sets g at each point.
    """

    points: np.ndarray
    weights: np.ndarray
    inputs: Columns
    features: np.ndarray
    margins: np.ndarray
    deciding: np.ndarray

    @property
    def chances(self) -> np.ndarray:
        """The probability of failure by each row of the margins."""
        return (self.margins < 0) @ self.weights

    @property
    def rare(self) -> float:
        return float(min(self.chances[1], self.weights @ (self.margins[1] >= 0)))

    def share(self, which: np.ndarray) -> float:
        """An upper bound on the probability of some of the points."""
        weights = self.weights[which]
        return float(weights.sum() + 2 * np.sqrt(weights @ weights))

    @property
    def log_doubt(self) -> np.ndarray:
        """That of the probability of each point, times the chance that the surrogate puts it on the wrong side."""
        severe, best, mild = self.margins
        room = np.where(best < 0, mild - best, best - severe) / REACH
        return np.log(self.weights + 1e-300) + special.log_ndtr(-np.minimum(np.abs(best) / (room + 1e-200), 1e4))


class NearLimit(Aim):
    """`cut_sets` are as in a limit state. With a `target` probability, it is the threshold that is sought."""

    first_share = 0.16

    def __init__(
        self,
        study: Study,
        cut_sets: Sequence[Sequence[Failure]],
        seed: int,
        target: float = 0.0,
        *,
        probes: bool = True,
    ) -> None:
        self.study, self.cut_sets, self.seed, self.target = study, cut_sets, seed, target
        self.criteria = list(dict.fromkeys(criterion for each in cut_sets for criterion in each))
        self.centres = {} if target else {source_of(study, x.output): x.threshold for x in self.criteria}
        self.dimensions, self.random = len(study.space.names), np.random.default_rng(seed)
        self._at_edge = 0
        self._clusters, self._probes = np.zeros((1, self.dimensions)), 0 if probes else MOST_RUNS

    def first(self) -> Columns:
        """Every second run lies on a shell around the inputs' usual range."""
        points = normal_design(self.dimensions, MOST_RUNS, self.seed)
        radii = np.resize([4.5, 3.2], len(points[1::2]))[:, None] + np.sqrt(max(self.dimensions - 6, 0))
        points[1::2] *= (
            radii / np.linalg.norm(points[1::2], axis=1, keepdims=True) * self.random.uniform(0.85, 1.1, radii.shape)
        )
        points[::2] *= 1.3
        return sample_of(self.study, points)

    def is_met(self, fits: Fits, runs: TrueRuns) -> bool:
        for _ in range(1 if self._clusters.any() else 3):
            self.pool = self.drawn(fits, runs, _POOL)
            self._follow(self.pool)
        most, _, least = self.pool.chances
        self._is_sure = self.pool.rare > 0 and most - least <= _ENOUGH * self.pool.rare
        return self._is_sure and self._probes >= self._most_probes(runs) and not self._edge(runs).any()

    def further(self, fits: Fits, runs: TrueRuns, count: int) -> Columns:
        if self._probes < self._most_probes(runs) and (self._is_sure or runs.calls > 0.45 * runs.budget):
            self._probes += count
            return self._probing(fits, runs)
        pool = self.pool
        if (self._is_sure or runs.calls > 0.6 * runs.budget) and (edge := self._edge(runs)).any():
            self._at_edge += count
            return rows_of(pool.inputs, self.random.permutation(drawn(pool.weights * edge, 64, self.random)[0]))
        rows, stakes = drawn(tempered(pool.log_doubt), CANDIDATES, self.random)
        chosen = []
        for number, criterion in enumerate(self.criteria):
            if (own := pool.deciding[rows] == number).any():
                process = fits[source_of(self.study, criterion.output)].processes[0]
                best = rows[own][most_telling(process, pool.features[rows[own]], stakes[own], 2 * count, runs)]
                chosen += [((place + 0.5) / stakes[own].sum(), row) for place, row in enumerate(best)]
        return rows_of(pool.inputs, [row for _, row in sorted(chosen)])

    def checks(self, fits: Fits, runs: TrueRuns) -> Columns:
        """Runs spread along the limit state, as the probability is."""
        pool = self.pool
        side = (pool.margins[1] < 0) == (pool.chances[1] < 0.5)
        near = np.abs(pool.margins[1]) <= np.quantile(
            np.abs(pool.margins[1][drawn(pool.weights * side, 512, self.random)[0]]), 0.3
        )
        rows = drawn(pool.weights * near if side.any() else tempered(pool.log_doubt), 256, self.random)[0]
        return rows_of(pool.inputs, self.random.permutation(rows))

    def drawn(self, fits: Fits, runs: TrueRuns, count: int) -> Pool:
        """From normals of several spreads about the origin, and narrower ones about the clusters of doubt."""
        clusters, origin = self._clusters, np.zeros((len(_SPREADS), self.dimensions))
        centres = np.vstack([origin, clusters, clusters])
        spreads = np.concatenate([_SPREADS, np.repeat([1.0, 0.5 ** min(3 / self.dimensions, 1)], len(clusters))])
        shares = np.concatenate([np.full(len(x), 1 / len(x)) for x in (origin, clusters, clusters)]) / 3
        which = np.searchsorted(np.cumsum(shares), (np.arange(count) + 0.5) / count)
        points = centres[which] + spreads[which, None] * self.random.standard_normal((count, self.dimensions))
        squares = np.square(points).sum(axis=1)
        gaps = squares[:, None] - 2 * points @ centres.T + np.square(centres).sum(axis=1)
        density = special.logsumexp(np.log(shares) - self.dimensions * np.log(spreads) - gaps / spreads**2 / 2, axis=1)
        weights = np.exp(-squares / 2 - density) / count
        return self._judged(fits, runs, points, weights * (np.abs(points).max(axis=1) < _FARTHEST))

    def _judged(self, fits: Fits, runs: TrueRuns, points: np.ndarray, weights: np.ndarray) -> Pool:
        values: Columns = values_at(self.study.space, points.clip(-_FARTHEST, _FARTHEST), unit=False)
        rows = np.broadcast_to(self.study.possible(values), len(points)) & (weights > 0)
        values, weights = rows_of(values, rows), weights[rows]
        features, each = runs.features(values), []
        for criterion in self.criteria:
            fit = fits[source_of(self.study, criterion.output)]
            band = np.array(fit.bands(features))
            if error := self.study.acting_errors.get(criterion.output):
                band = np.array([error.applied(x.clip(0, 1) if error.form == "odds" else x, values) for x in band])
            if self.study.kinds[criterion.output] == "flag":
                criterion = criterion._replace(threshold=0.5)
            margins = criterion.margin(band[::-1] if criterion.above else band)
            each.append(margins / (margins[1].std() or 1.0))
        table = np.array(each)
        sets = [table[[self.criteria.index(x) for x in own]].max(axis=0) for own in self.cut_sets]
        margins = np.min(sets, axis=0)
        deciding = np.abs(table[:, 1] - margins[1]).argmin(axis=0)
        if self.target:
            order = np.argsort(margins[1])
            margins -= margins[1, order[np.searchsorted(np.cumsum(weights[order])[:-1], self.target)]]
        return Pool(points[rows], weights, values, features, margins, deciding)

    def _follow(self, pool: Pool) -> None:
        """Centre the next pool on the doubt, and on the rarer outcome."""
        from scipy.cluster.vq import kmeans2

        rare = pool.weights * ((pool.margins[1] < 0) == (pool.chances[1] < 0.5))
        stakes = tempered(pool.log_doubt) + rare / (rare.sum() or 1.0)
        rows, counts = drawn(stakes, 2048, self.random)
        with ignoring():
            cloud = np.repeat(pool.points[rows], counts, axis=0)
            most = min(_CLUSTERS, len(rows), max(32 // self.dimensions, 2))
            self._clusters = kmeans2(cloud, most, 5, minit="++", rng=self.random)[0]

    def _edge(self, runs: TrueRuns) -> np.ndarray:
        """The points of the pool at which runs may fail, while that matters and a few more may be spent on it."""
        if not runs.failed.any() or not runs.fail_in_a_region or self._at_edge >= runs.budget // 5:
            return np.zeros(1, bool)
        edge = runs.may_fail(self.pool.features)
        return edge & (self.pool.weights @ edge > _ENOUGH * self.pool.rare)

    def _most_probes(self, runs: TrueRuns) -> int:
        return min(4 * self.dimensions, runs.budget // 8)

    def _probing(self, fits: Fits, runs: TrueRuns) -> Columns:
        """Runs far out where none is expected to fail, along each input and then in the least known directions.

        Only these can find a failure region behind a jump, of which the output elsewhere gives no sign.
        """
        directions = np.vstack(
            [np.eye(self.dimensions), -np.eye(self.dimensions), normal_design(self.dimensions, 256, self.seed, 4)]
        )
        reach = np.clip(_BEYOND - special.ndtri(max(self.pool.rare, 1e-7)), 3.0, _FARTHEST - 0.5)
        points = reach * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        pool = self._judged(fits, runs, points, np.ones(len(points)))
        usual = (pool.margins[1] < 0) == (self.pool.chances[1] > 0.5)
        along = np.count_nonzero(pool.points, axis=1) == 1
        gaps = np.linalg.norm(pool.features[:, None] - runs.x, axis=2).min(axis=1) * usual * (1 + 2 * along)
        chosen = []
        for _ in range(min(len(gaps), 64)):
            chosen.append(best := int(gaps.argmax()))
            gaps = np.minimum(gaps, np.linalg.norm(pool.features - pool.features[best], axis=1) * (1 + 2 * along))
        return rows_of(pool.inputs, chosen)


def source_of(study: Study, output: str) -> str:
    """The output of the model itself that another, which its error adds, is made from."""
    return output.removesuffix(WITHOUT) if study.acting_errors else output
