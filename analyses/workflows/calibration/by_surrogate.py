"""A calibration in which a surrogate takes the model's place.

How far the true model lies from the surrogate, in the surrogate's band, is one more parameter of the fit. So the
posterior of the others allows for it. The calibrated study has the true model, and not that parameter.
"""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....uq.distributions.unbounded import Normal
from ....uq.errors import InputError, Problems
from ....uq.inference.near_tests import NearTests, Observed
from ....uq.posteriors.fitting import fit_joints
from ....uq.posteriors.posterior import basis_of, merge, with_doubts
from ....uq.runs.functions import SlowFunction
from ....uq.studies.model import BuiltIn, Model
from ....uq.studies.study import Study
from ....uq.surrogates.emulated import REACH
from ....uq.surrogates.learning import learn
from ....uq.surrogates.stand_in import SHIFT, UNCOVERED, stand_in_model, with_model
from ....uq.surrogates.true_runs import BUDGET, TrueRuns
from ....uq.surrogates.verdict import UNTRUSTED, Verdict
from ..data.tables_of_tests import read_tables
from . import fire_tests
from .fitted import Calibrated, Prepared
from .history_models import InTest, history_model, in_test_of
from .records import Record, read_record

_ERROR = "surrogate_error"
_TOO_LARGE = 0.5  # the surrogate's error, over what is left between the model and the tests
_DOMINANT = 0.3  # of a parameter's variance

_Test = tuple[fire_tests.FireTest, Record]


def stand_in_for_tests(study: Study, budget: int | None, seed: int) -> tuple[Study, Verdict]:
    bare, tables, tests = study.bare, read_tables(study)[0], _tests(study)
    if (inner := in_test_of(bare.declared)) is None:
        if any(record.drivers for _, record in tests) and isinstance(bare.declared.function, BuiltIn):
            raise InputError(f"{bare.declared.name} is quicker than its surrogate; leave --surrogate out")
        model, verdict = _learnt(study, bare, tests, [Observed.of_table(x) for x in tables], budget, seed)
    elif tables:
        raise InputError("a surrogate of a function of time takes [[tests]] alone, and no [[data]] of an output")
    else:
        model, verdict = _for_each_record(study, inner, tests, budget, seed)
    parameters = {**study.priors, _ERROR: Normal(mean=0, sd=1 / REACH)}
    return with_model(study, model, _ERROR, parameters), verdict


def restored(study: Study, given: Prepared, found: Calibrated, verdict: Verdict) -> Calibrated:
    """The calibration of the stand-in as one of the true `study`."""
    flat, names = found.draws.flat(), [name for name in found.names if name != _ERROR]
    for name in names if _ERROR in flat else ():
        if (share := np.corrcoef(flat[name], flat[_ERROR])[0, 1] ** 2) > _DOMINANT:
            verdict.doubts.append(f"the budget is too small, as its error makes {share:.0%} of the variance of {name}")
    summary = found.summary | {"warnings": [x for x in found.summary["warnings"] if _is_of_the_model(x)]}
    verdict.add_to(summary)
    before, after = (_with_true_model(study, x) for x in (found.before, found.after))
    sources = dict(after.sections.get("sources", {}))
    said = f"Calibrated on a surrogate of {summary['model_calls']} runs"
    sources |= {name: "; ".join(filter(None, [sources.get(name), said])) for name in given.fit.names if name != _ERROR}
    after = replace(after, sections={**after.sections, "sources": sources})
    groups = [own for group in given.fit.groups if (own := [name for name in group if name != _ERROR])]
    earlier = study.posterior.joints if study.posterior else ()
    joints = merge(earlier, fit_joints(after, flat, groups, found.draws.diagnostics.ess)[0])
    doubts = tuple(filter(_is_of_the_model, found.after.posterior.warnings))
    posterior = replace(
        found.after.posterior, joints=joints, start=joints, basis=basis_of(after, joints), warnings=doubts
    )
    after = with_doubts(
        replace(after, posterior=posterior), [x for x in summary["warnings"] if x.startswith(UNTRUSTED)]
    )
    return replace(found, before=before, after=after, names=names, summary=summary)


def _is_of_the_model(warning: str) -> bool:
    return not (_ERROR in warning or SHIFT in warning or warning.startswith(UNCOVERED))


def _with_true_model(study: Study, stand_in: Study) -> Study:
    errors = dict(study.model_error)
    for name, error in stand_in.model_error.items():
        tied = {key: x for key, x in error.learnt.get("inputs", {}).items() if key != SHIFT}
        learnt = {key: x for key, x in {**error.learnt, "inputs": tied}.items() if x}
        errors[name] = replace(error, learnt=learnt, tested={k: x for k, x in error.tested.items() if k != SHIFT})
    parameters = {name: x for name, x in stand_in.priors.items() if name != _ERROR}
    sections = {key: x for key, x in study.sections.items() if key in (*stand_in.sections, "program")}
    return replace(study, parameters=parameters, model_error=errors, sections=sections)


def _tests(study: Study) -> list[_Test]:
    problems, found = Problems(), []
    for entry in fire_tests.parse(study.sections["tests"]) if "tests" in study.sections else ():
        with problems.about(entry.name):
            found.append((entry, read_record(entry, study.folder, history_model(study))))
    problems.raise_any()
    return found


def _learnt(
    study: Study, true: Study, tests: Sequence[_Test], tables: Sequence[Observed], budget: int | None, seed: int
) -> tuple[Model, Verdict]:
    """`true` has the model to run."""
    observed = [*tables, *(_observed(true, *test) for test in tests)]
    asked = [*(name for x in observed for name in x.gaps), *(name for _, x in tests for name in x.predicted)]
    # An error in a history counts in answers through that history's peak.
    asked += [*study.acting_errors, *(f"peak_{name}" for name in asked if true.kinds.get(name) == "history")]
    aim = NearTests(study, observed, seed)
    runs = TrueRuns(true, [name for name in dict.fromkeys(asked) if name in true.kinds], aim.first(), budget)
    verdict = Verdict(study, learnt := learn(runs, aim), aim.sample, overall=False)
    if aim.ratio > _TOO_LARGE:
        verdict.doubts.append(f"the budget is too small, as its error is {aim.ratio:.2g} times the model's own misfit")
    return stand_in_model(true, learnt, UNCOVERED, guarded=False), verdict


def _observed(true: Study, entry: fire_tests.FireTest, record: Record) -> Observed:
    readings = {}
    for name, channels in record.fitted.items():
        if true.kinds.get(name) != "history":
            raise InputError(f"{entry.name}: the model has no history {name}")
        minutes, table = true.declared.output(name).times, np.array(list(channels.values()))
        times = record.times if minutes is None else 60 * np.asarray(minutes, float)
        if record.times[-1] > times[-1] * (1 + 1e-9):
            raise InputError(
                f"{entry.name}: the model stops at {times[-1]:g} s, before the record does; give the test an end"
            )
        read = ~np.isnan(table).all(axis=0)
        places = np.flatnonzero((times >= record.times[0]) & (times <= record.times[-1]))
        readings[name] = places, np.interp(times[places], record.times[read], np.nanmean(table[:, read], axis=0))
    return Observed.of_history(fire_tests.for_test(true, entry), readings)


def _for_each_record(
    study: Study, inner: InTest, tests: Sequence[_Test], budget: int | None, seed: int
) -> tuple[Model, Verdict]:
    """A function of time and of drivers is another model for each record of those, so each has its own surrogate."""
    bare, groups = study.bare, dict[bytes, list[_Test]]()
    for test in tests:
        groups.setdefault(_key(test[1].times, test[1].drivers), []).append(test)
    models, verdicts = {}, []
    for key, own in groups.items():
        function: Any = replace(inner, record=own[0][1])
        if isinstance(outer := bare.declared.function, SlowFunction):
            function = replace(outer, __wrapped__=function)
        true = replace(bare, model=replace(bare.declared, function=function), failure=None, keep=None)
        models[key], verdict = _learnt(
            study, true, own, [], (BUDGET if budget is None else budget) // len(groups), seed
        )
        verdicts.append((own[0][0].name, verdict))

    def histories(time: np.ndarray, **values: Any) -> Mapping[str, Any]:
        drivers = {name: values.pop(name) for name in inner.history.drivers if name in values}
        return {k: x for k, x in models[_key(time, drivers)].function(**values).items() if np.ndim(x)}

    signature = inspect.Signature([inspect.Parameter("values", inspect.Parameter.VAR_KEYWORD)])
    function = InTest(replace(inner.history, function=histories), tests[0][1], signature)
    return replace(next(iter(models.values())), function=function), Verdict.joined(verdicts)


def _key(times: np.ndarray, drivers: Mapping[str, np.ndarray]) -> bytes:
    return b"".join([times.tobytes(), *(name.encode() + x.tobytes() for name, x in sorted(drivers.items()))])
