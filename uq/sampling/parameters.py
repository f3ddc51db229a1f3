"""Draws of a study's uncertain parameters."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..execution.points import values_at
from ..studies import checks
from ..studies.study import Study


def parameter_draws(study: Study, names: Sequence[str], count: int, seed: int) -> dict[str, np.ndarray]:
    """Evenly spread draws of some parameters, from the posterior where the study has one."""
    from scipy.stats import qmc  # Slow to import, and most runs need no such draws.

    space = study.space_of(names)
    points = qmc.Sobol(max(len(space.names), 1), bits=52, rng=seed).random(count)[:, : len(space.names)]
    values = values_at(space, np.clip(points, 1e-12, 1 - 1e-12), unit=True)
    return {name: np.broadcast_to(x, count) for name, x in values.items()}


def at_medians(study: Study) -> Study:
    """The study with each parameter held at its median, so that only the inputs' own variability is left."""
    held = checks.medians(study.parameters, {})
    pairs = {pair: rho for pair, rho in study.correlation.items() if pair[0] in study.inputs}
    return replace(study, parameters=held, correlation=pairs, posterior=None, sections={})


def lesser_studies(study: Study) -> dict[str, Study]:
    """What is left of a study with a model error when that is switched off, and then its parameters are held too."""
    plain = study.set(model_error=False)
    if any(name in plain.parameters for name in plain.space.names):
        return {"variability": at_medians(plain), "parameters": plain}
    return {"variability": plain}
