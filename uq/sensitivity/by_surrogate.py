"""Sobol indices from a surrogate, with a bound on how far those of the true model can lie from them.

An index is the squared cosine of the angle between the output and a space of functions. A surrogate whose rms error
is a share e of the output's sd is turned from the truth by at most arcsin e, whatever form its error has (Panin 2021).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..sampling.by_surrogate import SpreadAndLimit
from ..studies.study import Study
from ..surrogates.active_learning import source_of
from ..surrogates.learning import learn
from ..surrogates.space_filling import SpaceFilling, typical_sample
from ..surrogates.stand_in import to_learn
from ..surrogates.true_runs import TrueRuns
from ..surrogates.verdict import Verdict
from .quantity import chosen
from .result import SobolResult, ranking_remarks

_POOL = 32_768
_WIDE = 0.3


def analysed(
    study: Study, output: str | None, budget: int | None, seed: int, analyse: Callable[[Study, str], SobolResult]
) -> SobolResult:
    name, source = chosen(study, output)
    runs = TrueRuns(study, to_learn(study, [source]), typical := typical_sample(study), budget)
    aim = SpaceFilling(study, seed) if name == source else SpreadAndLimit(study, seed, spread=False)
    verdict = Verdict(study, learn(runs, aim), typical, overall=name == source)
    error = verdict.errors.get(source_of(study, source), 0.0)
    if isinstance(aim, SpreadAndLimit):
        pool = aim.limit.drawn(verdict.learnt.fits, runs, _POOL)
        error = float(np.sqrt(np.exp(pool.log_doubt).sum() / max(pool.rare * (1 - pool.rare), 1e-300)))
        if error > _WIDE:
            verdict.doubts.append("the budget is too small to place the limit state")
    if verdict.clustered:
        error = float(np.hypot(error, np.sqrt(verdict.near_failed)))
    result = analyse(verdict.stand_in(), name)
    summary, arrays = result.summary, dict(result.arrays)
    for order in (order for order in ("S1", "ST", "S2") if order in summary):
        summary[f"{order}_interval"] = {key: turned(x, error) for key, x in summary[f"{order}_interval"].items()}
        if f"{order}_half_width" in arrays:
            (dimensions, half), value = arrays[f"{order}_half_width"], arrays[order][1]
            ends = turned([value - half, value + half], error)
            arrays[f"{order}_half_width"] = (dimensions, np.maximum(value - ends[0], ends[1] - value))
    for key, said in zip(
        ("warnings", "notes"), ranking_remarks(summary["ST"], summary["ST_interval"], "budget"), strict=True
    ):
        summary[key] = [x for x in summary[key] if "too small to rank" not in x] + said
    summary["surrogate_calls"] = summary["model_calls"]
    return verdict.stamped(result, arrays)


def turned(interval: Any, error: float) -> list[Any]:
    """The interval that holds the true index, from one that holds the surrogate's."""
    turn = np.arcsin(min(error, 1.0))
    low, high = (np.arcsin(np.sqrt(np.clip(end, 0, 1))) for end in interval)
    ends = np.sin(np.maximum(low - turn, 0)) ** 2, np.sin(np.minimum(high + turn, np.pi / 2)) ** 2
    return [np.minimum(ends[0], interval[0]), np.maximum(ends[1], interval[1])]
