"""The [[mixture]] table: a model that is one of several rivals, chosen for each case by the input `rival`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from ...uq.errors import InputError, Problems
from ...uq.runs.calls import named
from ...uq.studies.model import LIMITS, Input, Model, Output
from ...uq.studies.model_error import array_library
from ...uq.studies.with_errors import Adjust, unchanged
from ..registry import provide
from .schema import Schema, StudyTable
from .user_model import find_model

CHOICE = "rival"


class Rival(Schema):
    """`inputs` gives the mixture's name for each input of the model. Its error in OUTPUT is that of NAME_OUTPUT."""

    name: str
    model: str
    options: dict[str, Any] = Field({})
    inputs: dict[str, str]
    errors: list[str] = Field([])


class Member(NamedTuple):
    rival: Rival
    model: Model


def parse(entries: Any) -> list[Rival]:
    problems, found = Problems(), []
    for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        with problems.about(f"entry {number}"):
            found.append(Rival.parse(entry))
    problems.raise_any()
    if not found:
        raise InputError("must hold at least one rival")
    return found


def mixture_of(members: Sequence[Member]) -> Model:
    """It has the outputs that all the rivals have, and every rival's flags."""
    inputs = {ours: x.model.input(own) for x in members for own, ours in x.rival.inputs.items()}
    meaning = ", ".join(f"{number} for {x.rival.name}" for number, x in enumerate(members))
    inputs = {name: replace(x, default=None) for name, x in inputs.items()}
    inputs[CHOICE] = Input("", meaning, at_least=0, at_most=len(members) - 0.75)
    outputs: dict[str, Output] = {}
    for name, declared in (item for x in members for item in x.model.outputs.items()):
        alike = declared.times is not None or all(x.model.outputs.get(name) == declared for x in members)
        outputs.setdefault(
            name, declared if alike else Output(declared.unit, declared.meaning, warning=declared.warning)
        )
    function = _Mixture(tuple(members), outputs)
    return Model(function, name="mixture", inputs=inputs, outputs=outputs, batch=min(x.model.batch for x in members))


@dataclass(frozen=True, eq=False)
class _Mixture:
    members: tuple[Member, ...]
    declared: Mapping[str, Output]

    def __call__(self, **values: Any) -> dict[str, Any]:
        return self.carrying(unchanged, values)

    @property
    def reaches(self) -> dict[str, list[str]]:
        return {f"{x.rival.name}_{output}": [output] for x in self.members for output in x.rival.errors}

    def carrying(self, adjust: Adjust, values: Mapping[str, Any]) -> dict[str, Any]:
        each = []
        for rival, model in self.members:
            own = named(model.function(**{name: values[x] for name, x in rival.inputs.items()}, **rival.options))
            each.append(own | {name: adjust(f"{rival.name}_{name}", own[name]) for name in rival.errors})
        xp, found = array_library(*values.values(), *(x for own in each for x in own.values())), {}
        for name in dict.fromkeys(
            [*(x for rival, _ in self.members for x in rival.errors), *(x for own in each for x in own)]
        ):
            declared = self.declared.get(name.removesuffix(LIMITS), Output())
            values_of: list[Any] = [own.get(name, True if declared.warning else None) for own in each]
            labelled = any(model.output(name).labels != declared.labels for _, model in self.members)
            if labelled or (name.endswith(LIMITS) and not hasattr(declared, "limits")):
                continue
            if all(x is not None for x in values_of) and (declared.warning or len(set(map(np.shape, values_of))) == 1):
                found[name] = xp.asarray(values_of[0])
                for number, x in enumerate(values_of[1:], 1):
                    found[name] = xp.where(values[CHOICE] > number - 0.5, x, found[name])
        return found


def _load(_: Model, table: Any, folder: Path) -> Model:
    return mixture_of([Member(x, find_model(x.model, folder).for_options(x.options)) for x in parse(table)])


provide("table", "mixture", StudyTable(parse, adapt=_load, is_model=True))
