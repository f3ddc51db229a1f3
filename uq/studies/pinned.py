"""A failure criterion that cannot tell failure from survival, because the model holds its output at a limit."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .failure import Failure
from .model import Held
from .study import Study

_PILE = 0.01  # This share of the samples does not lie on one number by chance.


def pinned_failure(study: Study, outputs: Mapping[str, Any]) -> list[str]:
    """At most one warning: from what the model declares, or else from the `outputs` at the samples."""
    if study.failure is None:
        return []
    failure = study.criterion()
    reasons = [*_declared(study, failure), *_observed(study, failure, outputs.get(failure.output))]
    return [f'The failure criterion "{failure}" does not measure failure: {reason}.' for reason in reasons[:1]]


def _declared(study: Study, failure: Failure) -> Iterator[str]:
    name, declared = failure.output, study.declared.output(failure.output)
    if isinstance(declared, Held):
        if declared.ends is None or not declared.ends[0] < failure.threshold < declared.ends[1]:
            yield f"{name} {declared.reason}"
    elif (kind := study.kinds.get(name)) in ("flag", "label"):
        most = 1 if kind == "flag" else len(declared.labels) - 1
        if (fails := failure.margin(0) < 0) == (failure.margin(most) < 0):
            yield f"{name} runs from 0 to {most}, so {'every' if fails else 'no'} sample fails"


def _observed(study: Study, failure: Failure, samples: Any) -> Iterator[str]:
    if samples is None or study.kinds.get(failure.output) != "number" or not study.space.names:
        return
    margin, rounding = failure.margin(np.asarray(samples, float)), 1e-9 * abs(failure.threshold)
    on_it = np.abs(margin) <= rounding
    by_rounding = np.count_nonzero(on_it & (margin < 0))
    if on_it.sum() > max(1, _PILE * on_it.size) and (by_rounding or not np.any(margin < 0)):
        yield (
            f"{failure.output} is pinned at {failure.threshold:g} in {on_it.mean():.0%} of the samples, and "
            + ("rounding decides which of those fail" if by_rounding else "never passes it")
        )
