"""Makes built-in models: from a plain function, from one part, or from a fire and the responses to it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import jax.numpy as jnp

from ...models.fire import Fire
from ...uq.errors import InputError
from ...uq.studies.model import LASTS, TIMES, BuiltIn, Input, Model, Option, Output
from ...uq.studies.with_errors import Adjust, unchanged
from .. import registry
from .parts import HISTORY_MINUTES, Curve, Exposure, FireModel, Outputs, Part, Response, Standalone

_GAS = "gas_temperature"


def built_in(function: Callable[..., Any], *, name: str, **declared: Any) -> Model:
    return Model(BuiltIn(name, function), name=name, trusted=True, **declared)


def compose(name: str, *parts: type[Part]) -> Model:
    """The model of one `Standalone` part, or of a fire and its responses. Inputs are listed in the parts' order.

    If the fire has the option `fire`, that can choose any other fire of the registry in its place.
    """
    return _composed(name, _Parts(parts), None)


@dataclass(frozen=True)
class _Parts:
    kinds: tuple[type[Part], ...]

    def __call__(self, **values: Any) -> Outputs:
        return self.carrying(unchanged, values)

    @property
    def reaches(self) -> dict[str, Sequence[str]]:
        found = {name: outputs for kind in self.kinds for name, outputs in kind.reaches.items()}
        following = [name for kind in self.kinds if issubclass(kind, Response) for name in kind.outputs]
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
        return {name: x for found in responses for name, x in found.items()} | exposure.outputs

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
        outputs = exposure.outputs | ({peak: fire.temperature.max()} if peak in exposure.outputs else {})
        exposure = exposure._replace(fire=fire, outputs=outputs)
    return exposure._replace(adjust=adjust)


@dataclass(frozen=True, eq=False)
class _AnyFire(Model):
    """A model whose option `fire` decides its inputs. Those of its usual fire are `spare` where another is chosen."""

    usual: _Parts = _Parts(())
    spare: Mapping[str, Any] = field(default_factory=dict)

    def for_options(self, options: Mapping[str, Any]) -> Model:
        choice, own = str(options.get("fire", self.options["fire"].default)), self.usual.other_fires
        fire: Any = registry.find("fire", choice) if own is None else own.get(choice, self.usual.kinds[0])
        if fire is None or not isinstance(self.function, BuiltIn):
            return self
        chosen = _composed(self.function.name.partition(" ")[0], self.usual, None if fire in self.usual.kinds else fire)
        return self if chosen.function == self.function else replace(chosen, name=self.name)

    def accepted(self) -> tuple[list[str], list[str], bool]:
        required, known, any_name = super().accepted()
        return required, known + [name for name, x in self.spare.items() if isinstance(x, Input)], any_name

    def unused(self, given: Mapping[str, Any]) -> list[str]:
        return [name for name, x in self.spare.items() if name in given and given[name] != x.default]

    def input(self, name: str) -> Input:
        return self.spare[name] if isinstance(self.spare.get(name), Input) else super().input(name)

    def doubts(self, given: Mapping[str, Any]) -> list[str]:
        choice, unused = f'fire = "{given["fire"]}"', self.unused(given)
        found = [f"With {choice}, these have no effect: {', '.join(unused)}."] * bool(unused)
        return found + [
            f"{name} = {x.default:g} is the default of another fire. With {choice} it would be {own:g}; check it."
            for name, x in self.usual.declared(Input).items()
            if (own := self.input(name).default) not in (None, x.default) and given.get(name) == x.default
        ]


@cache
def _composed(name: str, usual: _Parts, fire: type[FireModel] | None) -> Model:
    parts = _Parts(tuple(fire if fire and issubclass(kind, FireModel) else kind for kind in usual.kinds))
    responses = [kind for kind in parts.kinds if issubclass(kind, Response | Standalone)]
    outputs = dict(next(iter(kind.outputs.items())) for kind in responses)
    outputs |= _Parts(tuple(responses)).declared(Output) | parts.declared(Output)
    inputs, options = parts.declared(Input), usual.declared(Option) | parts.declared(Option)
    declared: dict[str, Any] = {"inputs": inputs, "outputs": outputs, "options": options, "check": parts.check}
    declared["batch"] = min(kind.batch for kind in parts.kinds)
    if "fire" not in options or (issubclass(parts.kinds[0], Standalone) and usual.other_fires is None):
        return built_in(parts, name=name, **declared)
    choices = tuple(dict.fromkeys([*options["fire"].choices, *(usual.other_fires or registry.summaries("fire"))]))
    options["fire"], used = replace(options["fire"], choices=choices), {"fire", *inputs, *parts.declared(Option)}
    spare = {key: x for what in (Input, Option) for key, x in usual.declared(what).items() if key not in used}
    function = BuiltIn(f"{name} {fire.__name__}" if fire else name, parts)
    return _AnyFire(function, usual, spare, name=name, trusted=True, **declared)
