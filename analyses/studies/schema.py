"""The further tables of a study file, checked against pydantic models in the project's own words."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self, get_args

import pydantic

from ...uq.errors import InputError, unknown
from ...uq.studies.model import Model
from ...uq.studies.study import Study


@dataclass(frozen=True)
class StudyTable:
    """A further table that a study file may hold. `parse` checks it alone, and `check` checks it against the study.

    `keys` are those that `--set` reaches by their bare names. `uses` gives the parameters that the table draws on.
    `adapt` may change the model, given the table and the study file's folder. If the table `is_model`, the study
    names it as its model, and `adapt` makes that. One that `makes_model` does so only in a study that names it.
    """

    parse: Callable[[Any], Any]
    check: Callable[[Study], None] = lambda _: None
    keys: Collection[str] = ()
    uses: Callable[[Study], Iterable[str]] = lambda _: ()
    adapt: Callable[[Model, Any, Path], Model] | None = None
    is_model: bool = False
    makes_model: bool = False


def texts_in(value: Any) -> Iterator[str]:
    """Every piece of text in a table, however deep."""
    if isinstance(value, dict | list):
        yield from (text for item in (value.values() if isinstance(value, dict) else value) for text in texts_in(item))
    elif isinstance(value, str):
        yield value


def _file(value: Any) -> Any:
    if not isinstance(value, str):
        raise ValueError(f"must be the name of a file, not {value!r:.80}")
    return value


File = Annotated[Any, pydantic.AfterValidator(_file)]
"""The name of a file. Pydantic's own `str` would strip a held table of its content."""


class Schema(pydantic.BaseModel):
    """A table of a study file. It refuses unknown keys, and numbers written as text."""

    model_config = pydantic.ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, table: Any) -> Self:
        """The table, or an `InputError` that names each bad entry."""
        try:
            return cls.model_validate(table)
        except pydantic.ValidationError as error:
            raise InputError(*dict.fromkeys(_in_words(cls, fault) for fault in error.errors())) from None


def _in_words(schema: type[Schema], fault: Any) -> str:
    fields = _field_names(schema)
    # The rest of pydantic's location names the members of a union, which mean nothing to a user.
    path = [
        f"entry {key + 1}" if isinstance(key, int) else key
        for key in fault["loc"]
        if isinstance(key, int) or key in fields
    ]
    where = "".join(f"{key}: " for key in path)
    if fault["type"] == "extra_forbidden":
        return where + unknown("key", fault["loc"][-1], fields)
    if fault["type"] == "missing":
        return f"{': '.join(path)} is missing"
    if fault["type"] == "value_error":
        return where + str(fault["ctx"]["error"])
    needed = "must be a table" if fault["type"] == "model_type" else fault["msg"].replace("Input should", "must")
    return (
        f"{where}{needed.replace('a valid ', 'a ').replace('a integer', 'a whole number')}, not {fault['input']!r:.80}"
    )


def _field_names(annotation: Any) -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, pydantic.BaseModel):
        fields = annotation.model_fields
        own = [field.alias or name for name, field in fields.items()]
        return own + [name for field in fields.values() for name in _field_names(field.annotation)]
    return [name for inner in get_args(annotation) for name in _field_names(inner)]
