"""Makes Ctrl-C stop the work, although a library, a finaliser or a model's bare `except` may swallow it."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_pressed = False


@contextmanager
def heeded() -> Iterator[None]:
    """If Ctrl-C is pressed during the block, it ends in `KeyboardInterrupt`, whatever became of the first one.

    A handler that the program has set for itself is left alone.
    """
    global _pressed
    usual, hook = signal.getsignal(signal.SIGINT), sys.unraisablehook
    if threading.current_thread() is not threading.main_thread() or usual not in (signal.default_int_handler, _press):
        yield
        return

    def unraisable(lost: Any) -> None:
        # Python drops an exception from a finaliser or from the garbage collector's callback, and JAX has both.
        if lost.exc_type is KeyboardInterrupt:
            again.append(threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]))
            again[-1].start()
        else:
            hook(lost)

    again: list[threading.Timer] = []
    signal.signal(signal.SIGINT, _press)
    sys.unraisablehook = unraisable
    try:
        yield
    except Exception:
        stop_if_pressed()
        raise
    else:
        stop_if_pressed()
    finally:
        for timer in again:
            timer.cancel()
        sys.unraisablehook = hook
        signal.signal(signal.SIGINT, usual)
        _pressed = _pressed and usual is _press


def stop_if_pressed() -> None:
    """Inside `heeded`, raise the `KeyboardInterrupt` that something has swallowed."""
    if _pressed:
        raise KeyboardInterrupt from None


def _press(*_: Any) -> None:
    global _pressed
    _pressed = True
    raise KeyboardInterrupt
