"""A failure probability or a design value from a surrogate that has learnt near the limit state."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..errors import InputError
from ..studies.study import Study
from ..surrogates.active_learning import NearLimit, Pool
from ..surrogates.learning import learn
from ..surrogates.space_filling import typical_sample
from ..surrogates.stand_in import SHIFT, to_learn
from ..surrogates.true_runs import TrueRuns
from ..surrogates.verdict import Verdict, widen
from .limit_state import CutSets
from .result import DesignValueResult, ReliabilityResult

_COV, _WORK = 0.015, 4_000_000
_POOL = 32_768
_WIDE = 2.0  # The budget was too small if the interval's ends differ by more than this factor.
_MOST_INPUTS = 12
_MATTERS = 0.1  # of the probability
_UNSEEN = "A surrogate cannot know of a failure region that none of its runs came near."


def sampling(study: Study, cov: float) -> dict[str, Any]:
    """Sampling a surrogate is cheap, so its sampling error is made small beside the surrogate's own."""
    return {"cov": min(cov, _COV), "budget": max(_WORK // max(len(study.space.names), 1), 50_000)}


def estimated(
    study: Study, cut_sets: CutSets, budget: int | None, seed: int, analyse: Callable[[Study], ReliabilityResult]
) -> ReliabilityResult:
    verdict, aim = _learnt(study, cut_sets, budget, seed)
    result = analyse(verdict.stand_in())
    summary = result.summary
    if summary["pf"] is not None:
        _allow_for_surrogate(summary, verdict, aim)
    for point in (x for each in summary["form"].get("components", [summary["form"]]) for x in each["design_points"]):
        point["beta_sensitivity"] = {k: x for k, x in point["beta_sensitivity"].items() if k in study.space.varying()}
    return _finished(verdict, result)


def threshold(
    study: Study, target: float, budget: int | None, seed: int, analyse: Callable[[Study], DesignValueResult]
) -> DesignValueResult:
    verdict, _ = _learnt(study, [[study.criterion()]], budget, seed, target)
    result = analyse(stand_in := verdict.stand_in())
    result.summary.update(widen(result.summary, [analyse(stand_in.set({SHIFT: x})).summary for x in (-1.0, 1.0)]))
    if not verdict.learnt.is_met and max(verdict.errors.values()) > 0.1:
        verdict.doubts.append("the budget is too small to place the threshold")
    return _finished(verdict, result)


def _learnt(
    study: Study, cut_sets: CutSets, budget: int | None, seed: int, target: float = 0.0
) -> tuple[Verdict, NearLimit]:
    if not study.space.names:
        raise InputError("no input has a distribution, so there is no probability to find")
    wanted = to_learn(study, [criterion.output for each in cut_sets for criterion in each])
    runs = TrueRuns(study, wanted, typical := typical_sample(study), budget)
    aim = NearLimit(study, cut_sets, seed, target)
    verdict = Verdict(study, learn(runs, aim), typical, overall=False)
    if (count := runs.x.shape[1]) > _MOST_INPUTS:
        verdict.doubts.append(f"no design can search {count} inputs for every way to fail")
    return verdict, aim


def _allow_for_surrogate(summary: dict[str, Any], verdict: Verdict, aim: NearLimit) -> None:
    """Widen the summary's interval by the surrogate's own error, and add to the verdict's doubts."""
    learnt, runs, pf = verdict.learnt, verdict.learnt.runs, summary["pf"]
    pool = aim.drawn(learnt.fits, runs, _POOL)
    ends = _ends(summary, verdict, pool)
    if (unknown := runs.may_fail(pool.features)).any():
        fails = pool.margins[1] < 0
        summary["pf_bounds"] = _moved([pf, pf], pool.weights @ (fails & unknown), pool.weights @ (~fails & unknown))
    if summary.get("pf_is_bound") or not 0 < np.mean(_runs_fail(aim, verdict)) < 1:
        verdict.doubts.append("its runs all lie on one side of the limit state")
    low, high = ends if pf < 0.5 else [1 - x for x in ends[::-1]]
    if verdict.clustered and pool.weights @ unknown > _MATTERS * pool.rare:
        share = pool.share(unknown)
        verdict.doubts.append(f"it only guesses where runs fail, which has a probability of up to {share:.2g}")
    elif high > _WIDE * low:
        verdict.doubts.append("the budget is too small to place the limit state")
    if verdict.doubts:  # Its band cannot be relied on either, so the nearby runs bound it too.
        rough = {name: replace(fit, jumps=True) for name, fit in learnt.fits.items()}
        wider = _ends(summary, verdict, aim.drawn(rough, runs, _POOL))
        ends = [min(ends[0], wider[0]), max(ends[1], wider[1])]
    if runs.x.shape[1] > _MOST_INPUTS and not learnt.is_met:  # All that so many runs can rule out.
        ends = _moved(ends, *[3 / len(runs.x)] * 2)
    _enter_interval(summary, ends)


def _enter_interval(summary: dict[str, Any], ends: list[float]) -> None:
    if summary.get("pf_is_bound"):  # A bound is an end of the interval, and moves with it.
        summary["pf"] = ends[0] if summary["pf_interval"][0] else ends[1]
        summary["beta"] = -special.ndtri(summary["pf"])
    if summary["pf_interval"]:
        summary |= {"pf_interval": ends, "beta_interval": (-special.ndtri(ends[::-1])).tolist()}
    else:
        summary["notes"].insert(0, f"The surrogate's own error alone allows {ends[0]:.3g} to {ends[1]:.3g}.")
    # The runs were not placed for the answers without the model's error, so those get no interval.
    stages = summary.get("contributions", {}).get("stages", [])
    for stage in (*stages[:-1], *filter(None, [summary.get("without_model_error")])):
        stage["pf_interval"] = stage["pf_interval"] if stage["pf_is_bound"] else None
    for stage in stages[-1:]:
        stage.update({key: summary[key] for key in ("pf", "pf_interval", "beta")})


def _runs_fail(aim: NearLimit, verdict: Verdict) -> np.ndarray:
    """Whether each run fails any criterion. With a model error, no one run decides that."""
    runs = verdict.learnt.runs
    if any(x.output not in runs.outputs or x.output in aim.study.acting_errors for x in aim.criteria):
        return np.array([True, False])
    return np.concatenate([x.margin(runs.outputs[x.output][~runs.failed]) < 0 for x in aim.criteria])


def _ends(summary: dict[str, Any], verdict: Verdict, pool: Pool) -> list[float]:
    """The sampling interval, moved out by the probability of what the surrogate may have on the wrong side."""
    severe, best, mild = pool.margins < 0
    unknown = verdict.learnt.runs.may_fail(pool.features) & verdict.clustered
    more, fewer = ~best & (severe | unknown), best & (~mild | unknown)
    return _moved(summary["pf_interval"] or [summary["pf"]] * 2, pool.share(fewer), pool.share(more))


def _moved(ends: list[float], down: float, up: float) -> list[float]:
    return [max(ends[0] - down, 0.0), min(ends[1] + up, 1.0)]


def _finished(verdict: Verdict, result: Any) -> Any:
    result.summary["surrogate_calls"] = result.summary["model_calls"]
    result.summary["notes"].insert(0, _UNSEEN)
    return verdict.stamped(result)
