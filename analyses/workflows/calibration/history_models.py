"""Finds the history model of a study, and makes it a differentiable function of one test's inputs."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ....models.numerics.batching import forward_mode
from ....uq.errors import InputError, Problems, unknown
from ....uq.execution.evaluator import Evaluator
from ....uq.execution.noise import relative_step
from ....uq.execution.row_function import BY_DIFFERENCES
from ....uq.execution.timed import is_open_ended
from ....uq.execution.tracing import afresh
from ....uq.runs.calls import named
from ....uq.runs.functions import SlowFunction
from ....uq.studies.model import TIMES, BuiltIn, Input, Model
from ....uq.studies.study import Study
from ... import catalog
from ...catalog.history import HistoryModel
from ...registry import provide
from ...studies.schema import StudyTable, texts_in
from . import fire_tests
from .records import Record, read_record

_MOST_STEPS = 150
_MOST_FORWARD = 8  # For so few uncertain inputs, carrying their slopes along beats going back through the steps.


def history_model(study: Study) -> HistoryModel:
    """The model's own `HistoryModel`; a user's function of `time`; or else the histories that the model declares."""
    model = study.bare.declared
    if inner := in_test_of(model):
        return inner.history
    if own := catalog.provided_with("history", model):
        return own
    outputs = {name: x for name, x in model.outputs.items() if x.times is not None}
    if not outputs:
        raise InputError(
            f"the model {model.name} has no history to calibrate; write one that takes `time`, in s, and returns its "
            "outputs at those times"
        )

    open_ended = all(is_open_ended(study.bare, name) for name in outputs)

    def interpolated(time: np.ndarray, **values: Any) -> dict[str, jax.Array]:
        if open_ended:
            # The fire starts at 0, whenever the record does, and a history's error is counted from there.
            found = model.function(**values, **{TIMES: np.append(0, np.maximum(time, 0)) / 60})
            return {name: found[name][1:] for name in outputs}
        found = named(model.function(**values))
        ends = {name: (60 * np.asarray(x.times, float)) for name, x in outputs.items()}
        if time[-1] > (last := min(times[-1] for times in ends.values())) * (1 + 1e-9):
            raise InputError(f"the model's histories stop at {last:g} s, before the record does; give the test an end")
        return {name: jnp.interp(time, times, found[name]) for name, times in ends.items()}

    return HistoryModel(interpolated, outputs=outputs, most_steps=_MOST_STEPS if open_ended else None)


def in_test_of(model: Model) -> "InTest | None":
    function = model.function.__wrapped__ if isinstance(model.function, SlowFunction) else model.function
    return function if isinstance(function, InTest) else None


def _in_first_test(model: Model, tests: Any, folder: Path) -> Model:
    """A user's function of `time` and drivers as an ordinary model: its histories and peaks in the first test."""
    if "time" not in model.accepted()[1] or model.name == "program":
        return model
    entries, signature = fire_tests.parse(tests), inspect.signature(model.function).parameters
    names, problems = model.accepted()[1], Problems()
    drivers = {name: model.input(name) for entry in entries for name in entry.drivers}
    problems.extend(f"drivers: {unknown('argument of the model', x, names)}" for x in drivers if x not in names)
    problems.raise_any()
    history = HistoryModel(model.function, drivers=drivers, outputs=model.outputs)
    with problems.about(entries[0].name):
        record = read_record(entries[0], folder, history)
    problems.raise_any()
    rest = inspect.Signature([x for name, x in signature.items() if name not in ("time", *drivers)])
    inputs: dict[str, Input] = {name: x for name, x in model.inputs.items() if name not in ("time", *drivers)}
    outputs = {f"peak_{name}": replace(x, times=None) for name, x in model.outputs.items()}
    return replace(
        model, function=InTest(history, record, rest), inputs=inputs, outputs=outputs, batch=64, trusted=False
    )


@dataclass(frozen=True, eq=False)
class InTest:
    history: HistoryModel
    record: Record
    __signature__: inspect.Signature

    @property
    def adapted(self) -> Callable[..., Any]:
        return self.history.function

    def __call__(self, **values: Any) -> dict[str, Any]:
        found = _call(self.history, self.record.times, self.record.drivers, values)
        peaks = {f"peak_{name}": x.max() for name, x in found.items() if np.ndim(x)}
        return peaks | found


def runner(
    model: HistoryModel, study: Study, record: Record
) -> tuple[np.ndarray, Callable[[Mapping[str, Any]], Mapping[str, jax.Array]], list[str]]:
    """The times at which the model is run, the function from a test's inputs to its histories, and notes."""
    grid, drivers = _thinned(record, model.most_steps)
    if not isinstance(study.declared.function, BuiltIn):
        model = replace(model, function=afresh(model.function))
    wanted, varying = list(record.fitted | record.predicted), [x for x in study.space.varying() if x in study.inputs]
    fixed = {name: np.float64(study.prior_medians[name]) for name in study.inputs if name not in varying}

    def histories(x: Any) -> Any:
        found = _call(model, grid, drivers, {**fixed, **dict(zip(varying, x, strict=True)), **study.options})
        if strange := [name for name in wanted if name not in found]:
            raise InputError(*(unknown("output", name, found) for name in strange))
        if short := [name for name in wanted if np.shape(found[name]) != grid.shape]:
            raise InputError(f"the model must return {short[0]} at each of the {len(grid):,} times that it is given")
        return [found[name] for name in wanted]

    centre = np.array([study.prior_medians[name] for name in varying])
    function, notes = _differentiable(histories, centre, (len(wanted), len(grid)), study)

    def run(inputs: Mapping[str, Any]) -> dict[str, jax.Array]:
        return dict(zip(wanted, function(jnp.array([inputs[name] for name in varying], float)), strict=True))

    return grid, run, notes


def _call(model: HistoryModel, time: np.ndarray, drivers: Mapping[str, np.ndarray], values: Mapping[str, Any]) -> Any:
    found = named(model.function(time=time.copy(), **{k: x.copy() for k, x in drivers.items()}, **values))
    traced = any(isinstance(x, jax.Array) for x in jax.tree.leaves(found))
    return {name: (jnp if traced else np).asarray(x) for name, x in found.items()}


def _differentiable(
    histories: Callable[[Any], Sequence[Any]], centre: np.ndarray, shape: tuple[int, int], study: Study
) -> tuple[Callable[[jax.Array], jax.Array], list[str]]:
    def stacked(x: jax.Array) -> jax.Array:
        return jnp.stack(histories(x)).astype(float)

    if Evaluator(study).traceable:
        try:
            jax.eval_shape(jax.jacfwd(stacked), centre)
            if len(centre) > _MOST_FORWARD:
                jax.eval_shape(jax.grad(lambda x: stacked(x).sum()), centre)
            return forward_mode(stacked) if 0 < len(centre) <= _MOST_FORWARD else stacked, []
        except InputError:
            raise
        except Exception:
            if study.declared.trusted:
                raise

    def plain(x: np.ndarray) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                return np.array(histories(np.asarray(x)), float)
        except (ArithmeticError, ValueError):  # A sampler's trial step may lie where the model has no answer.
            return np.full(shape, np.nan)

    histories(centre)
    sizes = np.where(centre == 0, 1.0, np.abs(centre))
    return _by_differences(plain, shape, relative_step(plain, centre, sizes) * sizes), [BY_DIFFERENCES]


def _by_differences(
    plain: Callable[[np.ndarray], np.ndarray], shape: tuple[int, int], steps: np.ndarray
) -> Callable[[jax.Array], jax.Array]:
    def with_neighbours(x: np.ndarray) -> np.ndarray:
        return np.stack([plain(point) for point in np.vstack([x, np.asarray(x) + np.diag(steps)])])

    @jax.custom_jvp
    def function(x: jax.Array) -> jax.Array:
        return jax.pure_callback(plain, jax.ShapeDtypeStruct(shape, float), x, vmap_method="sequential")

    @function.defjvp
    def _(primals: tuple[jax.Array], tangents: tuple[jax.Array]) -> tuple[jax.Array, jax.Array]:
        layout = jax.ShapeDtypeStruct((len(steps) + 1, *shape), float)
        found = jax.pure_callback(with_neighbours, layout, primals[0], vmap_method="sequential")
        return found[0], jnp.tensordot(tangents[0] / steps, found[1:] - found[0], 1)

    return function


def _thinned(record: Record, most_steps: int | None) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """A coarser grid, with each driver averaged around its nodes, so that no reading is passed over."""
    times = record.times
    if most_steps is None or len(times) <= most_steps + 1:
        return times, record.drivers
    grid = times[np.linspace(0, len(times) - 1, most_steps + 1).round().astype(int)]
    edges, drivers = np.concatenate([grid[:1], (grid[:-1] + grid[1:]) / 2, grid[-1:]]), {}
    for name, x in record.drivers.items():
        total = np.append(0, np.cumsum(np.diff(times) * (x[:-1] + x[1:]) / 2))
        drivers[name] = np.diff(np.interp(edges, times, total)) / np.diff(edges)
    return grid, drivers


provide(
    "table",
    "tests",
    StudyTable(
        fire_tests.parse, fire_tests.check, uses=lambda study: texts_in(study.sections["tests"]), adapt=_in_first_test
    ),
)
