"""Posterior predictive checks: whether the data look like what the fitted study would produce."""

from collections.abc import Sequence

import numpy as np

from ..studies.study import Study
from .observations import Observation, needed_draws
from .samplers import Draws

_REPLICATES = 1000


def misfits(study: Study, observations: Sequence[Observation], draws: Draws, seed: int) -> list[str]:
    """A warning for each set of data that looks unlike what the fitted study would produce.

    A censored value is completed anew for each draw (Gelman et al. 2005). Sets of one form and target are checked
    together as well as apart, so that no way of batching them hides a misfit.
    """
    random, found = np.random.default_rng(seed), []
    rows = random.integers(draws.diagnostics.chains * draws.diagnostics.draws, size=_REPLICATES)
    alike: dict[tuple[str, str], dict[str, np.ndarray]] = {}
    for number, each in enumerate(observations):
        values = needed_draws(study, each, draws)
        at = [{name: x[i] for name, x in values.items()} for i in rows]
        pairs = np.array([(each.completed(x, random), each.simulate(x, random)) for x in at], float)
        alike.setdefault((each.data.target, each.data.form), {})[f"{number} {each.data.label}"] = pairs
    for (target, _), sets in alike.items():
        faults = {label.partition(" ")[2]: what for label, pairs in sets.items() if (what := _unlike(pairs))}
        if len(sets) > 1 and not faults and (what := _unlike(np.concatenate(list(sets.values()), axis=2))):
            faults = {f"All the data on {target}": what}
        found += [
            f"{label}: the {what} of these data is far from what the updated study predicts, in a posterior predictive "
            "check. They may conflict with the prior or with other data, or need another family or an uncertain spread."
            for label, what in faults.items()
        ]
    return found


def _unlike(pairs: np.ndarray) -> str:
    """The statistic in which data differ from their replicates, or "". `pairs` are (draw, data or replicate, row)."""
    made = pairs[:, 1]
    z = (pairs - made.mean(0)) / (made.std(0) + 1e-9 * np.abs(made).max() + 1e-300)
    gaps = z - z.mean(2, keepdims=True)
    for what, statistic in {"level": z.mean(2), "scatter": gaps.std(2), "skewness": (gaps**3).mean(2)}.items():
        if min(np.sum(side * statistic[:, 1] >= side * statistic[:, 0] - 1e-6) for side in (1, -1)) <= 1:
            return what
    return ""
