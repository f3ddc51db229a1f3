"""Samples a PyMC model on JAX: by nutpie's NUTS, in threads so that nothing is forked, or by SMC."""

import copy
import json
import math
import re
import time
import timeit
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np

from ..errors import InputError, unknown, whole_number
from ..execution.compiler import compiled, compiled_for_chains, use_disk_cache
from ..execution.tracing import Reused
from ..execution.workers import cores
from ..interrupts import heeded
from . import compat
from .diagnostics import Diagnostics, SamplingWarning, diagnose
from .starts import Starts

if TYPE_CHECKING:
    import pymc

METHODS = ("auto", "nuts", "smc")
_BATCH = 250
_MOST_AS_INPUTS = 1000
_CHEAP = 8e-5  # s for one gradient
_FACTORISES = re.compile(rf"\[{_BATCH},[\d,]+\] = (cholesky|triangular_solve|lu|qr|eigh|svd)\b")


@dataclass(frozen=True)
class SamplerSettings:
    """`draws` and `tune` are for each chain. "auto" is NUTS, or SMC where the density jumps or the chains disagree."""

    draws: int = 1000
    tune: int = 500
    chains: int = 4
    seed: int = 0
    method: str = "auto"
    target_accept: float = 0.85

    def __post_init__(self) -> None:
        for name, least in (("draws", 100), ("tune", 50), ("chains", 2), ("seed", 0)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        if self.method not in METHODS:
            raise InputError(unknown("sampler", self.method, METHODS))
        if not 0 < self.target_accept < 1:
            raise InputError(f"target_accept must lie between 0 and 1, not {self.target_accept}")

    def as_flags(self) -> dict[str, Any]:
        return {"draws": self.draws, "chains": self.chains, "sampler": self.method, "target_accept": self.target_accept}


@dataclass(frozen=True)
class Draws:
    """Each variable's draws and the sampler's statistics, as arrays of (chain, draw, ...)."""

    values: dict[str, np.ndarray]
    statistics: dict[str, np.ndarray]
    diagnostics: Diagnostics

    def flat(self) -> dict[str, np.ndarray]:
        return {name: x.reshape(-1, *x.shape[2:]) for name, x in self.values.items()}


def sample(
    model: "pymc.Model",
    draws: int = 1000,
    *,
    tune: int = 500,
    chains: int = 4,
    seed: int = 0,
    method: str = "auto",
    target_accept: float = 0.85,
) -> Any:
    """The posterior of a PyMC model, as ordinary ArviZ data.

    `method` is "nuts", "smc" for a likelihood that jumps or has several modes, or "auto": NUTS, then a longer run if
    that falls short, or SMC if its chains disagree. A poor R-hat, too few effective samples or any divergence gives a
    `SamplingWarning` that says what to try.
    """
    found = draw(model, SamplerSettings(draws, tune, chains, seed, method, target_accept))
    with compat.quiet():
        observed = {x.name: model.rvs_to_values[x].eval(mode="FAST_COMPILE") for x in model.observed_RVs}
        groups = {"posterior": found.values, "sample_stats": found.statistics, "observed_data": observed}
        coords = {name: list(labels) for name, labels in model.coords.items() if labels is not None}
        data = compat.as_arviz(groups, {name: list(x) for name, x in model.named_vars_to_dims.items()}, coords)
    data.posterior.attrs |= {"sampler": found.diagnostics.sampler, "warnings": " ".join(found.diagnostics.warnings)}
    data.posterior.attrs["fireuq_warnings"] = json.dumps(found.diagnostics.warnings)
    for warning in found.diagnostics.warnings:
        warnings.warn(warning, SamplingWarning, stacklevel=2)
    return data


def draw(model: "pymc.Model", settings: SamplerSettings, *, jumps: bool = False) -> Draws:
    """Sample and diagnose. `jumps` says that the likelihood is known to be discontinuous."""
    return draw_from(log_density(model, settings.seed), settings, jumps=jumps)


def log_density(model: "pymc.Model", seed: int) -> "LogDensity":
    use_disk_cache()
    with heeded(), compat.quiet():
        return LogDensity(model, seed)


def draw_from(target: "LogDensity", settings: SamplerSettings, *, jumps: bool = False) -> Draws:
    with heeded(), compat.quiet():
        jumps |= any(getattr(variable.tag, "jumps", False) for variable in target.model.deterministics)
        if settings.method == "smc" or (settings.method == "auto" and jumps):
            return target.run(settings, "smc")
        first = target.run(settings, "nuts")
        if settings.method == "nuts" or not first.diagnostics.warnings:
            return first
        if first.diagnostics.max_rhat > 1.1 or first.diagnostics.missed_mode:
            second, note = target.run(settings, "smc"), "NUTS met several modes or jumps, so SMC was used instead."
        elif first.diagnostics.max_rhat < 1.03 and not first.diagnostics.divergences:
            more = settings.draws * (2 if first.diagnostics.min_ess < 220 else 1)
            second = target.run(replace(settings, draws=more, seed=settings.seed + 2**20), "nuts", first)
            note = "A first run fell short, so more draws were added."
        else:
            accept = max(settings.target_accept, 0.97 if first.diagnostics.divergences else 0)
            longer = 3 if first.diagnostics.min_ess < 200 else 2 if first.diagnostics.short else 1
            again = replace(settings, draws=longer * settings.draws, tune=2 * settings.tune, target_accept=accept)
            second, note = target.run(again, "nuts"), "A first run fell short, so a more careful one was made."
        spent = first.diagnostics.seconds + second.diagnostics.seconds
        return replace(second, diagnostics=replace(second.diagnostics, note=note, seconds=spent))


class LogDensity:
    """A model's log density as a JAX function of one unconstrained vector."""

    def __init__(self, model: "pymc.Model", seed: int) -> None:
        from pymc.initial_point import make_initial_point_fn
        from pymc.sampling.jax import get_jaxified_graph

        if not model.free_RVs or model.discrete_value_vars:
            raise InputError(
                "the model needs uncertain variables, all of them continuous; sum a discrete PyMC variable out, or "
                "make it a discrete parameter of the study"
            )
        self.model, self.seed = model, seed
        self._start = make_initial_point_fn(model=model, default_strategy="prior", return_transformed=True)
        example = self._start(seed)
        self._shapes = {variable.name: np.shape(example[variable.name]) for variable in model.value_vars}
        self._names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
        shown = model.replace_rvs_by_values([model[name] for name in self._names])
        graph, inputs, self._data = _with_data_as_inputs(model)
        self._logp = get_jaxified_graph([*model.value_vars, *inputs], [graph])
        self._shown = get_jaxified_graph(model.value_vars, shown)
        self._gradient = _gradient_of(self._given)
        self._densities = _batched(self._given)
        self._values = _batched(lambda x: self._shown(*self._split(x)))

    def log_density(self, x: jax.Array) -> jax.Array:
        return self._given(x, *self._data)

    def run(self, settings: SamplerSettings, sampler: str, earlier: Draws | None = None) -> Draws:
        """Draws, which follow on from the `earlier` ones if given."""
        started = time.perf_counter()
        points, statistics = self._nuts(settings) if sampler == "nuts" else self._smc(settings)
        seconds = time.perf_counter() - started
        found = self._values(points.reshape(-1, points.shape[-1]))
        values = {name: x.reshape(*points.shape[:2], *x.shape[1:]) for name, x in zip(self._names, found, strict=True)}
        if earlier is not None:
            values = {name: np.concatenate([earlier.values[name], x], axis=1) for name, x in values.items()}
            statistics = {name: np.hstack([earlier.statistics[name], x]) for name, x in statistics.items()}
        free = {variable.name: values[variable.name] for variable in self.model.free_RVs}
        missed = sampler == "nuts" and self._starts.missed_by(points.reshape(-1, points.shape[-1]))
        return Draws(values, statistics, replace(diagnose(free, statistics, sampler, seconds), missed_mode=missed))

    def without(self, terms: Callable[[Mapping[str, Any]], jax.Array]) -> Callable[[int], "LogDensity"]:
        """For NUTS alone: the density less any one of the `terms`, a function of the variables. It compiles once."""

        def reduced(x: jax.Array, index: jax.Array) -> jax.Array:
            return self.log_density(x) - terms(dict(zip(self._names, self._shown(*self._split(x)), strict=True)))[index]

        gradient = _gradient_of(reduced)

        def less(index: int) -> LogDensity:
            other = copy.copy(self)
            other._gradient, other._data = gradient, [jnp.asarray(index)]
            return other

        return less

    def _given(self, x: jax.Array, *data: jax.Array) -> jax.Array:
        return self._logp(*self._split(x), *data)[0]

    def _split(self, x: jax.Array) -> list[jax.Array]:
        edges = np.cumsum([0, *map(math.prod, self._shapes.values())])
        return [x[a:b].reshape(shape) for a, b, shape in zip(edges, edges[1:], self._shapes.values(), strict=False)]

    def _prior(self, count: int) -> np.ndarray:
        points = map(self._start, np.random.default_rng(self.seed).integers(2**30, size=count).tolist())
        found = np.array([np.concatenate([np.ravel(point[name]) for name in self._shapes]) for point in points])
        return found[np.isfinite(found).all(1)]

    def _density(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        both = np.asarray(self._gradient(x, *self._data))
        return float(both[0]), both[1:]

    @cached_property
    def _starts(self) -> Starts:
        return Starts.of(self._density, self._prior)

    @cached_property
    def _threads(self) -> int:
        """How many chains may run at once, which has no effect on their draws.

        Threads that take turns at Python for a cheap density are slower than one alone. For a dearer one, XLA hands
        work to threads of its own, and a second chain on each core fills the waits. What a density calls back may not
        be safe on several threads.
        """
        seconds = min(timeit.repeat(partial(self._density, self._starts.points[0]), number=1, repeat=8))
        return 2 * cores() if cores() > 1 and seconds > _CHEAP and not self._gradient.calls_back else 1

    def _nuts(self, settings: SamplerSettings) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

        points = self._starts.points

        def start(seed: int) -> np.ndarray:
            return np.random.default_rng(seed).choice(points)

        size = points.shape[1]
        model = from_pyfunc(
            size,
            lambda: self._density,
            lambda *_: lambda x: {"x": np.array(x)},
            [np.dtype("float64")],
            [(size,)],
            ["x"],
            make_initial_point_fn=start,
        )
        sampler = nutpie.sample(
            model,
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=min(settings.chains, self._threads),
            seed=settings.seed + 1,
            target_accept=settings.target_accept,
            save_warmup=False,
            progress_bar=False,
            blocking=False,  # Its own wait answers Ctrl-C with the draws so far, as if they were all.
            **compat.low_rank_adaptation(),
        )
        try:
            trace = sampler.wait()
        except BaseException:
            with suppress(Exception):
                sampler.cancel()
            raise
        kept = ("diverging", "energy", "n_steps", "step_size")
        return np.asarray(trace.posterior["x"]), {name: np.asarray(trace.sample_stats[name]) for name in kept}

    def _smc(self, settings: SamplerSettings) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        from .smc import temper

        prior, count = self._prior(300), 2 * _BATCH * -(-settings.draws // (2 * _BATCH))
        seeds = np.random.default_rng(settings.seed).spawn(settings.chains)
        runs = (temper(lambda x: self._densities(x, *self._data), prior, count, random) for random in seeds)
        return np.stack([points[: settings.draws] for points in runs]), {}


def _with_data_as_inputs(model: "pymc.Model") -> tuple[Any, list[Any], list[jax.Array]]:
    """The log density's graph, its inputs for the observations, and their values. Other values then compile nothing.

    Many observations stay constants, so that XLA does only once the work that they alone determine.
    """
    from pytensor.graph import clone_replace

    values = (model.rvs_to_values[x] for x in model.observed_RVs if getattr(x.tag, "from_jax", False))
    inputs = {x: x.type() for x in values if np.size(getattr(x, "data", ())) in range(1, _MOST_AS_INPUTS + 1)}
    return clone_replace(model.logp(), inputs), list(inputs.values()), [jax.device_put(x.data) for x in inputs]


def _gradient_of(density: Callable[..., jax.Array]) -> Reused:
    """The density, followed by its slopes in its first argument."""
    return Reused(compiled_for_chains(lambda *arguments: jnp.append(*jax.value_and_grad(density)(*arguments))))


def _batched(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function at each row of its first argument, in calls of one shape."""

    @Reused
    @partial(compiled, short=True)
    def kernel(points: jax.Array, *shared: jax.Array) -> Any:
        def one(x: jax.Array) -> Any:
            return function(x, *shared)

        # As in `histories`, batched factorisations can deadlock, so a model that has some takes its rows in turn.
        together = jax.jit(jax.vmap(one))
        return jax.lax.map(one, points) if _FACTORISES.search(str(together.trace(points).jaxpr)) else together(points)

    def run(points: np.ndarray, *shared: jax.Array) -> Any:
        padded = np.resize(points, (-(-len(points) // _BATCH), _BATCH, points.shape[1]))
        return jax.tree.map(lambda *parts: np.concatenate(parts)[: len(points)], *(kernel(x, *shared) for x in padded))

    return run
