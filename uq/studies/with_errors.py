"""A model with its own error added, which is what every method then evaluates."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ..runs.calls import named
from .model import LIMITS, BuiltIn, Held, Model, Output, RangeFlag
from .model_error import ModelError, array_library

WITHOUT = "_without_error"
"""Ends the name of the output that holds the model's own value of another."""

WITHIN_TESTS = "within_tests"
_MOST_LIMITS, _LAST_BIT = 10, 30

Adjust = Callable[[str, Any], Any]
"""From the name of a quantity and the model's value of it, to the value with its error."""


def unchanged(_: str, value: Any) -> Any:
    """The `Adjust` of a model with no error."""
    return value


@runtime_checkable
class Carrier(Protocol):
    """A model's function that can pass an error on, as from a temperature history to the time of failure."""

    @property
    def reaches(self) -> Mapping[str, Collection[str]]:
        """For each quantity whose error it takes, the outputs that follow from that."""

    def carrying(self, adjust: Adjust, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """The outputs, with each of those quantities put through `adjust`."""


def carrier(model: Model) -> Carrier | None:
    function = model.function.function if isinstance(model.function, BuiltIn) else model.function
    return function if isinstance(function, Carrier) else None


def reaches(model: Model, kinds: Mapping[str, str]) -> dict[str, list[str]]:
    """Each quantity that can have an error, and the single numbers that its error changes."""
    found = {name: [name] for name, kind in kinds.items() if kind == "number"}
    found |= {name: [f"peak_{name}"] for name, kind in kinds.items() if kind == "history"}
    if inner := carrier(model):
        found |= {name: list(outputs) for name, outputs in inner.reaches.items()}
    # An output that the model holds at a given value stays there, whatever the error in what leads to it.
    held = {name for name, x in model.outputs.items() if isinstance(x, Held) and x.ends is None}
    return {
        key: [x for x in names if kinds.get(x) == "number" and (x == key or x not in held)]
        for key, names in found.items()
    }


def with_errors(
    model: Model, errors: Mapping[str, ModelError], kinds: Mapping[str, str], fixed: Mapping[str, float]
) -> Model:
    """The model of the true outputs. `kinds` are its outputs', and `fixed` the study's inputs that have one value."""
    reach = reaches(model, kinds)
    reached = tuple(name for name in kinds if any(name in reach[each] for each in errors))
    histories = tuple(name for name in errors if kinds.get(name) == "history")
    ranges = tuple(dict.fromkeys((name, *ends) for each in errors.values() for name, ends in each.tested.items()))
    limits = _limits(ranges, fixed)  # They are kept out of the function, so that a change of `fixed` compiles nothing.
    function: Any = _WithErrors(model.function, carrier(model), errors, histories, reached, ranges)
    if isinstance(model.function, BuiltIn):
        layout = [
            (x.output, x.form, list(x.inputs()), [(k, t.about) for k, t in x.trend.items()]) for x in errors.values()
        ]
        function = BuiltIn(f"{model.function.name} {layout} {ranges}", function)
    outputs = dict(model.outputs)
    for name in reached:
        outputs[name + WITHOUT] = Output(model.output(name).unit, f"{name} without the model's error")
    if limits:
        outputs[WITHIN_TESTS] = RangeFlag(
            meaning="whether the inputs lie within the range of the tests that the model's error was learnt from",
            warning="lie outside the range of the tests, where the model's error may be greater than they showed",
            limits=tuple(limits),
            masks=tuple(limits.values()),
        )
    return replace(model, function=function, outputs=outputs)


def errors_added(model: Model, outputs: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """What a model from `with_errors` gives at some `values`, where the model without them gave these `outputs`."""
    function: Any = model.function
    with np.errstate(all="ignore"):
        found = replace(function, function=lambda **_: outputs)(**values)
    return {name: np.asarray(x) for name, x in found.items()}


_Ranges = tuple[tuple[str, float, float], ...]


def _limits(ranges: _Ranges, fixed: Mapping[str, float]) -> dict[str, int]:
    """The tested ranges in words, with their bits. Those that the study is sure to keep within are named together."""
    likely = [i for i, (name, low, high) in enumerate(ranges) if not low <= fixed.get(name, np.nan) <= high]
    found: dict[str, int] = {}
    for bit in (bit for bit in likely[:_MOST_LIMITS] if bit < _LAST_BIT):
        name, low, high = ranges[bit]
        text = f"{name} outside {low:.4g} to {high:.4g}" if low < high else f"{name} other than {low:.4g}"
        found[text] = found.get(text, 0) | 1 << bit
    others = (1 << min(len(ranges), _LAST_BIT + 1)) - 1 - sum(found.values())
    return found | ({"another input outside its tested range": others} if others else {})


@dataclass(frozen=True, eq=False)
class _WithErrors:
    function: Callable[..., Any]
    carrier: Carrier | None
    errors: Mapping[str, ModelError]
    histories: tuple[str, ...]
    reached: tuple[str, ...]
    ranges: _Ranges

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        return self.function

    @property
    def adapted(self) -> Callable[..., Any]:
        return getattr(self.function, "adapted", self.function)

    def __call__(self, /, **values: Any) -> dict[str, Any]:
        own = {name: x for name, x in values.items() if "." not in name}
        bare, carried = named(self.function(**own)), self.carrier.reaches if self.carrier else {}

        def adjust(name: str, x: Any) -> Any:
            error = self.errors.get(name)
            return x if error is None else error.applied(x, values, history=name in self.histories)

        inside = self.carrier is not None and any(name in carried for name in self.errors)
        found = dict(self.carrier.carrying(adjust, own) if self.carrier and inside else bare)
        # An output's own error is measured against the plain model, so it comes last and replaces any that reached it.
        for name in sorted(self.errors.keys() - carried.keys(), key=lambda name: name not in self.histories):
            found[name] = adjust(name, bare[name])
            if name in self.histories and (peak := f"peak_{name}") in self.reached:
                xp = array_library(found[name])
                found[peak] = bare[peak] + found[name].max() - xp.asarray(bare[name]).max()
        found |= {name + WITHOUT: bare[name] for name in self.reached}
        if self.ranges:
            groups = [*((each,) for each in self.ranges[:_LAST_BIT]), self.ranges[_LAST_BIT:]]
            broken = sum(_outside(group, values) * (1 << bit) for bit, group in enumerate(groups))
            found |= {WITHIN_TESTS: broken == 0, WITHIN_TESTS + LIMITS: broken}
        return found


def _outside(ranges: _Ranges, values: Mapping[str, Any]) -> Any:
    found: Any = False
    for name, low, high in ranges:
        rounding = 1e-9 * max(abs(low), abs(high))
        found = found | (values[name] < low - rounding) | (values[name] > high + rounding)
    return found
