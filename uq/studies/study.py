"""The study that drives every method."""

import copy
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..distributions.base import Distribution
from ..errors import InputError, Problems, unknown
from ..runs.runner import Outside
from . import checks, display, model_error, trial
from .changes import all_changes, changed
from .failure import Failure
from .model import Model
from .model_error import ModelError
from .space import Alias, Space
from .with_errors import WITHIN_TESTS, WITHOUT, carrier, errors_added, reaches, with_errors

if TYPE_CHECKING:
    import pandas

FORMAT = 1
"""The version of the study file's format. Only a posterior, a model error or a program needs the `NEWEST_FORMAT`."""

NEWEST_FORMAT = 2


@dataclass(frozen=True, eq=False)
class Study:
    """A model and its inputs. Everything is checked on construction, and all the faults are reported together.

    An input is a number, a distribution, or the name of one of the `parameters`, which are what is not yet known
    about the inputs. `correlation` maps pairs of names to the coefficient of their Gaussian copula. `failure` is
    "OUTPUT < NUMBER" or "OUTPUT > NUMBER". `keep` names a flag among the outputs: statistics then describe only the
    samples for which it holds. `posterior` is set by an update, and `parameters` then shows its marginals.
    `model_error` maps outputs to their errors, as in `{"depth": {"bias": 1.1, "scatter": 0.2}}`. `sections` holds the
    other tables of a study file, whose paths are relative to `folder`.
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
    model_error: Mapping[str, Any] = field(default_factory=dict)
    sections: Mapping[str, Any] = field(default_factory=dict)
    folder: Path = Path()

    def __post_init__(self) -> None:
        model = (self.model if isinstance(self.model, Model) else Model(self.model)).for_options(self.options)
        problems = Problems()
        options = checks.options(model, self.options, problems)
        errors, given = model_error.parse(self.model_error, self._given_priors(), problems)
        parameters = checks.parameters(given, problems)
        inputs = checks.inputs(model, self.own_inputs, options, parameters, set(given), problems)
        self.__dict__["_defaulted"] = inputs.keys() - self.inputs.keys()  # the inputs that were never given a value
        checked = {"model": model, "options": options, "parameters": parameters, "inputs": inputs, "model_error": {}}
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if errors and not problems:
            with problems.about():
                self._add_errors(errors)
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

    def _add_errors(self, errors: Mapping[str, ModelError]) -> None:
        bare, problems, checked = replace(self, failure=None, keep=None), Problems(), {}
        possible = reaches(bare.declared, bare.kinds)
        for name, error in errors.items():
            with problems.about(f"model_error: {name}"):
                if name not in possible:
                    raise InputError(unknown("output", name, possible))
                checked[name] = model_error.check(error, bare.kinds.get(name, "number"), bare.inputs, bare.priors)
                tried = error.form == "odds" and name in bare.kinds and not isinstance(bare.declared.function, Outside)
                if tried and not 0 <= (typical := bare.trial_outputs[name]) <= 1:
                    raise InputError(f'form = "odds" is for a probability, and {name} is {float(typical):.4g}')
        if taken := [name for name in bare.kinds if name == WITHIN_TESTS or name.removesuffix(WITHOUT) != name]:
            problems.append(f"model_error: it adds outputs of its own, so the model must rename {', '.join(taken)}")
        problems.raise_any()
        self.__dict__["_bare"] = bare
        object.__setattr__(self, "model_error", checked)
        added = {name: x for error in self.acting_errors.values() for name, x in error.inputs().items()}
        object.__setattr__(self, "inputs", {**self.inputs, **added})

    @property
    def own_inputs(self) -> dict[str, Any]:
        """The `inputs`, less those that the model's error adds."""
        return {name: x for name, x in self.inputs.items() if not model_error.is_added(name)}

    @property
    def stated_inputs(self) -> dict[str, Any]:
        """The `own_inputs` that were given a value, and not left at the model's default."""
        return {name: x for name, x in self.own_inputs.items() if name not in self.__dict__["_defaulted"]}

    @property
    def acting_errors(self) -> dict[str, ModelError]:
        """Those of `model_error` that change the outputs."""
        return {name: error for name, error in self.model_error.items() if error.acts}

    @property
    def bare(self) -> "Study":
        """The study for the sake of its model's own outputs. A model error goes, with `failure` and `keep`."""
        return self.__dict__.get("_bare", self)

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

    def set(self, changes: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """A copy with other inputs, options, parameters, `failure` or `keep`: `study.set(fled=400, fire="en")`.

        A dotted name changes one key of an entry: `study.set({"fled.sd": 200})`. `model_error` takes a new table, or
        False or True to switch the study's own off or on. A study from `analyses.study` or `analyses.load_study` takes
        all that `--set` does: presets, any table such as `risk` or `data`, and another study's `posterior`.
        """
        return changed(self, all_changes(changes, more))

    def to_dict(self) -> dict[str, Any]:
        """The study as a study file writes it, with every default filled in."""

        def plain(entries: Mapping[str, Any]) -> dict[str, Any]:
            return {name: x.to_dict() if isinstance(x, Distribution) else x for name, x in entries.items()}

        described = {
            "format": NEWEST_FORMAT
            if self.model_error or "program" in self.sections
            else self.posterior.format
            if self.posterior
            else FORMAT,
            "title": self.title,
            "model": self.declared.name,
            "failure": self.failure,
            "keep": self.keep,
            "options": dict(self.options),
            "parameters": plain(self.priors),
            "inputs": plain(self.own_inputs),
            "model_error": {name: error.to_dict() for name, error in self.model_error.items()},
            "correlation": [{"between": list(pair), "rho": rho} for pair, rho in self.correlation.items()],
            "posterior": self.posterior and self.posterior.to_dict(),
        }
        return {key: value for key, value in described.items() if value or key == "inputs"} | dict(self.sections)

    @property
    def declared(self) -> Model:
        """`model`, which construction has made a `Model`, with its error if the study gives it one."""
        assert isinstance(self.model, Model)
        return self._with_errors if self.acting_errors else self.model

    @cached_property
    def _with_errors(self) -> Model:
        fixed = {name: x for name, x in self.inputs.items() if isinstance(x, float)}
        return with_errors(self.bare.declared, self.acting_errors, self.bare.kinds, fixed)

    @cached_property
    def prior_medians(self) -> dict[str, float]:
        """Every parameter and input at its median, with no regard to a posterior."""
        return checks.medians(self.inputs, checks.medians(self.priors, {}))

    @property
    def trial_outputs(self) -> dict[str, np.ndarray]:
        return self._trial.outputs

    @property
    def is_slow(self) -> bool:
        """Whether the model is a program, or a function that is treated as one."""
        model = self.bare.declared
        slow = isinstance(model.function, Outside) or (not model.trusted and self.bare._trial.is_slow)
        return slow and carrier(model) is None

    @property
    def spare_runs(self) -> int:
        """What a budget must leave over, since the times of a program's histories take a run."""
        return int(self.is_slow and self.bare.declared.trusted and "history" in self.kinds.values())

    @cached_property
    def _trial(self) -> trial.Trial:
        values = {name: self.prior_medians[name] for name in self.inputs}
        if self.acting_errors and self.is_slow:
            return trial.Trial(errors_added(self.declared, self.bare.trial_outputs, values), True)

        def beside() -> dict[str, float]:
            drawn = {name: x for name, x in self.inputs.items() if isinstance(x, Distribution)}
            return values | {name: float(x.bind(self.prior_medians).quantile(0.45)) for name, x in drawn.items()}

        model = replace(self.declared, trusted=True) if self.acting_errors else self.declared
        return trial.tried(model, self.options, values, beside)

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
        entries = {**self.options, **self.parameters, **self.own_inputs}
        lines = [
            f"  {name} = " + (f"{display.in_force(x)}, from the prior {x.prior!r}" if hasattr(x, "prior") else repr(x))
            for name, x in entries.items()
        ]
        lines += [f"  model_error.{name} = {error.to_dict()}" for name, error in self.model_error.items()]
        return "\n".join([f"Study {self.title!r} of model {self.declared.name}", *lines])

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each option, parameter, input and table, with its unit, its value in words and its source."""
        return display.as_frame(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)
