"""The [calibration] table: how the readings may differ from the model."""

from typing import Any, Literal

from pydantic import Field

from ....uq.errors import Problems, unknown
from ....uq.studies import checks
from ....uq.studies.model import Input
from ...registry import provide
from ...studies.schema import Schema, StudyTable

_ERRORS = {
    "noise": Input(above=0),
    "discrepancy": Input(above=0),
    "growth": Input(at_least=0),
    "correlation_time": Input("s", above=0),
    "common": Input(at_least=0, at_most=1),
}


class CalibrationSettings(Schema):
    kernel: Literal["gp", "ar1"] = "gp"
    intervals: int = Field(20, ge=2, le=200)
    errors: dict[str, dict[str, Any]] = Field({})


def parse(table: Any) -> CalibrationSettings:
    """The table, with each of its errors as a number or a distribution."""
    settings, problems = CalibrationSettings.parse(table), Problems()
    errors: dict[str, dict[str, Any]] = {output: {} for output in settings.errors}
    for output, given in settings.errors.items():
        problems.extend(f"errors: {output}: {unknown('key', key, _ERRORS)}" for key in given if key not in _ERRORS)
        for key in (key for key in given if key in _ERRORS):
            with problems.about(f"errors: {output}: {key}"):
                errors[output][key] = checks.checked(given[key], _ERRORS[key], {}, ())
    problems.raise_any()
    return settings.model_copy(update={"errors": errors})


provide("table", "calibration", StudyTable(parse))
