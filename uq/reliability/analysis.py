"""How likely a study is to fail."""

import math
import time
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ..errors import InputError, counted, is_number, unknown, whole_number
from ..execution.flags import described_shares, flag_warnings
from ..execution.gradients import compile_meanwhile
from ..runs.ledger import with_ledger
from ..runs.runner import has_program
from ..sampling.estimates import binomial_interval
from ..studies.study import Study
from .approximation import Form, check_characteristic, first_order
from .estimators import Probability
from .left_out import impossible_warnings, keep_warnings
from .limit_state import Account, LimitState, OutOfCalls, cut_sets, unsolved_warnings
from .result import ReliabilityResult
from .stages import add_stages
from .strategy import Strategy

METHODS = ("auto", "monte-carlo", "importance", "subset")
BUDGET = 5_000_000
_FOR_A_PROGRAM = 5000
_STAGE_KEYS = ("pf", "pf_interval", "pf_is_bound", "beta")
_FORM_CALLS = 0.2  # FORM's greatest share of the budget, when it runs beside sampling
_AGREEMENT = 1.25  # FORM agrees if it is within this factor of the sampling interval.


@with_ledger
def failure_probability(
    study: Study,
    *,
    method: str = "auto",
    cov: float = 0.03,
    budget: int | None = None,
    seed: int = 0,
    series: Sequence[str | Sequence[str]] = (),
    parallel: Sequence[str] = (),
    characteristic: Mapping[str, float] | None = None,
    surrogate: bool = False,
    workers: int | None = None,
    client: Any = None,
    progress: bool = False,
) -> ReliabilityResult:
    """A sampling estimate to a coefficient of variation `cov`, within `budget` model calls, with FORM beside it.

    `method` is "auto", "monte-carlo", "importance" or "subset". The budget is by default 5,000,000, and 5,000 for a
    program. With `surrogate`, the estimate is from a Gaussian process that learns near the limit state, from at most
    `budget` runs, by default 200. `workers`, `client` and `progress` are for the runs of a slow model, as in
    `monte_carlo`. The other arguments are as in `form`.
    """
    if method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    if surrogate:
        from .by_surrogate import estimated, sampling

        check_sampling(cov, BUDGET, seed)
        system: dict[str, Any] = {"series": series, "parallel": parallel, "characteristic": characteristic}
        on_surrogate = partial(failure_probability, method=method, seed=seed, **sampling(study, cov), **system)
        return estimated(study, cut_sets(study, series, parallel), budget, seed, on_surrogate)
    check_sampling(cov, budget := budget_for(study, budget), seed)
    started = time.perf_counter()
    limit = LimitState(study, cut_sets(study, series, parallel), Account(budget - study.spare_runs))
    check_characteristic(limit, characteristic or {})
    compiling = compile_meanwhile(limit.evaluator, [criterion.output for criterion in limit.criteria])
    beside: list[tuple[dict[str, Any], list[Form]]] = []

    def locate(starts: Sequence[np.ndarray]) -> list[np.ndarray]:
        compiling()
        own = limit.moved()
        own.account = Account(min(_FORM_CALLS * budget, limit.account.left))
        beside.append(first_order(own, starts, characteristic or {}))
        limit.account.spend(own.account.calls)
        return [found.point for each in beside[0][1] for found in each.points]

    strategy = Strategy(limit, seed)
    found, flipped = strategy.estimate(method, cov, locate)
    if not beside:
        locate([])
    summary = _sampled(found, flipped, cov, limit)
    if flipped and limit.account.unsolved:
        summary |= _if_unsolved_are_safe(summary, strategy)
    summary |= {"form": beside[0][0], "cornell_beta": strategy.cornell}
    shares = strategy.flagged_failures(found, flipped)
    summary["flagged"] = described_shares(study, shares)
    summary["warnings"] += impossible_warnings(limit, summary["pf"]) + keep_warnings(limit, summary["pf"], seed)
    summary["warnings"] += strategy.warnings(shares, "the failures") + strategy.notes + _compare(summary)
    summary["settings"] = {"command": "reliability", "method": method, "cov": cov, "budget": budget}
    summary["settings"] |= {"series": series, "parallel": parallel, "characteristic": characteristic}
    result = _result(limit, summary, beside[0][1], seed, started)
    again = partial(failure_probability, method=method, seed=seed, series=series, parallel=parallel)
    add_stages(study, result, _STAGE_KEYS, again)
    return result


@with_ledger
def form(
    study: Study,
    *,
    sorm: bool = False,
    starts: int = 9,
    seed: int = 0,
    series: Sequence[str | Sequence[str]] = (),
    parallel: Sequence[str] = (),
    characteristic: Mapping[str, float] | None = None,
    surrogate: bool = False,
    budget: int | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool = False,
) -> ReliabilityResult:
    """FORM alone, and SORM if asked, with nothing to check them. The search starts at the origin and at random points.

    In place of the study's criterion, a system fails with any entry of `series`, or with all of `parallel`; an entry
    of `series` may itself be a parallel list. Partial factors relate each design value to the fractile that
    `characteristic` gives its input, by default the median. It has no budget unless given one.
    The other arguments are as in `failure_probability`.
    """
    if surrogate:
        from .by_surrogate import estimated

        system: dict[str, Any] = {"series": series, "parallel": parallel, "characteristic": characteristic}
        on_surrogate = partial(form, sorm=sorm, starts=starts, seed=seed, **system)
        return estimated(study, cut_sets(study, series, parallel), budget, whole_number("seed", seed, 0), on_surrogate)
    most = math.inf if budget is None else whole_number("budget", budget, 10) - study.spare_runs
    started, limit = time.perf_counter(), LimitState(study, cut_sets(study, series, parallel), Account(most))
    check_characteristic(limit, characteristic or {})
    count, random = whole_number("starts", starts, 1, 1000) - 1, np.random.default_rng(whole_number("seed", seed, 0))
    directions = random.standard_normal((-(-count // 2), limit.dimensions))
    directions *= 2.5 / np.linalg.norm(directions, axis=1, keepdims=True)
    described, forms = first_order(limit, [*directions, *-directions][:count], characteristic or {})
    if sorm and len(forms) > 1:
        raise InputError("SORM is for a single criterion, not a system")
    try:
        answer = forms[0].second_order() if sorm else described
    except OutOfCalls:
        raise InputError(f"the budget of {budget:,} model calls ran out before SORM had the curvatures") from None
    summary = {"method": "sorm" if sorm else "form", "pf": answer["pf"], "pf_interval": None, "beta": answer["beta"]}
    summary |= {"form": described} | ({"sorm": answer} if sorm else {})
    summary["settings"] = {"command": "reliability", "method": summary["method"]}
    summary["settings"] |= {"series": series, "parallel": parallel, "characteristic": characteristic}
    doubt = "This is an approximation that nothing has checked. The default method checks it by sampling."
    summary["warnings"] = [doubt if described["converged"] else f"FORM did not converge: {described['status']}."]
    for each in (each for each in forms if len(each.points) > 1):
        of = f" of {each.criterion}" * (len(forms) > 1)
        summary["warnings"].append(f"There are {len(each.points)} design points{of}; pf counts the nearest only.")
    if flagged := [each.flagged for each in forms if each.points]:
        summary["flagged"] = described_shares(study, shares := np.mean(flagged, axis=0))
        summary["warnings"] += flag_warnings(study, shares, lambda _: "The design point is among the samples that")
    if study.keep:
        summary["warnings"].append(f"FORM takes no account of keep = {study.keep}.")
    result = _result(limit, summary, forms, seed, started)
    add_stages(
        study, result, _STAGE_KEYS, partial(form, sorm=sorm, starts=starts, seed=seed, series=series, parallel=parallel)
    )
    return result


def budget_for(study: Study, budget: int | None) -> int:
    return budget if budget is not None else _FOR_A_PROGRAM if has_program(study.sections) else BUDGET


def check_sampling(cov: float, budget: int, seed: int) -> None:
    if not is_number(cov) or not 0 < cov < 1:
        raise InputError(f"cov must lie between 0 and 1, not {cov!r}")
    whole_number("budget", budget, 100, 10**10)
    whole_number("seed", seed, 0)


def _sampled(found: Probability, flipped: bool, cov: float, limit: LimitState) -> dict[str, Any]:
    """An outcome that was never seen is given its upper bound, never 0."""
    warnings, rare, (low, high) = [], found.value or found.interval[1], found.interval
    side = -1 if flipped else 1
    if not found.value:
        warnings.append(
            f"No {'safe sample' if flipped else 'failure'} was found in {limit.account.calls:,} model calls. The limit "
            f"state {'may always fail' if flipped else 'may be unable to fail'}; pf is a bound, not an estimate."
        )
    elif found.cov > cov:
        warnings.append(
            f"The budget of {limit.account.budget:,.0f} model calls ran out at a coefficient of variation of "
            f"{found.cov:.1%}, not {cov:.1%}. The interval is the one reached."
        )
    bounds = {}
    if limit.account.unsolved:
        # The failures that are sure are only some of those found, so their number is known less well.
        events = 1 / found.cov**2 if found.value else 0.0
        sure = events * max(1 - found.unsolved / rare, 0.0)
        low = min(low * (1 - found.unsolved / rare), rare * special.gammaincinv(sure, 0.025) / events if sure else 0.0)
        bounds = {} if flipped else {"pf_bounds": (max(rare - found.unsolved, 0.0), rare)}
        part = "" if flipped else f" It makes up {found.unsolved / rare:.1%} of pf, and the interval allows for that."
        warnings += unsolved_warnings(limit.account, part)
    return {
        **bounds,
        "method": found.method,
        "pf": 1 - rare if flipped else rare,
        "pf_interval": (1 - high, 1 - low) if flipped else (low, high),
        "pf_is_bound": not found.value,
        "cov": found.cov * rare / (1 - rare) if flipped else found.cov,
        "beta": -side * special.ndtri(rare),
        "beta_interval": sorted(-side * special.ndtri([low, high])),
        "warnings": warnings,
    }


def _if_unsolved_are_safe(summary: dict[str, Any], strategy: Strategy) -> dict[str, Any]:
    """Where the survivors were sampled, only the pilot shows how many of the failures are NaN."""
    lost, kept = int(np.count_nonzero(strategy.values[strategy.kept] == -np.inf)), int(strategy.kept.sum())
    ends = (max(summary["pf_interval"][0] - binomial_interval(lost, kept)[1], 0.0), summary["pf_interval"][1])
    bounds = (max(summary["pf"] - lost / kept, 0.0), summary["pf"])
    return {"pf_interval": ends, "beta_interval": sorted(-special.ndtri(ends)), "pf_bounds": bounds}


def _compare(summary: dict[str, Any]) -> list[str]:
    first = summary["form"]
    if not first["converged"]:
        first["agrees"] = False
        return [f"FORM did not converge: {first['status']}. pf does not depend on it."]
    # Compared by the rarer outcome, as probabilities near 1 always look alike.
    side = 1 if summary["beta"] > 0 else -1
    theirs, (low, high) = (
        special.ndtr(-side * first["beta"]),
        sorted(special.ndtr(-side * np.array(summary["beta_interval"]))),
    )
    first["agrees"] = bool(low / _AGREEMENT <= theirs <= high * _AGREEMENT)
    if first["agrees"]:
        return []
    count = len(first["design_points"])
    cause = f"there are {count} design points" if count > 1 else "the limit state is curved, jumps or has other regions"
    return [f"FORM disagrees: it gives {first['pf']:.3g}, as {cause}. pf does not depend on it."]


def _result(
    limit: LimitState, summary: dict[str, Any], forms: list[Form], seed: int, started: float
) -> ReliabilityResult:
    study = limit.study
    notes = [*limit.evaluator.notes, *forms[0].slopes.notes]
    if discrete := [name for name in study.space.names if study.space.entries[name].is_discrete]:
        summary["warnings"].append(f"FORM's gradients cannot see the discrete values of {', '.join(discrete)}.")
    if limit.account.excluded:
        cause = f"had {study.keep} false or" if study.keep else "had"
        notes.append(
            f"{counted(limit.account.excluded, 'sample')} {cause} an impossible input. "
            "pf is the probability among the rest."
        )
    summary |= {"criterion": str(limit), "model_calls": limit.account.calls, "notes": notes}
    return ReliabilityResult.of(study, summary | {"timing": {"total_s": time.perf_counter() - started}}, seed=seed)
