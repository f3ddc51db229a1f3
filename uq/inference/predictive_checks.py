"""Posterior predictive checks: whether the data look like what the fitted study would produce."""

from collections.abc import Sequence

import numpy as np

from ..likelihoods.values import Values
from ..studies.study import Study
from .observations import Observation, needed_draws
from .samplers import Draws

_REPLICATES = 1000


def misfits(study: Study, observations: Sequence[Observation], draws: Draws, seed: int) -> list[str]:
    """A warning for each set of data that looks unlike what the fitted study would produce."""
    random, found = np.random.default_rng(seed), []
    for each in observations:
        if isinstance(each.data, Values) and each.data.side.any():
            continue  # How the other values would have been censored is not known.
        values = needed_draws(study, each, draws)
        rows = random.integers(len(values[each.needs[0]]), size=_REPLICATES)
        made = np.array([each.simulate({name: x[i] for name, x in values.items()}, random) for i in rows], float)
        z = (np.vstack([each.data.observed, made]) - made.mean(0)) / (made.std(0) + 1e-9 * np.abs(made).max() + 1e-300)
        gaps = z - z.mean(1, keepdims=True)
        for what, statistic in {"level": z.mean(1), "scatter": gaps.std(1), "skewness": (gaps**3).mean(1)}.items():
            beyond = [np.sum(side * statistic[1:] >= side * statistic[0] - 1e-6) for side in (1, -1)]
            if min(beyond) <= 1:
                found.append(
                    f"{each.data.label}: the {what} of these data is far from what the updated study predicts. They "
                    "may conflict with the prior or with other data, or need another family, or an uncertain spread."
                )
                break
    return found
