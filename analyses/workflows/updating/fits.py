"""The three ways in which an update comes by its posterior: from tables of tests, from surveys, or from the study."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....uq.errors import InputError
from ....uq.inference import cross_validation
from ....uq.inference.joint_fit import JointFit
from ....uq.inference.samplers import Draws, SamplerSettings
from ....uq.inference.update import UpdatePlan, fit_update
from ....uq.likelihoods.base import Data
from ....uq.likelihoods.stored import mark
from ....uq.likelihoods.summaries import Summaries
from ....uq.likelihoods.values import Values
from ....uq.posteriors.posterior import with_doubts
from ....uq.results.result import Array
from ....uq.studies.study import Study
from ..calibration.calibrate import calibrated, prepared
from ..data import data_entries
from ..data.reading import read_data


@dataclass(frozen=True)
class Learnt:
    """The study `before` and `after`, both without [[data]]. `names` are the model's own learnt parameters.

    `draws` is None if nothing was sampled. `fit` is None unless there were tables of tests.
    """

    before: Study
    after: Study
    names: list[str]
    draws: Draws | None
    warnings: list[str]
    notes: list[str]
    summary: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, Array] = field(default_factory=dict)
    fit: JointFit | None = None


def learn(
    study: Study, settings: SamplerSettings, progress: Callable[[str], Any], meanwhile: Callable[[Study], Any]
) -> Learnt:
    """`meanwhile` is given the study before the update, just as the sampling of its surveys is to start."""
    before = replace(study, sections={key: table for key, table in study.sections.items() if key != "data"})
    if data_entries.has_tables(study):
        return _from_tables(study, before, settings, progress)
    if study.sections.get("data"):
        return _from_surveys(study, before, settings, progress, meanwhile)
    if study.posterior is None:
        raise InputError(
            "the study has no [[data]] to update from; add an entry that says what was observed (fireuq init fire-load "
            "writes an example)" + ("; its [[tests]] are for fireuq calibrate" if "tests" in study.sections else "")
        )
    names = [x for x in study.parameters if x in study.posterior.marginals]
    note = "The study names no new data, so this compares its priors with the posterior that it holds."
    priors = replace(before, parameters=before.priors, posterior=None)
    return Learnt(priors, before, names, None, list(study.posterior.warnings), [note])


def _from_tables(study: Study, before: Study, settings: SamplerSettings, progress: Callable[[str], Any]) -> Learnt:
    found = calibrated(given := prepared(study), settings, progress)
    warnings, notes = found.summary["warnings"], found.summary["notes"]
    if any(entry.compare for entry in data_entries.parse(study.sections["data"])):
        notes = [*notes, "Families are not compared beside a table of tests; update on the surveys alone for that."]
    return Learnt(
        before, found.after, found.names, found.draws, warnings, notes, found.summary, found.arrays, given.fit
    )


def _from_surveys(
    study: Study,
    before: Study,
    settings: SamplerSettings,
    progress: Callable[[str], Any],
    meanwhile: Callable[[Study], Any],
) -> Learnt:
    entries, (new, warnings, notes) = data_entries.parse(study.sections["data"]), read_data(study)
    plan = UpdatePlan.of(before, new)
    about = [_about(*pair) for pair in zip(plan.data[-len(new) :], entries, strict=True)]
    if study.posterior is not None and mark(study.sections["data"]) in study.posterior.used:
        warnings.append(
            "The study's posterior came from draws that do not say what they were fitted to. If that was the "
            "study's own [[data]], they now count twice."
        )
    compared = {x.target: x.compare for x in entries if x.compare}
    for target, families in compared.items():
        cross_validation.candidates(plan.base, plan.data, target, families)
    meanwhile(before)
    progress("Sampling the posterior")
    found, ranked = fit_update(plan, settings), {}
    warnings, fitted = found.warnings + warnings, [each.data for each in plan.observations]
    for target, families in compared.items():
        progress(f"Comparing families for {target}")
        ranked[target], doubts = cross_validation.compare_families(
            plan.base, fitted, target, families, settings, found.draws
        )
        warnings += doubts
    after = with_doubts(found.study, warnings)
    return Learnt(before, after, plan.names, found.draws, warnings, notes, {"data": about, "families": ranked})


def _about(data: Data, entry: data_entries.DataEntry) -> dict[str, Any]:
    form = f"{data.form}, {data.pooling} pooling" if isinstance(data, Summaries) else data.form
    censored = int(np.count_nonzero(data.side)) if isinstance(data, Values) else 0
    about = {"name": entry.name or entry.file or "", "observes": data.target, "form": form, "rows": len(data.rows)}
    return about | {"censored": censored, "source": entry.source}
