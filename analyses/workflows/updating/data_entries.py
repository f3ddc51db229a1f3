"""The [[data]] entries of a study file. Each says what was observed, in one of the forms of `uq.likelihoods`."""

from collections.abc import Iterable
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, create_model, model_validator

from ....uq.errors import InputError, Problems, is_number, unknown
from ....uq.likelihoods.base import Data, forms
from ....uq.likelihoods.values import Values
from ....uq.studies.model import Option
from ....uq.studies.study import Study
from ...registry import provide
from ...studies.schema import Schema, StudyTable, texts_in

_OF_A_FILE = ("column", "sheet", "decimal", "encoding")


def _cells(value: Any) -> Any:
    items = value if isinstance(value, list) else [value]
    if not items or not all(isinstance(x, str | bool) or is_number(x) for x in items):
        raise ValueError(f"must be a number, a list of numbers or the name of a column, not {value!r:.80}")
    return value


_Cells = Annotated[Any, AfterValidator(_cells)]


class DataEntry(Schema):
    """Each figure is a number, a list with one for each row, or the name of a column of `file`."""

    input: str | None = None
    parameter: str | None = None
    name: str = ""
    source: str = ""
    labels: _Cells = None
    unit: str | None = None

    file: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    column: str | None = None
    censored: _Cells = None
    compare: list[str] = Field([])

    @property
    def target(self) -> str:
        return self.input or self.parameter or ""

    @property
    def form(self) -> type[Data]:
        """The form that has most of the figures given. With none, they are the values in a file."""
        return max(
            forms().values(), key=lambda x: (len(self.model_fields_set & {*x.figures, *x.optional}), x is Values)
        )

    def given(self, keys: Iterable[str]) -> dict[str, Any]:
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.input is None) == (self.parameter is None):
            raise ValueError('say what was observed, with either input = "NAME" or parameter = "NAME"')
        given, form = self.model_fields_set, self.form
        if mixed := sorted(given & {key for other in forms().values() for key in _keys(other)} - _keys(form)):
            raise ValueError(f"{', '.join(mixed)} does not go with {form.form}; give each form of data its own entry")
        if form is not Values and not given >= {*form.figures}:
            alike = [x for x in forms().values() if given & _keys(form) <= _keys(x)]
            missing = sorted((" and ".join(key for key in x.figures if key not in given) for x in alike), reverse=True)
            raise ValueError(f"{missing[0]} is missing" + "".join(f" (or {other})" for other in missing[1:]))
        if self.file is None and (stray := [key for key in _OF_A_FILE if key in given]):
            raise ValueError(f"{stray[0]} needs a file")
        if form is Values and (self.file is None) != ("values" in given):
            others = "; or ".join(" and ".join(x.figures) for x in forms().values() if x is not Values)
            raise ValueError(f"give values, or a file and its column; or {others}")
        return self


def _keys(form: type[Data]) -> set[str]:
    more = ["compare"] * form.case_by_case + ["column", "censored"] * (form is Values)
    return {*form.figures, *form.optional, *form.settings, *more}


@cache
def _schema() -> type[DataEntry]:
    """`DataEntry`, with the keys that the forms declare."""
    fields: dict[str, Any] = {key: (_Cells, None) for x in forms().values() for key in (*x.figures, *x.optional)}
    for key, x in (item for form in forms().values() for item in form.settings.items()):
        if isinstance(x, Option):
            fields[key] = (Literal[x.choices], None)
        else:
            ends = {"gt": x.above, "ge": x.at_least, "le": x.at_most}
            fields[key] = (float, Field(None, **{word: end for word, end in ends.items() if is_number(end)}))  # type: ignore[call-overload]
    return create_model("DataEntry", __base__=DataEntry, **fields)


def parse(entries: Any) -> list[DataEntry]:
    problems, found = Problems(), []
    for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        with problems.about(f"entry {number}"):
            found.append(_schema().parse(entry))
    problems.raise_any()
    return found


def check(study: Study) -> None:
    everything = [*study.inputs, *study.parameters]
    if strange := [x.target for x in parse(study.sections["data"]) if x.target not in everything]:
        raise InputError(*(unknown("input or parameter", name, everything) for name in strange))


provide("table", "data", StudyTable(parse, check, uses=lambda study: texts_in(study.sections["data"])))
