"""Spreads tasks over this machine's cores or a Dask cluster, and returns their results in order."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..runs.ledger import current


def run_in_order(
    task: Callable[[Any], Any], items: Iterable[Any], *, threads: bool, client: Any = None
) -> Generator[Any, None, None]:
    """`task` of each item. Only a few tasks are under way at once, so memory stays flat.

    `threads` says whether the task may run on several threads; `client` is a Dask client or a scheduler's address.
    """
    if client is not None:
        from .cluster import submitter

        with submitter(client, task) as (submit, wait, ahead):
            yield from _windowed(submit, wait, items, ahead)
    elif threads and (count := ((ledger := current()) and ledger.workers) or _usual_threads()) > 1:
        with ThreadPoolExecutor(count) as pool:
            yield from _windowed(lambda item: pool.submit(task, item), lambda future: future.result(), items, 2 * count)
    else:
        yield from map(task, items)


def _windowed(
    submit: Callable[[Any], Any], wait: Callable[[Any], Any], items: Iterable[Any], ahead: int
) -> Iterator[Any]:
    futures: deque[Any] = deque()
    try:
        for item in items:
            futures.append(submit(item))
            if len(futures) >= ahead:
                yield wait(futures.popleft())
        while futures:
            yield wait(futures.popleft())
    finally:
        for future in futures:
            future.cancel()


def _usual_threads() -> int:
    """With one to spare, a core does not idle while its thread waits for Python's lock."""
    return cores() + (cores() > 1)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
