"""Draws of a study's uncertain parameters."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import qmc

from ..execution.points import values_at
from ..studies.study import Study


def parameter_draws(study: Study, names: Sequence[str], count: int, seed: int) -> dict[str, np.ndarray]:
    """Evenly spread draws of some parameters, from the posterior where the study has one."""
    space = study.space_of(names)
    points = qmc.Sobol(max(len(space.names), 1), bits=52, rng=seed).random(count)[:, : len(space.names)]
    values = values_at(space, np.clip(points, 1e-12, 1 - 1e-12), unit=True)
    return {name: np.broadcast_to(x, count) for name, x in values.items()}
