"""Makes built-in models: from a plain function, from one part, or from a fire and the responses to it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import jax.numpy as jnp

from ...models.fire import Fire
from ...models.numerics.histories import peak_of
from ...uq.errors import InputError
from ...uq.studies.model import LASTS, TIMES, BuiltIn, Input, Model, Option, Output
from ...uq.studies.with_errors import Adjust, unchanged
from .. import registry
from .parts import HISTORY_MINUTES, Curve, Exposure, FireModel, Outputs, Part, Response, Standalone

_GAS = "gas_temperature"

_Idle = tuple[tuple[str, str], ...]
"""The inputs and options that have no effect, each with the choice that is the cause."""


def built_in(function: Callable[..., Any], *, name: str, **declared: Any) -> Model:
    return Model(BuiltIn(name, function), name=name, trusted=True, **declared)


def compose(name: str, *parts: type[Part]) -> Model:
    """The model of one `Standalone` part, or of a fire and its responses. Inputs are listed in the parts' order.

    If the fire has the option `fire`, that can choose any other fire of the registry in its place.
    """
    usual = _Parts(parts)
    return _composed(name, usual, None, usual.idle({}))


def every_input(model: Model) -> dict[str, Input]:
    """A built-in model's inputs, and then those that it has only with other options than its own."""
    spare = model.spare if isinstance(model, _ByOptions) else {}
    return {**model.inputs, **{name: x for name, x in spare.items() if isinstance(x, Input)}}


@dataclass(frozen=True)
class _Parts:
    kinds: tuple[type[Part], ...]

    def __call__(self, **values: Any) -> Outputs:
        return self.carrying(unchanged, values)

    @property
    def reaches(self) -> dict[str, Sequence[str]]:
        found = {name: outputs for kind in self.kinds for name, outputs in kind.reaches.items()}
        responses = [kind for kind in self.kinds if issubclass(kind, Response) and not issubclass(kind, Standalone)]
        following = [name for kind in responses for name in kind.outputs]
        return found | ({_GAS: [*following, f"peak_{_GAS}"]} if _GAS in following else {})

    def carrying(self, adjust: Adjust, values: Mapping[str, Any]) -> Outputs:
        found = self._outputs(adjust, values)
        curves = {name: x for name, x in found.items() if isinstance(x, Curve)}
        seconds = 60 * jnp.asarray(values.get(TIMES, HISTORY_MINUTES))
        found = found | {name: curve.at(seconds) for name, curve in curves.items()}
        if TIMES in values:
            found[LASTS] = jnp.asarray([0.0, *(curve.lasts for curve in curves.values())]).max() / 60
        return found

    def _outputs(self, adjust: Adjust, values: Mapping[str, Any]) -> Outputs:
        parts = [kind.of(values) for kind in self.kinds]
        if isinstance(parts[0], Standalone):
            return parts[0].carrying(adjust)
        (exposure,) = (_adjusted(part.burn(), adjust) for part in parts if isinstance(part, FireModel))
        responses = (part.respond(exposure) for part in parts if isinstance(part, Response))
        outputs = {name: x for found in responses for name, x in found.items()} | exposure.outputs
        ended = {name: x for name, x in outputs.items() if isinstance(x, Curve) and exposure.nominal}
        return outputs | {name: curve.until(exposure.fire.time[-1]) for name, curve in ended.items()}

    def idle(self, options: Mapping[str, Any]) -> _Idle:
        chosen = {name: options.get(name, x.default) for name, x in self.declared(Option).items()}
        causes = {name: cause for kind in self.kinds for name, cause in kind.idle(chosen).items()}
        return tuple((name, f'{cause} = "{chosen[cause]}"') for name, cause in causes.items())

    @property
    def other_fires(self) -> Mapping[str, type[FireModel]] | None:
        return next((kind.other_fires() for kind in self.kinds if issubclass(kind, FireModel)), None)

    def check(self, values: Mapping[str, Any]) -> Iterator[str]:
        for kind in self.kinds:
            yield from kind.of(values).faults()

    def declared(self, what: Any) -> dict[str, Any]:
        """The inputs or options, which parts may share; or the outputs, which they may not."""
        found: dict[str, tuple[Any, type[Part]]] = {}
        for kind in self.kinds:
            for name, entry in (kind.outputs if what is Output else kind.declared(what)).items():
                first, owner = found.setdefault(name, (entry, kind))
                if owner is not kind and (what is Output or first != entry):
                    raise InputError(f"{owner.__name__} and {kind.__name__} each have their own {name}; rename one")
        return {name: entry for name, (entry, _) in found.items()}


def _adjusted(exposure: Exposure, adjust: Adjust) -> Exposure:
    """The exposure with the model's error in its gas, which a fire cannot make colder than the model's coldest."""
    modelled = exposure.fire.temperature
    if (gas := adjust(_GAS, modelled)) is not modelled:
        fire, peak = Fire(exposure.fire.time, jnp.maximum(gas, modelled.min())), f"peak_{_GAS}"
        outputs = exposure.outputs | ({peak: peak_of(fire.temperature)} if peak in exposure.outputs else {})
        exposure = exposure._replace(fire=fire, outputs=outputs)
    return exposure._replace(adjust=adjust)


@dataclass(frozen=True, eq=False)
class _ByOptions(Model):
    """A model whose options decide its inputs. The `idle` ones are `spare`, as are its usual fire's in another fire."""

    usual: _Parts = _Parts(())
    spare: Mapping[str, Any] = field(default_factory=dict)
    idle: _Idle = ()

    def for_options(self, options: Mapping[str, Any]) -> Model:
        fire: Any = self.usual.kinds[0]
        if "fire" in self.options:
            choice, own = str(options.get("fire", self.options["fire"].default)), self.usual.other_fires
            fire = registry.find("fire", choice) if own is None else own.get(choice, fire)
        if fire is None or not isinstance(self.function, BuiltIn):
            return self
        name, idle = self.function.name.partition(" ")[0], self.usual.idle(options)
        chosen = _composed(name, self.usual, None if fire in self.usual.kinds else fire, idle)
        return self if (chosen.function, idle) == (self.function, self.idle) else replace(chosen, name=self.name)

    def accepted(self) -> tuple[list[str], list[str], bool]:
        required, known, any_name = super().accepted()
        return required, known + [name for name, x in self.spare.items() if isinstance(x, Input)], any_name

    def unused(self, given: Mapping[str, Any]) -> list[str]:
        return [name for name, x in self.spare.items() if name in given and given[name] != x.default]

    def input(self, name: str) -> Input:
        return self.spare[name] if isinstance(self.spare.get(name), Input) else super().input(name)

    def doubts(self, given: Mapping[str, Any]) -> list[str]:
        fire, unused = f'fire = "{given.get("fire")}"', dict[str, list[str]]()
        for name in self.unused(given):
            unused.setdefault(dict(self.idle).get(name, fire), []).append(name)
        return [f"With {cause}, these have no effect: {', '.join(names)}." for cause, names in unused.items()] + [
            f"{name} = {x.default:g} is the default of another fire. With {fire} it would be {own:g}; check it."
            for name, x in self.usual.declared(Input).items()
            if (own := self.input(name).default) not in (None, x.default) and given.get(name) == x.default
        ]


@cache
def _composed(name: str, usual: _Parts, fire: type[FireModel] | None, idle: _Idle) -> Model:
    parts = _Parts(tuple(fire if fire and issubclass(kind, FireModel) else kind for kind in usual.kinds))
    responses = [kind for kind in parts.kinds if issubclass(kind, Response | Standalone)]
    outputs = dict(next(iter(kind.outputs.items())) for kind in responses)
    outputs |= _Parts(tuple(responses)).declared(Output) | parts.declared(Output)
    inputs = {key: x for key, x in parts.declared(Input).items() if key not in dict(idle)}
    options = usual.declared(Option) | parts.declared(Option)
    declared: dict[str, Any] = {"inputs": inputs, "outputs": outputs, "options": options, "check": parts.check}
    declared["batch"] = min(kind.batch for kind in parts.kinds)
    if "fire" in options and not (issubclass(parts.kinds[0], Standalone) and usual.other_fires is None):
        choices = dict.fromkeys([*options["fire"].choices, *(usual.other_fires or registry.summaries("fire"))])
        options["fire"] = replace(options["fire"], choices=tuple(choices))
    elif not idle:
        return built_in(parts, name=name, **declared)
    used = {"fire", *inputs, *parts.declared(Option)} - dict(idle).keys()
    spare = {key: x for what in (Input, Option) for key, x in usual.declared(what).items() if key not in used}
    function = BuiltIn(f"{name} {fire.__name__}" if fire else name, parts)
    return _ByOptions(function, usual, spare, idle, name=name, trusted=True, **declared)
