"""A fit's draws, its data and its predictions of them, in ArviZ's groups."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..likelihoods.stored import restored
from ..posteriors.posterior import Posterior
from ..results.result import Array
from ..sampling.parameters import parameter_draws
from ..studies.model import Model
from ..studies.study import Study
from . import compat
from .observations import Observation
from .predictions import Fitted, Predicted
from .update import before_its_data

_ALL_DATA = "all_data"
_PRIOR_REPLICATES = 500


def as_arviz(arrays: Mapping[str, Array], fitted: Fitted | None, seed: int) -> Any:
    groups: dict[str, dict[str, np.ndarray]] = {}
    for key, (_, x) in arrays.items():
        group, _, name = key.partition("/")
        if group in ("posterior", "sample_stats", "prior", "observed_data"):
            groups.setdefault(group, {})[name] = x[None] if group == "prior" else x
    dims, coords = dict[str, list[str]](), dict[str, Any]()
    if fitted is not None:
        random, shape = np.random.default_rng(seed), next(iter(groups["posterior"].values())).shape
        after = fitted.predict({name: x.ravel() for name, x in groups["posterior"].items()}, random)
        # These are the first of the draws in the group "prior".
        prior = {name: x[0, :_PRIOR_REPLICATES] for name, x in groups["prior"].items()}
        others = [name for name in groups["posterior"] if name in fitted.study.parameters and name not in prior]
        prior = {
            name: x[:_PRIOR_REPLICATES] for name, x in parameter_draws(fitted.study, others, 512, seed).items()
        } | prior
        before = fitted.predict(fitted.with_nuisance(prior, random), random)
        groups["prior_predictive"] = {x.name: x.replicates[None] for x in before}
        groups["posterior_predictive"] = {x.name: x.replicates.reshape(*shape, -1) for x in after}
        groups["observed_data"] = groups.get("observed_data", {}) | {x.name: x.observed for x in after}
        bounded = [x for x in after if x.side is not None and x.side.any()]
        groups["constant_data"] = {f"{x.name}_censored": np.asarray(x.side) for x in bounded}
        dims = {x.name: [f"{x.name}_row"] for x in after} | {f"{x.name}_censored": [f"{x.name}_row"] for x in bounded}
        name, units = _units(after)
        groups["log_likelihood"] = {name: np.hstack([x.log_likelihood for x in after]).reshape(*shape, -1)}
        if units is not None:
            dims[name], coords[f"{name}_left_out"] = [f"{name}_left_out"], units
    with compat.quiet():
        return compat.as_arviz(groups, dims, coords)


def _units(sets: Sequence[Predicted]) -> tuple[str, list[str] | None]:
    """The name of the one log likelihood, which `loo` then finds alone; and its units, unless they are a set's rows."""
    if len(sets) == 1 and sets[0].left_out is None:
        return sets[0].name, None
    return _ALL_DATA, [f"{x.name}: {unit}" for x in sets for unit in x.left_out or range(len(x.observed))]


def surveys_behind(document: Mapping[str, Any], learnt: Sequence[str]) -> Fitted | None:
    """Those of a posterior's surveys that bear on the `learnt` parameters. That needs no model, and so no code."""
    posterior = Posterior.from_dict(document["posterior"])
    pairs = {tuple(x["between"]): x["rho"] for x in document.get("correlation", ())}
    anything = Model(lambda **_: 0.0, trusted=True)
    study = Study(anything, document["inputs"], parameters=document["parameters"], correlation=pairs)
    study = before_its_data(replace(study, posterior=posterior))
    every = {f"data_{i}": Observation.of(study, restored(entry)) for i, entry in enumerate(posterior.data, 1)}
    surveys = {name: x for name, x in every.items() if set(x.needs) & set(learnt) and set(x.latent) <= set(learnt)}
    return Fitted(study, surveys) if surveys else None
