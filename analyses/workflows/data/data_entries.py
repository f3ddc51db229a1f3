"""The [[data]] entries of a study file. Each says what was observed, in one of the forms of `uq.likelihoods`."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, create_model, model_validator

from ....uq.errors import InputError, Problems, is_number, unknown
from ....uq.likelihoods.base import Data, forms
from ....uq.likelihoods.values import Values
from ....uq.results.result import also_add
from ....uq.studies.model import Option
from ....uq.studies.plausibility import also_check
from ....uq.studies.study import Study
from ...registry import provide
from ...studies.schema import File, Schema, StudyTable, texts_in

_OF_A_FILE = ("column", "sheet", "decimal", "encoding")
_OF_TESTS = ("group", "event", "inputs")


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
    output: str | None = None
    name: str = ""
    source: str = ""
    labels: _Cells = None
    unit: str | None = None

    file: File = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    column: str | None = None
    censored: _Cells = None
    compare: list[str] = Field([])

    group: _Cells = None
    event: str | None = None
    inputs: dict[str, Any] = Field({})

    @property
    def target(self) -> str:
        return self.input or self.parameter or self.output or ""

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
        if len(self.given(("input", "parameter", "output"))) != 1:
            raise ValueError(
                'say what was observed, with either input = "NAME" or parameter = "NAME" or output = "NAME"'
            )
        given, form = self.model_fields_set, self.form
        if self.output is None and (stray := [key for key in _OF_TESTS if key in given]):
            raise ValueError(f'{stray[0]} is for a table of tests, which observes an output = "NAME"')
        if self.output is not None and (form is not Values or self.compare):
            raise ValueError(
                "a table of tests gives one measured value or outcome for each test, as values or a column"
            )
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
    everything, problems = [*study.own_inputs, *study.parameters], Problems()
    for entry in parse(study.sections["data"]):
        if entry.output is None and entry.target not in everything:
            hint = f'; for tests of that output, write output = "{entry.target}"' * (entry.target in study.kinds)
            problems.append(unknown("input or parameter", entry.target, everything) + hint)
        elif entry.output is not None:
            kinds = study.bare.kinds
            if kinds.get(entry.output) == "history":
                problems.append(f"{entry.output} is a history; give its records under [[tests]]")
            elif kinds.get(entry.output) == "flag":
                problems.append(
                    f"{entry.output} is true or false, which leaves no room for an error; have the model return a "
                    "probability, or a number and give the entry an event"
                )
            elif kinds.get(entry.output) != "number":
                problems.append(unknown("output", entry.output, (x for x in kinds if kinds[x] == "number")))
            problems.extend(
                f"inputs: {unknown('input', name, study.own_inputs)}"
                for name in entry.inputs
                if name not in study.inputs
            )
    problems.raise_any()


def has_tables(study: Study) -> bool:
    """Whether any of the study's [[data]] is a table of tests."""
    return any(entry.output is not None for entry in parse(study.sections.get("data", [])))


@also_check
def _unfitted(study: Study) -> Iterator[str]:
    with suppress(InputError):  # Whatever uses the entries refuses them, and says why.
        for output in dict.fromkeys(x.output for x in parse(study.sections.get("data", [])) if x.output):
            error = study.model_error.get(output)
            # An error with no scatter has a warning of its own.
            if (error is None or error.scatter is not None or not error.enabled) and not _counted(study, output):
                yield f"The study's tests of {output} have no part in this answer until it has been calibrated on them."


def _counted(study: Study, output: str) -> bool:
    """Whether the posterior counts every test of `output`. A calibration takes them out, but a borrower keeps them."""
    tables = [x for x in (study.posterior.counted if study.posterior else ()) if "tests" in x]
    if not tables:
        return False
    from .tables_of_tests import read_tables

    try:
        own = [mark for table in read_tables(study)[0] if table.output == output for mark in table.marks]
    except InputError:
        return False
    return set(own) <= {mark for table in tables for mark in table["observed"]}


@also_add
def _unused(study: Study, summary: dict[str, Any]) -> None:
    with suppress(InputError):
        if any(x.output is None for x in parse(study.sections.get("data", []))):
            summary["notes"].insert(0, "The study's survey data have no part in this answer until it has been updated.")


provide("table", "data", StudyTable(parse, check, uses=lambda study: texts_in(study.sections["data"])))
