"""Saved results: loading any kind, and writing the folder that `--out` names."""

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ...uq.errors import InputError
from ...uq.results.files import write_all
from ...uq.results.plotting import as_image, drawn
from ...uq.results.result import KINDS, Result
from ...uq.studies.study import Study
from .. import registry

_SELF_CONTAINED = (
    "format",
    "title",
    "model",
    "failure",
    "keep",
    "options",
    "parameters",
    "inputs",
    "model_error",
    "correlation",
    "posterior",
)


def result_kinds() -> dict[str, type[Result]]:
    """Every kind of result."""
    registry.import_results()
    return KINDS


def load_result(path: str | Path) -> Result:
    """A saved result of any kind, from its file or from a folder that holds only one. No code in it is ever run."""
    from ...uq.results.storage import load

    result_kinds()
    found = result_files(Path(path))
    if len(found) > 1:
        raise InputError(f"{path} holds several results; name one of {', '.join(file.name for file in found)}")
    result = load(found[0])
    for each in (result, *result.parts.values()):
        vars(each)["_reopen"] = partial(_built_in_study, each.study)
    return result


def _built_in_study(document: Mapping[str, Any]) -> Study | None:
    """A saved result's study, if its model is built in. Neither its data nor any other file is read."""
    from ..studies.loading import from_document

    if registry.find("model", str(document.get("model"))) is None or not document.get("inputs"):
        return None
    plain = {key: x for key, x in document.items() if key in _SELF_CONTAINED}
    entries = [x for key in ("inputs", "parameters") for x in plain.get(key, {}).values()]
    if not isinstance(plain.get("posterior", {}), dict) or any(map(_is_worked_out, entries)):
        return None  # No result is saved so, and such an entry could name another study, with a model of its own.
    with suppress(InputError):
        return from_document(plain, Path())
    return None


def _is_worked_out(entry: Any) -> bool:
    return isinstance(entry, dict) and bool(entry.keys() & registry.summaries("entry").keys())


def result_files(path: Path) -> list[Path]:
    found = sorted(path.glob("*.nc")) if path.is_dir() else [path]
    if not found:
        raise InputError(f"{path} holds no saved result (*.nc)")
    return found


def write_folder(
    result: Result, folder: Path, stem: str, *, overwrite: bool, beside: Mapping[str, bytes] | None = None
) -> tuple[list[Path], list[str]]:
    """Write the result, its JSON, the files `beside` it and its plots, all or none.

    Returns the files written, and a message for each plot that could not be drawn.
    """
    from ...uq.results.storage import as_netcdf

    def plot_file(name: str) -> str:
        return f"{stem}-{file_name(name)}.png"

    contents = {f"{stem}.nc": as_netcdf(result), f"{stem}.json": json.dumps(result.to_dict(), indent=1).encode()}
    images, failures = drawn(
        result.sketches, lambda name, x: as_image(x, "png", metadata={"Source": _mark(plot_file(name))})
    )
    contents |= {**(beside or {}), **{plot_file(name): image for name, image in images.items()}}
    # A plot of the result that is replaced must not pass for one of this result.
    earlier = [path for path in folder.glob(f"{stem}-*.png") if overwrite and path.name not in contents]
    obsolete = [path for path in earlier if path.is_file() and _mark(path.name).encode() in path.read_bytes()]
    files = {folder / name: content for name, content in contents.items()}
    return write_all(files, overwrite=overwrite, obsolete=obsolete), failures


def _mark(name: str) -> str:
    """What a plot's file says of itself, and a user's own file or renamed copy does not."""
    return f"fireuq --out {name!a}"


def file_name(text: str) -> str:
    """A user's text as part of a file's name."""
    return "-".join("".join(c if c.isalnum() or c == "_" else " " for c in text).split())[:80] or "unnamed"
