"""A model's own doubts about its samples, and how every method reports them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..results.tables import per_cent
from ..studies.model import RangeFlag
from ..studies.study import Study

POSTERIOR_TAILS = "posterior tails"
"""The flag of samples whose learnt parameters lie beyond the draws that the posterior was fitted to."""

_NOTHING = 1e-9  # Less than one sample of any run. Only the weights of importance sampling give such a share.


class Flag(NamedTuple):
    """An output that warns where it is false; or with the bits of a `mask`, one `limit` of those that it stands for.

    A share of the samples that is no more than `harmless` gives no warning.
    """

    name: str
    warning: str = ""
    limit: str = ""
    mask: int = 0
    harmless: float = 0.0


def flags_of(study: Study) -> list[Flag]:
    """Each flag that has a warning, followed by its limits. The one that the study keeps by raises no doubt."""
    found = []
    for name, kind in study.kinds.items():
        declared = study.declared.output(name)
        if kind == "flag" and declared.warning and name != study.keep:
            found += [Flag(name, declared.warning)]
            if isinstance(declared, RangeFlag):
                masks = declared.masks or [1 << bit for bit in range(len(declared.limits))]
                found += [Flag(name, "", *each) for each in zip(declared.limits, masks, strict=True)]
    if learnt := [name for name in study.space.names if study.posterior and name in study.posterior.marginals]:
        warning = (
            f"have {' or '.join(learnt)} beyond the reach of the posterior's draws, where its tails are extrapolated. "
            "No interval covers that error, which can be a factor of 3 or more on a probability"
        )
        found.append(Flag(POSTERIOR_TAILS, warning, harmless=0.2))
    return found


def shares_among(flagged: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The share that each row of `flagged` marks among the samples that decide an answer, by a mask or by weights."""
    used = np.flatnonzero(weights)
    return flagged[:, used] @ weights[used].astype(float) / (weights[used].sum() or 1.0)


def described_shares(study: Study, shares: np.ndarray) -> dict[str, dict[str, Any]]:
    """The `flagged` entry of a result: each flag's share, and the share of each limit that was broken."""
    found: dict[str, dict[str, Any]] = {}
    for flag, share in zip(flags_of(study), shares, strict=True):
        if not flag.limit:
            found[flag.name] = {"share": float(share), "limits": {}}
        elif share:
            found[flag.name]["limits"][flag.limit] = float(share)
    return found


def flag_warnings(study: Study, shares: np.ndarray, subject: str | Callable[[float], str]) -> list[str]:
    """A sentence for each flag that was raised. `subject` names the samples, or words their share itself."""
    found, flags = [], {flag.name: flag for flag in flags_of(study) if not flag.limit}
    for name, entry in described_shares(study, shares).items():
        if (share := entry["share"]) > max(flags[name].harmless, _NOTHING):
            start = f"{per_cent(share)} of {subject}" if isinstance(subject, str) else subject(share)
            limits = sorted(entry["limits"].items(), key=lambda pair: -pair[1])
            broken = "; ".join(f"{limit} ({per_cent(x)})" for limit, x in limits if x > _NOTHING)
            found.append(f"{start} {flags[name].warning}." + f" They have: {broken}." * bool(broken))
    return found
