"""Makes built-in models: from a plain function, from one part, or from a fire and the responses to it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from ...uq.studies.model import BuiltIn, Input, Model, Option
from .. import registry
from .parts import FireModel, Outputs, Part, Response, Standalone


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
        parts = [kind.of(values) for kind in self.kinds]
        if isinstance(parts[0], Standalone):
            return parts[0].evaluate()
        (exposure,) = (part.burn() for part in parts if isinstance(part, FireModel))
        responses = (part.respond(exposure) for part in parts if isinstance(part, Response))
        return {name: x for found in responses for name, x in found.items()} | exposure.outputs

    def check(self, values: Mapping[str, Any]) -> Iterator[str]:
        for kind in self.kinds:
            yield from kind.of(values).faults()

    def declared(self, what: Any) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, entry in (item for kind in self.kinds for item in kind.declared(what).items()):
            if found.setdefault(name, entry) != entry:
                raise TypeError(f"the parts of a model declare {name} in two ways")
        return found


@dataclass(frozen=True, eq=False)
class _AnyFire(Model):
    """A model whose option `fire` decides its inputs. Those of its usual fire are `spare` where another is chosen."""

    usual: _Parts = _Parts(())
    spare: Mapping[str, Any] = field(default_factory=dict)

    def for_options(self, options: Mapping[str, Any]) -> Model:
        fire = registry.find("fire", str(options.get("fire", self.options["fire"].default)))
        if fire is None or not isinstance(self.function, BuiltIn):
            return self
        chosen = _composed(self.function.name.partition(" ")[0], self.usual, None if fire in self.usual.kinds else fire)
        return self if chosen.function == self.function else replace(chosen, name=self.name)

    def accepted(self) -> tuple[list[str], list[str], bool]:
        required, known, any_name = super().accepted()
        return required, known + [name for name, x in self.spare.items() if isinstance(x, Input)], any_name

    def unused(self, given: Mapping[str, Any]) -> list[str]:
        return [name for name, x in self.spare.items() if name in given and given[name] != x.default]


@cache
def _composed(name: str, usual: _Parts, fire: type[FireModel] | None) -> Model:
    parts = _Parts(tuple(fire if fire and issubclass(kind, FireModel) else kind for kind in usual.kinds))
    responses = [kind for kind in parts.kinds if issubclass(kind, Response | Standalone)]
    outputs = dict(next(iter(kind.outputs.items())) for kind in responses)
    outputs |= {key: x for kind in (*responses, *parts.kinds) for key, x in kind.outputs.items()}
    inputs, options = parts.declared(Input), usual.declared(Option) | parts.declared(Option)
    declared: dict[str, Any] = {"inputs": inputs, "outputs": outputs, "options": options, "check": parts.check}
    declared["batch"] = min(kind.batch for kind in parts.kinds)
    if "fire" not in options or issubclass(parts.kinds[0], Standalone):
        return built_in(parts, name=name, **declared)
    choices = tuple(dict.fromkeys([*options["fire"].choices, *registry.summaries("fire")]))
    options["fire"], used = replace(options["fire"], choices=choices), {"fire", *inputs, *parts.declared(Option)}
    spare = {key: x for what in (Input, Option) for key, x in usual.declared(what).items() if key not in used}
    function = BuiltIn(f"{name} {fire.__name__}" if fire else name, parts)
    return _AnyFire(function, usual, spare, name=name, trusted=True, **declared)
