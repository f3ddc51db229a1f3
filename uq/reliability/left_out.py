"""What the samples that a study leaves out, as impossible or by `keep`, would do to a rare failure."""

from collections.abc import Callable
from dataclasses import replace

from ..distributions.base import Distribution
from ..errors import InputError
from ..studies.study import Study
from .limit_state import Account, LimitState, OutOfCalls
from .strategy import Strategy

ROUGH_COV, ROUGH_CALLS = 0.1, 60_000
_MATTERS = 0.1  # of the probability


def impossible_warnings(limit: LimitState, probability: float) -> list[str]:
    """For each input that was met outside its range, and is so often enough to matter beside this `probability`."""
    study, found = limit.study, []
    for name in +limit.account.outside:
        entry, declared = study.inputs[name], study.declared.input(name)
        while isinstance(entry, str):
            entry = study.parameters[entry]
        assert isinstance(entry, Distribution)
        typical, (least, most) = entry.bind(study.prior_medians), declared.limits
        chance = float(typical.cdf(max(least, -1e300)) + typical.sf(min(most, 1e300)))
        if entry.references or chance > _MATTERS * probability:
            size = " in some samples" if entry.references else f" with a probability of {chance:.2g}"
            found.append(
                f"{name} is impossible{size} (its range is {declared.range_text}), and the probability of failure "
                f"is {probability:.2g}. Those samples are left out, though they may be the worst. Choose a "
                "distribution that stays in range."
            )
    return found


def keep_warnings(limit: LimitState, pf: float, seed: int) -> list[str]:
    """If the study has a `keep`, and failure is clearly likelier without it."""

    def compare(study: Study, account: Account) -> list[str]:
        every = Strategy(LimitState(study, limit.cut_sets, account), seed)
        found, flipped = every.estimate("auto", ROUGH_COV, lambda _: [])
        whole, low = (1 - found.value, 1 - found.interval[1]) if flipped else (found.value, found.interval[0])
        doubt = f"keep = {limit.study.keep} leaves out failures: without it, pf is about {whole:.2g}."
        return [doubt] if low > (1 + _MATTERS) * pf else []

    return without_keep(limit.study, limit.account, compare)


def without_keep(study: Study, account: Account, compare: Callable[[Study, Account], list[str]]) -> list[str]:
    """The warnings from a second, rough analysis of a study without its `keep`, or one that says there was none.

    `compare` makes that analysis, and raises `OutOfCalls` or `InputError` if it cannot.
    """
    if not study.keep:
        return []
    own = Account(min(ROUGH_CALLS, account.left))
    try:
        return compare(replace(study, keep=None), own)
    except (OutOfCalls, InputError):
        return unchecked_keep(study)
    finally:
        account.spend(own.calls)


def unchecked_keep(study: Study) -> list[str]:
    doubt = f"keep = {study.keep} leaves samples out, and they may be the worst. Compare with the answer without it."
    return [doubt] if study.keep else []
