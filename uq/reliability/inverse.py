"""The inverse problem: the threshold, or the value of an input, that meets a target probability."""

import math
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..distributions.base import IN_ITS_UNIT, Distribution
from ..errors import InputError, is_number, unknown
from ..execution.evaluator import Evaluator
from ..execution.flags import described_shares, flag_warnings
from ..runs.ledger import with_ledger
from ..sampling.estimates import Estimate
from ..studies.study import Study
from .analysis import BUDGET, budget_for, check_sampling
from .left_out import impossible_warnings, unchecked_keep
from .limit_state import Account, LimitState, OutOfCalls, unsolved_warnings
from .result import DesignValueResult
from .stages import add_stages
from .strategy import Strategy
from .thresholds import thresholds

_MOST_TRIALS = 40
_ROUGH_COV = 0.15
_NEAR = 0.15  # in β


@with_ledger
def design_value(
    study: Study,
    name: str | None = None,
    *,
    pf: float | None = None,
    beta: float | None = None,
    cov: float = 0.03,
    budget: int | None = None,
    seed: int = 0,
    surrogate: bool = False,
    workers: int | None = None,
    client: Any = None,
    progress: bool = False,
) -> DesignValueResult:
    """The value at which the failure probability equals a target, given as `pf` or as `beta`.

    With no `name` it is the threshold of the study's failure criterion, such as a fire resistance. Otherwise it is a
    fixed input or parameter, or a distribution's parameter such as "strength.mean". The search starts at its value.
    The other arguments are as in `failure_probability`, but a surrogate can find only the threshold.
    """
    check_sampling(cov, BUDGET if surrogate else budget_for(study, budget), seed)
    if (pf is None) == (beta is None):
        raise InputError("give the target either as pf or as beta")
    target = pf if beta is None or not is_number(beta) else float(special.ndtr(-beta))
    if target is None or not is_number(target) or not 1e-12 <= target < 1:
        raise InputError(f"the target must be a probability from 1e-12 to below 1, not {target or beta!r}")
    if surrogate:
        from .by_surrogate import sampling, threshold

        if name is not None:
            raise InputError(f"a surrogate learns at the study's own {name}, so it cannot find another value of it")
        return threshold(
            study, target, budget, seed, partial(design_value, pf=target, seed=seed, **sampling(study, cov))
        )
    criterion, account = study.criterion(), Account(budget := budget_for(study, budget))
    if name is None:
        (found,), (shares,), warnings = thresholds(study, criterion, [target], cov, account, seed)
        unit = study.declared.output(criterion.output).unit
    else:
        found, shares, warnings = _InputSearch(study, name, -float(special.ndtri(target)), account, seed).solve(cov)
        owner, _, key = name.partition(".")
        unit = study.declared.input(owner).unit if key in ("", *IN_ITS_UNIT) else ""
    warnings += flag_warnings(study, shares, "the failures at this value")
    summary = {
        "flagged": described_shares(study, shares),
        "name": name or f"threshold of {criterion.output}",
        "unit": unit,
        "value": found.value,
        "value_interval": found.interval,
        "criterion": str(criterion._replace(threshold=float(f"{found.value:.4g}")) if name is None else criterion),
        "pf": target,
        "beta": -special.ndtri(target),
        "model_calls": account.calls,
        "settings": {"command": "reliability", "solve": name, "target": target, "cov": cov, "budget": budget},
    }
    result = DesignValueResult.of(study, summary | {"warnings": warnings, "notes": Evaluator(study).notes}, seed=seed)
    add_stages(study, result, ("value", "value_interval"), partial(design_value, name=name, pf=target, seed=seed))
    return result


class _Trial(NamedTuple):
    x: float
    miss: float  # β less its target
    error: float
    flagged: np.ndarray  # shares of the failures


class _InputSearch:
    """Brackets the target with rough estimates of β, closes in, and ends with a precise one on each side."""

    def __init__(self, study: Study, name: str, beta: float, account: Account, seed: int) -> None:
        self.study, self.name, self.beta, self.account, self.seed = study, name, beta, account, seed
        self.owner, _, self.key = name.partition(".")
        entries = {**study.priors, **study.inputs}
        if self.owner not in entries:
            raise InputError(unknown("input", self.owner, entries))
        if study.posterior is not None and self.owner in study.posterior.marginals:
            raise InputError(f"{self.owner} has a posterior in place of its prior, so it cannot be chosen")
        if study.declared.unused({self.owner: math.nan}):
            raise InputError(f"{self.owner} has no effect on the model with these options")
        self.entry: Any = entries[self.owner]
        start = (self.entry.parameters if isinstance(self.entry, Distribution) else {"": self.entry}).get(self.key)
        if not isinstance(start, float):
            raise InputError(
                f"{name} is not a number in the study; name a fixed input, or a parameter such as {self.owner}.mean"
            )
        self.start, self.trials, self.left_out = start, 0, list[str]()

    def solve(self, cov: float) -> tuple[Estimate, np.ndarray, list[str]]:
        a, b = self._bracket()
        warnings = []
        try:
            while max(abs(a.miss), abs(b.miss)) > _NEAR and self.trials < _MOST_TRIALS:
                # Aim just past the root from the nearer end, so that both ends close in.
                near, far = sorted((a, b), key=lambda trial: abs(trial.miss))
                share = (math.copysign(_NEAR / 2, far.miss) - near.miss) / (far.miss - near.miss)
                new = self._try(near.x + float(np.clip(share, 0.02, 0.7)) * (far.x - near.x), _ROUGH_COV)
                a, b = (new, b) if (new.miss > 0) == (a.miss > 0) else (a, new)
            if max(abs(a.miss), abs(b.miss)) > _NEAR:
                warnings.append(f"The failure probability jumps past the target between these values of {self.name}.")
            else:
                root, slope = self._line(a, b), abs((b.miss - a.miss) / (b.x - a.x))
                a, b = (self._try(root + side * _NEAR * 0.6 / slope, cov) for side in (-1, 1))
        except (OutOfCalls, InputError):
            warnings.append(
                f"The search stopped early, after {self.account.calls:,} model calls; the interval is the one reached."
            )
        root, slope = self._line(a, b), abs((b.miss - a.miss) / (b.x - a.x))
        share = (root - a.x) / (b.x - a.x)
        half = 1.96 * math.hypot((1 - share) * a.error, share * b.error) / slope
        interval = (min(a.x, b.x, root - half), max(a.x, b.x, root + half)) if warnings else (root - half, root + half)
        return (
            Estimate(root, interval),
            (a.flagged + b.flagged) / 2,
            warnings
            + self.left_out
            + unsolved_warnings(self.account, " The interval does not allow for its being safe."),
        )

    @staticmethod
    def _line(a: _Trial, b: _Trial) -> float:
        return a.x - a.miss * (b.x - a.x) / (b.miss - a.miss)

    def _bracket(self) -> tuple[_Trial, _Trial]:
        """Step outwards, on whichever side is nearer the target, shortening a step that leaves the allowed range."""
        with suppress(OutOfCalls):
            first = self._try(self.start, _ROUGH_COV)
            ends, steps = [first, first], [side * (0.25 * abs(self.start) or 1.0) for side in (-1, 1)]
            for turn in range(_MOST_TRIALS):
                gap = abs(ends[1].miss) - abs(ends[0].miss)
                side = int(gap < 0) if abs(gap) > 3 * math.hypot(ends[0].error, ends[1].error) else (turn + 1) % 2
                try:
                    new = self._try(ends[side].x + steps[side], _ROUGH_COV)
                except InputError:
                    steps[side] /= 2.5
                    continue
                if (new.miss > 0) != (first.miss > 0):
                    return ends[side], new
                ends[side], steps[side] = new, 2 * steps[side]
            raise InputError(
                f"no value of {self.name} from {ends[0].x:.4g} to {ends[1].x:.4g} gives β = {self.beta:.3g}"
            )
        raise InputError(f"the budget of {self.account.budget:,} model calls ran out before the target was bracketed")

    def _try(self, x: float, cov: float) -> _Trial:
        value = {**self.entry.to_dict(), self.key: x} if self.key else x
        study = self.study.set(**{self.owner: value})
        # A rough estimate gets a small budget, which also makes its samples small.
        own = Account(min(self.account.left, 40_000 if cov == _ROUGH_COV else self.account.left / 2))
        if own.left < 1000:
            raise OutOfCalls
        self.trials += 1
        strategy = Strategy(LimitState(study, [[study.criterion()]], own), self.seed * 1000 + self.trials)
        found, flipped = strategy.estimate("auto", cov, lambda _: [])
        self.account.spend(own.calls)
        self.account.unsolved += own.unsolved
        rare = min(found.value or found.interval[1], 1 - 1e-9)
        self.left_out = impossible_warnings(strategy.limit, rare) + unchecked_keep(study)
        beta = -float(special.ndtri(rare))
        error = min(found.cov, 1.0) * rare * math.sqrt(2 * math.pi) * math.exp(beta**2 / 2)
        return _Trial(x, (-beta if flipped else beta) - self.beta, error, strategy.flagged_failures(found, flipped))
