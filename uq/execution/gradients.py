"""Derivatives of a study's output: JAX's where it can give them, and finite differences where it cannot."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np

from ..distributions.interpreter import at_each, interpreted
from ..studies.space import Space
from . import programs
from .compiler import compiled
from .evaluation import Evaluation
from .evaluator import Evaluator
from .noise import Noise, noise_of
from .tracing import Keyed, Program

_STEP = 1e-3  # in standard deviations, at the least; a noisy or a rounded output gets a longer one
_COARSE = 0.3
_RETRIES = (1.31, 0.77)  # of the step, where a run fails


class Slopes(NamedTuple):
    """For each point: the output, and its derivatives by the normal coordinates and by the model's inputs.

    `evaluation` has the model's flags there.
    """

    value: np.ndarray
    by_point: np.ndarray
    by_input: np.ndarray
    evaluation: Evaluation


class Differentiator:
    """Differentiates one output at points of standard normal space, `batch` points at a time."""

    def __init__(self, evaluator: Evaluator, output: str, batch: int = 1) -> None:
        self.evaluator, self.output, self.batch, self.calls = evaluator, output, batch, 0
        self.spend: Callable[[int], Any] = int
        """Is told of the calls for finite differences before they are made, and may refuse them by raising."""
        self._space, self._function = evaluator.study.space, evaluator.function
        self._mode, self._noise = self._choose_mode(), cast(Noise | None, None)
        self._kernel: Any = self._mode and _kernel(
            self._function, evaluator.inputs, output, evaluator.flags, self._mode, batch > 1
        )

    @property
    def notes(self) -> list[str]:
        return [] if self._kernel else ["JAX cannot differentiate this model, so its gradients are finite differences."]

    @property
    def noise(self) -> Noise:
        """That of the output near the medians, which is measured when it is first needed."""
        if self._noise is None:
            self._noise = Noise() if self._kernel else self._measured_noise()
        return self._noise

    @property
    def step(self) -> float:
        return self.noise.step(_STEP, central=True)

    def __call__(self, points: np.ndarray) -> Slopes:
        starts = range(0, len(points), self.batch)
        padded = np.concatenate([points, np.zeros((-len(points) % self.batch, points.shape[1]))])
        parts = [self._batch(padded[start : start + self.batch], len(points) - start) for start in starts]
        inputs, outputs, by_point, by_input = jax.tree.map(lambda *x: np.concatenate(x)[: len(points)], *parts)
        study, values = self.evaluator.study, dict(zip(self.evaluator.inputs, inputs.T, strict=True))
        possible = np.broadcast_to(study.possible(values), len(points))
        value = outputs[self.output] = np.where(possible, outputs[self.output], np.nan)
        return Slopes(value, by_point, by_input, Evaluation(study, values, outputs, possible, points))

    def hessian(self, point: np.ndarray) -> np.ndarray:
        """The second derivatives at one point."""
        if self._kernel:
            self.calls += len(point)
            return np.asarray(compiled(jax.jacfwd(self._mode(self._composed)), vectors=False)(point, self._space))
        step = max(10 * _STEP, 2 * self.step)
        steps = step * np.eye(len(point))
        rows = (self(point + steps).by_point - self(point - steps).by_point) / (2 * step)
        return (rows + rows.T) / 2

    def pulled_back(self, point: np.ndarray, by_input: np.ndarray) -> tuple[dict[str, float], Space]:
        """The derivatives by each variable's own normal score, and by every number that defines the space."""
        return _pull_back(self.evaluator.inputs)(self._space, point, by_input)

    def _composed(self, point: jax.Array, space: Space) -> jax.Array:
        return self.evaluator.apply(space.from_normal(point))[self.output]

    def _choose_mode(self) -> Any:
        """Reverse mode; forward for a model with a `while_loop`; None for one with a callback or no JAX at all."""
        evaluator = self.evaluator
        if self._function.built_in:
            return jax.grad
        for mode in (jax.grad, jax.jacfwd) if evaluator.traceable else ():
            slope = mode(_of_vector(self._function, evaluator.inputs, self.output, ()), has_aux=True)
            try:
                key = Program(slope, np.ones(len(evaluator.inputs))).key
            except Exception:
                continue
            # A derivative rule of the user's own may change while the function stays as it was.
            self._function = replace(self._function, key=self._function.key + key)
            return mode
        return None

    def _batch(self, points: np.ndarray, wanted: int) -> tuple[Any, ...]:
        used = min(wanted, len(points))
        inputs, jacobian = at_each(_mapping(self.evaluator.inputs), self._space, points)
        if self._kernel:
            self.calls += used
            by_input, outputs = jax.tree.map(np.asarray, self._kernel(inputs))
        else:
            inputs, jacobian = inputs[:used], jacobian[:used]
            by_input, outputs = self._differences(inputs, steps := self.step * np.linalg.norm(jacobian, axis=2))
            for factor in _RETRIES:
                if (lost := np.isnan(by_input) & (steps > 0) & np.isfinite(outputs[self.output])[:, None]).any():
                    by_input = np.where(lost, self._differences(inputs, factor * steps * lost)[0], by_input)
        # A fixed input may have no finite slope, as √x has none at 0, and must not spoil the others'.
        moving = np.where(jacobian.any(axis=2), by_input, 0.0)
        return inputs, outputs, np.einsum("pi,pij->pj", moving, jacobian), by_input

    def _measured_noise(self) -> Noise:
        """Along a line that no input is square to; and along any input whose short step belies a long one.

        That is the sign of an input which the model, or its template, rounds.
        """
        dimensions = len(self.evaluator.study.space.names)
        direction = np.cos(1 + 2.4 * np.arange(dimensions)) + 1.2
        direction *= (-1.0) ** (np.arange(dimensions) // 2) / np.linalg.norm(direction)

        def at(points: np.ndarray) -> np.ndarray:
            self._count(len(points))
            return self.evaluator.at(points, [self.output], unit=False).numbers(self.output)

        def along(line: np.ndarray) -> Noise:
            return noise_of(lambda distances: at(np.outer(distances, line)), _STEP)

        def slopes(step: float) -> np.ndarray:
            return np.subtract(*np.split(at(step * np.vstack([axes, -axes])), 2)) / (2 * step)

        axes, found = np.eye(dimensions), [along(direction)]
        coarse = slopes(_COARSE)
        change = float(np.sqrt(np.nansum(coarse**2)))
        fine = slopes(Noise(found[0].sd, change).step(_STEP, central=True))
        found += [along(axis) for axis in axes[np.abs(fine - coarse) > 0.3 * np.abs(coarse) + 0.01 * change]]
        return Noise(max(x.sd for x in found), max(change, *(x.change for x in found)))

    def _count(self, calls: int) -> None:
        self.spend(calls)
        self.calls += calls

    def _differences(self, inputs: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        evaluator, moving = self.evaluator, np.flatnonzero(steps.any(axis=0))
        shifts = np.eye(inputs.shape[1])[moving][:, None, :] * steps
        rows = np.concatenate([inputs[None], inputs + shifts, inputs - shifts]).reshape(-1, inputs.shape[1])
        self._count(len(rows))
        evaluation = evaluator.evaluate(dict(zip(evaluator.inputs, rows.T, strict=True)), len(rows), [self.output])
        found = evaluation.outputs | {self.output: evaluation.numbers(self.output)}
        _, up, down = np.split(found[self.output].reshape(-1, len(inputs)), [1, 1 + len(moving)])
        by_input = np.full(inputs.shape, np.nan)
        with np.errstate(invalid="ignore", divide="ignore"):
            by_input[:, moving] = (up - down).T / (2 * steps[:, moving])
        return by_input, {name: x[: len(inputs)] for name, x in found.items()}


def compile_meanwhile(evaluator: Evaluator, outputs: Sequence[str]) -> Callable[[], Any]:
    """Starts to compile a built-in model's gradients on another thread. Returns the function that waits for that."""

    def compile_all() -> None:
        for output in outputs if evaluator.function.built_in else ():
            Differentiator(evaluator, output)(np.zeros((1, len(evaluator.study.space.names))))

    pool = ThreadPoolExecutor(1)
    wait = pool.submit(compile_all).exception  # Any error is raised again where the gradient is used.
    pool.shutdown(wait=False)
    return wait


def _of_vector(function: Keyed, inputs: tuple[str, ...], output: str, flags: tuple[str, ...]) -> Callable[..., Any]:
    def plain(vector: jax.Array) -> tuple[jax.Array, dict[str, jax.Array]]:
        found = function(**dict(zip(inputs, vector, strict=True)))
        beside = {name: jnp.asarray(found[name]) for name in (output, *flags) if name in found}
        return jnp.asarray(found[output], float), beside

    return plain


@lru_cache(maxsize=32)
def _kernel(
    function: Keyed, inputs: tuple[str, ...], output: str, flags: tuple[str, ...], mode: Any, vectors: bool
) -> Callable[..., Any]:
    one = mode(_of_vector(function, inputs, output, flags), has_aux=True)

    def alone(rows: jax.Array) -> Any:
        """A single point is traced and compiled far sooner than a batch of one."""
        return jax.tree.map(lambda x: x[None], one(rows[0]))

    both = jax.vmap(one) if vectors else alone
    return programs.kernel(both, function, mode.__name__, inputs, output, flags, vectors=vectors)


@lru_cache(maxsize=32)
def _mapping(inputs: tuple[str, ...]) -> Callable[..., Any]:
    def vector(point: jax.Array, space: Space) -> tuple[jax.Array, jax.Array]:
        values = space.from_normal(point)
        return (stacked := jnp.stack([values[name] for name in inputs])), stacked

    return lambda space, point: jax.jacfwd(vector, has_aux=True)(point, space)[::-1]


@lru_cache(maxsize=32)
def _pull_back(inputs: tuple[str, ...]) -> Callable[..., Any]:
    def pull(space: Space, point: jax.Array, by_input: jax.Array) -> Any:
        def linear(scores: dict[str, jax.Array], space: Space) -> jax.Array:
            values = space.resolve(lambda name, distribution: distribution.from_normal(scores[name]))
            return jnp.stack([values[name] for name in inputs]) @ by_input

        return jax.grad(linear, (0, 1), allow_int=True)(space.scores(point), space)

    return interpreted(pull)
