"""What a study believes of an input that has uncertain parameters: its fractiles, and how well each is known."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from scipy import special

from ....uq.distributions.base import Distribution
from ....uq.distributions.interpreter import interpreted
from ....uq.inference.observations import learnable
from ....uq.sampling.parameters import parameter_draws
from ....uq.studies.study import Study

_LEVELS = ("0.5", "0.8", "0.95")
_SHARES = (np.arange(400) + 0.5) / 400
_CURVE = special.ndtr(np.linspace(-2.6, 2.6, 41))


def affected(study: Study, names: list[str]) -> list[str]:
    """The inputs whose distributions use any of these parameters."""
    varying = (name for name, entry in study.inputs.items() if isinstance(entry, Distribution))
    return [name for name in varying if set(learnable(study, [name])) & set(names)]


def belief(study: Study, name: str, seed: int) -> tuple[dict[str, Any], np.ndarray, list[str]]:
    """The figures for a new case; as rows, probabilities, the fractiles at them and their band; and any warning."""
    entry, levels = study.inputs[name], np.append([float(level) for level in _LEVELS], _CURVE)
    draws = parameter_draws(study, entry.references, 1024, seed)
    found = np.asarray(_fractiles(entry, {x: draws[x] for x in entry.references}, np.append(levels, _SHARES)))
    lost = np.isnan(found).any(1)
    doubt = f"{lost.mean():.1%} of the parameters' draws make {name} impossible, and are left out of its fractiles."
    each, cases = np.split(found[~lost], [len(levels)], axis=1)
    overall, band = np.quantile(cases, levels), np.quantile(each, [0.025, 0.975], axis=0)
    summary = {
        "unit": study.declared.input(name).unit,
        "mean": cases.mean(),
        "quantiles": dict(zip(_LEVELS, overall, strict=False)),
        "credible_intervals": dict(zip(_LEVELS, band.T, strict=False)),
    }
    return summary, np.vstack([levels, overall, band])[:, len(_LEVELS) :], [doubt] * bool(lost.any())


@interpreted
def _fractiles(entry: Distribution, draws: Mapping[str, jax.Array], levels: jax.Array) -> jax.Array:
    return jax.vmap(lambda given: entry.bind(given).quantile(levels))(draws)
