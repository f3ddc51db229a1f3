"""What a fitted study predicts of its own data at each draw: replicates, and each observation's log likelihood."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import linalg, stats

from ..distributions.base import Distribution
from ..studies.space import Alias, Space
from ..studies.study import Study
from .calibration import Calibration, Experiment, errors_of
from .left_out_tests import Predictor
from .observations import Observation
from .tested_output import TestedOutput

Values = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Predicted:
    """One set of data. `replicates` and `log_likelihood` have a row for each draw.

    The log likelihood has a term for each observation, unless `left_out` names groups of them, which are its units.
    `side` is 1 or −1 for an observation that is only a lower or an upper bound.
    """

    name: str
    observed: np.ndarray
    replicates: np.ndarray
    log_likelihood: np.ndarray
    left_out: Sequence[str] | None = None
    side: np.ndarray | None = None


@dataclass(frozen=True)
class Fitted:
    """The data behind a posterior, by name, and the `study` as it stood before them."""

    study: Study
    surveys: Mapping[str, Observation] = field(default_factory=dict)
    tested: Sequence[TestedOutput] = ()
    histories: Calibration | None = None

    def predict(self, values: Values, random: np.random.Generator) -> list[Predicted]:
        """At draws of everything uncertain."""
        count = len(next(iter(values.values())))
        fixed = {name: x for name, x in self.study.prior_medians.items() if name in self.study.parameters}
        fixed |= {name: x for name, x in self._nuisance.items() if isinstance(x, int | float)}
        values = {name: np.full(count, x, float) for name, x in fixed.items()} | dict(values)
        values |= {name: values[x.name] for name, x in self._nuisance.items() if isinstance(x, Alias)}
        found = [_of_survey(name, each, values, random) for name, each in self.surveys.items()]
        found += [_of_tests(each, values, random) for each in self.tested]
        return found + [_of_records(self.histories, each, values, random) for each in self._experiments]  # type: ignore[arg-type]

    def with_nuisance(self, parameters: Values, random: np.random.Generator) -> dict[str, np.ndarray]:
        """Prior draws of the parameters, joined by draws of the likelihoods' own unknowns."""
        count = len(next(iter(parameters.values())))
        found = dict(parameters)
        for name, prior in self._nuisance.items():
            if isinstance(prior, Distribution):
                found[name] = np.asarray(prior.from_normal(random.standard_normal(count)))
        for each in self._experiments:
            u = random.standard_normal((count, len(each.study.space.names)))
            given = {name: x for name, x in found.items() if name in each.study.space.order}
            own = jax.vmap(lambda u, given, space=each.study.space: _own_inputs(space, u, given))(u, given)
            found |= {f"{each.name}.{name}": np.asarray(own[name]) for name in each.own}
        return found

    @cached_property
    def _nuisance(self) -> dict[str, Any]:
        latent = {name: x for each in self.surveys.values() for name, x in each.latent.items()}
        return latent | (self.histories.error_priors() if self.histories else {})

    @property
    def _experiments(self) -> Iterator[Experiment]:
        return (each for each in (self.histories.experiments if self.histories else ()) if each.fitted)


def _own_inputs(space: Space, u: jax.Array, given: Mapping[str, jax.Array]) -> dict[str, Any]:
    scores = space.scores(u)
    return space.resolve(lambda name, x: given[name] if name in given else x.from_normal(scores[name]))


def _of_survey(name: str, observation: Observation, values: Values, random: np.random.Generator) -> Predicted:
    own, data = {key: values[key] for key in observation.needs}, observation.data
    terms = jax.lax.map(lambda one: observation.log_likelihood(one, jnp.asarray(data.observed)), own)
    made = [observation.simulate({key: x[i] for key, x in own.items()}, random) for i in range(len(terms))]
    return Predicted(name, data.observed, np.array(made, float), np.asarray(terms), side=getattr(data, "side", None))


def _of_tests(tested: TestedOutput, values: Values, random: np.random.Generator) -> Predicted:
    """A test's unknown inputs are taken from their distributions, as they are when it is left out."""
    own, measured = {name: values[name] for name in tested.parameters}, tested.measured
    found = {key: np.asarray(x) for key, x in Predictor(tested, 0).kernel(own).items()}
    made = []
    for i, (centre, sd) in enumerate(zip(found["centre"], found["sd"], strict=True)):
        terms = tested.terms({name: x[i] for name, x in own.items()})
        unknown = np.sqrt(np.maximum(sd**2 - terms["scatter"] ** 2, 0)) * random.standard_normal(len(sd))
        made.append(measured.simulate(centre + unknown, terms["scatter"], terms["shared"], random))
    groups = tested.group_names and list(dict.fromkeys(tested.group_names))
    return Predicted(f"{tested.output}.tests", measured.observed, np.array(made), found["terms"], groups, measured.side)


def _of_records(problem: Calibration, experiment: Experiment, values: Values, random: np.random.Generator) -> Predicted:
    """The interval means are not independent, so each has its density given all the others.

    That is the term which leave-one-out cross-validation needs (Bürkner, Gabry and Vehtari 2021).
    """
    parts = {output: problem.histories(experiment, output) for output in experiment.fitted}
    count = len(next(iter(values.values())))
    normals = {output: random.standard_normal((count, len(part.observed))) for output, part in parts.items()}

    def one(drawn: tuple[Mapping[str, jax.Array], Mapping[str, jax.Array]]) -> tuple[jax.Array, jax.Array]:
        made, terms = [], []
        for output, part in parts.items():
            mean, covariance = part.moments(experiment.history(drawn[0], output), errors_of(drawn[0], output))
            cholesky = jnp.linalg.cholesky(covariance)
            whitening = linalg.solve_triangular(cholesky, np.eye(len(mean)), lower=True)
            precision, pull = (whitening**2).sum(0), whitening.T @ (whitening @ (part.observed - mean))
            made.append(mean + cholesky @ drawn[1][output])
            terms.append(stats.norm.logpdf(pull / precision, 0, precision**-0.5))
        return jnp.concatenate(made), jnp.concatenate(terms)

    made, terms = jax.lax.map(one, (dict(values), normals))
    observed = np.concatenate([part.observed for part in parts.values()])
    return Predicted(f"{experiment.name}.readings", observed, np.asarray(made), np.asarray(terms))
