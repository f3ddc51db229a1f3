"""The general models: any fire of `fires`, with any measure of severity of `measures` or any member of `members`."""

from typing import Any

from .. import registry


def provided_with(kind: str, model: Any) -> Any:
    """What the registry holds under a built-in model's name. A user's function may have the same name, and has none."""
    own = registry.find("model", model.name)
    return registry.find(kind, model.name) if own is not None and own.function is model.function else None


def __getattr__(name: str) -> Any:
    """The module that defines a built-in model, wherever it lives: `catalog.egress` is in a publication's folder."""
    found = registry.module("model", name.replace("_", "-"))
    if found is None:
        raise AttributeError(name)
    return found
