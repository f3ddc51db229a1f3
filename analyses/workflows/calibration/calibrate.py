"""`fireuq calibrate`: from a study's fire tests to its calibrated parameters, and a check of what they predict."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ....uq.errors import InputError, Problems
from ....uq.inference import diagnostics
from ....uq.inference.calibration import BAND, Calibration, Experiment
from ....uq.inference.samplers import SamplerSettings, draw
from ....uq.inference.update import priors_of
from ....uq.posteriors.fitting import fit_joints
from ....uq.posteriors.posterior import settled, with_doubts
from ....uq.results.result import Array
from ....uq.results.tables import number
from ....uq.sampling.parameters import parameter_draws
from ....uq.studies.study import Study
from . import fire_tests, settings
from .history_models import history_model, runner
from .records import Record, read_record
from .result import CalibrationResult

_LEAST_COVERAGE = 0.7
_MOST_PEAK_ERROR = 0.15
_MOST_PLOTTED = 2000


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
    """Fit the study's parameters to the `fit` channels of its [[tests]], and predict their `predict` channels.

    The result's `updated` is the study with the joint posterior. `sampler` is "nuts", "smc" or "auto", and `draws` are
    for each chain. `progress` is told of each stage.
    """
    sampling = SamplerSettings(
        draws=draws, tune=300, chains=chains, seed=seed, method=sampler, target_accept=target_accept
    )
    problem, marks, said, notes = prepared(study)
    progress("Sampling the posterior")
    found, names = draw(problem.model(), sampling), problem.names
    own = [f"{each.name}.{name}" for each in problem.experiments if each.fitted for name in each.own]
    errors = [name for name in problem.error_priors() if name in found.values]
    found = replace(found, values={name: found.values[name] for name in (*names, *own, *errors)})
    flat = found.flat()
    joints, poor = fit_joints(problem.study, flat, [names], found.diagnostics.ess)
    after = settled(problem.study, joints, [*found.diagnostics.warnings, *poor], marks)
    progress("Predicting the readings")
    records: list[dict[str, Any]] = []
    arrays: dict[str, Array] = {}
    for each in problem.experiments:
        for (output, role), band in problem.bands(each, flat, after, seed).items():
            channels = (each.fitted if role == "fit" else each.predicted)[output]
            declared = history_model(study).outputs.get(output)
            about = {"test": each.name, "output": output, "unit": declared.unit if declared else "", "role": role}
            records.append(about | _agreement(each.times, channels, band))
            shown, group = slice(None, None, -(-len(each.times) // _MOST_PLOTTED)), f"record_{len(records)}"
            arrays[f"{group}/band"] = (("row", "node"), band)
            arrays[f"{group}/time"] = (("reading",), each.times[shown])
            arrays[f"{group}/readings"] = (("channel", "reading"), np.array(list(channels.values()))[:, shown])
    warnings = [
        *after.posterior.warnings,
        *diagnostics.conflicts(priors_of(problem.study, names), flat),
        *diagnostics.entangled({name: flat[name] for name in (*names, *own)}),
        *_unlearnt(problem.study, names, flat),
        *(warning for record in records for warning in _poor(record)),
        *said,
    ]
    after = with_doubts(after, warnings)
    notes.append("The calibrated study carries the parameters, but not the model's error, which the bands include.")
    summary: dict[str, Any] = {
        "band": BAND,
        "kernel": problem.kernel,
        "records": records,
        "warnings": warnings,
        "notes": notes,
    }
    summary |= {"settings": {"command": "calibrate", **sampling.as_flags()}, "study_given": study.to_dict()}
    return CalibrationResult.between(study, after, names, found, summary, arrays, seed)


def prepared(study: Study) -> tuple[Calibration, list[str], list[str], list[str]]:
    """The calibration that a study describes, the marks of the channels that it fits, warnings and notes."""
    if "tests" not in study.sections:
        raise InputError("the study has no [[tests]] to calibrate on; fireuq init protection writes an example")
    options, model = settings.parse(study.sections.get("calibration", {})), history_model(study)
    study = settled(study, (), ()) if study.posterior is not None else study
    counted = study.posterior.used if study.posterior is not None else ()
    problems, experiments, marks, warnings, notes = Problems(), [], list[str](), [], []
    for entry in fire_tests.parse(study.sections["tests"]):
        with problems.about(entry.name):
            record, own = read_record(entry, study.folder, model), fire_tests.for_test(study, entry)
            notes += record.notes + [f"{entry.name}: {x}" for x in _set_aside(record, counted, marks)]
            warnings += [f"{entry.name}: {warning}" for warning in record.warnings]
            if record.fitted or record.predicted:
                grid, run, how = runner(model, own, record)
                experiments.append(
                    Experiment(entry.name, own, run, grid, record.times, record.fitted, record.predicted)
                )
                notes += how
    problems.raise_any()
    if counted and not marks:
        raise InputError("the study's posterior already counts every channel that it is to fit; add a new test")
    if "data" in study.sections:
        notes.append("The study's [[data]] are not used here; fireuq update on the calibrated study adds them.")
    problem = Calibration(study, experiments, options.kernel, options.intervals, options.errors)
    for each in (each for each in experiments if each.fitted and study.posterior is not None):
        means = np.concatenate([problem.histories(each, output).observed for output in each.fitted])
        if any(len(x["observed"]) == len(means) and np.allclose(x["observed"], means) for x in study.posterior.counted):
            raise InputError(
                f"{each.name}: its readings are counted in the study's posterior, and must not count twice"
            )
    return problem, marks, warnings, list(dict.fromkeys(notes))


def _set_aside(record: Record, counted: tuple[str, ...], marks: list[str]) -> list[str]:
    """Take out the channels that the posterior already counts, and add the others' marks to `marks`."""
    notes = []
    for output, channels in list(record.fitted.items()):
        for name in list(channels):
            if record.marks[name] in counted:
                del channels[name]
                notes.append(f"{name} is already counted in the study's posterior, and is not fitted again.")
            elif record.marks[name] in marks:
                raise InputError(f"{name} has the same readings as a channel fitted above, and must not count twice")
            else:
                marks.append(record.marks[name])
        if not channels:
            del record.fitted[output]
    return notes


def _agreement(times: np.ndarray, channels: dict[str, np.ndarray], band: np.ndarray) -> dict[str, Any]:
    low, median, high = (np.interp(times, band[0], row) for row in band[1:])

    def figures(x: np.ndarray) -> dict[str, Any]:
        read = ~np.isnan(x)
        return {
            "readings": read.sum(),
            "missing": np.sum(~read),
            "coverage": np.mean(((x >= low) & (x <= high))[read]),
            "band_width": np.broadcast_to(high - low, x.shape)[read].mean(),
            "rms_error": np.sqrt(np.nanmean((x - median) ** 2)),
            "peak_error": np.mean(np.where(read, median, -np.inf).max(-1) - np.nanmax(x, axis=-1)),
            "range": np.mean(np.nanmax(x, axis=-1) - np.nanmin(x, axis=-1)),
        }

    return figures(np.array(list(channels.values()))) | {"channels": {name: figures(x) for name, x in channels.items()}}


def _poor(record: dict[str, Any]) -> list[str]:
    found, what = [], f"{record['output']} in {record['test']}"
    if record["coverage"] < _LEAST_COVERAGE:
        found.append(
            f"The {100 * BAND:.0f} % band covers only {100 * record['coverage']:.0f} % of {what}. The model, or that "
            "test's inputs, may not suit it."
        )
    if abs(gap := record["peak_error"]) > _MOST_PEAK_ERROR * record["range"]:
        size = f"{number(abs(gap))} {record['unit']}".strip()
        found.append(
            f"The calibrated model peaks {size} {'below' if gap < 0 else 'above'} the measured {what}. Its parameters "
            "alone will carry that error into any study."
        )
    return found


def _unlearnt(study: Study, names: list[str], draws: dict[str, np.ndarray]) -> list[str]:
    prior, found = parameter_draws(study, names, 4096, 0), []
    for name in names:
        before, after = (np.quantile(x[name], [0.16, 0.5, 0.84]) for x in (prior, draws))
        if np.ptp(after) > 0.85 * np.ptp(before) and abs(after[1] - before[1]) < 0.25 * np.ptp(before):
            found.append(f"These tests say little about {name}: its posterior is much the same as its prior.")
    return found
