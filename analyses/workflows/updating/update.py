"""`fireuq update`: from the data that a study names to its new distributions and answers."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from ....uq.epistemic import value_of_information
from ....uq.epistemic.further_tests import further_tests
from ....uq.errors import whole_number
from ....uq.execution.evaluator import Evaluator
from ....uq.inference.samplers import SamplerSettings
from ....uq.likelihoods.base import Data
from ....uq.likelihoods.stored import restored
from ....uq.likelihoods.summaries import Summaries
from ....uq.likelihoods.values import Values
from ....uq.results.advice import labelled
from ....uq.results.result import POSTERIOR_IN_DOUBT, Array
from ....uq.runs.runner import has_program
from ....uq.studies.study import Study
from ...studies.written import written
from ..data import data_entries
from ..run import RunSettings
from . import inputs
from .answers import Answers, Simulation
from .fits import Learnt, learn
from .result import UpdateResult

_MOST_SURVEYED = 10_000
_MOST_EARLY = 300_000  # A longer run in the background would hold up an error, or Ctrl-C.
_NO_ANSWERS = (
    "The answers before and after are left out, as they would run the program for each of 256 draws of the "
    "parameters. Run the updated study instead, or give n."
)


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
    and 0, the default for a program, leaves them out. `survey` is the size of the further survey whose worth is judged.
    `sampler` is "nuts", "smc" or "auto", and `draws` are for each chain. `progress` is told of each stage.
    """
    settings = SamplerSettings(draws=draws, chains=chains, seed=seed, method=sampler, target_accept=target_accept)
    run = RunSettings.parse(study.sections.get("run", {}))
    if unasked := n is None and has_program(study.sections):
        n = 0
    n, survey = whole_number("n", run.n if n is None else n, 0), whole_number("survey", survey, 1, _MOST_SURVEYED)
    if data is not None:
        study = replace(study, sections={**study.sections, "data": written("data", data)})
        data_entries.check(study)
    early: list[Future[Simulation]] = []

    def start_early(before: Study) -> None:
        """Loading PyMC and sampling keep only one core busy, and the answers before need neither."""
        if 0 < n <= _MOST_EARLY and Evaluator(before).traceable:
            pool = ThreadPoolExecutor(1)
            early.append(pool.submit(Simulation.of, before, n, seed, run.design))
            pool.shutdown(wait=False)

    learnt = learn(study, settings, progress, start_early)
    before, after, names, fit = learnt.before, learnt.after, learnt.names, learnt.fit
    everything = [restored(entry) for entry in after.posterior.data]
    summary: dict[str, Any] = {"data": [], "families": {}, **learnt.summary}
    summary |= {"warnings": list(learnt.warnings), "notes": list(learnt.notes)}
    summary["warnings"] += [_NO_ANSWERS] * unasked
    arrays = learnt.arrays | _observed(everything)
    _add_inputs(summary, arrays, learnt, inputs.affected(study, names), seed)
    if n:
        progress("Running the study before and after")
        first = early[0].result() if early else Simulation.of(before, n, seed, run.design)
        second = Simulation.of(after, n, seed, run.design) if fit or set(names) & set(study.space.names) else first
        was, now = Answers(before, first, seed), Answers(after, second, seed)
        _add_answers(summary, arrays, was, now)
        summary |= {"n": n, "measure_next": _measure_next(now, everything, survey, seed)}
    summary["warnings"] = list(dict.fromkeys(summary["warnings"]))
    summary["settings"] = {"command": "update", "n": n, "survey": survey, **settings.as_flags()}
    summary["study_given"] = study.to_dict()
    priors = fit.study if fit else before  # Only the fit's own study has the priors of the model's error.
    return UpdateResult.between(priors, after, names, learnt.draws, summary, arrays, seed, fit)


def _add_inputs(
    summary: dict[str, Any], arrays: dict[str, Array], learnt: Learnt, affected: list[str], seed: int
) -> None:
    """The fractiles of the `affected` inputs, before and after."""
    for word, study in (("before", learnt.before), ("after", learnt.after)):
        summary[word] = {"inputs": {}}
        for name in affected:
            summary[word]["inputs"][name], curve, doubts = inputs.belief(study, name, seed)
            summary["warnings"] += [f"{word.capitalize()} the update: {text}" for text in doubts]
            arrays[f"inputs_{word}/{name}"] = (("row", "level"), curve)


def _add_answers(summary: dict[str, Any], arrays: dict[str, Array], before: Answers, after: Answers) -> None:
    for word, x in (("before", before), ("after", after)):
        summary[word] |= x.summary
        if x.curve is not None:
            arrays[f"exceedance/{word}"] = (("row", "level"), x.curve)
    if "ratings" in after.summary:
        summary["ratings"] = after.summary["ratings"]
    summary["warnings"] += _both(before.warnings, after.warnings)
    summary["notes"] += _both(before.notes, after.notes)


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
