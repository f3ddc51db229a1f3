"""Families of distributions compared by leave-one-out cross-validation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from ..distributions.base import Distribution
from ..distributions.listed import distribution
from ..errors import InputError, Problems
from ..likelihoods.base import Data
from ..studies.model import Model
from ..studies.study import Study
from . import compat
from .observations import Observation, fit, needed_draws
from .samplers import Draws, SamplerSettings


def compare_families(
    study: Study, data: Sequence[Data], target: str, families: Sequence[str], settings: SamplerSettings, fitted: Draws
) -> tuple[list[dict[str, Any]], list[str]]:
    """The study's own family for an input against others of the same mean and sd, by leave-one-out cross-validation.

    Returns a row for each, the best first, and warnings. It uses Pareto-smoothed importance sampling (Vehtari,
    Gelman and Gabry 2017). `fitted` are the draws under the study's own family.
    """
    own, scores, warnings = study.inputs[target], {}, []
    for family, candidate in {own.family: study, **candidates(study, data, target, families)}.items():
        problems = Problems()
        with problems.about():
            observations = [Observation.of(candidate, each) for each in data]
        if problems:
            warnings.append(f"A {family} {target} is ruled out: {problems[0].partition(';')[0]}.")
            continue
        draws = fitted if candidate is study else fit(candidate, observations, settings)
        if candidate is not study:
            warnings += [f"With a {family} {target}: {text}" for text in draws.diagnostics.warnings]
        terms = [_terms(candidate, each, draws) for each in observations if _is_case_by_case(each.data, target)]
        with compat.quiet():
            scores[family] = compat.leave_one_out(np.concatenate(terms, axis=-1))
    best, rows = max(scores.values(), key=lambda pair: pair[0].sum())[0], []
    for family, (each_case, shapes) in scores.items():
        gap, error = float((each_case - best).sum()), float(np.sqrt(len(best) * np.var(each_case - best)))
        unsure = int(np.sum(shapes > 0.7))
        rows.append({"family": family, "elpd": each_case.sum(), "difference": gap, "difference_se": error})
        rows[-1] |= {"unreliable_cases": unsure, "used": family == own.family}
        if unsure:
            warnings.append(f"{unsure} case(s) sway the {family} fit of {target} so much that its score is rough.")
    rows.sort(key=lambda row: -row["elpd"])
    if any(row["used"] and row["difference"] < -max(2 * row["difference_se"], 2) for row in rows):
        warnings.append(
            f"A {rows[0]['family']} distribution predicts the data on {target} clearly better than the {own.family} "
            f"that these figures use. To use it, change the dist of {target} and update again."
        )
    return rows, warnings


def candidates(study: Study, data: Sequence[Data], target: str, families: Sequence[str]) -> dict[str, Study]:
    """The study with each other family in place of the input's own."""
    own = study.inputs.get(target)
    if not isinstance(own, Distribution) or "mean" not in own.parameters:
        raise InputError(f"to compare families, {target} must be an input that is given by its mean and sd (or cov)")
    if not any(_is_case_by_case(each, target) for each in data):
        raise InputError(f"to compare families, {target} needs single values; a mean and an sd do not show a shape")
    problems, found = Problems(), {}
    for family in families:
        with problems.about(f"compare {family}"):
            described = {key: x for key, x in own.to_dict().items() if key not in ("lower", "upper")}
            other = distribution(described | {"dist": family})
            if other.family != own.family:
                found[other.family] = _with_input(study, target, other)
    problems.raise_any()
    return found


def _with_input(study: Study, target: str, entry: Distribution) -> Study:
    """A study for fitting alone, so that a family need not keep within the model's range."""
    inputs = {**study.own_inputs, target: entry}
    bare = Model(lambda **_: 0.0, trusted=True)
    return replace(study, model=bare, inputs=inputs, options={}, failure=None, keep=None, model_error={})


def _is_case_by_case(data: Data, target: str) -> bool:
    return data.target == target and data.case_by_case


def _terms(study: Study, observation: Observation, draws: Draws) -> np.ndarray:
    """The log likelihood of each case, as (chain, draw, case)."""
    chains, observed = draws.diagnostics.chains, observation.data.observed
    thin = max(draws.diagnostics.draws // 1000, 1)
    values = {k: x.reshape(chains, -1)[:, ::thin].ravel() for k, x in needed_draws(study, observation, draws).items()}
    terms = jax.lax.map(lambda one: observation.log_likelihood(one, jax.numpy.asarray(observed)), values)
    return np.asarray(terms).reshape(chains, -1, len(observed))
