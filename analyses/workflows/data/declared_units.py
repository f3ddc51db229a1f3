"""The unit that a column is converted to, from the one that a model declares."""

from ....uq.studies.model import BuiltIn
from ....uq.studies.study import Study


def unit_to_read(study: Study, declared: str) -> str:
    """Built-in models have their temperatures in °C, so whatever they have in K is a difference."""
    return "ΔK" if declared == "K" and isinstance(study.bare.declared.function, BuiltIn) else declared
