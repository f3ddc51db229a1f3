"""`fireuq calibrate`: from a study's tests to its calibrated parameters and model error, and a check of both."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....uq.errors import InputError
from ....uq.inference import diagnostics
from ....uq.inference.calibration import BAND
from ....uq.inference.error_estimates import error_estimates, resting_on_priors
from ....uq.inference.joint_fit import JointFit
from ....uq.inference.observations import has_jumps
from ....uq.inference.predictive_checks import misfits
from ....uq.inference.samplers import Draws, SamplerSettings, draw_from, log_density
from ....uq.inference.update import priors_of
from ....uq.posteriors.posterior import settled, with_doubts
from ....uq.results.result import Array
from ....uq.sampling.parameters import parameter_draws
from ....uq.studies.study import Study
from ..data.data_entries import has_tables
from ..data.reading import read_data
from ..data.tables_of_tests import read_tables
from . import histories
from .result import CalibrationResult
from .table_checks import check_tables


def calibrate(
    study: Study,
    *,
    draws: int = 600,
    chains: int = 4,
    sampler: str = "auto",
    target_accept: float = 0.9,
    seed: int = 0,
    progress: Callable[[str], Any] = lambda _: None,
) -> CalibrationResult:
    """Fit the study's parameters and its model's error to its [[tests]] and its [[data]], all together.

    The result's `updated` is the study with the joint posterior and that error. `sampler` is "nuts", "smc" or "auto",
    and `draws` are for each chain. `progress` is told of each stage.
    """
    sampling = SamplerSettings(
        draws=draws, tune=300, chains=chains, seed=seed, method=sampler, target_accept=target_accept
    )
    found = calibrated(given := prepared(study), sampling, progress)
    summary = found.summary | {"settings": {"command": "calibrate", **sampling.as_flags()}}
    summary["study_given"] = study.to_dict()
    return CalibrationResult.between(
        found.before, found.after, found.names, found.draws, summary, found.arrays, seed, given.fit
    )


@dataclass(frozen=True)
class Prepared:
    """A fit, the marks of the channels in it, and what reading its files gave to say."""

    fit: JointFit
    marks: list[str]
    warnings: list[str]
    notes: list[str]


@dataclass(frozen=True)
class Calibrated:
    """The study `before`, with the priors of its error, and `after`. `names` are the model's own learnt parameters."""

    before: Study
    after: Study
    names: list[str]
    draws: Draws
    summary: dict[str, Any]
    arrays: dict[str, Array]


def prepared(study: Study) -> Prepared:
    """Reads and checks all that a study is to be calibrated on."""
    if "tests" not in study.sections and not has_tables(study):
        raise InputError(
            'the study has no [[tests]] to calibrate on, and no [[data]] with an output = "NAME"; fireuq init '
            "protection and fireuq init compartment-tests write an example of each"
        )
    study = settled(study, (), ()) if study.posterior is not None else study
    records, marks, warnings, notes = histories.prepared(study) if "tests" in study.sections else (None, [], [], [])
    tables, surveys = read_tables(study), read_data(study)
    if records is None and not tables[0]:
        raise InputError("the study's posterior already counts every channel; fireuq update adds its [[data]]")
    fit = JointFit.of(study, records, tables[0], surveys[0])
    notes += [note for table in tables[0] for note in table.function[1]]
    if any(each.error.learnt and each.group_names for each in fit.tested):
        notes.append("The groups of these tests count as new ones, whatever groups the earlier calibration had.")
    return Prepared(fit, marks, warnings + tables[1] + surveys[1], list(dict.fromkeys(notes + tables[2] + surveys[2])))


def calibrated(given: Prepared, sampling: SamplerSettings, progress: Callable[[str], Any]) -> Calibrated:
    fit, seed = given.fit, sampling.seed
    progress("Sampling the posterior")
    target = log_density(fit.model(for_sampler=True), seed)
    whole = draw_from(target, sampling, jumps=has_jumps(fit.observations))
    experiments = fit.histories.experiments if fit.histories else ()
    own = [f"{each.name}.{name}" for each in experiments if each.fitted for name in each.own]
    further = [
        *(fit.histories.error_priors() if fit.histories else ()),
        *(x for y in fit.observations for x in y.latent),
    ]
    found = replace(whole, values={x: whole.values[x] for x in (*fit.names, *own, *further) if x in whole.values})
    flat, after = found.flat(), fit.calibrated(found, given.marks)
    progress("Predicting the tests")
    records, arrays, poor = histories.predicted(fit.histories, flat, after, seed) if fit.histories else ([], {}, [])
    tables, more, doubts = check_tables(fit, target, whole, sampling)
    levels = [x for each in fit.tested for key, x in each.error.terms.items() if key not in ("scatter", "shared")]
    warnings = [
        *after.posterior.warnings,
        *diagnostics.conflicts(priors_of(fit.study, [*fit.model_names, *(x for x in levels if x in fit.names)]), flat),
        *diagnostics.entangled({name: flat[name] for name in (*fit.model_names, *own, *levels) if name in flat}),
        *_unlearnt(fit.study, fit.model_names, flat),
        *resting_on_priors(fit, flat),
        *(misfits(fit.study, fit.observations, whole, seed) if fit.observations else ()),
        *poor,
        *doubts,
        *given.warnings,
    ]
    notes = list(given.notes)
    if lost := [name for name in (fit.histories.outputs if fit.histories else ()) if name not in after.model_error]:
        notes.append(f"No answer rests on {', '.join(lost)}, so the calibrated study does not carry that error.")
    summary: dict[str, Any] = {"band": BAND, "records": records, "tables": tables, "warnings": warnings, "notes": notes}
    summary |= {"kernel": fit.histories and fit.histories.kernel, "model_error": error_estimates(fit, after, flat)}
    return Calibrated(fit.study, with_doubts(after, warnings), fit.model_names, found, summary, arrays | more)


def _unlearnt(study: Study, names: list[str], draws: dict[str, np.ndarray]) -> list[str]:
    prior, found = parameter_draws(study, names, 4096, 0), []
    for name in names:
        before, after = (np.quantile(x[name], [0.16, 0.5, 0.84]) for x in (prior, draws))
        if np.ptp(after) > 0.85 * np.ptp(before) and abs(after[1] - before[1]) < 0.25 * np.ptp(before):
            found.append(f"These tests say little about {name}: its posterior is much the same as its prior.")
    return found
