"""A slow Python function as a model whose runs are stored."""

import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from ..errors import InputError
from .calls import call_once, failure_of
from .children import Children
from .fingerprint import fingerprint, is_installed
from .runner import Outputs, Outside, Runner
from .store import LOG, Run, Store, file_digest, folder_name, home_beside

SLOW = 0.01
"""A function is slow if a call takes this many seconds, and it can be neither traced nor given whole columns."""

SCRIPTS = (".py", ".sh", ".tcl", ".bat", ".cmd", ".ps1", ".exe", ".jar", ".m", ".r", ".jl", ".pl")
"""The endings of files that are part of a program, and never something that it writes."""

_SYSTEM = ("/dev/", "/etc/", "/proc/", "/sys/", "/usr/lib", "/usr/share/", "/run/")
_WATCH = threading.local()


@dataclass(frozen=True, eq=False)
class SlowFunction(Outside):
    """One that a study says is slow."""

    __wrapped__: Callable[..., Any]
    timeout: float | None = None
    home: Path | None = None

    @property
    def adapted(self) -> Callable[..., Any]:
        return getattr(self.__wrapped__, "adapted", self.__wrapped__)

    def __call__(self, /, **values: Any) -> Any:
        return self.__wrapped__(**values)

    def runner(self, name: str, options: Mapping[str, Any]) -> Runner:
        return FunctionRunner(self.__wrapped__, name, options, self.timeout, self.home)


class FunctionRunner(Runner):
    """`is_known` is false if the function has no fingerprint, so that no later command can use its runs."""

    def __init__(
        self,
        function: Callable[..., Any],
        name: str,
        options: Mapping[str, Any],
        timeout: float | None = None,
        home: Path | None = None,
    ) -> None:
        self.function, self.name, self.options, self.timeout = function, name, dict(options), timeout
        identity = fingerprint([function, sorted(self.options.items())])
        self.is_known, self._home = identity is not None, _beside(function)
        label = f"{folder_name(name.rpartition(':')[2])}-{(identity or uuid4().hex)[:12]}"
        self.store = Store((home or home_beside(self._home)) / label)

    def attempt(self, values: Mapping[str, float], place: Path, children: Children) -> tuple[Run, bytes]:
        run, error = self.call(values)
        if error is not None:
            with suppress(OSError):
                (place / LOG).write_text(trace_of(error), "utf-8")
        return run, b""

    def call(self, values: Mapping[str, float]) -> tuple[Run, InputError | None]:
        """A run in this process, and the error if it fails."""
        started, outputs, failure, raised = time.perf_counter(), {}, "", None
        with _files_read() as files:
            try:
                found = call_once(lambda **x: self.function(**x, **self.options), self.name, values)
                outputs = {name: x.tolist() for name, x in found.items()}
            except InputError as error:
                failure, raised = failure_of(error), error
        read = {self._label(path): found for path, found in files.items() if found}
        return Run(dict(values), outputs, failure, time.perf_counter() - started, read), raised

    def digest_now(self, file: str) -> str:
        return file_digest(self._home / file)

    def outputs(self, run: Run) -> Outputs:
        return {name: np.asarray(x) for name, x in run.outputs.items()}

    def _label(self, path: Path) -> str:
        """Relative where it can be, so that a project can be moved with its runs."""
        return (path.relative_to(self._home) if path.is_relative_to(self._home) else path).as_posix()


def runner_for(function: Callable[..., Any], name: str, options: Mapping[str, Any]) -> Runner:
    """A program's own runner, or that of any Python function."""
    return function.runner(name, options) if isinstance(function, Outside) else FunctionRunner(function, name, options)


def trace_of(error: InputError) -> str:
    return "".join(traceback.format_exception(error.__cause__ or error))


def _beside(function: Any) -> Path:
    """The folder of the model file, or the present one for a function that came from none."""
    modules = getattr(getattr(function, "adapted", function), "modules", None)
    return getattr(modules, "folder", None) or Path.cwd()


@contextmanager
def _files_read() -> Iterator[dict[Path, str]]:
    """The digest of each file of the user's that this thread reads or runs in the block; "" for one that it makes."""
    _listen()
    _WATCH.started, _WATCH.files = time.time_ns(), (files := dict[Path, str]())
    try:
        yield files
    finally:
        _WATCH.files = None


@cache
def _listen() -> None:
    sys.addaudithook(_heard)


def _heard(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "subprocess.Popen") or (files := getattr(_WATCH, "files", None)) is None:
        return
    _WATCH.files = None  # Taking a digest opens the file too.
    try:
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        for name in arguments[:1] if event == "open" else _scripts(arguments[1]):
            with suppress(OSError, TypeError, ValueError):
                path = Path(os.fsdecode(name)).absolute()
                if writes:
                    files[path] = ""
                elif path not in files and _is_data(path, event == "open"):
                    files[path] = file_digest(path) if path.stat().st_mtime_ns <= _WATCH.started else ""
    finally:
        _WATCH.files = files


def _scripts(command: Any) -> list[Any]:
    words = list(command) if isinstance(command, list | tuple) else [command]
    return [*words[:1], *(x for x in words[1:] if str(x).lower().endswith(SCRIPTS))]


def _is_data(path: Path, opened: bool) -> bool:
    code = opened and path.suffix in (".py", ".pyc")  # The fingerprint has that, and only a first call imports it.
    return not (code or str(path).startswith(_SYSTEM) or is_installed(str(path.parent))) and path.is_file()
