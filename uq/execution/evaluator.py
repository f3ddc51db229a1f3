"""The one path by which every method calls a model: in batches, compiled where JAX can trace it."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..errors import InputError
from ..studies.model import LIMITS, BuiltIn
from ..studies.study import Study
from ..studies.trial import agree, call_once
from . import programs, untraced
from .evaluation import Evaluation
from .flags import flags_of
from .points import values_at
from .tracing import Bound, program_digest
from .workers import run_in_order

_BATCHES_PER_CALL = 8
_FAITHFUL: set[tuple[str, ...]] = set()
"""The traced programs that were found to give what a plain call does."""


class Evaluator:
    """A study's model as its code now stands. A method makes its own, so that it sees any change since the last."""

    def __init__(self, study: Study) -> None:
        self.study, self.model, self.inputs = study, study.declared, tuple(sorted(study.inputs))
        options = [(k, np.asarray(x).tolist() if hasattr(x, "shape") else x) for k, x in sorted(study.options.items())]
        self.function = Bound(self.model.function, dict(study.options), repr(options))
        self.traceable = isinstance(self.model.function, BuiltIn) or self._trace()
        self._takes_columns = True
        flags = [x.name + LIMITS * (x.bit >= 0) for x in flags_of(study)]
        self.flags = tuple(dict.fromkeys([*filter(None, [study.keep]), *flags]))

    @property
    def notes(self) -> list[str]:
        """What a user should know about how the model was run."""
        return [] if self.traceable else ["JAX cannot trace this model, so it was called as plain Python."]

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
            found = self._run_plain(columns, len(rows))
        else:
            run = self._run_shared if threads and self.model.trusted else self._run_compiled
            found = run(columns, len(rows), wanted)
        results = {}
        for name in (name for name in wanted if name in found):
            kind = self.study.kinds.get(name, "limits")
            blank: Any = {"flag": False, "label": np.int16(-1), "limits": np.int32(0)}.get(kind, np.nan)
            results[name] = np.full((count, *found[name].shape[1:]), blank)
            results[name][rows if len(rows) < count else slice(None)] = found[name]
        return Evaluation(self.study, values, results, possible)

    def at(self, points: np.ndarray, outputs: Sequence[str], *, unit: bool, threads: bool = False) -> Evaluation:
        """`evaluate` at points, one a row, of the unit cube or of standard normal space."""
        return self.evaluate(values_at(self.study.space, points, unit=unit), len(points), outputs, threads=threads)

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

    def _trace(self) -> bool:
        """Whether JAX can trace a user's model, to the same outputs as a plain call gives."""
        function, trial = self.function, {name: np.float64(self.study.prior_medians[name]) for name in self.inputs}
        try:
            digest = program_digest(lambda values: function(**values), trial)
            if not self.model.trusted and (digest, *self.study.kinds) not in _FAITHFUL:
                plain = call_once(function, self.model.name, trial)
                same = plain.keys() == self.study.trial_outputs.keys()
                if not same or not agree(plain, jax.jit(lambda values: function(**values))(trial), 1e-6):
                    return False
                _FAITHFUL.add((digest, *self.study.kinds))
        except Exception:
            if self.model.trusted:
                raise
            return False
        self.function = Bound(function.function, function.options, digest)
        return True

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
        # Histories are large, and are computed only when asked for. All the other outputs share one kernel.
        wanted = tuple(name for name, kind in self.study.kinds.items() if kind != "history" or name in outputs)
        batch, kernel = self.model.batch, _kernel(self.function, self.inputs, wanted)
        size, parts = batch * _BATCHES_PER_CALL, []
        for start in range(0, max(count, 1), size):
            used = min(size, count - start)
            block = np.empty((len(columns), size))
            for row, column in zip(block, columns.values(), strict=True):
                row[:used], row[used:] = column[start : start + used], column[start] if used else 0.0
            found = kernel(block.reshape(len(columns), _BATCHES_PER_CALL, batch), np.int64(-(-used // batch)))
            parts.append(
                {
                    name: np.asarray(found[name]).reshape(size, *found[name].shape[2:])[:used]
                    for name in outputs
                    if name in found
                }
            )
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _run_plain(self, columns: Mapping[str, np.ndarray], count: int) -> dict[str, np.ndarray]:
        expected, found = self.study.trial_outputs, None
        if count == 0:
            return {name: np.empty((0, *x.shape)) for name, x in expected.items()}
        if self._takes_columns and count > 8 * (len(columns) + len(expected)):
            found = untraced.call_columns(self.function, self.model.name, columns, count)
            self._takes_columns = found is not None
        found = found or untraced.call_rows(self.function, self.model.name, columns, count)
        if found.keys() != expected.keys():
            raise InputError(f"the model {self.model.name} must return the same outputs for every sample")
        return found


@lru_cache(maxsize=64)
def _kernel(function: Bound, inputs: tuple[str, ...], outputs: tuple[str, ...]) -> Callable[..., Any]:
    """One call runs up to several batches, of a fixed shape, so that no sample count recompiles it.

    Looping inside the call reuses the batch's working memory, which then stays in the processor's cache.
    """

    @partial(jax.vmap, in_axes=1)
    def batch(sample: jax.Array) -> dict[str, jax.Array]:
        found = function(**dict(zip(inputs, sample, strict=True)))
        return {name: jnp.asarray(x) for name, x in found.items() if name in outputs or name.endswith(LIMITS)}

    def run(block: jax.Array, batches: jax.Array) -> dict[str, jax.Array]:
        traced = jax.jit(batch)
        empty = jax.tree.map(lambda x: jnp.zeros((block.shape[1], *x.shape), x.dtype), traced.eval_shape(block[:, 0]))

        def store(i: jax.Array, found: dict[str, jax.Array]) -> dict[str, jax.Array]:
            return jax.tree.map(
                lambda all, new: lax.dynamic_update_index_in_dim(all, new, i, 0), found, traced(block[:, i])
            )

        return lax.fori_loop(0, batches, store, empty)

    return programs.kernel(run, function.function, "values", function.key, inputs, outputs)
