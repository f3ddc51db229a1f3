"""Progress on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

_SECONDS_BETWEEN_LINES = 30


@contextmanager
def progress_bar(label: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances a bar."""
    if not shown:
        yield lambda _: None
        return
    with _bar() as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)


class RunsBar:
    """The runs of a slow model, with the time left. Where there is no terminal, as in a job's log, it prints lines."""

    def __init__(self, shown: bool) -> None:
        self._shown, self._done, self._failed, self._total, self._most = shown, 0, 0, 0, 0
        self._started = self._said = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> "RunsBar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def expect(self, count: int) -> None:
        """So many more runs are about to start."""
        if self._shown and self._bar is None:
            from rich.progress import BarColumn, TextColumn

            self._bar = _bar(BarColumn(), TextColumn("{task.description}"))
            self._task, self._started = self._bar.add_task(""), time.monotonic()
            self._bar.start()
        self._total += count
        self._show()

    def allow(self, most: int) -> None:
        """A method that asks for its runs in several batches will make at most so many."""
        self._most = self._done + most

    def advance(self, failure: str) -> None:
        self._done, self._failed = self._done + 1, self._failed + bool(failure)
        self._show()

    def _show(self) -> None:
        if self._bar is None:
            return
        now, total, limit = time.monotonic(), max(self._total, self._most), "at most " * (self._most > self._total)
        text = f"{self._done:,} of {limit}{total:,} runs" + f", {self._failed:,} failed" * bool(self._failed)
        if self._done:
            left = timedelta(seconds=round((now - self._started) / self._done * (total - self._done)))
            text += f"; {limit or 'about '}{left} left"
        self._bar.update(self._task, completed=self._done, total=total, description=text)
        if self._bar.disable and now - self._said > _SECONDS_BETWEEN_LINES:
            print(text, file=sys.stderr, flush=True)
            self._said = now


def _bar(*columns: Any) -> Any:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    hidden = not (console.is_terminal or console.is_jupyter)
    return Progress(*columns, console=console, transient=True, disable=hidden, redirect_stdout=False)
