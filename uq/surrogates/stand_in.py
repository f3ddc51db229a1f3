"""What a surrogate has learnt, as an ordinary differentiable model in a study of its own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..errors import InputError
from ..studies.model import LIMITS, History, Input, Model, OpenEnded, Option, Output
from ..studies.study import Study
from ..studies.with_errors import WITHOUT, carrier, reaches
from .emulated import among_neighbours
from .gaussian_process import padded
from .learning import Learnt

SHIFT = "surrogate_shift"
"""An input of a surrogate. At −1 and 1, each output is at the low and at the high end of its band."""

UNCOVERED = "This is a surrogate"


@dataclass(frozen=True, eq=False)
class StandIn(Model):
    about: str = field(default="", kw_only=True)

    def doubts(self, given: Mapping[str, Any]) -> list[str]:
        return [self.about]


def to_learn(study: Study, asked: Sequence[str]) -> list[str]:
    """The outputs that a surrogate must have for some to be asked of it, when the study's errors are added to it."""
    bare, errors = study.bare, study.acting_errors
    own = [name.removesuffix(WITHOUT) if errors else name for name in asked]
    if carrier(bare.declared) is not None:
        reach = reaches(bare.declared, bare.kinds)
        if inner := [x for x in errors if x not in bare.kinds or set(reach[x]) & set(own) - {x}]:
            raise InputError(
                f"the error in {inner[0]} passes through the inside of the model, which a surrogate does not have; "
                "this model is quicker than its surrogate, so leave --surrogate out"
            )
    return [name for name in dict.fromkeys([*own, *errors]) if name in bare.kinds]


def stand_in(study: Study, learnt: Learnt, about: str) -> Study:
    """The study with the surrogate for its model. `about` is the warning that its results carry."""
    return with_model(study, stand_in_model(study.bare, learnt, about), 0.0, study.priors)


def with_model(study: Study, model: Model, shift: float | str, parameters: Mapping[str, Any]) -> Study:
    has = model.outputs.keys() | {name + WITHOUT for name in study.acting_errors}
    return Study(
        model,
        {**study.own_inputs, SHIFT: shift},
        options=study.options,
        parameters=parameters,
        correlation=study.correlation,
        failure=study.failure if study.failure and study.criterion().output in has else None,
        keep=study.keep,
        title=study.title,
        posterior=study.posterior,
        model_error={name: x for name, x in study.model_error.items() if name in has or x.acts},
        sections={key: table for key, table in study.sections.items() if key != "program"},
        folder=study.folder,
    )


def stand_in_model(study: Study, learnt: Learnt, about: str, *, guarded: bool = True) -> Model:
    """A flag or a label that no process was fitted to is that of the nearest run.

    If `guarded`, it has no answer for another value of an input that was the same in every run.
    """
    runs, true, fits = learnt.runs, study.declared, dict(learnt.fits)
    features, guide = runs.features, next(iter(fits.values())).processes[0]
    others = {name: y[learnt.rows] for name, y in runs.outputs.items() if name not in fits}
    known = np.all([np.isfinite(y) for y in others.values()] or [learnt.rows >= 0], axis=0)
    guide = guide._replace(x=padded(runs.x[learnt.rows][known]), used=padded(np.ones(known.sum())))
    others = {name: padded(y[known]) for name, y in others.items() if known.any()}

    @jax.jit
    def outputs(values: Mapping[str, Any]) -> dict[str, Any]:
        point, shift, found = features(values), values[SHIFT], dict[str, Any]()
        for name, fit in fits.items():
            found[name] = _shifted(fit.band(point), shift) + jnp.where(
                features.cover(values) if guarded else True, 0.0, jnp.nan
            )
        nearest = jnp.where(guide.used > 0, guide.distances(point), jnp.inf).argmin() if others else 0
        for name, y in others.items():
            found[name] = jnp.asarray(y)[nearest]
            if study.kinds.get(name) == "flag":
                low, high = among_neighbours(guide, y, point)
                found[name] = _shifted((low, found[name], high), shift)
        return {name: _as_kind(x, study.kinds.get(name, LIMITS)) for name, x in found.items()}

    def function(**values: Any) -> dict[str, Any]:
        found = outputs({name: values[name] for name in (*study.inputs, SHIFT)})
        return {name: found[name] for name in dict.fromkeys([*study.kinds, *found]) if name in found}

    def check(values: Mapping[str, Any]) -> list[str]:
        held = {**study.options, **features.fixed}
        changed = [name for name, x in held.items() if np.any(values[name] != x) and not _is_close(values[name], x)]
        return [f"{name} was {held[name]} in every run, so the surrogate knows no other value" for name in changed]

    inputs = {name: true.input(name) for name in study.inputs} | {
        SHIFT: Input("", "where in its band the surrogate is")
    }
    declared = {name: _plain(true.output(name)) for name in study.kinds if name in fits or name in others}
    return StandIn(
        function,
        name=true.name,
        inputs=inputs,
        outputs=declared,
        options=_options(study),
        batch=256,
        check=check if guarded else None,
        about=about,
    )


def _shifted(band: Collection[Any], shift: Any) -> Any:
    """The parabola through a band's low end, its best estimate and its high end."""
    low, middle, high = band
    return middle + shift * (high - low) / 2 + shift**2 * ((high + low) / 2 - middle)


def _options(study: Study) -> dict[str, Any]:
    return {name: Option(value) for name, value in study.options.items()}


def _is_close(first: Any, second: Any) -> bool:
    return isinstance(first, float) and isinstance(second, float) and abs(first - second) <= 1e-9 * abs(second)


def _as_kind(x: jax.Array, kind: str) -> jax.Array:
    return x > 0.5 if kind == "flag" else jnp.round(x).astype(int) if kind in ("label", LIMITS) else x


def _plain(output: Output) -> Output:
    """A surrogate has a history only at the times of its runs."""
    if output.times is None:
        return output
    if isinstance(output, OpenEnded):
        return History(output.unit, output.meaning, times=output.times, standard=output.standard)
    return replace(output, times=np.asarray(output.times, float))
