"""Writes a file, or a set of files, whole or not at all."""

import json
import os
import re
import secrets
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError

if sys.platform != "win32":
    import fcntl

_DRAFT = re.compile(r"\.(.+)\.[0-9a-f]{8}\.part")
_SET = "fireuq"  # what the draft of a set of files is named after


def refuse_to_replace(path: Path) -> None:
    if path.exists():
        raise InputError(
            f"{path} already exists; choose another name, or ask to replace it (--force, or overwrite=True)"
        )


@contextmanager
def whole_file(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yields a draft path to write to, which takes the name `path` only if the block ends well."""
    draft = _draft(path.parent, path.name)
    try:
        tidy(path.parent)
        if not overwrite:
            refuse_to_replace(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with _in_use(draft):
            yield draft
            _flush(draft)
        if not overwrite:
            refuse_to_replace(path)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_all(contents: Mapping[Path, bytes], *, overwrite: bool, obsolete: Collection[Path] = ()) -> list[Path]:
    """Write several files, and remove `obsolete` ones, as one step.

    A new folder appears whole. In one that exists, the first file is the first to go and the last to come, so it is
    never there without the others. If a kill stops that halfway, `tidy` puts back what was there before.
    """
    first = next(iter(contents))
    folder = Path(os.path.commonpath([path.absolute().parent for path in (*contents, *obsolete)]))
    names = {path: str(path.absolute().relative_to(folder)) for path in (*contents, *obsolete)}
    tidy(folder)
    if not folder.exists():
        tidy(folder.parent)
    draft = _draft(folder if folder.exists() else folder.parent, _SET)
    try:
        _make_way(contents, overwrite)
        draft.mkdir(parents=True)
        with _in_use(draft / "lock"):
            try:
                for path, content in contents.items():
                    _write(draft / "new" / names[path], content)
                if not folder.exists():
                    with suppress(OSError):  # Another process may have made it first.
                        (draft / "new").rename(folder)
                        return list(contents)
                _make_way(contents, overwrite)
                _replace(draft, folder, list(names.values()), [names[path] for path in contents])
            finally:
                _undo(draft)
    except OSError as error:
        raise InputError(f"cannot write {first}: {error.strerror or error}") from error
    finally:
        if not (draft / "plan").exists():
            shutil.rmtree(draft, ignore_errors=True)
    return list(contents)


def tidy(folder: Path) -> None:
    """Undo and remove what a killed process left half written. The drafts of a running one are left alone."""
    with suppress(OSError):
        for draft in [folder / name for name in os.listdir(folder) if _DRAFT.fullmatch(name)]:  # noqa: PTH208
            with suppress(OSError, ValueError, KeyError, TypeError):
                if draft.is_file() and _abandoned(draft):
                    draft.unlink()
                elif draft.name.startswith(f".{_SET}.") and _abandoned(draft / "lock"):
                    _undo(draft)
                    shutil.rmtree(draft)


def _make_way(paths: Collection[Path], overwrite: bool) -> None:
    for path in paths:
        if not overwrite:
            refuse_to_replace(path)
        elif path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")


def _replace(draft: Path, folder: Path, going: list[str], coming: list[str]) -> None:
    plan = {"folder": os.path.relpath(folder, draft.parent), "going": going, "coming": coming}
    _write(draft / "planning", json.dumps(plan).encode())
    (draft / "planning").replace(draft / "plan")
    for number, name in enumerate(going):
        with suppress(FileNotFoundError):
            (folder / name).replace(draft / f"old-{number}")
    for name in coming[::-1]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / "new" / name).replace(folder / name)


def _undo(draft: Path) -> None:
    """Put back what `_replace` moved, unless it finished. This too may be stopped at any step, and repeated."""
    if not (draft / "plan").exists():
        return
    plan = json.loads((draft / "plan").read_bytes())
    folder = draft.parent / plan["folder"]
    if any(not (folder / name).resolve().parent.is_relative_to(draft.parent.resolve()) for name in plan["going"]):
        plan = {"going": [], "coming": []}  # A folder from elsewhere must not move files outside itself.
    if plan["coming"] and (draft / "new" / plan["coming"][0]).exists():
        for name in (name for name in plan["coming"] if name in plan["going"] and not (draft / "new" / name).exists()):
            with suppress(FileNotFoundError):
                (folder / name).replace(draft / "new" / name)
        for number, name in reversed(list(enumerate(plan["going"]))):
            with suppress(FileNotFoundError):
                (draft / f"old-{number}").replace(folder / name)
    (draft / "plan").unlink()


def _draft(folder: Path, name: str) -> Path:
    return folder / f".{name[:100]}.{secrets.token_hex(4)}.part"


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    _flush(path)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def _in_use(path: Path) -> Iterator[None]:
    """Mark a file as this process's, in a way that ends when the process does."""
    with path.open("ab") as file:
        if sys.platform != "win32":
            with suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_SH)
        yield


def _abandoned(path: Path) -> bool:
    try:
        if sys.platform == "win32":
            path.rename(path)  # Windows refuses this while the file is open.
        else:
            with path.open("rb+") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return True
