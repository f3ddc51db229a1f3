"""`fireuq update`: from the data that a study names to its new distributions and answers."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from ....uq.epistemic import value_of_information
from ....uq.epistemic.further_tests import further_tests
from ....uq.errors import InputError, whole_number
from ....uq.execution.evaluator import Evaluator
from ....uq.inference import cross_validation
from ....uq.inference.samplers import SamplerSettings
from ....uq.inference.update import UpdatePlan, fit_update
from ....uq.likelihoods.base import Data
from ....uq.likelihoods.stored import mark, restored
from ....uq.likelihoods.summaries import Summaries
from ....uq.likelihoods.values import Values
from ....uq.posteriors.posterior import with_doubts
from ....uq.results.advice import labelled
from ....uq.results.result import POSTERIOR_IN_DOUBT, Array
from ....uq.studies.study import Study
from ...studies.written import written
from ..calibration.calibrate import calibrated, prepared
from ..data import data_entries
from ..data.reading import read_data
from ..run import RunSettings
from . import inputs
from .answers import Answers, Simulation
from .result import UpdateResult

_MOST_SURVEYED = 10_000
_MOST_EARLY = 300_000  # A longer run in the background would hold up an error, or Ctrl-C.


def update(
    study: Study,
    data: Sequence[Mapping[str, Any]] | None = None,
    *,
    n: int | None = None,
    survey: int = 50,
    draws: int = 1000,
    chains: int = 4,
    sampler: str = "auto",
    target_accept: float = 0.85,
    seed: int = 0,
    progress: Callable[[str], Any] = lambda _: None,
) -> UpdateResult:
    """Fit the study's parameters to its [[data]], or to `data`, a list of such entries as dicts, in their place.
    With a table of tests among them, the fit is that of `calibrate`, and learns the model's error too.
    The result's `updated` is the study with the joint posterior. The answers before and after come from `n` samples,
    and 0 leaves them out. `survey` is the size of the further survey whose worth is judged. `sampler` is "nuts",
    "smc" or "auto", and `draws` are for each chain. `progress` is told of each stage.
    """
    settings = SamplerSettings(draws=draws, chains=chains, seed=seed, method=sampler, target_accept=target_accept)
    run = RunSettings.parse(study.sections.get("run", {}))
    n, survey = whole_number("n", run.n if n is None else n, 0), whole_number("survey", survey, 1, _MOST_SURVEYED)
    if data is not None:
        study = replace(study, sections={**study.sections, "data": written("data", data)})
        data_entries.check(study)
    tables = data_entries.has_tables(study)
    new, warnings, notes = ([], [], []) if tables else read_data(study)
    entries = data_entries.parse(study.sections.get("data", []))
    before = replace(study, sections={key: table for key, table in study.sections.items() if key != "data"})
    summary: dict[str, Any] = {"data": [], "families": {}}
    early, priors, fit, arrays = None, None, None, dict[str, Array]()
    if tables:
        fit = (given := prepared(study)).fit
        both = calibrated(given, settings, progress)
        priors, after, names, found, arrays = both.before, both.after, both.names, both.draws, both.arrays
        summary |= both.summary
        warnings, notes = summary["warnings"], summary["notes"]
    elif new:
        plan = UpdatePlan.of(before, new)
        summary["data"] = [_about(*pair) for pair in zip(plan.data[-len(new) :], entries, strict=True)]
        if study.posterior is not None and mark(study.sections["data"]) in study.posterior.used:
            warnings.append(
                "The study's posterior came from draws that do not say what they were fitted to. If that was the "
                "study's own [[data]], they now count twice."
            )
        compared = {x.target: x.compare for x in entries if x.compare}
        for target, families in compared.items():
            cross_validation.candidates(plan.base, plan.data, target, families)
        if 0 < n <= _MOST_EARLY and Evaluator(study).traceable:
            # Loading PyMC and sampling keep only one core busy, and the answers before need neither.
            pool = ThreadPoolExecutor(1)
            early = pool.submit(Simulation.of, before, n, seed, run.design)
            pool.shutdown(wait=False)
        progress("Sampling the posterior")
        learnt = fit_update(plan, settings)
        after, names, found, warnings = learnt.study, plan.names, learnt.draws, learnt.warnings + warnings
        for target, families in compared.items():
            progress(f"Comparing families for {target}")
            fitted = [each.data for each in plan.observations]
            summary["families"][target], doubts = cross_validation.compare_families(
                plan.base, fitted, target, families, settings, found
            )
            warnings += doubts
        after = with_doubts(after, warnings)
    elif study.posterior is not None:
        before, after, found = replace(before, parameters=before.priors, posterior=None), before, None
        names, warnings = (
            [x for x in study.parameters if x in study.posterior.marginals],
            list(study.posterior.warnings),
        )
        notes.append("The study names no new data, so this compares its priors with the posterior that it holds.")
    else:
        raise InputError(
            "the study has no [[data]] to update from; add an entry that says what was observed (fireuq init fire-load "
            "writes an example)" + ("; its [[tests]] are for fireuq calibrate" if "tests" in study.sections else "")
        )
    everything = [restored(entry) for entry in after.posterior.data]
    arrays |= _observed(everything)
    for word, each in (("before", before), ("after", after)):
        summary[word] = {"inputs": {}}
        for name in inputs.affected(study, names):
            summary[word]["inputs"][name], curve, doubts = inputs.belief(each, name, seed)
            warnings += [f"{word.capitalize()} the update: {text}" for text in doubts]
            arrays[f"inputs_{word}/{name}"] = (("row", "level"), curve)
    if n:
        progress("Running the study before and after")
        first = early.result() if early else Simulation.of(before, n, seed, run.design)
        second = Simulation.of(after, n, seed, run.design) if tables or set(names) & set(study.space.names) else first
        answers = {"before": Answers(before, first, seed), "after": Answers(after, second, seed)}
        for word, x in answers.items():
            summary[word] |= x.summary
            arrays |= {} if x.curve is None else {f"exceedance/{word}": (("row", "level"), x.curve)}
        summary |= {key: answers["after"].summary[key] for key in ("ratings",) if key in summary["after"]}
        summary |= {"n": n, "measure_next": _measure_next(answers["after"], everything, survey, seed)}
        warnings += _both(answers["before"].warnings, answers["after"].warnings)
        notes += _both(answers["before"].notes, answers["after"].notes)
    summary |= {"warnings": list(dict.fromkeys(warnings)), "notes": notes}
    summary["settings"] = {"command": "update", "n": n, "survey": survey, **settings.as_flags()}
    summary["study_given"] = study.to_dict()
    return UpdateResult.between(priors or before, after, names, found, summary, arrays, seed, fit)


def _both(before: list[str], after: list[str]) -> list[str]:
    """What the two runs have to say. The posterior's own doubts stand at the top of the result already."""
    said = [*after, *(labelled("Before the update", text) for text in before if text not in after)]
    return [text for text in said if not text.startswith(POSTERIOR_IN_DOUBT)]


def _measure_next(answers: Answers, data: Sequence[Data], size: int, seed: int) -> dict[str, Any]:
    study = answers.study
    idle = [error.shared for error in study.model_error.values()]  # A new case is of a new group.
    unknown = {name: x for name, x in answers.draws.items() if np.ptp(x) > 0 and name not in idle}
    questions = {text: x for text, x in answers.questions.items() if np.isfinite(x).all() and np.ptp(x) > 0}
    possible = (
        value_of_information.surveys(study, answers.draws, data, answers.probabilities, size, seed) if questions else []
    )
    possible += further_tests(study, answers.draws, size, seed) if questions else []
    return {text: value_of_information.value_of_information(x, unknown, possible) for text, x in questions.items()}


def _about(data: Data, entry: data_entries.DataEntry) -> dict[str, Any]:
    form = f"{data.form}, {data.pooling} pooling" if isinstance(data, Summaries) else data.form
    censored = int(np.count_nonzero(data.side)) if isinstance(data, Values) else 0
    about = {"name": entry.name or entry.file or "", "observes": data.target, "form": form, "rows": len(data.rows)}
    return about | {"censored": censored, "source": entry.source}


def _observed(data: Sequence[Data]) -> dict[str, Array]:
    """Every set of data, and for the plots, the single values and the surveys' means of each target."""
    arrays: dict[str, Array] = {
        f"observed_data/data_{number}": ((f"data_{number}_row",), each.observed) for number, each in enumerate(data, 1)
    }
    for target in dict.fromkeys(each.target for each in data):
        own = [each for each in data if each.target == target]
        values = [x.observed for x in own if isinstance(x, Values)]
        if any(isinstance(x, Values) and x.side.any() for x in own):
            values = []  # Their ranks are not known.
        means = [x.observed[: len(x.n)] for x in own if isinstance(x, Summaries)]
        for group, parts in (("values", values), ("means", means)):
            arrays |= {f"{group}/{target}": ((f"{target}_row",), np.concatenate(parts))} if parts else {}
    return arrays
