"""`fireuq calibrate`: from a study's tests to its calibrated parameters and model error, and a check of both."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ....uq.errors import InputError
from ....uq.inference import diagnostics
from ....uq.inference.calibration import BAND
from ....uq.inference.error_estimates import error_estimates, resting_on_priors
from ....uq.inference.joint_fit import JointFit
from ....uq.inference.observations import has_jumps
from ....uq.inference.predictive_checks import misfits
from ....uq.inference.samplers import SamplerSettings, draw_from, log_density
from ....uq.inference.update import priors_of
from ....uq.posteriors.posterior import settled, with_doubts
from ....uq.runs.ledger import refuse_budget, running
from ....uq.sampling.parameters import parameter_draws
from ....uq.studies.study import Study
from ...studies.program.model import Program
from ..data.data_entries import has_tables
from ..data.reading import read_data
from ..data.tables_of_tests import read_tables
from . import histories
from .fitted import Calibrated, Prepared
from .result import CalibrationResult
from .table_checks import check_tables


def _silent(_: str) -> None:
    """Is told of a stage, and says nothing."""


def calibrate(
    study: Study,
    *,
    draws: int = 600,
    chains: int = 4,
    sampler: str = "auto",
    target_accept: float = 0.9,
    seed: int = 0,
    progress: Callable[[str], Any] = _silent,
    surrogate: bool = False,
    budget: int | None = None,
    workers: int | None = None,
    client: Any = None,
) -> CalibrationResult:
    """Fit the study's parameters and its model's error to its [[tests]] and its [[data]], all together.

    The result's `updated` is the study with the joint posterior and that error. `sampler` is "nuts", "smc" or "auto",
    and `draws` are for each chain. `progress` is told of each stage. With `surrogate`, a Gaussian process takes the
    model's place in the fit; it and the remaining arguments are as in `uq.monte_carlo`.
    """
    sampling = SamplerSettings(
        draws=draws, tune=300, chains=chains, seed=seed, method=sampler, target_accept=target_accept
    )
    refuse_budget(surrogate, budget)
    settings = {"command": "calibrate", **sampling.as_flags()}
    with running(workers, client, progress is not _silent):
        if surrogate:
            from .by_surrogate import restored, stand_in_for_tests

            progress("Learning the surrogate")
            stand_in, verdict = stand_in_for_tests(true := _checked(study), budget, seed)
            given = prepared(stand_in)
            found = restored(true, given, calibrated(given, sampling, progress), verdict)
            settings |= {"surrogate": True, "budget": verdict.counts["budget"]}
        else:
            found = calibrated(given := prepared(study), sampling, progress)
        summary = found.summary | {"settings": settings, "study_given": study.to_dict()}
        return CalibrationResult.between(
            found.before, found.after, found.names, found.draws, summary, found.arrays, seed, given.fit
        )


def _checked(study: Study) -> Study:
    if "tests" not in study.sections and not has_tables(study):
        raise InputError(
            'the study has no [[tests]] to calibrate on, and no [[data]] with an output = "NAME"; fireuq init '
            "protection and fireuq init compartment-tests write an example of each"
        )
    return settled(study, (), ()) if study.posterior is not None else study


def prepared(study: Study) -> Prepared:
    """Reads and checks all that a study is to be calibrated on."""
    study = _checked(study)
    tables, table_warnings, table_notes = read_tables(study)
    surveys, survey_warnings, survey_notes = read_data(study)
    moves = any(table.moving for table in tables) or ("tests" in study.sections and study.bare.space.names)
    if moves and isinstance(study.bare.declared.function, Program):
        raise InputError(
            "this calibration would run the program for each test at each of thousands of steps; add --surrogate, or "
            "surrogate=True"
        )
    records, marks, warnings, notes = histories.prepared(study) if "tests" in study.sections else (None, [], [], [])
    if records is None and not tables:
        raise InputError("the study's posterior already counts every channel; fireuq update adds its [[data]]")
    fit = JointFit.of(study, records, tables, surveys)
    notes += [note for table in tables for note in table.function[1]]
    if any(each.error.learnt and each.group_names for each in fit.tested):
        notes.append("The groups of these tests count as new ones, whatever groups the earlier calibration had.")
    notes = list(dict.fromkeys(notes + table_notes + survey_notes))
    return Prepared(fit, marks, warnings + table_warnings + survey_warnings, notes)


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
