"""Fits the stored form of a posterior to its draws, and checks that it follows them."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..distributions.base import Distribution
from ..distributions.listed import Discrete
from ..errors import InputError
from ..studies.study import Study
from .copula import MixtureCopula
from .families import simplest
from .marginal import SPLINE_TAIL, Fitted
from .posterior import Joint

_LEAST_DRAWS = 200
_NEIGHBOURS, _UNUSUAL = 10, 0.005
_DRAWS_BEYOND = 4  # A tail counts as extrapolated from where fewer effective draws than this lie beyond.


def fit_joints(
    study: Study, draws: Mapping[str, np.ndarray], groups: Iterable[Sequence[str]], effective: Mapping[str, float]
) -> tuple[list[Joint], list[str]]:
    """A joint for each independent group of names, and a warning for each that follows its draws poorly.

    `effective` has the effective sample size of any name whose draws are not independent.
    """
    joints, warnings = [], []
    for group in groups:
        columns = np.column_stack([np.ravel(draws[name]) for name in group]).astype(float)
        size = float(np.clip(min(effective.get(name, math.inf) for name in group), _LEAST_DRAWS, len(columns)))
        marginals, scores, tail = {}, normal_scores(columns), 2 * _DRAWS_BEYOND / size
        for i, name in enumerate(group):
            marginals[name], own = _fit_marginal(study, name, columns[:, i], draws, size)
            # Ranks are noisy, which would loosen a combination that the data fix tightly.
            scores[:, i] = scores[:, i] if own is None else own.clip(-8, 8)
            tail = max(tail, SPLINE_TAIL) if own is None else tail
        joint = Joint(marginals, MixtureCopula.of(tuple(group), scores) if len(group) > 1 else None, tail)
        joints.append(joint)
        if fault := misfit(joint, columns):
            warnings.append(
                f"The posterior stored for {', '.join(group)} follows its draws poorly ({fault}), so figures computed "
                "from the updated study may be off. Take more draws, or choose parameters that are less entangled."
            )
    return joints, warnings


def normal_scores(columns: np.ndarray) -> np.ndarray:
    """Each column's ranks on the scale of a standard normal. Ties are broken at random."""
    from scipy.special import ndtri

    shuffle = np.random.default_rng(0).permutation(len(columns))
    ranks = np.empty(columns.shape)
    ranks[shuffle] = np.argsort(np.argsort(columns[shuffle], axis=0, kind="stable"), axis=0)
    return ndtri((ranks + 0.5) / len(columns))


def misfit(joint: Joint, columns: np.ndarray) -> str:
    """How samples of the joint can be told from the draws, or "" if they cannot."""
    from scipy import spatial, stats

    random = np.random.default_rng(0)
    z = random.standard_normal((8192, 1)) if joint.copula is None else joint.copula.sample(8192, random)
    made = np.column_stack([each.from_normal(x) for each, x in zip(joint.marginals.values(), z.T, strict=True)])
    smooth = not any(each.is_discrete for each in joint.marginals.values())
    views, both = [np.vstack([columns, made])], np.zeros((0, 0))
    if joint.copula is not None:
        both = normal_scores(views[0])
        both = np.linalg.solve(np.linalg.cholesky(np.cov(both[: len(columns)].T) + 1e-9 * np.eye(z.shape[1])), both.T).T
        views.append(both @ random.standard_normal((z.shape[1], 12)))
    pairs = (np.split(x, [len(columns)]) for view in views for x in view.T)
    gap = max(stats.ks_2samp(*pair, method="asymp").statistic for pair in pairs)
    if gap > 0.025 + 2 / math.sqrt(len(columns)):
        return f"a probability differs by {gap:.2f}"
    if joint.copula is not None and smooth:
        distinct = random.permutation(np.unique(columns, axis=0, return_index=True)[1])[:1000]
        points = np.vstack([both[distinct], both[-len(distinct) :]])
        nearest = spatial.KDTree(points).query(points, k=2)[1][:, 1]
        same = np.mean((nearest < len(distinct)) == (np.arange(len(points)) < len(distinct)))
        if same > 0.58 + 1 / math.sqrt(len(distinct)):
            return f"its samples can be told from the draws {same:.0%} of the time"
        if stray := _stray(both[np.unique(columns, axis=0, return_index=True)[1]], both[len(columns) :]):
            return f"{stray:.1%} of its samples lie where there are no draws"
    return ""


def _stray(draws: np.ndarray, made: np.ndarray) -> float:
    """The share of samples that lie off a ridge or past an edge of the draws, or 0 if chance explains it.

    Each point's distance to the nearest draw is taken over that draw's own distance to its neighbours.
    """
    from scipy.spatial import KDTree

    if len(draws) < _LEAST_DRAWS:
        return 0.0
    tree = KDTree(draws)
    distances, nearest = tree.query(draws, k=_NEIGHBOURS + 2)
    # A draw is left out of its neighbour's neighbourhood, as a new sample would be.
    within = (nearest[nearest[:, 1], : _NEIGHBOURS + 1] == np.arange(len(draws))[:, None]).any(axis=1)
    usual = np.quantile(distances[:, 1] / distances[nearest[:, 1], _NEIGHBOURS + within], 1 - _UNUSUAL)
    gaps, closest = tree.query(made)
    share = float(np.mean(gaps / distances[closest, _NEIGHBOURS] > usual))
    return share if share > _UNUSUAL + 4 * math.sqrt(_UNUSUAL / len(draws)) + 0.002 else 0.0


def _fit_marginal(
    study: Study, name: str, column: np.ndarray, draws: Mapping[str, np.ndarray], effective: float
) -> tuple[Distribution, np.ndarray | None]:
    """With the draws' normal scores under it, unless it is discrete or a spline."""
    if len(column) < _LEAST_DRAWS or not np.all(np.isfinite(column)):
        raise InputError(f"{name} needs at least {_LEAST_DRAWS} draws, all of them finite")
    prior = study.priors[name]
    if prior.is_discrete:
        values, counts = np.unique(column, return_counts=True)
        return Discrete(values=values, weights=counts), None
    ends = [
        prior.bind(
            {x: float(pick(draws[x])) if x in draws else study.prior_medians[x] for x in prior.references}
        ).support()
        for pick in (np.min, np.max)
    ]
    low, high = (a if a == b else far for a, b, far in zip(*ends, (-math.inf, math.inf), strict=True))
    if column.min() < low or column.max() > high:
        raise InputError(f"{name} has draws outside its prior, which runs from {low:g} to {high:g}")
    found = simplest(column, low, high, effective)
    return (found.distribution, found.scores) if found else (Fitted.of(column, low, high), None)
