"""Runs a slow Python function in processes of its own, so that several runs go at once and a hang can be ended.

The processes are started afresh and never forked, since a fork after JAX has run can hang.
"""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from ..runs.children import Children, Stopped, ending
from ..runs.functions import trace_of
from ..runs.store import LOG, Run


def in_worker(
    packed: bytes, timeout: float | None, values: Mapping[str, float], place: Path, children: Children
) -> tuple[Run, bytes]:
    """As `Runner.attempt`, for a packed `FunctionRunner`. What the function prints goes to the run's log."""
    try:
        process = children.idle.pop()
    except IndexError:
        process = _started(packed, children)
    started = time.perf_counter()
    with children.limited(process, timeout) as is_late:
        run = _asked(process, (dict(values), str(place)))
    if isinstance(run, Run) and not is_late():
        children.idle.append(process)
        return run, b""
    _close(process, children)
    failure = f"ran past the timeout of {timeout:g} s" if is_late() else ending(process.returncode)
    return Run(dict(values), {}, failure, time.perf_counter() - started, timeout=timeout if is_late() else None), b""


def _started(packed: bytes, children: Children) -> "subprocess.Popen[bytes]":
    code = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
    process = children.start([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    if (answer := _asked(process, packed)) is not True:
        _close(process, children)
        raise InputError(f"a worker cannot load the model ({answer or ending(process.returncode)})")
    return process


def _asked(process: "subprocess.Popen[bytes]", question: object) -> object:
    assert process.stdin is not None and process.stdout is not None
    try:
        pickle.dump(question, process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)
    except (OSError, EOFError, ValueError, pickle.UnpicklingError):
        return None


def _close(process: "subprocess.Popen[bytes]", children: Children) -> None:
    with suppress(subprocess.TimeoutExpired):
        process.wait(1)  # for its own status
    children.end(process)
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    if children.stopped:
        raise Stopped


def serve() -> None:
    """A worker's whole life."""
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", 0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    try:
        runner = pickle.loads(pickle.load(questions))
    except Exception as error:
        pickle.dump(f"{type(error).__name__}: {error}", answers)
        return
    pickle.dump(True, answers)
    with suppress(EOFError, BrokenPipeError):
        while True:
            values, place = pickle.load(questions)
            with Path(place, LOG).open("ab", 0) as log:
                for stream in (1, 2):
                    os.dup2(log.fileno(), stream)
                run, raised = runner.call(values)
                print(trace_of(raised) if raised else "", end="", flush=True)
            answers.write(pickle.dumps(run))
