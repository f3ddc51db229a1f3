"""The [groups] table: inputs that a sensitivity analysis treats as one."""

from typing import Any

from ...uq.errors import InputError, unknown
from ...uq.studies.study import Study
from ..registry import provide
from .schema import StudyTable


def parse(table: Any) -> dict[str, list[str]]:
    lists = isinstance(table, dict) and all(isinstance(names, list) and names for names in table.values())
    if not lists or not all(isinstance(name, str) for names in table.values() for name in names):
        raise InputError('must be a table of lists of names, such as room = ["floor_area", "height"]')
    return table


def check(study: Study) -> None:
    known = [*study.inputs, *study.parameters]
    if strange := [name for names in study.sections["groups"].values() for name in names if name not in known]:
        raise InputError(*(unknown("input", name, known) for name in strange))


provide("table", "groups", StudyTable(parse, check))
