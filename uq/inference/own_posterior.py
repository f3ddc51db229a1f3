"""A posterior that the user sampled, put into a study."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..distributions.base import Distribution
from ..errors import InputError, unknown
from ..posteriors.fitting import fit_joints, normal_scores
from ..posteriors.posterior import settled
from ..studies.study import Study
from .diagnostics import SamplingWarning, diagnose_arviz


def with_posterior(study: Study, draws: Any, *, names: Sequence[str] | None = None) -> Study:
    """The study with your own posterior in place of the priors of its parameters.

    `draws` is ArviZ data, or a dict from each parameter's name to its draws. The correlations and tails are kept. A
    later update takes this posterior as its prior.
    """
    doubts = diagnose_arviz(draws, list(study.parameters)) if hasattr(draws, "posterior") else []
    draws = draws.posterior if hasattr(draws, "posterior") else draws
    uncertain = [name for name, entry in study.parameters.items() if isinstance(entry, Distribution)]
    if strange := [name for name in names or () if name not in uncertain or name not in draws]:
        raise InputError(*(unknown("uncertain parameter", x, [n for n in uncertain if n in draws]) for x in strange))
    chosen = {name: np.ravel(draws[name]) for name in uncertain if name in draws and (not names or name in names)}
    if not chosen:
        raise InputError("the draws hold none of the study's uncertain [parameters]; only those can be learnt")
    if tied := [name for name in study.space_of(chosen).names if name not in chosen]:
        raise InputError(f"the draws must hold {', '.join(tied)} too, on which the others depend")
    joints, poor = fit_joints(study, chosen, _dependent_groups(chosen))
    for doubt in doubts + poor:
        warnings.warn(doubt, SamplingWarning, stacklevel=2)
    return settled(study, joints, doubts + poor)


def _dependent_groups(draws: Mapping[str, np.ndarray]) -> list[list[str]]:
    """Names whose draws move together, in level or in spread, by more than chance allows."""
    from scipy.sparse.csgraph import connected_components

    if len({len(column) for column in draws.values()}) > 1:
        raise InputError("every parameter needs the same number of draws, in the same order")
    scores, size = normal_scores(np.column_stack(list(draws.values()))), len(draws)
    links = np.abs(np.corrcoef(np.hstack([scores, scores**2]).T)).reshape(2, size, 2, size).max((0, 2))
    count, labels = connected_components(links > 5 / math.sqrt(len(scores)), directed=False)
    return [[name for name, label in zip(draws, labels, strict=True) if label == k] for k in range(count)]
