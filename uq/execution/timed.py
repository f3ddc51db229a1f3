"""Evaluates a model's open-ended histories for as long as they last."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import jax.numpy as jnp
import numpy as np

from ..studies.model import LASTS, TIMES, BuiltIn, OpenEnded
from ..studies.study import Study
from .evaluation import Evaluation
from .evaluator import Evaluator
from .tracing import Keyed

_STEP = ":step"
_BATCH = 128
_AFTERMATH = 1.25  # A history runs on for a quarter more, to show the cooling.


def is_open_ended(study: Study, output: str) -> bool:
    """Whether the model can give that history at any times."""
    return isinstance(study.declared.output(output), OpenEnded) and isinstance(study.declared.function, BuiltIn)


class TimedEvaluator(Evaluator):
    """Gives the histories at the minutes of `head`, and then `tail` more times, `step` apart. `LASTS` is an output too.

    The step is an input of the compiled model, so one compilation serves fires of any length.
    """

    def __init__(self, study: Study, head: Sequence[float] | np.ndarray, tail: int, step: float = 1.0) -> None:
        super().__init__(study)
        self.head, self.tail, self.step = np.asarray(head, float), tail, step
        timed = partial(_at_times, self.function, self.head, tail)
        self.function = Keyed(timed, repr([self.function.key, self.head.tolist(), tail]), built_in=True)
        self.inputs, self.flags = (*self.inputs, _STEP), (*self.flags, LASTS)
        self.model = replace(self.model, batch=min(self.model.batch, _BATCH))

    @property
    def times(self) -> np.ndarray:
        return np.append(self.head, self.head[-1] + self.step * np.arange(1, self.tail + 1))

    def reaching(self, minutes: float) -> Self:
        """The same, with the least whole step that reaches so far."""
        other = copy.copy(self)
        other.step = max(float(math.ceil((minutes - self.head[-1]) / self.tail)), 1.0)
        return other

    def evaluate(
        self, values: Mapping[str, Any], count: int, outputs: Sequence[str], *, threads: bool = False
    ) -> Evaluation:
        return super().evaluate({**values, _STEP: self.step}, count, outputs, threads=threads)

    def __reduce__(self) -> tuple[Any, ...]:
        return TimedEvaluator, (self.study, self.head, self.tail, self.step)


def horizon(found: Evaluation) -> float:
    """The minutes in which all of a timed evaluation's fires are over."""
    lasts = found.outputs[LASTS]
    return _AFTERMATH * float(lasts[np.isfinite(lasts)].max(initial=0.0))


def _at_times(function: Callable[..., Any], head: np.ndarray, tail: int, /, **values: Any) -> Any:
    later = head[-1] + values.pop(_STEP) * np.arange(1, tail + 1)
    return function(**values, **{TIMES: jnp.concatenate([head, later])})
