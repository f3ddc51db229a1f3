"""Named, cited values that any study file can use in place of a number or a distribution."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ....uq.errors import InputError, unknown
from ... import registry
from . import misuse as misuse  # Importing it adds its warnings to every result.
from .kinds import Preset
from .values import CITATION, KINDS, SIMULATED


def preset(name: str) -> Any:
    """The number, or the table that describes the distribution, of a preset such as "fled.office"."""
    value = _find(name, "")[1].value
    return dict(value) if isinstance(value, dict) else value


def expand(document: dict[str, Any], problems: list[str], folder: Path = Path()) -> None:
    """Replace each preset among the document's inputs and parameters, and record its source.

    An entry is `{ preset = "NAME" }`, or just "NAME" where no parameter has that name. `{ study = "STUDY" }` is the
    distribution of an output of another study, whose file is relative to `folder`.
    """
    tables = {key: document[key] for key in ("parameters", "inputs") if isinstance(document.get(key), dict)}
    for table in tables.values():
        for name, entry in table.items():
            _forget_if_changed(document.get("sources"), name, entry)
            try:
                found = _resolve(name, entry, tables.get("parameters", ()), folder)
            except InputError as error:
                problems.extend(f"{name}: {problem}" for problem in error.problems)
                table[name] = 1.0  # so that the one fault is reported once
                continue
            if found is not None:
                table[name] = found.value
                if isinstance(sources := document.setdefault("sources", {}), dict):
                    sources[name] = found.source


def _resolve(name: str, entry: Any, parameters: Collection[str], folder: Path) -> Preset | None:
    for key in entry if isinstance(entry, dict) else ():
        if work_out := registry.find("entry", key):
            return work_out(entry, folder)
    if isinstance(entry, str) and entry not in parameters and (kind := _kind_of(name)):
        if entry not in KINDS[kind].presets and "." not in entry:
            raise InputError(unknown("parameter or preset", entry, [*parameters, *KINDS[kind].presets]))
        entry = {"preset": entry}
    if not isinstance(entry, dict) or "preset" not in entry:
        return None
    full_name, found = _find(entry["preset"], name)
    changes = {key: value for key, value in entry.items() if key != "preset"}
    if strange := [key for key in changes if key not in ("min", "max") or not isinstance(found.value, dict)]:
        raise InputError(
            f"a preset takes no {', '.join(strange)}; only min and max may truncate one that is a distribution. "
            f"To choose another, set the whole entry, as in --set {name}=NAME"
        )
    value = found.value | changes if isinstance(found.value, dict) else found.value
    return Preset(value, f"{CITATION}{full_name}: {found.source}")


def _kind_of(name: str) -> str | None:
    return next((key for key, kind in KINDS.items() if name == key or name in kind.inputs), None)


def _find(wanted: Any, entry_name: str) -> tuple[str, Preset]:
    """A preset and its full name. The kind may be left out where the entry's own name tells it."""
    own = _kind_of(entry_name)
    kind, _, name = str(wanted).rpartition(".")
    if not (kind := kind or own or ""):
        raise InputError(f'give the preset {wanted!r} with its kind, such as "fled.office"; see fireuq list presets')
    if kind not in KINDS:
        raise InputError(unknown("kind of preset", kind, KINDS))
    if own is not None and kind != own:
        raise InputError(f"the preset {wanted!r} is a value of {kind}, not of {own}")
    if name not in KINDS[kind].presets:
        raise InputError(unknown(f"{kind} preset", name, KINDS[kind].presets))
    return f"{kind}.{name}", KINDS[kind].presets[name]


def _forget_if_changed(sources: Any, name: str, entry: Any) -> None:
    """A preset's citation must not outlive its value."""
    source = sources.get(name) if isinstance(sources, dict) else None
    if str(source).startswith(SIMULATED) and not (isinstance(entry, dict) and entry.get("dist") == "table"):
        sources[name] = "Changed from the simulated distribution"
    if not isinstance(source, str) or not source.startswith(CITATION):
        return
    kind, _, cited = source.removeprefix(CITATION).partition(":")[0].partition(".")
    if kind in KINDS and cited in KINDS[kind].presets:
        value = KINDS[kind].presets[cited].value
        if not (value.items() <= entry.items() if _are_tables(value, entry) else value == entry):
            sources[name] = "Changed from the preset"


def _are_tables(*values: Any) -> bool:
    return all(isinstance(value, Mapping) for value in values)
