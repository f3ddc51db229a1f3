"""A posterior that the user sampled, put into a study."""

import json
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..distributions.base import Distribution
from ..errors import InputError, unknown
from ..likelihoods.stored import mark
from ..posteriors.fitting import fit_joints
from ..posteriors.posterior import settled
from ..studies.study import Study
from .diagnostics import SamplingWarning, diagnose_arviz

_MOST_REMEMBERED = 20_000


def with_posterior(study: Study, draws: Any, *, names: Sequence[str] | None = None) -> Study:
    """The study with your own posterior in place of the priors of its parameters.

    `draws` is ArviZ data, or a dict from each parameter's name to its draws. They become one joint distribution.
    A later update takes it as its prior, and refuses data that ArviZ's `observed_data` show to be counted in it.
    """
    checked = diagnose_arviz(draws, list(study.parameters)) if hasattr(draws, "posterior") else None
    doubts, counted = checked.warnings if checked else [], _observed(draws)
    earlier = json.loads(draws.posterior.attrs.get("fireuq_warnings", "[]")) if checked else []
    doubts = list(dict.fromkeys([*doubts, *earlier]))
    draws = draws.posterior if hasattr(draws, "posterior") else draws
    uncertain = [name for name, entry in study.parameters.items() if isinstance(entry, Distribution)]
    if strange := [name for name in names or () if name not in uncertain or name not in draws]:
        raise InputError(*(unknown("uncertain parameter", x, [n for n in uncertain if n in draws]) for x in strange))
    chosen = {name: np.ravel(draws[name]) for name in uncertain if name in draws and (not names or name in names)}
    if not chosen:
        raise InputError("the draws hold none of the study's uncertain [parameters]; only those can be learnt")
    if tied := [name for name in study.space_of(chosen).names if name not in chosen]:
        raise InputError(f"the draws must hold {', '.join(tied)} too, on which the others depend")
    if len({len(column) for column in chosen.values()}) > 1:
        raise InputError("every parameter needs the same number of draws, in the same order")
    joints, poor = fit_joints(study, chosen, [list(chosen)], checked.ess if checked else {})
    for doubt in doubts + poor:
        warnings.warn(doubt, SamplingWarning, stacklevel=2)
    unsure = [mark(study.sections["data"])] if "data" in study.sections and not counted else []
    return settled(study, joints, doubts + poor, unsure, counted)


def _observed(data: Any) -> list[dict[str, Any]]:
    """What ArviZ data say that the fit has seen, in the form of a posterior's `counted`."""
    seen = getattr(data, "observed_data", {})
    columns = {str(name): np.ravel(seen[name])[:_MOST_REMEMBERED] for name in getattr(seen, "data_vars", ())}
    return [
        {"label": name, "observed": x[np.isfinite(x)].astype(float).tolist()}
        for name, x in columns.items()
        if x.dtype.kind in "biuf"
    ]
