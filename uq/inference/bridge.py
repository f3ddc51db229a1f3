"""A study as a PyMC model. Each distribution is a named random variable, and JAX supplies densities and gradients."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np

from ..distributions.base import Distribution
from ..distributions.bounded import Beta, Bounded
from ..distributions.listed import Mixture, Table
from ..errors import InputError, unknown
from ..execution.evaluator import Evaluator
from ..posteriors.marginal import Fitted
from ..studies.space import Alias, Space
from ..studies.study import Study
from .compat import quiet, spare_the_user

if TYPE_CHECKING:
    import pymc

Values = Mapping[str, Any]


def pymc_model(study: Study, *, outputs: Sequence[str] | None = None) -> "pymc.Model":
    """The study as a PyMC model, to which you can add variables and likelihoods of your own.

    Every uncertain parameter and input is there under its own name, with the study's posterior as its prior if it has
    one. The `outputs`, by default all but the histories, are differentiable nodes. The study's [[data]] are not in it:
    update the study first.
    """
    kinds = study.kinds
    wanted = [name for name, kind in kinds.items() if kind != "history"] if outputs is None else list(outputs)
    if strange := [name for name in wanted if name not in kinds]:
        raise InputError(*(unknown("output", name, kinds) for name in strange))
    evaluator = Evaluator(study)
    if wanted and not evaluator.traceable:
        raise InputError(
            f"JAX cannot trace the model {study.declared.name}; write it with jax.numpy, or pass outputs=[] for its "
            "inputs alone"
        )
    with quiet():
        import pymc

        with pymc.Model() as model:
            values = add_priors(study.space_of([*study.parameters, *study.inputs]))

            def chosen(inputs: Values) -> dict[str, jax.Array]:
                found = evaluator.apply(inputs)
                return {name: found[name] for name in wanted}

            for name, node in call(chosen, {name: values[name] for name in study.inputs}).items() if wanted else ():
                pymc.Deterministic(f"{name}_output" if name in model.named_vars else name, node)
    spare_the_user()
    return model


def add_priors(space: Space, known: Values | None = None, prefix: str = "") -> dict[str, Any]:
    """Add the space's variables, apart from those already `known`, to the model in context. Returns all its values."""
    import pymc

    values, scores = dict(known or {}), dict[str, Any]()
    for dependence in (each for each in space.dependences if each.names[0] not in values):
        normals = [pymc.Normal(f"{prefix}{name}_score") for name in dependence.names]
        tied = call(lambda normals, each=dependence: list(each.scores(jnp.stack(normals))), normals)
        scores.update(zip(dependence.names, tied, strict=True))
    for name in (name for name in space.order if name not in values):
        entry = space.entries[name]
        if isinstance(entry, Alias):
            values[name] = pymc.Deterministic(prefix + name, values[entry.name])
        elif not isinstance(entry, Distribution):
            values[name] = entry
        elif name in scores or not _has_plain_density(entry):
            score = scores[name] if name in scores else pymc.Normal(f"{prefix}{name}_score")
            given = {other: values[other] for other in entry.references}
            value = call(lambda given, z, entry=entry: entry.bind(given).from_normal(z), given, score)
            values[name] = pymc.Deterministic(prefix + name, value)
        else:
            values[name] = _prior(prefix + name, entry, {other: values[other] for other in entry.references})
        if isinstance(entry, Distribution) and entry.is_discrete:
            values[name].tag.jumps = True
    return values


def observe(
    name: str,
    observed: np.ndarray,
    given: Values,
    log_likelihood: Callable[[Values, jax.Array], jax.Array],
    simulate: Callable[[Values, np.random.Generator], Any],
) -> Any:
    """Add observations to the model in context. `log_likelihood` gives a term for each, from the values `given`."""
    import pymc

    def logp(value: Any, *parents: Any) -> Any:
        import pytensor.tensor as pt

        def terms(value: jax.Array, parents: Sequence[jax.Array]) -> jax.Array:
            found = log_likelihood(_named(given, parents), value)
            return jnp.where(jnp.isnan(found), -jnp.inf, found)

        return call(terms, pt.specify_shape(value, observed.shape), parents)

    def random(*parents: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        return np.asarray(simulate(_named(given, parents), rng), float)

    parents = _tensors(given.values())
    variable = pymc.CustomDist(name, *parents, logp=logp, random=random, observed=observed.astype(float))
    variable.tag.from_jax = True
    return variable


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """A JAX function as a node. Every argument becomes a float, since an integer one would break the gradient."""
    import pytensor

    leaves, layout = jax.tree.flatten(arguments)

    def node(*leaves: jax.Array) -> Any:
        return function(*jax.tree.unflatten(layout, leaves))

    return pytensor.wrap_jax(node)(*_tensors(leaves))


def _prior(name: str, entry: Distribution, given: Values) -> Any:
    import pymc

    def logp(value: Any, *parents: Any) -> Any:
        return call(lambda value, parents: entry.bind(_named(given, parents)).logpdf(value), value, parents)

    def random(*parents: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        return np.asarray(entry.bind(_named(given, parents)).from_normal(np.asarray(rng.standard_normal(size))))

    def median(_: Any, size: Any, *parents: Any) -> Any:
        return call(lambda z, parents: entry.bind(_named(given, parents)).from_normal(z), 0.0, parents)

    low, high = (end if math.isfinite(end) else None for end in entry.bind(dict.fromkeys(given, 1.0)).support())
    transform = None if low is None and high is None else pymc.distributions.transforms.Interval(low, high)
    return pymc.CustomDist(
        name, *_tensors(given.values()), logp=logp, random=random, support_point=median, default_transform=transform
    )


def moving_ends(entry: Distribution) -> bool:
    """Whether an uncertain parameter sets where the distribution starts or stops."""
    if isinstance(entry, Mixture):
        return any(map(moving_ends, entry.parameters["components"])) or any(
            isinstance(entry.parameters.get(key), str) for key in ("min", "max", "shift")
        )
    ends = ["min", "max", "lower", "upper", "shift"]
    ends += ["mean", "sd", "cov"] if isinstance(entry, Bounded) and not isinstance(entry, Beta) else []
    return any(isinstance(entry.parameters.get(key), str) for key in ends)


def _has_plain_density(entry: Distribution) -> bool:
    """Any other is sampled through its normal score, which has no steps, gaps or moving ends."""
    return not (entry.is_discrete or isinstance(entry, Table | Mixture | Fitted) or moving_ends(entry))


def _named(given: Values, parents: Sequence[Any]) -> dict[str, Any]:
    return {name: x.reshape(()) if x.size == 1 else x for name, x in zip(given, parents, strict=True)}


def _tensors(values: Any) -> list[Any]:
    import pytensor.tensor as pt

    return [pt.as_tensor(np.float64(x) if isinstance(x, int | float) else x).astype("float64") for x in values]
