"""The study that drives every method."""

import copy
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..distributions.base import Distribution
from ..errors import InputError, Problems, unknown
from . import checks, trial
from .failure import Failure
from .model import Model
from .space import Alias, Space

FORMAT = 1
"""The version of the study file's format. Only a file whose posterior needs it has the `NEWEST_FORMAT`."""

NEWEST_FORMAT = 2

CHANGED = "Changed from the study's own value"
"""What takes the place of an entry's source once the entry is set to something else."""


@dataclass(frozen=True, eq=False)
class Study:
    """A model and its inputs. Everything is checked on construction, and all the faults are reported together.

    An input is a number, a distribution, or the name of one of the `parameters`, which are what is not yet known
    about the inputs. `correlation` maps pairs of names to the coefficient of their Gaussian copula. `failure` is
    "OUTPUT < NUMBER" or "OUTPUT > NUMBER". `keep` names a flag among the outputs: statistics then describe only the
    samples for which it holds. `posterior` is set by an update, and `parameters` then shows its marginals.
    `sections` holds the other tables of a study file, whose paths are relative to `folder`.
    """

    model: Model | Callable[..., Any]
    inputs: Mapping[str, Any]
    _: KW_ONLY
    options: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    correlation: Mapping[tuple[str, str], float] = field(default_factory=dict)
    failure: str | None = None
    keep: str | None = None
    title: str = ""
    posterior: Any = None
    sections: Mapping[str, Any] = field(default_factory=dict)
    folder: Path = Path()

    def __post_init__(self) -> None:
        model = (self.model if isinstance(self.model, Model) else Model(self.model)).for_options(self.options)
        problems = Problems()
        options = checks.options(model, self.options, problems)
        parameters = checks.parameters(self._given_priors(), problems)
        inputs = checks.inputs(model, self.inputs, options, parameters, set(self.parameters), problems)
        self.__dict__["_defaulted"] = inputs.keys() - self.inputs.keys()  # the inputs that were never given a value
        for name, value in {"model": model, "options": options, "parameters": parameters, "inputs": inputs}.items():
            object.__setattr__(self, name, value)
        sound = not problems
        with problems.about("correlation"):
            checks.correlation(self.correlation, parameters, inputs, lenient=not sound)
        if self.posterior is not None:
            with problems.about("posterior"):
                if sound:
                    self.posterior.check(parameters, inputs, self.correlation)
        with problems.about():
            failure = None if self.failure is None else Failure.parse(self.failure)
            if sound or model.trusted:  # Trying the model now reports its faults with the rest.
                checks.output_names(self.kinds, failure, self.keep)
        problems.raise_any()
        for name, marginal in self.posterior.marginals.items() if self.posterior is not None else ():
            shown = copy.copy(marginal)
            shown.prior, parameters[name] = parameters[name], shown

    @property
    def priors(self) -> dict[str, Any]:
        """The `parameters` as they were before any posterior took their place."""
        return {name: getattr(entry, "prior", entry) for name, entry in self.parameters.items()}

    def _given_priors(self) -> dict[str, Any]:
        learnt = self.posterior.marginals if self.posterior is not None else {}
        if lost := [name for name, entry in self.parameters.items() if hasattr(entry, "prior") and name not in learnt]:
            warnings.warn(
                f"{', '.join(lost)} came from a study with a posterior, and is back at its prior here. To keep the "
                "posterior, pass posterior=study.posterior too.",
                stacklevel=4,
            )
        return self.priors

    def set(self, **changes: Any) -> "Study":
        """A copy with other inputs, options, parameters, `failure` or `keep`: `study.set(fled=400, fire="en")`."""
        groups: dict[str, Any] = {
            "inputs": dict(self.inputs),
            "options": dict(self.options),
            "parameters": self.priors,
        }
        whole: dict[str, Any] = {}
        model = self.declared.for_options({**self.options, **changes})
        if model is not self.declared:  # The defaults of the one must not pass for chosen values in the other.
            gone = model.left_behind(self.declared) | self.__dict__["_defaulted"]
            groups["inputs"] = {name: x for name, x in self.inputs.items() if name not in gone}
            groups["options"] = {name: self.options.get(name, x.default) for name, x in model.options.items()}
        for name, value in changes.items():
            home = next((group for group in groups.values() if name in group), None)
            if home is not None:
                home[name] = value
            elif name in ("failure", "keep", "title"):
                whole[name] = value
            elif name in model.accepted()[1]:
                groups["inputs"][name] = value
            else:
                raise InputError(
                    unknown("name", name, [*self.inputs, *self.options, *self.parameters, "failure", "keep"])
                )
        if "sources" in self.sections:
            changed = {name: CHANGED for name in changes if name in groups["inputs"] or name in groups["parameters"]}
            gone = model.left_behind(self.declared)
            kept = {name: text for name, text in self.sections["sources"].items() if name not in gone}
            whole["sections"] = {**self.sections, "sources": kept | changed}
        made = replace(self, **whole, **groups)
        made.__dict__["_defaulted"] |= self.__dict__["_defaulted"] - changes.keys()
        return made

    def to_dict(self) -> dict[str, Any]:
        """The study as a study file writes it, with every default filled in."""

        def plain(entries: Mapping[str, Any]) -> dict[str, Any]:
            return {name: x.to_dict() if isinstance(x, Distribution) else x for name, x in entries.items()}

        described = {
            "format": self.posterior.format if self.posterior is not None else FORMAT,
            "title": self.title,
            "model": self.declared.name,
            "failure": self.failure,
            "keep": self.keep,
            "options": dict(self.options),
            "parameters": plain(self.priors),
            "inputs": plain(self.inputs),
            "correlation": [{"between": list(pair), "rho": rho} for pair, rho in self.correlation.items()],
            "posterior": self.posterior and self.posterior.to_dict(),
        }
        return {key: value for key, value in described.items() if value or key == "inputs"} | dict(self.sections)

    @property
    def declared(self) -> Model:
        """`model`, which construction has made a `Model`."""
        assert isinstance(self.model, Model)
        return self.model

    @cached_property
    def prior_medians(self) -> dict[str, float]:
        """Every parameter and input at its median, with no regard to a posterior."""
        return checks.medians(self.inputs, checks.medians(self.priors, {}))

    @cached_property
    def trial_outputs(self) -> dict[str, np.ndarray]:
        return trial.trial_outputs(self.declared, self.options, {x: self.prior_medians[x] for x in self.inputs})

    @cached_property
    def kinds(self) -> dict[str, str]:
        """Each output's kind: "number", "flag", "label" or "history"."""
        model = self.declared
        return checks.declared_kinds(model) if model.trusted else trial.output_kinds(model, self.trial_outputs)

    def choose_output(self, output: str | None, kinds: Sequence[str] = ("number",)) -> str:
        """The named output, checked; or if None, the model's first of a suitable kind."""
        suitable = [name for name, kind in self.kinds.items() if kind in kinds]
        if output is None and not suitable:
            raise InputError(f"the model {self.declared.name} has no output that is a {' or a '.join(kinds)}")
        if output is not None and output not in suitable:
            raise InputError(unknown("output", output, suitable))
        return output or suitable[0]

    def possible(self, values: Mapping[str, Any]) -> Any:
        """Whether the inputs of each sample lie within their physical ranges."""
        possible: Any = True
        for name in self.inputs:
            possible = possible & self.declared.input(name).allows(values[name])
        return possible

    @cached_property
    def space(self) -> Space:
        """The inputs and the parameters that they depend on."""
        return self.space_of(self.inputs)

    def space_of(self, wanted: Iterable[str]) -> Space:
        """The space of some inputs or parameters, and of all that they depend on. A posterior replaces its priors."""
        learnt = self.posterior.marginals if self.posterior is not None else {}
        everything = {**self.priors, **learnt, **self.inputs}
        dependences = checks.correlation(self.correlation, self.priors, self.inputs)
        dependences = tuple(group for group in dependences if group.names[0] not in learnt)
        dependences += self.posterior.blocks if self.posterior is not None else ()
        needed, waiting = set(), list(wanted)
        while waiting:
            if (name := waiting.pop()) not in needed:
                needed.add(name)
                waiting += checks.references(everything[name])
                waiting += [other for group in dependences if name in group.names for other in group.names]
        entries: dict[str, Any] = {}
        for name, entry in everything.items():
            if name in needed:
                source = entries[entry] if isinstance(entry, str) else None
                entries[name] = entry if source is None else source if isinstance(source, float) else Alias(entry)
        random = tuple(name for name, entry in entries.items() if isinstance(entry, Distribution))
        return Space(random, tuple(entries), entries, tuple(group for group in dependences if group.names[0] in needed))

    def criterion(self) -> Failure:
        """`failure`, parsed."""
        if self.failure is None:
            raise InputError('the study has no failure criterion; give one such as failure = "OUTPUT > NUMBER"')
        return Failure.parse(self.failure)

    def __repr__(self) -> str:
        entries = {**self.options, **self.parameters, **self.inputs}
        lines = [
            f"  {name} = " + (f"{in_force(x)}, from the prior {x.prior!r}" if hasattr(x, "prior") else repr(x))
            for name, x in entries.items()
        ]
        return "\n".join([f"Study {self.title!r} of model {self.declared.name}", *lines])


def in_force(marginal: Distribution) -> str:
    """A parameter's posterior in words."""
    mean, sd = marginal.moments()
    return f"posterior (mean {mean:.4g}, sd {sd:.3g})"
