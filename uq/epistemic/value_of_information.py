"""Value of information: the share of an answer's epistemic variance that each parameter causes, and a survey ends."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import jax
import numpy as np

from ..distributions.base import Distribution
from ..distributions.interpreter import interpreted
from ..likelihoods.base import Data
from ..likelihoods.events import further_trials
from ..studies.study import Study


@dataclass(frozen=True)
class Survey:
    """A survey that could be made, and its statistics as simulated once for each draw of the parameters."""

    target: str
    size: str
    statistics: np.ndarray


def surveys(
    study: Study,
    draws: Mapping[str, np.ndarray],
    data: Sequence[Data],
    probabilities: Sequence[str],
    size: int,
    seed: int,
) -> list[Survey]:
    """One for each input that has uncertain parameters, and for each parameter that can be observed directly.

    Those are the parameters that `data` have observed, and the ones that are `probabilities`. What has been observed
    is observed again in the same way, with the same measurement error.
    """
    random, found, count = np.random.default_rng(seed), [], len(next(iter(draws.values())))
    # The largest set of data on each target stands for how it is observed, in whatever order they came.
    usual = {each.target: each for each in sorted(data, key=lambda x: (len(x.observed), x.form, x.observed.sum()))}
    for name, entry in study.inputs.items():
        if isinstance(entry, Distribution) and any(np.ptp(draws[x]) > 0 for x in entry.references):
            given = {x: draws[x] for x in entry.references}
            cases = np.asarray(_cases(entry, given, random.standard_normal((count, size))))
            cases = usual[name].further_cases(cases, random) if name in usual else cases
            found.append(Survey(name, f"{size:,} cases", np.column_stack([cases.mean(1), cases.std(1)])))
    for name, x in draws.items():
        if name not in study.parameters or np.ptp(x) == 0:
            continue
        alike = [each for each in data if each.target == name and type(each) is type(usual[name])]
        survey = usual[name].further_survey(x, alike, size, random) if alike else None
        if survey := survey or (further_trials(x, size, random) if name in probabilities else None):
            found.append(Survey(name, survey[0], survey[1][:, None]))
    return found


def value_of_information(
    answer: np.ndarray, parameters: Mapping[str, np.ndarray], possible: Sequence[Survey]
) -> dict[str, Any]:
    """For an answer at each draw: each parameter's share of its variance, and how far each survey would narrow it."""
    shares = {name: explained(answer, x[:, None]) for name, x in parameters.items()}
    removed = [(survey, explained(answer, survey.statistics)) for survey in possible]
    return {
        "shares": dict(sorted(shares.items(), key=lambda pair: -pair[1])),
        "surveys": [
            {"of": survey.target, "size": survey.size, "variance_removed": x, "narrowing": 1 - math.sqrt(1 - x)}
            for survey, x in sorted(removed, key=lambda pair: -pair[1])
        ],
    }


def explained(answer: np.ndarray, known: np.ndarray) -> float:
    """The share of the answer's variance that knowing these columns would remove, by polynomial regression.

    For a parameter that is its first-order index. For the statistics of a simulated survey it is that survey's expected
    value of sample information (Strong, Oakley, Brennan and Breeze 2015).
    """
    from scipy import special, stats

    scores = special.ndtri((stats.rankdata(np.nan_to_num(known), axis=0) - 0.5) / len(known))
    columns, degree = range(scores.shape[1]), 4 if scores.shape[1] == 1 else 3
    powers = [terms for k in range(degree + 1) for terms in combinations_with_replacement(columns, k)]
    basis = np.column_stack([scores[:, list(terms)].prod(1) for terms in powers])
    left = answer - basis @ np.linalg.lstsq(basis, answer)[0]
    return float(np.clip(1 - left.var() / answer.var() * len(left) / (len(left) - len(powers)), 0, 1))


@interpreted
@partial(jax.vmap, in_axes=(None, 0, 0))
def _cases(entry: Distribution, given: Mapping[str, jax.Array], z: jax.Array) -> jax.Array:
    return entry.bind(given).from_normal(z)
