"""Child processes that never outlive their timeout, Ctrl-C, or this process itself."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

# A killed process cannot tidy up. This one waits for the pipe from it to close, and then ends the groups still listed.
_WATCHER = """
import os, signal, sys
groups = set()
for line in sys.stdin:
    groups ^= {int(line)}
family = []
for group in groups:
    try:
        sys.path.append(sys.argv[1])
        import psutil
        family += [-each.pid for each in psutil.Process(group).children(recursive=True)]
    except Exception:
        pass
for group in (*groups, *family):
    try:
        os.kill(-group, signal.SIGKILL)
    except OSError:
        pass
"""


class Stopped(Exception):
    """The work was ended, so a run that was under way has neither worked nor failed."""


class Children:
    """As a context, it ends every process that it has started. Any thread may start one."""

    def __init__(self) -> None:
        self.stopped = False
        self.idle: list[subprocess.Popen[bytes]] = []
        """Python processes that wait for another run."""
        self._lock, self._alive = threading.Lock(), set[subprocess.Popen[bytes]]()
        self._watcher: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Children":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self, command: Sequence[str], **how: Any) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self.stopped:
                raise Stopped
            if self._watcher is None and sys.platform != "win32":
                watcher = [sys.executable, "-I", "-S", "-c", _WATCHER, str(Path(psutil.__file__).parents[1])]
                quiet: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                self._watcher = subprocess.Popen(watcher, 0, stdin=subprocess.PIPE, start_new_session=True, **quiet)
            self._alive.add(process := subprocess.Popen(command, start_new_session=True, **how))
            self._tell_watcher(process)
        return process

    def end(self, process: "subprocess.Popen[bytes]") -> None:
        """End a process, if it has not ended, and all that it has started."""
        _kill(process)
        process.wait()
        with self._lock:
            if process in self._alive:
                self._alive.remove(process)
                self._tell_watcher(process)

    @contextmanager
    def limited(self, process: "subprocess.Popen[bytes]", timeout: float | None) -> Iterator[Callable[[], bool]]:
        """Kill the process if the block lasts too long. Yields a function that tells whether it did."""
        late = threading.Event()

        def expire() -> None:
            late.set()
            _kill(process)

        timer = threading.Timer(min(timeout or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        timer.start()
        try:
            yield late.is_set
        finally:
            timer.cancel()

    def stop(self) -> None:
        with self._lock:
            self.stopped, alive = True, list(self._alive)
        for process in alive:
            self.end(process)
        for pipe in (x for process in self.idle for x in (process.stdin, process.stdout) if x):
            with suppress(OSError):
                pipe.close()
        with self._lock:
            if self._watcher is not None:
                self._watcher.communicate()
                self._watcher = None

    def _tell_watcher(self, process: "subprocess.Popen[bytes]") -> None:
        if self._watcher is not None and self._watcher.stdin is not None:
            with suppress(OSError):
                self._watcher.stdin.write(b"%d\n" % process.pid)


def ending(status: int) -> str:
    """How a process ended, from its status."""
    if status < 0:
        with suppress(ValueError):
            return f"was ended by {signal.Signals(-status).name}"
    return f"ended with status {status}"


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """A descendant may have left the process group, as those of mpirun do."""
    family = []
    if process.returncode is None:
        with suppress(psutil.Error):
            family = psutil.Process(process.pid).children(recursive=True)
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    for each in (process, *family):
        with suppress(Exception):
            each.kill()
