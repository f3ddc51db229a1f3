"""Saved results: loading any kind, and writing the folder that `--out` names."""

import json
from collections.abc import Mapping
from pathlib import Path

from ...uq.errors import InputError
from ...uq.results.files import write_all
from ...uq.results.plotting import as_image, drawn
from ...uq.results.result import KINDS, Result
from .. import registry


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
    return load(found[0])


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
        result.plots, lambda name, x: as_image(x, "png", metadata={"Source": _mark(plot_file(name))})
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
