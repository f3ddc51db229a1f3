"""The parts that models are composed of. Each declares its inputs and options once, as typed fields."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, dataclass_transform, get_args

import jax
import jax.numpy as jnp
import numpy as np

from ...models.fire import Fire
from ...models.fires.nominal import iso_834
from ...uq.studies.model import Input, OpenEnded, Option, Output
from ...uq.studies.with_errors import Adjust, unchanged

HISTORY_MINUTES = np.arange(0.0, 181.0, 2.0)
"""Where a model gives its histories unless it is asked for other times."""

FIRE_OUT = 100.0
"""°C. Cooler gas no longer counts as a fire: it stays a little warm for many hours."""


def _iso_834(minutes: np.ndarray) -> np.ndarray:
    return np.asarray(iso_834(60 * minutes))


STANDARD_FIRE = ("ISO 834", _iso_834)

PEAK_GAS_TEMPERATURE = Output("°C", "highest gas temperature at the member")

PLAUSIBLE_FACTOR = (0.4, 2.5)
"""The plausible range of a model factor, or of any other multiplier that is 1 when it does nothing."""

Outputs = dict[str, Any]
"""Each is an array, or for a history, a `Curve`."""

_Declaration = TypeVar("_Declaration", Input, Option)


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Part:
    """A field is written `name: Annotated[Scalar, Input(...)]`, or likewise with an `Option`.

    An instance holds one sample's values. `batch` is the most samples that the part should take as one vector.
    Inputs are listed with the inherited ones first, but for those `listed_last`. Their order decides a seed's samples.
    """

    outputs: ClassVar[Mapping[str, Output]] = {}
    batch: ClassVar[int] = 2048
    listed_last: ClassVar[Sequence[str]] = ()
    reaches: ClassVar[Mapping[str, Sequence[str]]] = {}
    """The histories whose model error the part takes, and the outputs that follow from each."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    @classmethod
    def declared(cls, kind: type[_Declaration]) -> dict[str, _Declaration]:
        """The part's inputs, or its options."""
        every: dict[str, Any] = {x.name: get_args(x.type)[1] for x in fields(cls)}  # type: ignore[arg-type]
        names = [*(name for name in every if name not in cls.listed_last), *cls.listed_last]
        return {name: every[name] for name in names if isinstance(every[name], kind)}

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        given = {**dict.fromkeys(cls.idle(values), math.nan), **values}
        return cls(**{x.name: given[x.name] for x in fields(cls)})  # type: ignore[arg-type]

    @classmethod
    def idle(cls, options: Mapping[str, Any]) -> dict[str, str]:
        """The inputs and options that have no effect with these `options`, each with the option that is the cause.

        The model does not ask for such an input, and warns if it is given one.
        """
        return {}

    def faults(self) -> Iterator[str]:
        """What is impossible about the values together. A sampled input is NaN here, as in `Model.check`."""
        yield from ()


def curve_output(unit: str, meaning: str) -> Output:
    """Declares an output that a part returns as a `Curve`."""
    return OpenEnded(unit, meaning, times=HISTORY_MINUTES, standard=STANDARD_FIRE if unit == "°C" else None)


class Curve(NamedTuple):
    """A history: `at` gives it at any rising times in s from 0. After `lasts` s nothing more of note happens in it."""

    at: Callable[[jax.Array], jax.Array]
    lasts: Any = 0.0

    @classmethod
    def through(cls, time: jax.Array, values: jax.Array, lasts: Any = 0.0) -> "Curve":
        """Straight lines between points, and the last value thereafter."""
        return cls(lambda seconds: jnp.interp(seconds, time, values), lasts)

    def until(self, end: jax.Array) -> "Curve":
        """The same history up to `end` s, and its value then thereafter."""
        return Curve(lambda seconds: self.at(jnp.minimum(seconds, end)), end)


class Exposure(NamedTuple):
    """The gas temperature at the member, and the fire's own outputs. `end` is in s, if the history runs past it.

    `adjust` gives one of the histories in a response's `reaches` the model's error in it, if the study has one.
    A `nominal` fire is a furnace's. It ends at its hottest, and nothing is followed beyond that. `coarse` are the
    places, as in `with_nodes`, at which the fire's steps suit steel but are too long for concrete.
    """

    fire: Fire
    outputs: Outputs
    end: jax.Array | None = None
    adjust: Adjust = unchanged
    nominal: bool = False
    coarse: Sequence[float] = ()

    @property
    def convection(self) -> float:
        """W/(m² K) at a heated face (EN 1991-1-2, 3.2.1 and 3.3.1.1)."""
        return 25.0 if self.nominal else 35.0

    @property
    def gas(self) -> Curve:
        time, temperature = self.fire
        return Curve(self.fire.at, jnp.max(jnp.where(temperature[:-1] > FIRE_OUT, time[1:], 0.0)))

    def adjusted(self, name: str, curve: Curve) -> Curve:
        """A history of a response's `reaches`, with the model's error in it."""
        return curve._replace(at=lambda seconds: self.adjust(name, curve.at(seconds)))


class FireModel(Part):
    """A fire. One that is provided to the registry can be chosen with the option `fire`."""

    def burn(self) -> Exposure:
        raise NotImplementedError

    @classmethod
    def other_fires(cls) -> Mapping[str, type["FireModel"]] | None:
        """For a whole model that is its own fire: what takes its place for other values of the option `fire`."""
        return None


class Response(Part):
    """What any fire does: a measure of its severity, or a member's response. The first output is the main one."""

    def respond(self, exposure: Exposure) -> Outputs:
        raise NotImplementedError


class Standalone(Part):
    """A whole model, for where the fire and its response cannot be separated."""

    def evaluate(self) -> Outputs:
        raise NotImplementedError

    def carrying(self, adjust: Adjust) -> Outputs:
        """The outputs, with the model's error in the histories of `reaches`."""
        return self.evaluate()


def limit_bits(broken: Sequence[Any], first: int = 0) -> jax.Array:
    """What a model returns beside a `RangeFlag`: a bit for each limit that is broken, counted from the `first`."""
    return sum((jnp.where(each, 1 << bit, 0) for bit, each in enumerate(broken, first)), start=jnp.zeros((), int))
