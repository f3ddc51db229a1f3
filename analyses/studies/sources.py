"""The [sources] table: where each input's value comes from. The key `default` covers the inputs that are not named."""

from typing import Any

from ...uq.errors import InputError, unknown
from ...uq.studies.study import Study
from ..registry import provide
from .schema import StudyTable


def parse(table: Any) -> dict[str, str]:
    if not isinstance(table, dict) or not all(isinstance(text, str) for text in table.values()):
        raise InputError('must be a table of texts, such as fled = "Survey of 2024"')
    return table


def check(study: Study) -> None:
    known = ["default", *study.inputs, *study.parameters]
    if strange := [name for name in study.sections["sources"] if name not in known]:
        raise InputError(*(unknown("input", name, known) for name in strange))


provide("table", "sources", StudyTable(parse, check))
