"""The one path by which every method calls a model: in batches, compiled where JAX can trace it."""

import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..errors import InputError
from ..runs.calls import call_once, named
from ..runs.functions import runner_for
from ..runs.ledger import Ledger, current, running
from ..runs.runner import GAVE_NAN, Outputs, Runner
from ..studies.model import LASTS, LIMITS, BuiltIn, Costly
from ..studies.study import Study
from ..studies.trial import agree, output_kinds
from ..studies.with_errors import carrier, errors_added
from . import programs, untraced
from .evaluation import UNFINISHED, Evaluation
from .flags import flags_of
from .points import values_at
from .slow_runs import run_all
from .tracing import Keyed, Program, afresh
from .user_modules import modules_of
from .workers import run_in_order

_FEWEST_BATCHES, _USUAL_CALL = 8, 8192  # Longer calls leave the threads less of Python's lock to contend for.
_CALLING_BACK = threading.Lock()
"""Held while a model that calls back into Python runs, as what it calls may not be safe on several threads."""
_FAITHFUL: set[str] = set()
"""The traced programs that were found to give what a plain call does."""


class Evaluator:
    """A study's model as its code now stands. A method makes its own, so that it sees any change since the last.

    A slow model has a `runner`. `by_rows` keeps a plain function from being tried on whole columns.
    """

    def __init__(self, study: Study, *, by_rows: bool = False) -> None:
        self.ledger: Ledger | None = current()
        self.study, self.model, self.inputs = study, study.declared, tuple(sorted(study.inputs))
        function, plain = self.model.function, partial(_call, self.model.function, dict(study.options))
        self.program: Program | None = None
        if isinstance(function, BuiltIn):
            options = [(k, np.asarray(x).tolist() if hasattr(x, "shape") else x) for k, x in study.options.items()]
            self.function = Keyed(plain, repr([function.name, sorted(options)]), built_in=True)
        elif not study.is_slow and (program := self._trace(plain)):
            self.program, self.function = program, Keyed(program.of_names, program.key)
            self._refuse_other_outputs({name: np.empty(x.shape, x.dtype) for name, x in program.shapes.items()})
        else:
            self.function = Keyed(afresh(plain), "")
        self.traceable = self.function.built_in or self.program is not None
        self._takes_columns = not by_rows
        spread = self.ledger is not None and self.ledger.workers is not None and carrier(study.bare.declared) is None
        self.runner = runner_of(study) if study.is_slow or (spread and not self.traceable) else None
        flags = [x.name + LIMITS * bool(x.mask) for x in flags_of(study) if x.name in study.kinds]
        self.flags = tuple(dict.fromkeys([*filter(None, [study.keep]), *flags]))

    @property
    def notes(self) -> list[str]:
        """What a user should know about how the model was run."""
        notes = (
            [] if self.traceable or self.runner else ["JAX cannot trace this model, so it was called as plain Python."]
        )
        if (modules := modules_of(self.model.function)) and (edited := modules.edited()):
            notes.append(
                f"{', '.join(edited)} changed after this study was loaded, and this result is of the earlier code. "
                "Load the study again to use the change."
            )
        return notes

    def evaluate(
        self, values: Mapping[str, Any], count: int, outputs: Sequence[str], *, threads: bool = False
    ) -> Evaluation:
        """`count` samples, whose inputs are arrays or shared numbers. The model never sees an impossible one.

        With `threads`, a long call of a trusted model is shared among the cores.
        """
        possible = np.broadcast_to(self.study.possible(values), count)
        columns = {name: np.broadcast_to(np.asarray(values[name], float), count) for name in self.inputs}
        rows, wanted = np.flatnonzero(possible), list(dict.fromkeys([*outputs, *self.flags]))
        if len(rows) < count:
            columns = {name: column[rows] for name, column in columns.items()}
        if not self.traceable:
            found, wanted = self._run_plain(columns, len(rows)), [*wanted, UNFINISHED]
        else:
            run = self._run_shared if threads and self.model.trusted else self._run_compiled
            found = run(columns, len(rows), wanted)
        results = {}
        for name in (name for name in wanted if name in found):
            kind = self.study.kinds.get(name, {LASTS: "number", UNFINISHED: "flag"}.get(name, "limits"))
            blank: Any = {"flag": False, "label": np.int16(-1), "limits": np.int32(0)}.get(kind, np.nan)
            results[name] = np.full((count, *found[name].shape[1:]), blank)
            results[name][rows if len(rows) < count else slice(None)] = found[name]
        return Evaluation(self.study, values, results, possible)

    def at(self, points: np.ndarray, outputs: Sequence[str], *, unit: bool, threads: bool = False) -> Evaluation:
        """`evaluate` at points, one a row, of the unit cube or of standard normal space."""
        found = self.evaluate(values_at(self.study.space, points, unit=unit), len(points), outputs, threads=threads)
        return replace(found, points=points, unit=unit)

    def apply(self, values: Mapping[str, Any]) -> dict[str, jax.Array]:
        """One sample's outputs as a JAX function, for a traceable model. Impossible inputs give NaN."""
        outputs = self.function(**{name: values[name] for name in self.inputs})
        spoilt = jnp.where(self.study.possible(values), 0.0, jnp.nan)
        return {name: jnp.asarray(outputs[name], float) + spoilt for name in self.study.kinds}

    def prepare(self, outputs: Sequence[str], *, unit: bool | None = None) -> None:
        """Compile now, so that what follows can be timed or shared among threads. With `unit`, do so for `at` too."""
        if unit is not None:
            values_at(self.study.space, np.full((1, len(self.study.space.names)), 0.5), unit=unit)
        if self.traceable:
            self._run_compiled({name: np.empty(0) for name in self.inputs}, 0, outputs)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker traces the model for itself, and must get this machine's answer for a typical sample."""
        return _on_worker, (
            self.study,
            None if self.function.built_in else self._typical_outputs(),
            self.ledger is not None,
        )

    @property
    def _typical(self) -> dict[str, np.float64]:
        return {name: np.float64(self.study.prior_medians[name]) for name in self.inputs}

    def _typical_outputs(self) -> dict[str, np.ndarray]:
        numbers = [name for name, kind in self.study.kinds.items() if kind != "history"]
        return {name: x for name, x in self.evaluate(self._typical, 1, numbers).outputs.items() if name != UNFINISHED}

    def _trace(self, plain: Callable[..., Any]) -> Program | None:
        """The program of a user's model, if JAX can trace it to the same outputs as a plain call gives."""
        try:
            program = Program(lambda values: plain(**values), self._typical)
            if not self.model.trusted and program.key not in _FAITHFUL:
                traced = jax.jit(program)(self._typical)
                # The usual call is far quicker, but a jitted function in it may hold a variable's earlier value.
                calls = (call_once(each, self.model.name, self._typical) for each in (plain, afresh(plain)))
                if not any(agree(found, traced, 1e-6) for found in calls):
                    return None
                _FAITHFUL.add(program.key)
        except Exception:
            if self.model.trusted:
                raise
            return None
        return program

    def _refuse_other_outputs(self, found: Mapping[str, np.ndarray]) -> None:
        """A study reads its outputs once, when it is made, and every method relies on them."""
        then, now = self.study.kinds, output_kinds(self.model, found)
        if self.model.trusted:
            if missing := [name for name in then if name not in now]:
                raise InputError(f"the model {self.model.name} declares {', '.join(missing)}, but does not return it")
        elif changed := [name for name in then | now if then.get(name) != now.get(name)]:
            raise InputError(
                f"the model {self.model.name} must return the same outputs for every sample, but {', '.join(changed)} "
                "differs from when the study was made. If the model has changed, define it and make the study again"
            )

    def _run_shared(
        self, columns: Mapping[str, np.ndarray], count: int, outputs: Sequence[str]
    ) -> dict[str, np.ndarray]:
        size = max(2 * self.model.batch, -(-count // 8))
        if count <= size:
            return self._run_compiled(columns, count, outputs)

        def part(start: int) -> dict[str, np.ndarray]:
            own = {name: x[start : start + size] for name, x in columns.items()}
            return self._run_compiled(own, min(size, count - start), outputs)

        self.prepare(outputs)
        parts = list(run_in_order(part, range(0, count, size), threads=True))
        return {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}

    def _run_compiled(
        self, columns: Mapping[str, np.ndarray], count: int, outputs: Sequence[str]
    ) -> dict[str, np.ndarray]:
        # Histories and costly numbers are computed only when asked for. All the other outputs share one kernel.
        lazy = {
            x for x, kind in self.study.kinds.items() if kind == "history" or isinstance(self.model.output(x), Costly)
        }
        wanted = tuple(name for name in self.study.kinds if name not in lazy or name in outputs)
        batch, kernel = self.model.batch, _kernel(self.function, self.inputs, wanted)
        batches = _FEWEST_BATCHES if lazy.intersection(outputs) else min(max(_USUAL_CALL // batch, _FEWEST_BATCHES), 64)
        size, parts = batch * batches, []
        for start in range(0, max(count, 1), size):
            used = min(size, count - start)
            block, filled = _aligned(len(columns), size), -(-used // batch)
            for row, column in zip(block, columns.values(), strict=True):
                row[:used], row[used : filled * batch] = column[start : start + used], column[start] if used else 0.0
            with _CALLING_BACK if self.program and self.program.calls_back else nullcontext():
                found = jax.block_until_ready(kernel(block.reshape(len(columns), batches, batch), np.int64(filled)))
            parts.append(
                {
                    name: np.asarray(found[name]).reshape(size, *found[name].shape[2:])[:used]
                    for name in outputs
                    if name in found
                }
            )
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _run_plain(self, columns: Mapping[str, np.ndarray], count: int) -> Outputs:
        blank, ledger = cache(self._blank), self.ledger
        if count == 0:
            return {name: np.empty((0, *x.shape)) for name, x in (blank() | {UNFINISHED: np.array(False)}).items()}
        found = None
        if self.runner is not None:
            found = untraced.stacked(self._run_slow(self.runner, columns, count), self.model.name, blank)
        elif self._takes_columns and count > 8 * (len(columns) + len(self.study.kinds)):
            found = untraced.call_columns(self.function, self.model.name, columns, count)
            self._takes_columns = found is not None
            if found is not None:
                lost = np.all([np.isnan(x) for x in found.values() if x.dtype.kind == "f"] or [np.zeros(1)], axis=0)
                found[UNFINISHED] = np.zeros(count, bool)
                if ledger is not None:
                    ledger.record(columns, dict.fromkeys(np.flatnonzero(lost).tolist(), GAVE_NAN), count)
        if found is None:
            rows = untraced.call_rows(self.function, self.model.name, columns, count, ledger)
            found = untraced.stacked(rows, self.model.name, blank)
        self._refuse_other_outputs({name: x[0] for name, x in found.items() if name != UNFINISHED})
        return found

    def _run_slow(self, runner: Runner, columns: Mapping[str, np.ndarray], count: int) -> list[Outputs | None]:
        rows = [{name: float(x[i]) for name, x in columns.items()} for i in range(count)]
        own = [{name: row[name] for name in self.study.bare.inputs} for row in rows]
        with nullcontext(self.ledger) if self.ledger and self.ledger.is_open else running() as ledger:
            found = [x.outputs and runner.shaped(x.outputs) for x in run_all(runner, own, ledger)]
        if not self.study.acting_errors:
            return found
        return [x and errors_added(self.model, x, row) for x, row in zip(found, rows, strict=True)]

    def _blank(self) -> Outputs:
        """The outputs of a run that did not finish. It raises no flag, and `keep` does not hide it."""
        study, found = self.study, {}
        if self.model.trusted:
            times: Any = {name: self.model.output(name).times for name in study.kinds}
            shapes = {name: () if x is None else (len(x),) for name, x in times.items()}
        else:
            shapes = {name: x.shape for name, x in study.trial_outputs.items()}
        for name, shape in shapes.items():
            blanks: dict[Any, Any] = {"flag": name in self.flags, "label": -1, None: 0}
            found[name] = np.full(shape, blanks.get(study.kinds.get(name), np.nan))
        return found


def runner_of(study: Study) -> Runner:
    """That of the study's model, without any error that the study gives it."""
    model = study.bare.declared
    return runner_for(model.function, model.name, study.options)


def _aligned(rows: int, columns: int) -> np.ndarray:
    """An empty array that starts at a multiple of 64 bytes, which JAX then takes without copying it."""
    memory = np.empty(rows * columns + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][: rows * columns].reshape(rows, columns)


def _call(function: Callable[..., Any], options: Mapping[str, Any], /, **values: Any) -> dict[str, Any]:
    return named(function(**values, **options))


def _on_worker(study: Study, expected: Mapping[str, np.ndarray] | None, goes_on: bool) -> Evaluator:
    evaluator = Evaluator(study)
    evaluator.ledger = Ledger() if goes_on else None
    if expected is not None and not agree(evaluator._typical_outputs(), expected, 1e-6):
        raise InputError(
            f"the model {study.declared.name} gives another answer on a worker than it does here; a data file or an "
            "installed module that it uses differs there"
        )
    return evaluator


@lru_cache(maxsize=64)
def _kernel(function: Keyed, inputs: tuple[str, ...], outputs: tuple[str, ...]) -> Callable[..., Any]:
    """One call runs up to several batches, of a fixed shape, so that no sample count recompiles it.

    Looping inside the call reuses the batch's working memory, which then stays in the processor's cache.
    """

    @partial(jax.vmap, in_axes=1)
    def batch(sample: jax.Array) -> dict[str, jax.Array]:
        found = function(**dict(zip(inputs, sample, strict=True)))
        return {name: jnp.asarray(x) for name, x in found.items() if name in outputs or name.endswith((LIMITS, LASTS))}

    def run(block: jax.Array, batches: jax.Array) -> dict[str, jax.Array]:
        traced = jax.jit(batch)
        empty = jax.tree.map(lambda x: jnp.zeros((block.shape[1], *x.shape), x.dtype), traced.eval_shape(block[:, 0]))

        def store(i: jax.Array, found: dict[str, jax.Array]) -> dict[str, jax.Array]:
            return jax.tree.map(
                lambda all, new: lax.dynamic_update_index_in_dim(all, new, i, 0), found, traced(block[:, i])
            )

        return lax.fori_loop(0, batches, store, empty)

    return programs.kernel(run, function, "values", inputs, outputs)
