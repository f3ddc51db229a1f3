"""Joins calibrated studies into one, whose model is a weighted mixture of theirs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ....uq.distributions.base import Distribution
from ....uq.distributions.listed import Discrete
from ....uq.errors import InputError
from ....uq.posteriors.posterior import Joint, Posterior, basis_of
from ....uq.runs.runner import has_program
from ....uq.studies.model_error import TERMS, ModelError
from ....uq.studies.study import Study
from ...studies.loading import EditableStudy
from ...studies.mixture import CHOICE, Member, Rival, mixture_of
from ...studies.writing import rebased


def mixed(studies: Mapping[str, Study], weights: Mapping[str, float]) -> Study:
    """What the rivals have in common keeps its name. Anything else of the rival NAME starts with NAME_."""
    first, names = next(iter(studies.values())), _names(studies)
    parameters, inputs, errors = (dict[str, Any]() for _ in range(3))
    correlation, members = dict[tuple[str, str], float](), []
    for rival, study in studies.items():
        ours = names[rival]
        parameters |= {ours[name]: _renamed(x, ours) for name, x in study.priors.items()}
        inputs |= {ours[name]: _renamed(x, ours) for name, x in study.own_inputs.items()}
        correlation |= {(ours[a], ours[b]): rho for (a, b), rho in study.correlation.items()}
        errors |= {f"{rival}_{name}": _error(x, ours) for name, x in study.model_error.items()}
        entry = {"name": rival, "model": study.declared.name, "options": dict(study.options)}
        entry |= {"inputs": {name: ours[name] for name in study.own_inputs}, "errors": list(study.model_error)}
        members.append(Member(Rival.parse(rebased(entry, study.folder, first.folder)), study.bare.declared))
    shares = [weights[rival] / sum(weights[x] for x in studies) for rival in studies]
    inputs[CHOICE] = Discrete(values=list(range(len(shares))), weights=shares) if len(shares) > 1 else 0.0
    sections = {key: table for key, table in first.sections.items() if key in ("run", "risk", "annual")}
    known = first.sections.get("sources", {})
    sections["sources"] = {key: text for key, text in known.items() if key in ("default", *inputs, *parameters)}
    sections["sources"][CHOICE] = f"Stacking weights of {', '.join(studies)}"
    sections["mixture"] = [member.rival.model_dump() for member in members]
    made = EditableStudy(
        mixture_of(members),
        inputs,
        parameters=parameters,
        correlation=correlation,
        failure=first.failure,
        keep=first.keep,
        title=first.title,
        model_error=errors,
        sections=sections,
        folder=first.folder,
    )
    return replace(made, posterior=_posterior(made, studies, names))


def check_mixable(studies: Mapping[str, Study]) -> None:
    """Refuse now, before any fit, rivals that ask different questions or that no mixture could hold."""
    first = next(iter(studies.values()))
    for name, study in studies.items():
        if "tests" in study.sections or "history" in map(study.kinds.get, study.model_error):
            raise InputError(f"{name}: rivals are ranked on tables of tests, and this one has histories")
        if has_program(study.sections):
            raise InputError(f"{name}: a mixture cannot hold a program; calibrate each rival by itself")
        if CHOICE in (*study.inputs, *study.parameters):
            raise InputError(f"{name}: a mixture has an input named {CHOICE}, so the study must have none")
        for what, of in _SHARED.items():
            if of(study) != of(first):
                raise InputError(f"{name}: rivals must all have the same {what}")


_SHARED: dict[str, Any] = {
    "failure": lambda x: x.failure and x.criterion(),
    "keep": lambda x: x.keep,
    "[risk]": lambda x: x.sections.get("risk"),
    "[annual]": lambda x: x.sections.get("annual"),
    "correlation of inputs": lambda x: {pair: rho for pair, rho in x.correlation.items() if pair[0] in x.inputs},
}


def _names(studies: Mapping[str, Study]) -> dict[str, dict[str, str]]:
    """For each rival, the mixture's name of each of its parameters and inputs."""
    names: dict[str, dict[str, str]] = {rival: {} for rival in studies}
    entries = {rival: {**x.priors, **x.own_inputs} for rival, x in studies.items()}
    order = [*(name for x in studies.values() for name in x.priors), *(name for x in entries.values() for name in x)]
    for name in dict.fromkeys(order):
        having = [rival for rival in studies if name in entries[rival]]
        meanings = [
            (_renamed(entries[x][name], names[x]), _joint_of(studies[x], name), name in studies[x].priors)
            for x in having
        ]
        # A parameter that a rival has learnt is its own, even where no other has that name.
        alike = all(x == meanings[0] for x in meanings) and (len(having) == len(studies) or not meanings[0][1])
        for rival in having:
            names[rival][name] = name if alike else f"{rival}_{name}"
    return names


def _joint_of(study: Study, name: str) -> Any:
    return next((joint.to_dict() for joint in study.posterior.joints if name in joint.marginals), None)


def _renamed(entry: Any, names: Mapping[str, str]) -> Any:
    if isinstance(entry, Distribution):
        return entry.bind({name: names.get(name, name) for name in entry.references})
    return names.get(entry, entry) if isinstance(entry, str) else entry


def _error(error: ModelError, names: Mapping[str, str]) -> ModelError:
    return replace(
        error,
        **{key: _renamed(getattr(error, key), names) for key in TERMS},
        trend={names[name]: x._replace(slope=_renamed(x.slope, names)) for name, x in error.trend.items()},
        tested={names[name]: ends for name, ends in error.tested.items()},
        learnt={key: x for key, x in error.learnt.items() if key in ("tests", "groups")},
    )


def _posterior(made: Study, studies: Mapping[str, Study], names: Mapping[str, Mapping[str, str]]) -> Posterior:
    joints: dict[Sequence[str], Joint] = {}
    for rival, study in studies.items():
        for joint in study.posterior.joints:
            marginals = {names[rival][name]: x for name, x in joint.marginals.items()}
            copula = joint.copula and replace(joint.copula, names=tuple(marginals))
            joints[tuple(marginals)] = Joint(marginals, copula, joint.tail)
    every, first = tuple(joints.values()), next(iter(studies.values())).posterior
    common = [x for x in first.warnings if all(x in study.posterior.warnings for study in studies.values())]
    own = [f"{rival}: {x}" for rival, study in studies.items() for x in study.posterior.warnings if x not in common]
    basis, errors = basis_of(made, every), tuple(made.model_error)
    return Posterior(every, basis, (), every, first.used, (*common, *own), first.counted, errors)
