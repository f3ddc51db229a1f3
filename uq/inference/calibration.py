"""Fits a study's parameters to the histories measured in several tests, and predicts others.

The parameters are shared by all tests. An input that has a distribution takes a value of its own in each.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from ..distributions.base import Distribution
from ..distributions.bounded import Beta
from ..distributions.unbounded import Lognormal
from ..errors import InputError
from ..execution.compiler import compiled
from ..likelihoods.histories import Errors, Histories, any_channel
from ..studies.space import Alias, Space
from ..studies.study import Study
from . import bridge, observations

Channels = dict[str, dict[str, np.ndarray]]
"""For each output, each channel's readings, with NaN where there is none."""

BAND = 0.9
_FAR_OFF = 0.15  # of the readings' range
CARRIED = {"discrepancy": "scatter", "growth": "growth"}
"""The `Errors` that are the model's own, and their names in a study's model error."""

_DRAWS, _REPEATS, _MOST_TIMES = 400, 10, 300


@dataclass(frozen=True)
class Experiment:
    """One test. `study` has its inputs, which `run` turns into histories on `grid`. The readings are at `times`."""

    name: str
    study: Study
    run: Callable[[Mapping[str, Any]], Mapping[str, jax.Array]]
    grid: np.ndarray
    times: np.ndarray
    fitted: Channels
    predicted: Channels

    @property
    def own(self) -> list[str]:
        """The inputs that take a value of their own in this test."""
        return [name for name in self.study.space.names if name in self.study.inputs]

    def history(self, values: Mapping[str, Any], output: str) -> jax.Array:
        """At the `values` of the parameters and of this test's own inputs. Impossible inputs give NaN."""
        inputs = self.study.space.resolve(lambda name, _: values[f"{self.name}.{name}" if name in self.own else name])
        inputs = {name: inputs[name] for name in self.study.inputs}
        return self.run(inputs)[output] + jnp.where(self.study.possible(inputs), 0.0, jnp.nan)


@dataclass(frozen=True)
class Calibration:
    """`given` replaces the priors of the `Errors`, by output and by name, with numbers or distributions.

    The study's model error in a history takes the place of its `discrepancy` and `growth`.
    """

    study: Study
    experiments: Sequence[Experiment]
    kernel: str = "gp"
    intervals: int = 20
    given: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.outputs:
            raise InputError('no test has a channel to fit; name one, as in fit = { OUTPUT = "COLUMN" }')
        if unfitted := {name for each in self.experiments for name in (*each.predicted, *self.given)} - {*self.outputs}:
            raise InputError(f"no test fits {', '.join(sorted(unfitted))}, so the model's error in it is unknown")

    @property
    def outputs(self) -> list[str]:
        return list(dict.fromkeys(output for each in self.experiments for output in each.fitted))

    @property
    def names(self) -> list[str]:
        """The parameters that the fitted tests bear on."""
        used = {
            x for each in self.experiments if each.fitted for x in observations.learnable(each.study, each.study.inputs)
        }
        return [name for name in self.study.parameters if name in used]

    def error_priors(self) -> dict[str, Any]:
        """Broad priors, to the scale of the readings. The noise is about their roughness from one to the next."""
        found: dict[str, Any] = {}
        for output in self.outputs:
            records = [(x.times, y) for x in self.experiments for y in x.fitted.get(output, {}).values()]
            records = [(times[~np.isnan(y)], y[~np.isnan(y)]) for times, y in records]
            size = float(np.median([np.ptp(y) for _, y in records])) or 1.0
            rough = np.median(np.abs(np.concatenate([np.diff(y, 2) for _, y in records]))) / (0.6745 * math.sqrt(6))
            early = self._early_errors[output]
            priors = Errors(
                noise=Lognormal(mu=math.log(max(rough, 3e-4 * size)), sigma=0.4),
                # No sensor is truer than this floor, which also spares the sampler a funnel when the model is perfect.
                discrepancy=Lognormal(
                    mu=math.log(early if early > _FAR_OFF * size else 0.004 * size), sigma=1.3, shift=0.003 * size
                ),
                growth=Lognormal(mu=math.log(0.06**2 * size), sigma=2.2),
                correlation_time=Lognormal(mu=math.log(np.median([np.ptp(t) for t, _ in records]) / 3), sigma=0.8),
                common=Beta(alpha=2, beta=2),
            )
            chosen = priors._asdict() | dict(self.given.get(output, {}))
            stated = self.study.model_error[output].terms if output in self.study.model_error else {}
            for key, term in ((key, stated[term]) for key, term in CARRIED.items() if term in stated):
                term = (
                    term
                    if term not in self.study.priors or observations.learnable(self.study, [term])
                    else self.study.prior_medians[term]
                )
                chosen[key] = Alias(term) if isinstance(term, str) else term
            found |= {f"{output}.{key}": x for key, x in chosen.items()}
        return found

    @cached_property
    def _early_errors(self) -> dict[str, float]:
        """For each output, the rms error of the uncalibrated model over the first tenth of the records.

        If that is large, a prior that expects a small `discrepancy` gives the posterior a second mode, where `growth`
        stands in for it.
        """
        gaps: dict[str, list[np.ndarray]] = {output: [] for output in self.outputs}
        for each in (each for each in self.experiments if each.fitted):
            first = each.times <= each.times[0] + np.ptp(each.times) / 10
            found = compiled(partial(each.run, each.study.prior_medians), vectors=False)()
            for output, channels in each.fitted.items():
                gaps[output] += [
                    (y - np.interp(each.times, each.grid, found[output]))[first] for y in channels.values()
                ]
        squares = {output: np.ma.masked_invalid(np.concatenate(x)) ** 2 for output, x in gaps.items()}
        return {output: math.sqrt(x.mean()) if x.count() else 0.0 for output, x in squares.items()}

    def histories(self, experiment: Experiment, output: str) -> Histories:
        channels = np.array(list(experiment.fitted[output].values()))
        return Histories.of(experiment.times, channels, experiment.grid, self.intervals, self.kernel)

    def observe(self, shared: Mapping[str, Any]) -> None:
        """To the model in context, add NAME.readings for each fitted test: its channels' means over the intervals."""
        errors = self.error_priors()
        shared = bridge.add_priors(Space((), tuple(errors), errors), shared)
        for each in (each for each in self.experiments if each.fitted):
            values = bridge.add_priors(each.study.space, shared, f"{each.name}.")
            given = {name: shared[name] for name in (*self.names, *errors)}
            given |= {f"{each.name}.{name}": values[name] for name in each.own}
            parts = {output: self.histories(each, output) for output in each.fitted}
            observed = np.concatenate([part.observed for part in parts.values()])
            functions = partial(_log_likelihood, each, parts), partial(_simulate, each, parts)
            bridge.observe(f"{each.name}.readings", observed, given, *functions)

    def bands(self, experiment: Experiment, draws: Mapping[str, np.ndarray], after: Study, seed: int) -> dict[Any, Any]:
        """For each output and for "fit" or "predict": rows of times, and the band's low edge, median and high edge.

        A test that was not fitted takes its own inputs from their distributions, and its parameters from `after`.
        """
        random, count = np.random.default_rng(seed), len(next(iter(draws.values())))
        rows = random.permutation(count)[np.arange(_DRAWS) % count]
        values = {
            name: np.full(_DRAWS, x)
            for name, x in self.error_priors().items()
            if not isinstance(x, Distribution | Alias)
        }
        values |= {name: x[rows] for name, x in draws.items()}
        times = experiment.times[np.unique(np.linspace(0, len(experiment.times) - 1, _MOST_TIMES).astype(int))]
        learnt = after.space_of(
            name for name in experiment.study.space.order if name in after.parameters and name not in draws
        )
        space = experiment.study.space

        def moments(values: dict[str, Any], u: jax.Array, v: jax.Array) -> dict[Any, Any]:
            values, scores = learnt.from_normal(u) | values, space.scores(v)
            for name in experiment.own if not experiment.fitted else ():
                values[f"{experiment.name}.{name}"] = space.entries[name].bind(values).from_normal(scores[name])
            found = {}
            for role, channels in (("fit", experiment.fitted), ("predict", experiment.predicted)):
                for output in channels:
                    history, errors = experiment.history(values, output), errors_of(values, output)
                    if role == "predict" and output in experiment.fitted:
                        found[output, role] = self.histories(experiment, output).another_channel(times, history, errors)
                    else:
                        found[output, role] = any_channel(times, experiment.grid, history, errors)
            return found

        normals = (random.standard_normal((_DRAWS, len(each.names))) for each in (learnt, space))
        z = special.ndtri((random.permutation(_DRAWS * _REPEATS) + 0.5) / (_DRAWS * _REPEATS)).reshape(_REPEATS, -1, 1)
        found = {}
        for key, (mean, sd) in compiled(jax.vmap(moments), short=True)(values, *normals).items():
            readings = (np.asarray(mean) + np.asarray(sd) * z).reshape(-1, len(times))
            if (lost := np.isnan(readings).any(1)).mean() > 0.01:
                raise InputError(
                    f"test {experiment.name}: the model gives NaN for {key[0]} in {lost.mean():.0%} of the draws; "
                    "narrow the distributions of its inputs"
                )
            found[key] = np.vstack([times, np.quantile(readings[~lost], [(1 - BAND) / 2, 0.5, (1 + BAND) / 2], axis=0)])
        return found


def errors_of(values: Mapping[str, Any], output: str) -> Errors:
    return Errors(*(values[f"{output}.{key}"] for key in Errors._fields))


def _log_likelihood(
    experiment: Experiment, parts: Mapping[str, Histories], values: Mapping[str, Any], observed: jax.Array
) -> jax.Array:
    terms, start = [], 0
    for output, part in parts.items():
        own = observed[start : (start := start + len(part.observed))]
        terms.append(part.log_likelihood(own, experiment.history(values, output), errors_of(values, output)))
    return jnp.concatenate(terms)


def _simulate(
    experiment: Experiment, parts: Mapping[str, Histories], values: Mapping[str, Any], random: np.random.Generator
) -> np.ndarray:
    histories = {output: np.asarray(experiment.history(values, output)) for output in parts}
    return np.concatenate([x.simulate(histories[key], errors_of(values, key), random) for key, x in parts.items()])
