"""A model: a function from named numbers to named outputs, and what it declares about them."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..runs.calls import LIMITS as LIMITS


@dataclass(frozen=True)
class Input:
    """An input's unit, meaning and physical range. It must lie `above`, `at_least` and `at_most` the limits given.

    `plausible` is the least and the greatest value that a real case is likely to have. Beyond them the model still
    runs, and every result warns of the likely slip, such as another unit. The default, 0, and a share of 1 never warn.
    """

    unit: str = ""
    meaning: str = ""
    _: KW_ONLY
    default: float | None = None
    above: float = -math.inf
    at_least: float = -math.inf
    at_most: float = math.inf
    plausible: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if (ends := self.plausible) is not None:
            if np.shape(ends) != (2,) or not all(isinstance(x, Real) for x in ends) or not ends[0] < ends[1]:
                raise InputError(f"plausible must be two rising numbers, such as (2, 60), not {ends!r}")
            object.__setattr__(self, "plausible", (float(ends[0]), float(ends[1])))

    def doubts(self, value: Any) -> Any:
        """Whether a number, or each of an array, is implausible. NaN is not."""
        low, high = self.plausible or (-math.inf, math.inf)
        deliberate = (value == 0) | (value == self.default) | ((value == 1) & self.is_share)
        return ((value < low) | (value > high)) & np.logical_not(deliberate)

    @property
    def is_share(self) -> bool:
        return self.at_most == 1 and not self.unit

    @property
    def plausible_text(self) -> str:
        return f"{self.plausible[0]:g} to {self.plausible[1]:g} {self.unit}".strip() if self.plausible else ""

    def allows(self, value: Any) -> Any:
        """Whether a number, or each of an array, is in range."""
        return (value > self.above) & (value >= self.at_least) & (value <= self.at_most)

    @property
    def limits(self) -> tuple[float, float]:
        return max(self.above, self.at_least), self.at_most

    @property
    def range_text(self) -> str:
        ends = (("above", self.above), ("at least", self.at_least), ("at most", self.at_most))
        limits = " and ".join(f"{word} {limit:g}" for word, limit in ends if math.isfinite(limit))
        return f"{limits} {self.unit}".strip() if limits else "any"


@dataclass(frozen=True)
class Output:
    """An output's unit and meaning.

    An output is a number; a flag (True or False), whose `warning` describes the samples for which it is False; an
    index into `labels`; or a history, with a value at each of `times`, in minutes.
    """

    unit: str = ""
    meaning: str = ""
    _: KW_ONLY
    warning: str = ""
    labels: tuple[str, ...] = ()
    times: Sequence[float] | np.ndarray | None = None


TIMES, LASTS = ":times", ":lasts"
"""The argument that asks for `OpenEnded` histories at other minutes, and the extra output that the model then gives."""


@dataclass(frozen=True)
class History(Output):
    """A history whose plots also show the `standard` curve of that name, a function of minutes."""

    standard: tuple[str, Callable[[np.ndarray], Any]] | None = None


@dataclass(frozen=True)
class OpenEnded(History):
    """A history that may run on past its `times`, as a fire does.

    Given `TIMES`, the model returns it at those minutes instead, and says in `LASTS` after how many the event is over.
    """


@dataclass(frozen=True)
class RangeFlag(Output):
    """A flag that stands for several `limits`. The model also returns NAME:limits, with a bit for each one broken.

    A result that warns of the flag opens with its `advice`, if it has any: what the flag means, and what to do.
    Where a limit stands for several bits, or they come in another order, `masks` has the bits of each.
    """

    limits: tuple[str, ...] = ()
    advice: str = ""
    masks: tuple[int, ...] = ()


@dataclass(frozen=True)
class Held(Output):
    """A number that the model holds between two `ends`, or with none, at a value that it is given.

    A failure criterion at or beyond an end means nothing. `reason` says why, in words that follow the output's name.
    """

    reason: str = ""
    ends: tuple[float, float] | None = None


@dataclass(frozen=True)
class Costly(Held):
    """One that takes a calculation of its own, which is made only if the output is asked for."""


@dataclass(frozen=True)
class Option:
    """A choice that is the same in every sample, such as which fire model to use."""

    default: Any
    meaning: str = ""
    _: KW_ONLY
    choices: tuple[Any, ...] = ()


@dataclass(frozen=True)
class BuiltIn:
    """One of fireuq's own model functions, which its `name` and fireuq's files define completely.

    Only this class marks one. A function's name and module do not, since `functools.wraps` copies them.
    """

    name: str
    function: Callable[..., Any]

    def __call__(self, **values: Any) -> Any:
        return self.function(**values)

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        return self.function


@dataclass(frozen=True, eq=False)
class Model:
    """A function that takes its inputs and options as keyword arguments, and returns a dict of outputs.

    The function describes one sample. One number returned alone is named `output`. Declarations are optional: without
    them the inputs are read from the signature. `batch` is how many samples are evaluated as one vector; lower it for
    a model that needs much memory. `trusted` skips the trial calls that test whether JAX can trace the function.

    `check` refuses inputs that are impossible together. It takes one dict of the inputs and options, in which a sampled
    input is NaN, and returns a message for each fault. Comparisons with NaN are false, so only fixed values fail.
    """

    function: Callable[..., Any]
    _: KW_ONLY
    name: str = ""
    inputs: Mapping[str, Input] = field(default_factory=dict)
    outputs: Mapping[str, Output] = field(default_factory=dict)
    options: Mapping[str, Option] = field(default_factory=dict)
    batch: int = 1024
    trusted: bool = False
    check: Callable[[Mapping[str, Any]], Iterable[str]] | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"model must be a function, not {self.function!r}")
        object.__setattr__(self, "name", self.name or getattr(self.function, "__name__", "model"))

    def accepted(self) -> tuple[list[str], list[str], bool]:
        """The names that must be given, all the names that may be, and whether any other name may be too."""
        signature = inspect.signature(self.function).parameters.values()
        named = [
            p for p in signature if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) and p.name not in self.options
        ]
        declared = self.inputs
        required = [p.name for p in named if p.default is p.empty and p.name not in declared]
        required += [name for name, entry in declared.items() if entry.default is None]
        any_name = not declared and any(p.kind is p.VAR_KEYWORD for p in signature)
        return required, list(dict.fromkeys([*declared, *(p.name for p in named)])), any_name

    def for_options(self, options: Mapping[str, Any]) -> "Model":
        """The model as these options make it. It is another only where an option decides which inputs there are."""
        return self

    def unused(self, given: Mapping[str, Any]) -> list[str]:
        """Those of the `given` inputs and options that this model accepts, but that have no effect on it."""
        return []

    def doubts(self, given: Mapping[str, Any]) -> list[str]:
        """Warnings of the `given` inputs and options that follow from the model's being chosen by an option."""
        return []

    def left_behind(self, earlier: "Model") -> set[str]:
        """The inputs and options that the `earlier` choice of this model had, and that this one does not know."""
        return {*earlier.inputs, *earlier.options} - {*self.accepted()[1], *self.options}

    def input(self, name: str) -> Input:
        return self.inputs.get(name, Input())

    def output(self, name: str) -> Output:
        return self.outputs.get(name, Output())
