"""Bayesian updating: from a study and data to the same study with a posterior.

A posterior keeps the data behind it. A later update fits those again together with the new, so two updates in turn are
exactly one update on both.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..distributions.base import Distribution
from ..errors import Problems
from ..likelihoods.base import Data
from ..likelihoods.repeats import check_repeats
from ..likelihoods.stored import recorded, restored
from ..posteriors.fitting import fit_joints
from ..posteriors.posterior import Posterior, basis_of, merge, settled
from ..studies.study import Study
from . import diagnostics
from .observations import Observation, fit, independent_groups, learnable
from .predictive_checks import misfits
from .samplers import Draws, SamplerSettings

_OF_THE_DATA = ("count twice", "were left out")
"""Words of the warnings that only the first reading of some data can give, and that a later fit must keep."""


@dataclass(frozen=True)
class UpdatePlan:
    """What an update fits: `observations`, old and new, to the parameters in `groups`, from the knowledge of `base`."""

    study: Study
    base: Study
    data: tuple[Data, ...]
    observations: tuple[Observation, ...]
    groups: list[list[str]]
    warnings: list[str]

    @classmethod
    def of(cls, study: Study, data: Sequence[Data]) -> "UpdatePlan":
        """Refuses data that are impossible, or that the study has already counted."""
        study, problems, new, warnings = _refittable(study), Problems(), [], list[str]()
        earlier = study.posterior or Posterior((), {})
        base, old = before_its_data(study), [restored(entry) for entry in earlier.data]
        settled_data = [restored(entry) for entry in earlier.counted if "kind" in entry]
        together = _with_defaults([*old, *data], settled_data, warnings)
        old, data, known = together[: len(old)], together[len(old) :], [*earlier.counted, *earlier.data]
        for position, each in enumerate(data):
            with problems.about(each.label):
                new.append(Observation.of(base, each))
                stored = [x for x in known if _may_repeat(base, x.get("target", ""), each)]
                beside = [x for x in data[:position] if _may_repeat(base, x.target, each)]
                warnings += check_repeats(each, stored, beside, earlier.used)
            if new and new[-1].latent and any(x.form == each.form and x.target == each.target for x in settled_data):
                warnings.append(
                    f"{each.label} is not pooled with the earlier surveys, of which this study holds only the "
                    "posterior. To pool them all, add it to the study that they were fitted in."
                )
        problems.raise_any()
        touched = set(learnable(base, (each.target for each in data)))
        groups = independent_groups(base, ([each.target] for each in (*old, *data)))
        groups = [group for group in groups if touched & set(group)]
        names = {name for group in groups for name in group}
        again = [Observation.of(base, each) for each in old if names & set(learnable(base, [each.target]))]
        return cls(study, base, (*old, *data), (*again, *new), groups, warnings)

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
    fitted, poor = fit_joints(study, flat, plan.groups, draws.diagnostics.ess)
    joints, doubts = merge(earlier.joints, fitted), [*draws.diagnostics.warnings, *poor, *plan.warnings]
    doubts += diagnostics.conflicts(priors_of(plan.base, plan.names), flat)
    doubts += misfits(plan.base, plan.observations, draws, settings.seed)
    # A warning of the earlier fit stands, unless all of that has been fitted again and checked anew.
    anew = not earlier.start and len(joints) == len(fitted)
    inherited = [x for x in earlier.warnings if not anew or any(text in x for text in _OF_THE_DATA)]
    posterior = Posterior(
        joints,
        basis_of(study, joints, (each.target for each in plan.data)),
        tuple(map(recorded, plan.data)),
        earlier.start,
        earlier.used,
        tuple(dict.fromkeys((*inherited, *doubts))),
        earlier.counted,
        earlier.errors,
    )
    return FittedUpdate(replace(study, posterior=posterior), draws, list(posterior.warnings))


def before_its_data(study: Study) -> Study:
    """The study as it stood before the data that its posterior can fit again."""
    start = study.posterior.start if study.posterior is not None else ()
    return replace(
        study, parameters=study.priors, posterior=Posterior(start, basis_of(study, start)) if start else None
    )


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


def _with_defaults(data: Sequence[Data], counted: Sequence[Data], warnings: list[str]) -> list[Data]:
    found = []
    for each in data:
        others = [x for x in (*data, *counted) if x is not each and (x.form, x.target) == (each.form, each.target)]
        resolved, doubts = each.among(others)
        found.append(resolved)
        warnings += doubts
    return found


def _may_repeat(study: Study, target: str, data: Data) -> bool:
    """Whether data on `target` bear on the same parameters, or observed something that this study has no name for."""
    if target not in study.inputs and target not in study.parameters:
        return True
    return bool(set(learnable(study, [target])) & set(learnable(study, [data.target])))
