"""Bayesian updating: from a study and data to the same study with a posterior.

A posterior keeps the data behind it. A later update fits those again together with the new, so two updates in turn are
exactly one update on both.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..distributions.base import Distribution
from ..errors import Problems
from ..likelihoods.base import Data
from ..likelihoods.stored import recorded, refuse_repeat, restored
from ..posteriors.fitting import fit_joints
from ..posteriors.posterior import Posterior, basis_of, merge, settled
from ..studies.study import Study
from . import diagnostics
from .observations import Observation, fit, independent_groups, learnable
from .predictive_checks import misfits
from .samplers import Draws, SamplerSettings


@dataclass(frozen=True)
class UpdatePlan:
    """What an update fits: `observations`, old and new, to the parameters in `groups`, from the knowledge of `base`."""

    study: Study
    base: Study
    data: tuple[Data, ...]
    observations: tuple[Observation, ...]
    groups: list[list[str]]

    @classmethod
    def of(cls, study: Study, data: Sequence[Data]) -> "UpdatePlan":
        """Refuses data that are impossible, or that the study has already counted."""
        study, problems, new = _refittable(study), Problems(), []
        earlier = study.posterior or Posterior((), {})
        start = Posterior(earlier.start, basis_of(study, earlier.start)) if earlier.start else None
        base, old = replace(study, posterior=start), [restored(entry) for entry in earlier.data]
        for position, each in enumerate(data):
            with problems.about(each.label):
                new.append(Observation.of(base, each))
                refuse_repeat(each, [*old, *data[:position]], earlier.used)
        problems.raise_any()
        touched = set(learnable(base, (each.target for each in data)))
        groups = independent_groups(base, ([each.target] for each in (*old, *data)))
        groups = [group for group in groups if touched & set(group)]
        names = {name for group in groups for name in group}
        again = [Observation.of(base, each) for each in old if names & set(learnable(base, [each.target]))]
        return cls(study, base, (*old, *data), (*again, *new), groups)

    @property
    def names(self) -> list[str]:
        return [name for name in self.study.parameters if any(name in group for group in self.groups)]


@dataclass(frozen=True)
class FittedUpdate:
    """The study with its posterior, the draws behind that, and reasons for doubt."""

    study: Study
    draws: Draws
    warnings: list[str]


def fit_update(plan: UpdatePlan, settings: SamplerSettings) -> FittedUpdate:
    study, earlier = plan.study, plan.study.posterior or Posterior((), {})
    draws = fit(plan.base, plan.observations, settings)
    flat = draws.flat()
    fitted, poor = fit_joints(study, flat, plan.groups)
    joints, doubts = merge(earlier.joints, fitted), [*draws.diagnostics.warnings, *poor]
    inherited = earlier.warnings if earlier.start or len(joints) > len(fitted) else ()
    posterior = Posterior(
        joints,
        basis_of(study, joints, (each.target for each in plan.data)),
        tuple(map(recorded, plan.data)),
        earlier.start,
        earlier.used,
        tuple(dict.fromkeys((*inherited, *doubts))),
    )
    far = diagnostics.conflicts(priors_of(study, plan.names), flat)
    far += misfits(plan.base, plan.observations, draws, settings.seed)
    return FittedUpdate(replace(study, posterior=posterior), draws, [*posterior.warnings, *far])


def priors_of(study: Study, names: Sequence[str]) -> dict[str, Distribution]:
    """What the study now believes of each of these parameters."""
    entries = study.space_of(names).entries
    return {name: entries[name] for name in names}


def _refittable(study: Study) -> Study:
    """If an observed input has since changed, its data cannot be fitted again, and the posterior stands as it is."""
    earlier = study.posterior
    if earlier is None or not earlier.data:
        return study
    targets = [entry["target"] for entry in earlier.data]
    present = all(name in study.inputs or name in study.parameters for name in targets)
    if present and basis_of(study, earlier.joints, targets) == earlier.basis:
        return study
    return settled(study, (), ())
