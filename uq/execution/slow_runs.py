"""Many runs of a slow model: from the store where it has them, and otherwise in parallel, each stored as it ends."""

import io
import tempfile
import threading
import zipfile
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..interrupts import stop_if_pressed
from ..runs.children import Children, Stopped
from ..runs.functions import FunctionRunner
from ..runs.ledger import Ledger
from ..runs.runner import GAVE_NAN, Outcome, Runner, is_all_nan
from ..runs.store import LOG, Run, key_of
from . import cluster
from .function_workers import in_worker
from .progress import RunsBar

Values = Mapping[str, float]
Attempt = Callable[[Values, Path], tuple[Run, bytes]]

_MOST_THREADS = 256
_MOST_SENT = 20_000_000  # bytes of a failed run's folder, from a cluster
_SHOWN_LINES = 12
_ANONYMOUS = (
    "The function uses something that cannot be described, such as a lock or an open file, so no later command can "
    "tell that it is the same, or reuse its runs. Make that object inside the function."
)


def run_all(runner: Runner, rows: Sequence[Values], ledger: Ledger) -> list[Outcome]:
    """The outcome at each row of inputs."""
    keys = [key_of(row) for row in rows]
    wanted = dict(zip(keys, rows, strict=True))
    found = {key: x for key in wanted if (x := runner.stored(key))}
    if pending := {key: row for key, row in wanted.items() if key not in found}:
        _Batch(runner, ledger, found).make(pending)
    fresh = [key for key in wanted if (runner.store, key) not in ledger.seen]
    for each in ledger.family:
        each.stores[runner.store.folder] = None
    ledger.seen.update((runner.store, key) for key in fresh)
    columns = {name: np.array([wanted[key][name] for key in fresh]) for name in (rows[0] if rows else ())}
    reasons = {row: why for row, key in enumerate(fresh) if (why := why_failed(found[key]))}
    ledger.record(columns, reasons, len(fresh), sum(found[key].is_new for key in fresh))
    if isinstance(runner, FunctionRunner) and not runner.is_known:
        ledger.warn(_ANONYMOUS)
    return [found[key] for key in keys]


def why_failed(outcome: Outcome) -> str:
    return outcome.failure or GAVE_NAN * is_all_nan(outcome.outputs or {})


class _Batch:
    def __init__(self, runner: Runner, ledger: Ledger, found: dict[str, Outcome]) -> None:
        self.runner, self.store, self.ledger, self.found = runner, runner.store, ledger, found
        self.children: Children = ledger.resource(("children", runner.store), Children)
        self.bar: RunsBar = ledger.resource("bar", partial(RunsBar, ledger.progress))

    def make(self, pending: dict[str, Values]) -> None:
        self.bar.expect(len(pending))
        try:
            with self._means() as (attempt, threads):
                proved = self.ledger.resources.get(("works", self.store)) or any(x.outputs for x in self.found.values())
                if not proved and self.runner.writes_files:
                    self._try_first(attempt, threads, pending)
                self.ledger.resources["works", self.store] = True
                self._make_all(attempt, threads, pending, trial=False)
        except BaseException:
            self.ledger.resources.pop(("children", self.store)).stop()
            raise

    def _try_first(self, attempt: Attempt, threads: int, pending: dict[str, Values]) -> None:
        """The most typical run goes alone. If it fails, the same command tries the next most typical."""
        table = np.array([list(row.values()) for row in pending.values()]).reshape(len(pending), -1)
        gaps = np.square((table - np.median(table, axis=0)) / (table.std(axis=0) + 1e-300)).sum(axis=1)
        ordered = [list(pending)[i] for i in np.argsort(gaps, kind="stable")[:50]]
        key = min(ordered, key=lambda key: self.store.failed_folder(key).exists())
        has_worked = self.store.example() is not None
        self._make_all(attempt, min(threads, 1), {key: pending.pop(key)}, trial=not has_worked)
        if (outcome := self.found[key]).failure and not has_worked:
            raise InputError(
                f"{self.runner.name} {outcome.failure} in its first run, so no more were started{_evidence(outcome)}"
                + "\nIf it fails only at such inputs, repeat the command, which tries others first."
                * ("cannot be" not in outcome.failure)
            )

    def _make_all(self, attempt: Attempt, threads: int, pending: Mapping[str, Values], *, trial: bool) -> None:
        """A run that another command has in hand goes to the back of the queue, and is then waited for."""
        queue = deque((key, 0.0) for key in pending)
        one = partial(self._one, attempt, pending, trial)
        while queue and not threads:
            self._note(queue, *one(*queue.popleft()))
        with ThreadPoolExecutor(threads or 1) as pool:
            running: set[Any] = set()
            try:
                while queue or running:
                    while queue and len(running) < threads:
                        running.add(pool.submit(one, *queue.popleft()))
                    done, running = wait(running, 0.25, FIRST_COMPLETED)
                    stop_if_pressed()
                    for future in done:
                        self._note(queue, *future.result())
            except InputError:
                raise  # The runs under way are paid for, so they end, and are stored.
            except BaseException:
                self.children.stop()
                raise

    def _one(
        self, attempt: Attempt, pending: Mapping[str, Values], trial: bool, key: str, patience: float
    ) -> tuple[str, Outcome | None]:
        with self.store.claim(key, wait=patience) as mine:
            if (found := self.runner.stored(key)) or not mine:
                return key, found
            with self.store.workplace(key) as place:
                run, archive = attempt(pending[key], place)
                if self.runner.writes_files:
                    self.store.refuse_if_full()  # Its files may have been cut short, whatever its status.
                # A first failure may be the machine's, as for want of a licence, so it is not held against its inputs.
                if not (trial and (run.failure or not run.written)):
                    run = self.store.finish(key, run, archive, place)
                outcome = self.runner.outcome(run, is_new=True) or Outcome(run.inputs, None, "left no outputs")
                if outcome.failure:
                    self.store.keep_folder(key, place)
                else:
                    self.store.set_example(run)
                return key, outcome

    def _note(self, queue: deque[tuple[str, float]], key: str, outcome: Outcome | None) -> None:
        stop_if_pressed()
        if outcome is None:
            queue.append((key, 0.2))
            return
        self.found[key] = outcome
        self.bar.advance(why := why_failed(outcome))
        if how_many := self.ledger.mostly_failing(bool(why)):
            raise InputError(
                f"{how_many}, so no more were started. In the last, {self.runner.name} {why}{_evidence(outcome)}\n"
                "The runs so far are stored. Once the cause is mended, fireuq runs STUDY --retry forgets the failures."
            )

    @contextmanager
    def _means(self) -> Iterator[tuple[Attempt, int]]:
        """The function that makes a run, and how many threads call it; 0 for this thread alone."""
        runner, ledger, workers = self.runner, self.ledger, self.ledger.workers or 1
        if ledger.client is not None:
            connect = partial(cluster.submitter, ledger.client, partial(_on_cluster, runner))
            submit, result, ahead = ledger.resource(("cluster", runner.store), connect)
            yield partial(self._far_away, submit, result), min(ahead, _MOST_THREADS)
        elif not isinstance(runner, FunctionRunner):
            yield partial(runner.attempt, children=self.children), workers
        elif workers == 1 and runner.timeout is None:
            yield partial(runner.attempt, children=self.children), 0
        else:
            packed = ledger.resource(("packed", runner.store), lambda: nullcontext(cluster.packed(runner)))
            yield partial(in_worker, packed, runner.timeout, children=self.children), workers

    def _far_away(self, submit: Any, result: Any, values: Values, place: Path) -> tuple[Run, bytes]:
        future = submit(dict(values))
        try:
            run, archive, folder = result(future, lambda: self.children.stopped)
        finally:
            future.cancel()
        if folder:
            with self.store.writing(), zipfile.ZipFile(io.BytesIO(folder)) as files:
                files.extractall(place)
        return run, archive


def _on_cluster(runner: Runner, values: Values) -> tuple[Run, bytes, bytes]:
    """A run in a worker's own temporary folder, which is sent back if the run fails."""
    with tempfile.TemporaryDirectory() as folder, Children() as children:
        place, is_cancelled, over = Path(folder), cluster.cancellation(), threading.Event()

        def watch() -> None:
            while not over.wait(0.3):
                if is_cancelled():
                    children.stop()

        threading.Thread(target=watch, daemon=True).start()
        try:
            if isinstance(runner, FunctionRunner) and runner.timeout is not None:
                run, archive = in_worker(cluster.packed(runner), runner.timeout, values, place, children)
            else:
                run, archive = runner.attempt(values, place, children)
        except Stopped:
            raise InputError("the run was cancelled") from None
        finally:
            over.set()
        sent, size = io.BytesIO(), 0
        if run.failure or not run.outputs:
            with zipfile.ZipFile(sent, "w", zipfile.ZIP_DEFLATED) as files:
                for path in sorted(filter(Path.is_file, place.rglob("*")), key=lambda x: x.stat().st_size):
                    if (size := size + path.stat().st_size) < _MOST_SENT:
                        files.write(path, path.relative_to(place))
        return run, archive, sent.getvalue()


def _evidence(outcome: Outcome) -> str:
    """Its inputs, the end of what it printed or else of its own log, and its folder."""
    text = f" (with {', '.join(f'{name} = {x:.6g}' for name, x in outcome.inputs.items())})."
    if outcome.folder is None or not outcome.folder.is_dir():
        return text
    for path in (outcome.folder / LOG, *sorted(outcome.folder.glob("*.err")), *sorted(outcome.folder.glob("*.log"))):
        with suppress(OSError), path.open("rb") as file:
            file.seek(max(path.stat().st_size - 4000, 0))
            if lines := [x.rstrip() for x in file.read().decode(errors="replace").splitlines() if x.strip()]:
                text += " It said:" + "".join(f"\n  | {line[:300]}" for line in lines[-_SHOWN_LINES:])
                break
    return f"{text}\nIts files are in {outcome.folder}"
