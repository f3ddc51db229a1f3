"""Data tied to the parameters of a study, and the PyMC model of both."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from ..distributions.base import Distribution
from ..errors import InputError, unknown
from ..likelihoods.base import Data
from ..studies.checks import references
from ..studies.space import Space
from ..studies.study import Study
from . import bridge, compat
from .samplers import Draws, SamplerSettings, draw

if TYPE_CHECKING:
    import pymc


@dataclass(frozen=True)
class Observation:
    """Data, with what they observe in a study: a distribution that uses parameters, or the name of a parameter."""

    data: Data
    entry: Distribution | str
    latent: dict[str, Distribution]

    @classmethod
    def of(cls, study: Study, data: Data) -> "Observation":
        """Refuses data that are impossible, or that have nothing to teach the study."""
        everything, name = {**study.priors, **study.inputs}, data.target
        if name not in everything:
            raise InputError(unknown("input or parameter", name, everything))
        while isinstance(everything[name], str):
            name = everything[name]
        varies = name in study.inputs
        if not learnable(study, [name]):
            raise InputError(
                f'{name} has nothing to learn; give it an uncertain parameter, as in mean = "{name}_mean", with a '
                "distribution for that under [parameters]"
                if varies
                else f"{name} is a fixed number; give it a prior distribution under [parameters]"
            )
        typical = everything[name].bind(study.prior_medians)
        low, high = _ends(study, everything[name])
        least, most = study.declared.input(data.target).limits
        if faults := data.faults(typical, (max(low, least), min(high, most)), varies):
            raise InputError(*faults)
        return cls(data, everything[name] if varies else name, data.latent(typical, varies))

    @property
    def needs(self) -> tuple[str, ...]:
        return (*references(self.entry), *self.latent)

    def log_likelihood(self, values: Mapping[str, Any], observed: Any) -> jax.Array:
        return self.data.log_likelihood(self._observes(values), observed, values)

    def simulate(self, values: Mapping[str, Any], random: np.random.Generator) -> np.ndarray:
        return self.data.simulate(self._observes(values), values, random)

    def completed(self, values: Mapping[str, Any], random: np.random.Generator) -> np.ndarray:
        return self.data.completed(self._observes(values), random)

    def _observes(self, values: Mapping[str, Any]) -> Any:
        return values[self.entry] if isinstance(self.entry, str) else self.entry.bind(values)


def learnable(study: Study, names: Iterable[str]) -> list[str]:
    """The uncertain parameters that these inputs or parameters are tied to.

    A correlation between inputs is no such tie, since it leaves the distribution of each as it is.
    """
    behind = (x for name in names for x in (references(study.inputs[name]) if name in study.inputs else [name]))
    return list(study.space_of(behind).names)


def independent_groups(study: Study, links: Iterable[Iterable[str]]) -> list[list[str]]:
    """The uncertain parameters behind the links, in groups that no prior and no link joins."""
    groups: list[set[str]] = []
    for link in links:
        joined = set(learnable(study, link))
        groups = [g for g in groups if not g & joined] + [joined.union(*(g for g in groups if g & joined))]
    return [[name for name in study.parameters if name in group] for group in groups if group]


def model_of(study: Study, observations: Sequence[Observation]) -> "pymc.Model":
    """The parameters that the data bear on, and their likelihoods. The study's own model is not needed."""
    with compat.quiet():
        import pymc

        with pymc.Model() as model:
            observe_all(observations, bridge.add_priors(study.space_of(used_by(observations))))
    return model


def used_by(observations: Sequence[Observation]) -> list[str]:
    return [name for each in observations for name in references(each.entry)]


def observe_all(observations: Sequence[Observation], values: Mapping[str, Any]) -> None:
    """Add the variables data_1, data_2 and so on to the model in context, which has these parameters."""
    latent: dict[str, Distribution] = {}
    for name, prior in (item for each in observations for item in each.latent.items()):
        if latent.setdefault(name, prior) != prior:
            raise InputError(f"the pooled surveys behind {name} must all have the same between_sd")
    values = bridge.add_priors(Space(tuple(latent), tuple(latent), latent), values)
    for number, each in enumerate(observations, 1):
        given = {name: values[name] for name in each.needs}
        bridge.observe(f"data_{number}", each.data.observed, given, each.log_likelihood, each.simulate)


def has_jumps(observations: Sequence[Observation]) -> bool:
    return any(isinstance(each.entry, Distribution) and bridge.moving_ends(each.entry) for each in observations)


def fit(study: Study, observations: Sequence[Observation], settings: SamplerSettings) -> Draws:
    return draw(model_of(study, observations), settings, jumps=has_jumps(observations))


def needed_draws(study: Study, observation: Observation, draws: Draws) -> dict[str, np.ndarray]:
    flat = draws.flat()
    count = len(next(iter(flat.values())))
    return {
        name: flat[name] if name in flat else np.full(count, study.prior_medians[name]) for name in observation.needs
    }


def _ends(study: Study, entry: Distribution) -> tuple[float, float]:
    """The least and greatest values that the entry can take, whatever its parameters turn out to be."""
    if not bridge.moving_ends(entry):
        return entry.bind(study.prior_medians).support()
    ranges = []
    for name in entry.references:
        prior = study.priors[name]
        ranges.append(_ends(study, prior) if isinstance(prior, Distribution) else (study.prior_medians[name],))
    corners = product(*(np.clip(ends, -1e100, 1e100) for ends in ranges))
    lows, highs = zip(
        *(entry.bind(dict(zip(entry.references, x, strict=True))).support() for x in corners), strict=True
    )
    return -np.inf if min(lows) < -1e90 else min(lows), np.inf if max(highs) > 1e90 else max(highs)
