"""Copies a study out for a user to edit."""

import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...uq.results.files import write_all
from ...uq.results.result import plain
from . import document as documents
from .loading import load_study, locate
from .program.model import files_of
from .template import is_model, template
from .writing import as_toml, moved, rebased


def copy_study(
    source: str | Path, folder: str | Path = ".", changes: Mapping[str, Any] | None = None, *, overwrite: bool = False
) -> list[Path]:
    """Write the study, and the files beside it that it names, into `folder`. Returns the files written.

    The copy keeps its comments unless there are `changes`. For the name of a model, or "FILE.py:FUNCTION", it writes a
    commented study of that model.
    """
    if is_model(name := str(source)):
        text = template(name, Path(folder), changes or {})
        return write_all({Path(folder) / f"{name.rpartition(':')[2]}.toml": text.encode()}, overwrite=overwrite)
    path, folder = locate(source), Path(folder)
    document = plain(load_study(source, changes).to_dict()) if changes else documents.read(path)
    named = [Path(file) for file in dict.fromkeys(_files(document, path.parent))]
    borrows = _find_lenders(document, path.parent, folder)
    if borrows or any(file.is_absolute() or ".." in file.parts or not (path.parent / file).is_file() for file in named):
        contents = {Path(path.name): as_toml(rebased(document, path.parent, folder)).encode()}
    else:
        contents = {Path(path.name): as_toml(document).encode() if changes else path.read_bytes()}
        contents |= {file: (path.parent / file).read_bytes() for file in named}
    written = write_all({folder / name: content for name, content in contents.items()}, overwrite=overwrite)
    for file in (file for file in named if file in contents and os.access(path.parent / file, os.X_OK)):
        shutil.copymode(path.parent / file, folder / file)
    return written


def _files(value: Any, folder: Path, key: str = "") -> Iterator[str]:
    if key == "program" and isinstance(value, dict):
        own = [x for x in value.get("command", ())[:1] if Path(x).name != x and not Path(x).is_absolute()]
        yield from (str(Path(value.get("folder", "."), file)) for file in (*files_of(value, folder), *own))
    elif isinstance(value, dict):
        yield from (file for inner, item in value.items() for file in _files(item, folder, inner))
    elif isinstance(value, list):
        yield from (file for item in value for file in _files(item, folder, key))
    elif isinstance(value, str) and (key == "file" or (key == "model" and ".py:" in value)):
        yield value if key == "file" else value.rpartition(":")[0]


def _find_lenders(document: dict[str, Any], old: Path, new: Path) -> bool:
    """Let the document find, from the folder `new`, the studies that it borrows from. Says whether it has any."""
    tables = (document[key] for key in ("parameters", "inputs") if isinstance(document.get(key), dict))
    places = [(document, "posterior"), *((x, "study") for each in tables for x in each.values() if isinstance(x, dict))]
    own = [(table, key) for table, key in places if isinstance(table.get(key), str) and (old / table[key]).exists()]
    for table, key in own:
        table[key] = moved(table[key], old, new)
    return bool(own)
