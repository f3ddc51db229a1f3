"""What evaluating a model gives every method: the outputs, which samples are kept, and counts of those in doubt."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..studies.model import LIMITS
from ..studies.study import Study
from .flags import POSTERIOR_TAILS, flag_warnings, flags_of

UNFINISHED = ":unfinished"
"""Among the outputs of a model that is not compiled, whether a sample's run crashed or hung."""


@dataclass(frozen=True)
class SampleCounts:
    """Of `total` samples, some have an `impossible` input (by name in `outside`), and `keep` has `excluded` others.

    `failed` counts the kept samples in which each output is NaN or infinite. `flagged` counts the possible samples
    for each of `flags_of(study)`.
    """

    total: int
    impossible: int
    excluded: int
    outside: Counter[str]
    failed: Counter[str]
    flagged: np.ndarray

    def __add__(self, other: "SampleCounts") -> "SampleCounts":
        return SampleCounts(*(mine + vars(other)[name] for name, mine in vars(self).items()))

    def impossible_warnings(self, study: Study) -> list[str]:
        return [
            f"{name} was impossible in {count:,} of {self.total:,} samples (its range is "
            f"{study.declared.input(name).range_text}). They are left out of every figure. Truncate its distribution, "
            "or its parameters', with min or max."
            for name, count in (+self.outside).items()
        ]

    def flag_warnings(self, study: Study, noun: str = "samples") -> list[str]:
        possible = self.total - self.impossible
        return flag_warnings(
            study,
            self.flagged / max(possible, 1),
            lambda x: f"{round(x * possible):,} of {possible:,} {noun} ({x:.2%})",
        )


@dataclass(frozen=True)
class Evaluation:
    """`outputs` are those asked for and the model's flags. An impossible sample has NaN, False or −1 for each.

    `points` are the samples' coordinates, if they have any, in the `unit` cube or else in standard normal space.
    """

    study: Study
    inputs: Mapping[str, Any]
    outputs: dict[str, np.ndarray]
    possible: np.ndarray
    points: np.ndarray | None = None
    unit: bool = False

    def numbers(self, name: str) -> np.ndarray:
        """An output as floats. Even a flag is then NaN where the run did not finish."""
        found = self.outputs[name].astype(float)
        found[self.outputs.get(UNFINISHED, False)] = np.nan
        return found

    @cached_property
    def kept(self) -> np.ndarray:
        """The samples that statistics describe: those that are possible, and for which the study's `keep` holds."""
        return self.possible & self.outputs[self.study.keep] if self.study.keep else self.possible

    @cached_property
    def flagged(self) -> np.ndarray:
        """A row for each of `flags_of(study)`, true for the samples that raise it."""
        flags = flags_of(self.study)
        rows = np.zeros((len(flags), len(self.possible)), bool)
        for row, (name, _, _, mask, _) in zip(rows, flags, strict=True):
            if name == POSTERIOR_TAILS:
                if self.points is not None:
                    row[:] = self.possible & self.study.posterior.beyond_draws(
                        self.study.space.names, self.points, self.unit
                    )
            elif not mask:
                row[:] = raised = self.possible & np.logical_not(self.outputs[name])
            elif name + LIMITS in self.outputs and raised.any():
                row[:] = raised & (self.outputs[name + LIMITS] & mask > 0)
        return rows

    @cached_property
    def counts(self) -> SampleCounts:
        study, total, possible = self.study, len(self.possible), int(np.count_nonzero(self.possible))
        outside = {
            name: total - int(np.count_nonzero(np.broadcast_to(study.declared.input(name).allows(x), total)))
            for name, x in self.inputs.items()
            if possible < total and name in study.inputs
        }
        failed = {
            name: int(np.count_nonzero(self.kept & ~np.isfinite(x).all(axis=tuple(range(1, x.ndim)))))
            for name, x in self.outputs.items()
            if x.dtype == float
        }
        excluded, flagged = possible - int(np.count_nonzero(self.kept)), np.count_nonzero(self.flagged, axis=1)
        return SampleCounts(total, total - possible, excluded, Counter(outside), Counter(failed), flagged)
