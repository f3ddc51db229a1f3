"""The run store: a folder with one small file for each set of inputs, which several commands can share.

A file appears by renaming, so it is there whole or not at all. A lock that ends with its process marks a run in hand.
"""

import hashlib
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..errors import InputError

_FORMAT = 1
_FOLDER = "fireuq-runs"
LOG = "fireuq.log"
_RESERVE = 65_536  # bytes that are set aside before a run, so that its result can be stored even if the disk fills
_FULL = 4096


@dataclass(frozen=True)
class Run:
    """One finished run. If it has a `failure`, that says why.

    `read` has the digest of each file that the run rests on. `written` names the files that it wrote, and `archive`
    the zip file that keeps some of them. `timeout` is the one that stopped it. `source` names the table that it came
    from, if it was made elsewhere.
    """

    inputs: dict[str, float]
    outputs: dict[str, Any] = field(default_factory=dict)
    failure: str = ""
    seconds: float = 0.0
    read: dict[str, str] = field(default_factory=dict)
    written: list[str] = field(default_factory=list)
    archive: str = ""
    timeout: float | None = None
    source: str = ""


def key_of(values: Mapping[str, float]) -> str:
    """Twelve digits tell inputs apart, so that another processor's rounding makes no new run."""
    return digest(repr([(name, f"{x + 0.0:.11e}") for name, x in sorted(values.items())]).encode())[:20]


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_digest(path: str | Path) -> str:
    """That of the file's content, or "" if it cannot be read."""
    try:
        found = Path(path).stat()
        return _file_digest(str(path), found.st_mtime_ns, found.st_ctime_ns, found.st_size)
    except OSError:
        return ""


@lru_cache(maxsize=1024)
def _file_digest(path: str, *_: int) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def home_beside(folder: Path) -> Path:
    """Where runs are stored unless a study says: where FIREUQ_RUNS says, or else in a folder beside the model."""
    return Path(os.environ.get("FIREUQ_RUNS") or folder / _FOLDER).absolute()


def folder_name(model: str) -> str:
    return re.sub(r"\W+", "_", model, flags=re.ASCII).strip("_")[-40:] or "model"


@dataclass(frozen=True)
class Store:
    """The runs of one model."""

    folder: Path

    def runs(self, key: str) -> list[Run]:
        """Those at one set of inputs, the latest first. A damaged file holds none, and is set aside."""
        path = self.folder / "done" / f"{key}.json"
        try:
            saved = json.loads(path.read_bytes())
            if (version := saved["format"]) <= _FORMAT:
                return [Run(**entry) for entry in saved["runs"]]
        except (FileNotFoundError, NotADirectoryError):
            return []
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except (ValueError, KeyError, TypeError):
            with suppress(OSError):
                path.replace(path.with_suffix(".damaged"))
            return []
        raise InputError(f"{path} has the format {version}, and this fireuq reads up to {_FORMAT}; upgrade fireuq")

    def keys(self) -> list[str]:
        return sorted(path.stem for path in (self.folder / "done").glob("*.json"))

    def put(self, key: str, run: Run, archive: bytes = b"") -> Run:
        if archive:
            run = replace(run, archive=f"{key}-{secrets.token_hex(3)}.zip")
            self._write(self.folder / "done" / run.archive, archive)
        self.rewrite(key, [run, *(x for x in self.runs(key) if (x.read, x.source) != (run.read, run.source))])
        return run

    def rewrite(self, key: str, runs: list[Run]) -> None:
        content = json.dumps({"format": _FORMAT, "runs": [vars(run) for run in runs]})
        self._write(self.folder / "done" / f"{key}.json", content.encode())

    def archive(self, run: Run) -> Path:
        return self.folder / "done" / run.archive

    def failed_folder(self, key: str) -> Path:
        return self.folder / "failed" / key

    def example(self) -> Run | None:
        """The first run that worked, if any has."""
        with suppress(OSError, ValueError, TypeError):
            return Run(**json.loads((self.folder / "first.json").read_bytes()))
        return None

    def set_example(self, run: Run) -> None:
        if not (self.folder / "first.json").exists():
            with suppress(OSError):
                self._write(self.folder / "first.json", json.dumps(vars(run)).encode())

    @contextmanager
    def claim(self, key: str, *, wait: float = 0.0) -> Iterator[bool]:
        """Whether this thread, and no other command's, may now make that run."""
        from filelock import FileLock, Timeout

        path = self.folder / "running" / f"{key}.lock"
        with self.writing():
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                (lock := FileLock(path)).acquire(wait, 0.02)
            except Timeout:
                lock = None
        try:
            yield lock is not None
        finally:
            if lock is not None:
                if (self.folder / "done" / f"{key}.json").exists():  # Whoever waits on this file looks there next.
                    with suppress(OSError):
                        path.unlink()
                lock.release()

    @contextmanager
    def workplace(self, key: str) -> Iterator[Path]:
        """A fresh folder for a run that has been claimed, with room set aside for its result."""
        running = self.folder / "running"
        for abandoned in running.glob(f"{key}-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        place = running / f"{key}-{secrets.token_hex(3)}"
        try:
            with self.writing():
                (place / "run").mkdir(parents=True)
                (place / "reserve").write_bytes(os.urandom(_RESERVE))
                self.refuse_if_full(_RESERVE)
            yield place / "run"
        finally:
            shutil.rmtree(place, ignore_errors=True)

    def finish(self, key: str, run: Run, archive: bytes, place: Path) -> Run:
        """Store a run that was made in a `workplace`."""
        (place.parent / "reserve").unlink(missing_ok=True)
        with self.writing():
            try:
                return self.put(key, run, archive)
            except OSError:
                shutil.rmtree(place, ignore_errors=True)
                return self.put(key, run, archive)

    def keep_folder(self, key: str, place: Path) -> None:
        """That of a run that failed."""
        with suppress(OSError):
            shutil.rmtree(kept := self.failed_folder(key), ignore_errors=True)
            kept.parent.mkdir(exist_ok=True)
            place.replace(kept)

    def refuse_if_full(self, least: int = _FULL) -> None:
        with self.writing():
            if shutil.disk_usage(self.folder).free < least:
                raise OSError(0, "the disk is full")

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot store runs in {self.folder}: {error.strerror or error}. The runs so far are kept. Make room, "
                "or name another folder with store in [program], and repeat the command"
            ) from None

    @staticmethod
    def _write(path: Path, content: bytes) -> None:
        draft = path.with_name(f".{secrets.token_hex(6)}.part")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content)
            draft.replace(path)
        except OSError:
            with suppress(OSError):
                draft.unlink()
            raise
