"""A preset, and the presets of one quantity."""

from typing import Any, NamedTuple


class Preset(NamedTuple):
    """A number or a distribution as a study file writes it, and where it comes from."""

    value: Any
    source: str


class Kind(NamedTuple):
    """The presets of one quantity. `inputs` are the other names under which a study may hold it."""

    unit: str
    presets: dict[str, Preset]
    inputs: tuple[str, ...] = ()


def cited(source: str, values: dict[str, Any]) -> dict[str, Preset]:
    return {name: Preset(value, source) for name, value in values.items()}
