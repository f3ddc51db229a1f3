"""Saved results: loading any kind, and writing the folder that `--out` names."""

import json
from pathlib import Path

from ...uq.errors import InputError
from ...uq.results.files import write_all
from ...uq.results.plotting import as_image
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


def write_folder(result: Result, folder: Path, stem: str, *, overwrite: bool) -> list[Path]:
    """The result, its JSON and its plots. None of the files appears until all of them have been written."""
    from ...uq.results.storage import as_netcdf

    contents = {f"{stem}.nc": as_netcdf(result), f"{stem}.json": json.dumps(result.to_dict(), indent=1).encode()}
    for name, figure in result.plots().items():
        contents[f"{stem}-{file_name(name)}.png"] = as_image(figure, "png")
    return write_all({folder / name: content for name, content in contents.items()}, overwrite=overwrite)


def file_name(text: str) -> str:
    """A user's text as part of a file's name."""
    return "-".join("".join(c if c.isalnum() or c == "_" else " " for c in text).split())[:80] or "unnamed"
