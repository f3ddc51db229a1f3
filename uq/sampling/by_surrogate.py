"""Monte Carlo on a surrogate. It is repeated at each end of the surrogate's band, and each interval spans all three."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..studies.study import Study
from ..studies.with_errors import carrier, reaches
from ..surrogates.active_learning import NearLimit, source_of
from ..surrogates.learning import Fits, learn
from ..surrogates.space_filling import SpaceFilling, typical_sample
from ..surrogates.stand_in import SHIFT, to_learn
from ..surrogates.true_runs import Columns, TrueRuns
from ..surrogates.verdict import Verdict, widen
from .result import ENDS, MonteCarloResult
from .summary import no_failure_warning

_RAREST = 1e-5  # A run cannot see a rarer failure, so no runs are spent on it.


class SpreadAndLimit(SpaceFilling):
    """Batches for the study's failure probability, in turn with batches for the whole `spread` of its outputs."""

    def __init__(self, study: Study, seed: int, *, spread: bool = True) -> None:
        super().__init__(study, seed)
        self.limit, self._spread = NearLimit(study, [[study.criterion()]], seed, probes=False), spread
        self._on_limit = True

    def is_met(self, fits: Fits, runs: TrueRuns) -> bool:
        for_limit = not self.limit.is_met(fits, runs) and self.limit.pool.chances[0] > _RAREST
        for_spread = not super().is_met(fits, runs) and self._spread
        self._on_limit = for_limit and not (for_spread and self._on_limit)
        return not (for_limit or for_spread)

    def further(self, fits: Fits, runs: TrueRuns, count: int) -> Columns:
        return self.limit.further(fits, runs, count) if self._on_limit else super().further(fits, runs, count)


def sampled(
    study: Study, budget: int | None, seed: int, sample: Callable[[Study], MonteCarloResult]
) -> MonteCarloResult:
    bare, deciding = study.bare, [study.criterion().output] if study.failure else []
    followers = {x for name in study.acting_errors for x in reaches(bare.declared, bare.kinds)[name] if x != name}
    left_out = followers if carrier(bare.declared) is not None else set()
    wanted = to_learn(
        study,
        [*(x for x, kind in bare.kinds.items() if kind in ("number", "history") and x not in left_out), *deciding],
    )
    wanted = wanted or list(bare.kinds)
    runs = TrueRuns(study, wanted, typical := typical_sample(study), budget, others=True)
    decided = deciding and source_of(study, deciding[0]) in wanted
    verdict = Verdict(study, learn(runs, (SpreadAndLimit if decided else SpaceFilling)(study, seed)), typical)
    result = sample(stand_in := verdict.stand_in())
    ends = {end: sample(stand_in.set({SHIFT: shift})) for end, shift in zip(ENDS, (-1.0, 1.0), strict=True)}
    narrow = result.summary.get("failure", {}).get("pf_interval", [0.0])[-1]
    result.summary.update(widen(result.summary, [x.summary for x in ends.values()]))
    if failure := result.summary.get("failure"):
        _judge_failure(verdict, failure)
        restated = {no_failure_warning(narrow): no_failure_warning(failure["pf_interval"][1])}
        result.summary["warnings"] = [restated.get(text, text) for text in result.summary["warnings"]]
    _judge_flags(result.summary, len(verdict.learnt.rows))
    kept = ("outputs/", "bins/", "design/kept")
    arrays = {f"{end}/{key}": x for end, run in ends.items() for key, x in run.arrays.items() if key.startswith(kept)}
    result.summary["settings"] = {"command": "run", "n": result.summary["n"], "design": result.summary["design"]}
    return verdict.stamped(result, arrays)


def _judge_flags(summary: dict[str, Any], runs: int) -> None:
    """So many runs can miss a flag altogether in up to 3 / runs of the samples."""
    for flag in summary["flags"].values():
        low, high = flag["share_interval"]
        flag["share_interval"] = [
            max(min(low, flag["share"] - 3 / runs), 0.0),
            min(max(high, flag["share"] + 3 / runs), 1.0),
        ]
    named = [
        f"{name} (true in {x['share_interval'][0]:.0%} to {x['share_interval'][1]:.0%})"
        for name, x in summary["flags"].items()
    ]
    if named or summary["shares"]:
        listed = ", ".join([*named, *summary["shares"]])
        summary["warnings"].append(f"These are only those of the nearest run, so their shares are rough: {listed}.")


def _judge_failure(verdict: Verdict, failure: dict[str, Any]) -> None:
    if verdict.near_failed:
        pf, (low, high) = failure["pf"] or 0.0, failure["pf_interval"]
        failure["pf_bounds"] = [max(pf - verdict.near_failed, 0.0), min(pf + verdict.near_failed, 1.0)]
        if verdict.clustered:
            failure["pf_interval"] = np.clip([low - verdict.near_failed, high + verdict.near_failed], 0, 1).tolist()
