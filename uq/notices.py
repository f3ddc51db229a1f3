"""Silences a library's warnings in one thread.

`warnings.catch_warnings` cannot: it saves and restores the filters of the whole process, so two threads that overlap
leave one's filter in force for good.
"""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _InThisThread:
    """Stands for a filter's pattern. Once closed it matches nothing, even in a copy that another thread restores."""

    def __init__(self, pattern: str) -> None:
        self.pattern, self.thread = pattern, threading.get_ident()

    def match(self, text: str) -> bool:
        return threading.get_ident() == self.thread and bool(re.match(self.pattern, text))

    def close(self) -> None:
        self.thread = -1


@contextmanager
def ignoring(*categories: type[Warning], message: str = "", module: str = "") -> Iterator[None]:
    """Ignore warnings of the `categories`, by default all, whose message and module start with the patterns."""
    pattern, filters = _InThisThread(message), vars(warnings)["filters"]
    entries: list[Any] = [("ignore", pattern, each, re.compile(module), 0) for each in categories or (Warning,)]
    filters[:0] = entries
    try:
        yield
    finally:
        pattern.close()
        for entry in entries:
            for holder in (filters, vars(warnings)["filters"]):
                with suppress(ValueError):
                    holder.remove(entry)
