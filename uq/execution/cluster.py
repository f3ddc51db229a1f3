"""Tasks on a Dask cluster. The scheduler runs a task again if its worker dies, and each result is taken once."""

import io
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from types import ModuleType
from typing import Any
from uuid import uuid4

from ..errors import InputError
from ..runs.children import Stopped
from .compiler import use_disk_cache
from .user_modules import is_users

_CONNECT_SECONDS = 4
_NO_WORKER_SECONDS = 120
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def submitter(client: Any, task: Callable[[Any], Any]) -> Iterator[tuple[Callable[..., Any], Callable[..., Any], int]]:
    """Yields functions that submit an item and wait for its result, and how many items to keep under way."""
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask; install fireuq with its "cluster" extra') from None

    def workers() -> int:
        return sum(client.nthreads().values())

    def wait(future: Any, is_stopped: Callable[[], bool] = bool) -> Any:
        manned = time.monotonic()
        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if future.status == "error":
                    raise
                if is_stopped():
                    raise Stopped from None
                manned = time.monotonic() if workers() else manned
                if time.monotonic() - manned > _NO_WORKER_SECONDS:
                    raise InputError(
                        f"the scheduler has had no workers for {_NO_WORKER_SECONDS} s; start some"
                    ) from None
            except (distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError) as error:
                raise InputError(f"the cluster could not finish a task: {error}") from error

    with ExitStack() as stack:
        if isinstance(client, str):
            try:
                client = stack.enter_context(distributed.Client(client, timeout=_CONNECT_SECONDS, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"no Dask scheduler answers at {client}: {error}") from None
        sent, run = packed(task), uuid4().hex
        yield lambda item: client.submit(_run, sent, run, item, pure=False), wait, max(4 * workers(), 32)


def cancellation() -> Callable[[], bool]:
    """Within a task, a function that tells whether its client has given it up. Dask itself lets it run on."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: getattr(task, "state", "") == "cancelled"


def packed(task: Any) -> bytes:
    """The task, with the user's own modules by value, since workers cannot import them."""
    import cloudpickle

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if is_users(item):
                return _empty_module, (item.__name__,), {k: x for k, x in vars(item).items() if k != "__builtins__"}
            return super().reducer_override(item)

    for module in filter(is_users, list(sys.modules.values())):
        cloudpickle.register_pickle_by_value(module)
    try:
        Packer(content := io.BytesIO()).dump(task)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"the model cannot be sent to the workers ({error}); make that object inside the function"
        ) from error
    return content.getvalue()


def _empty_module(name: str) -> ModuleType:
    return ModuleType(name)


def _run(sent: bytes, run: str, item: Any) -> Any:
    with _ONE_AT_A_TIME:
        task = _unpacked(sent, run)
    return task(item)


@lru_cache(maxsize=4)
def _unpacked(sent: bytes, run: str) -> Callable[[Any], Any]:
    """A worker unpacks a task once in each `run`, so that it traces once, and sees any change since the last."""
    use_disk_cache()
    try:
        return pickle.loads(sent)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"a worker cannot load the model ({error}); install the same packages there, or name the model in a study "
            "file, whose helpers are sent with it"
        ) from None
