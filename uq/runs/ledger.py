"""How the method in hand runs its model, and its account of those runs, which its result then gives."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
from scipy import special

from ..errors import InputError, whole_number
from ..interrupts import heeded

_MOST_REMEMBERED = 50_000  # runs whose inputs are kept, to see whether the failures cluster
_EARLY, _SURE, _STREAK = 200, 0.01, 30

_CURRENT: ContextVar["Ledger | None"] = ContextVar("ledger", default=None)
_P = ParamSpec("_P")
_R = TypeVar("_R")


@dataclass
class Ledger:
    """`resources` last until the outermost method ends. A method within another reports to its `parent` too."""

    workers: int | None = None
    client: Any = None
    progress: bool = False
    parent: "Ledger | None" = None
    stack: ExitStack = field(default_factory=ExitStack)
    resources: dict[Any, Any] = field(default_factory=dict)
    is_open: bool = True
    total: int = 0
    new: int = 0
    failed: int = 0
    reasons: Counter[str] = field(default_factory=Counter)
    stores: dict[Path, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    seen: set[Any] = field(default_factory=set)
    batches: list[tuple[Mapping[str, np.ndarray], np.ndarray]] = field(default_factory=list)
    _tried: int = 0
    _crashed: int = 0
    _streak: int = 0

    @property
    def family(self) -> list["Ledger"]:
        return [self, *(self.parent.family if self.parent else ())]

    def resource(self, key: Any, make: Callable[[], Any]) -> Any:
        """What a context gives, entered once."""
        if key not in self.resources:
            self.resources[key] = self.stack.enter_context(make())
        return self.resources[key]

    def record(self, columns: Mapping[str, np.ndarray], reasons: Mapping[int, str], count: int, new: int = 0) -> None:
        """Runs that have not been recorded before. `reasons` says, by row, why some failed."""
        failed = np.isin(np.arange(count), list(reasons))
        for each in self.family:
            if each.total < _MOST_REMEMBERED and count:
                each.batches.append((columns, failed))
            each.total, each.new, each.failed = each.total + count, each.new + new, each.failed + len(reasons)
            each.reasons.update(reasons.values())

    def warn(self, warning: str) -> None:
        for each in self.family:
            each.warnings[warning] = None

    def mostly_failing(self, crashed: bool) -> str:
        """Told of each run as it ends. Once it is clear that most of them fail, it says so.

        Later in an analysis, only an unbroken series counts, since a search may rightly dwell where runs fail.
        """
        self._tried, self._crashed = self._tried + 1, self._crashed + crashed
        self._streak = self._streak + 1 if crashed else 0
        if crashed and self._tried <= _EARLY and special.bdtrc(self._crashed - 1, self._tried, 0.5) < _SURE:
            return f"{self._crashed} of the first {self._tried} runs failed"
        return f"{_STREAK} runs in a row failed" if self._streak >= _STREAK else ""


def current() -> Ledger | None:
    return _CURRENT.get()


@contextmanager
def running(workers: int | None = None, client: Any = None, progress: bool = False) -> Iterator[Ledger]:
    """A ledger for the block. What is not given is taken from the one around it."""
    workers = None if workers is None else whole_number("workers", workers, 1, 1024)
    with ExitStack() as stack, heeded():
        if (parent := current()) is None:
            ledger = Ledger(workers, client, progress, stack=stack)
        else:
            chosen = (parent.workers, parent.client) if workers is None and client is None else (workers, client)
            ledger = Ledger(*chosen, progress or parent.progress, parent, parent.stack, parent.resources)
        token = _CURRENT.set(ledger)
        try:
            yield ledger
        finally:
            _CURRENT.reset(token)
            ledger.is_open = False


def with_ledger(method: Callable[_P, _R]) -> Callable[_P, _R]:
    """Run a method under a ledger, made from its keyword arguments `workers`, `client` and `progress`."""

    @wraps(method)
    def accounted(*arguments: _P.args, **given: _P.kwargs) -> _R:
        workers: Any = given.get("workers")
        with running(workers, given.get("client"), bool(given.get("progress"))):
            return method(*arguments, **given)

    return accounted


def refuse_budget(surrogate: bool, budget: int | None) -> None:
    if budget is not None and not surrogate:
        raise InputError("budget bounds the runs that a surrogate learns from; add --surrogate, or surrogate=True")
