"""The [[tests]] entries of a study file: where each test's record is, and which of its columns are what."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ....uq.errors import InputError, Problems
from ....uq.results.result import also_add
from ....uq.studies.plausibility import also_check, entry_doubts
from ....uq.studies.study import Study
from ...studies.schema import File, Schema

_Columns = dict[
    str, Annotated[list[str], BeforeValidator(lambda x: [x] if isinstance(x, str) else x), Field(min_length=1)]
]


class LeftOut(Schema):
    """A channel's readings between two times, in the unit of the file's own time column."""

    channel: str
    start: float = Field(-math.inf, alias="from")
    end: float = Field(math.inf, alias="to")


class FireTest(Schema):
    name: str = ""
    source: str = ""
    file: File
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    time: str = "time"
    start: float | None = None
    end: float | None = None
    units: dict[str, str] = Field({})
    drivers: _Columns = Field({})
    fit: _Columns = Field({})
    predict: _Columns = Field({})
    leave_out: list[LeftOut] = Field([])
    inputs: dict[str, Any] = Field({})


def parse(entries: Any) -> list[FireTest]:
    problems, found = Problems(), []
    for number, table in enumerate(entries if isinstance(entries, list) else [entries], 1):
        with problems.about(f"entry {number}"):
            entry = FireTest.parse(table)
            found.append(entry.model_copy(update={"name": entry.name or f"test {number}"}))
            channels = Counter(
                x.lower() for group in (entry.fit, entry.predict) for names in group.values() for x in names
            )
            if not channels:
                raise InputError('name the channels to fit or to predict, as in fit = { OUTPUT = "COLUMN" }')
            if twice := [name for name, count in channels.items() if count > 1]:
                raise InputError(f"the channel {twice[0]} is named twice; it is either fitted or predicted, once")
    problems.extend(f"two tests are named {x!r}" for x, count in Counter(x.name for x in found).items() if count > 1)
    problems.raise_any()
    if not found:
        raise InputError("must hold at least one test")
    return found


def check(study: Study) -> None:
    problems = Problems()
    for entry in parse(study.sections["tests"]):
        with problems.about(entry.name):
            for_test(replace(study, parameters=study.priors, posterior=None), entry)
    problems.raise_any()


@also_check
def _doubts(study: Study) -> Iterator[str]:
    with suppress(InputError):  # Whatever uses the tests refuses them, and says why.
        for entry in parse(study.sections["tests"]) if "tests" in study.sections else ():
            own = for_test(replace(study, parameters=study.priors, posterior=None), entry)
            for name in entry.inputs:
                doubts = entry_doubts(name, own.inputs[name], own.declared.input(name), own)
                yield from (f"In the test {entry.name}, {doubt}" for doubt in doubts)


@also_add
def _unused(study: Study, summary: dict[str, Any]) -> None:
    if "tests" in study.sections and not (study.posterior and study.posterior.used):
        summary["notes"].insert(0, "The study's [[tests]] have no part in this answer until it has been calibrated.")


def for_test(study: Study, entry: FireTest) -> Study:
    """The study with the inputs of one test."""
    return replace(study, inputs={**study.inputs, **entry.inputs}) if entry.inputs else study
