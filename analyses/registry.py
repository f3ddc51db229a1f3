"""The one registry, by which a lower folder finds what a higher one defines.

A module offers something with `provide("KIND", "NAME", ...)`, both in plain quotes. The source is searched for those
calls, so there is no list to keep, and a module is imported only when what it offers is wanted.

| Kind | What is provided |
|---|---|
| model | a built-in `Model`, with a summary for `fireuq list` |
| fire | a `FireModel`, under each value of the option `fire` that chooses it |
| history | the `HistoryModel` of the built-in model of that name |
| extension | a function of a study and its Monte Carlo run that adds to it, for the model or the [table] of that name |
| table | the `StudyTable` of that name in a study file |
| entry | a function that works out an input written as `{ NAME = ... }` |
"""

import re
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

_ROOT = Path(__file__).parent
_CALL = re.compile(r'\bprovide\(\s*"([a-z]+)",\s*"([^"]+)",(?:\s*"([^"]*)")?')
_provided: dict[tuple[str, str], Any] = {}


def provide(kind: str, name: str, *summary_and_item: Any) -> Any:
    """Offer the last argument, and return it. A summary in plain quotes before it replaces the module's first line."""
    _provided[kind, name] = summary_and_item[-1]
    return summary_and_item[-1]


def summaries(kind: str) -> dict[str, str]:
    """The name of everything of a kind, with its summary. Nothing is imported."""
    return {name: summary for (each, name), (_, summary) in sorted(_index().items()) if each == kind}


def module(kind: str, name: str) -> ModuleType | None:
    found = _index().get((kind, name))
    return found and _imported(found[0])


def find(kind: str, name: str) -> Any:
    """What was provided under that name, or None."""
    return module(kind, name) and _provided[kind, name]


def import_results() -> None:
    """Import every module that defines a kind of result, which enters it in `Result`'s own table of kinds."""
    for path in (*_ROOT.rglob("*.py"), *_ROOT.with_name("uq").rglob("*.py")):
        if re.search(r"(?m)^    kind(, \w+)? = \"", path.read_text("utf-8")):
            _imported(path)


def bundled_studies() -> dict[str, Path]:
    """Each study file in the package, by its name."""
    return dict(sorted((path.stem, path) for path in _ROOT.rglob("*.toml")))


def is_bundled(path: Path) -> bool:
    return path.resolve().is_relative_to(_ROOT.resolve())


@cache
def _index() -> dict[tuple[str, str], tuple[Path, str]]:
    index: dict[tuple[str, str], tuple[Path, str]] = {}
    for path in _ROOT.rglob("*.py"):
        for kind, name, summary in _CALL.findall(source := path.read_text("utf-8")):
            summary = summary or source.lstrip('"').partition("\n")[0].removesuffix('"""')
            if index.setdefault((kind, name), (path, summary))[0] != path:
                raise RuntimeError(f"both {index[kind, name][0]} and {path} provide the {kind} {name}")
    return index


def _imported(path: Path) -> ModuleType:
    return import_module(".".join(("fireuq", *path.relative_to(_ROOT.parent).with_suffix("").parts)))
