"""Whether draws can be trusted, and what they say about the priors and the parameters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..distributions.base import Distribution
from ..posteriors.fitting import normal_scores
from ..results.tables import number
from .compat import quiet

_MOST_RHAT = 1.01
_LEAST_ESS = 400


class SamplingWarning(UserWarning):
    """The draws may not represent the posterior."""


@dataclass(frozen=True)
class Diagnostics:
    """Rank-normalised R-hat, and the lesser of the bulk and tail effective sample sizes (Vehtari et al. 2021)."""

    sampler: str
    chains: int
    draws: int
    rhat: dict[str, float]
    ess: dict[str, float]
    divergences: int
    seconds: float
    note: str = ""
    missed_mode: bool = False

    @property
    def max_rhat(self) -> float:
        return max(self.rhat.values())

    @property
    def min_ess(self) -> float:
        return min(self.ess.values())

    @property
    def short(self) -> bool:
        return self.max_rhat > _MOST_RHAT or self.min_ess < _LEAST_ESS

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.missed_mode:
            found.append(
                "The posterior has a mode that no chain visited. Do not rely on this fit. Try the SMC sampler."
            )
        if self.max_rhat > _MOST_RHAT:
            remedy = "the SMC sampler if there may be several modes" if self.sampler == "nuts" else "narrower priors"
            found.append(
                f"The chains disagree: R-hat is {self.max_rhat:.3f} for {max(self.rhat, key=self.rhat.__getitem__)}, "
                f"and should be at most {_MOST_RHAT}. Do not rely on this fit. Try more draws, or {remedy}."
            )
        if self.min_ess < _LEAST_ESS:
            found.append(
                f"There are only {self.min_ess:.0f} effective samples of {min(self.ess, key=self.ess.__getitem__)}, "
                f"and {_LEAST_ESS} are needed for its interval. Try more draws."
            )
        if self.divergences:
            found.append(
                f"{self.divergences:,} of {self.chains * self.draws:,} steps diverged, so part of the posterior may "
                "have been missed. Try a target_accept of 0.99, priors that exclude impossible values, or the SMC "
                "sampler."
            )
        return found

    def to_dict(self) -> dict[str, Any]:
        shown = ("sampler", "chains", "draws", "max_rhat", "min_ess", "divergences", "rhat", "ess", "seconds")
        return {"converged": not self.warnings} | {name: getattr(self, name) for name in shown}


def diagnose(
    values: Mapping[str, np.ndarray], statistics: Mapping[str, Any], sampler: str, seconds: float
) -> Diagnostics:
    """Diagnostics of arrays of (chain, draw, ...). A chain that never moved has an infinite R-hat."""
    with quiet(), np.errstate(all="ignore"):
        import arviz
        import xarray

        data = xarray.Dataset(
            {name: (("chain", "draw", f"{name} part"), x.reshape(*x.shape[:2], -1)) for name, x in values.items()}
        )
        rhat, bulk = arviz.rhat(data), arviz.ess(data, method="bulk")
        tail = arviz.ess(data, method="tail", prob=(0.05, 0.95))
    chains, draws = next(iter(values.values())).shape[:2]
    ess = {name: float(np.nan_to_num(np.minimum(bulk[name].values, tail[name].values)).min()) for name in values}
    if sampler == "smc":
        # Particles are in no order, so their likeness does not show as autocorrelation. Copies count once.
        ess = {name: min(ess[name], len(np.unique(x.reshape(chains * draws, -1)[:, 0]))) for name, x in values.items()}
    worst = {name: float(np.nan_to_num(rhat[name].values, nan=math.inf, posinf=math.inf).max()) for name in values}
    return Diagnostics(sampler, chains, draws, worst, ess, int(np.sum(statistics.get("diverging", 0))), seconds)


def diagnose_arviz(data: Any, names: Sequence[str]) -> Diagnostics | None:
    """Of a user's own ArviZ data, if it has any of the names."""
    values = {name: np.asarray(data.posterior[name]) for name in names if name in data.posterior}
    halved = {name: x if len(x) > 1 else x[0, : x.shape[1] // 2 * 2].reshape(2, -1) for name, x in values.items()}
    statistics = getattr(data, "sample_stats", {})
    diverging = {"diverging": np.asarray(statistics["diverging"])} if "diverging" in statistics else {}
    return diagnose(halved, diverging, "nuts", 0.0) if values else None


def conflicts(priors: Mapping[str, Distribution], draws: Mapping[str, np.ndarray]) -> list[str]:
    """A warning for each parameter that the data pull far from its prior, or press against one of its ends."""
    found = []
    for name, prior in priors.items():
        if prior.references or prior.is_discrete:
            continue
        x = draws[name][:: -(-len(draws[name]) // 2000)]
        below, above = (np.maximum(tail(x), 1e-300) for tail in (prior.cdf, prior.sf))
        scores = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        # For a normal prior and likelihood this is exactly how many sd the data lie from what the prior predicted.
        surprise = abs(scores.mean()) / math.sqrt(max(1 - scores.var(), 0.03))
        low, centre, high = np.asarray(prior.quantile(np.array([0.025, 0.5, 0.975])))
        end = prior.support()[int(scores.mean() > 0)]
        if surprise > 3 and np.subtract(*prior.logpdf(np.array([np.median(x), centre]))) < -0.05:
            found.append(
                f"The data lie far from the prior of {name}, which is 95 % sure of {number(low)} to {number(high)}; "
                f"the posterior, at {number(x.mean())}, is a compromise that may suit neither. Check the data's units, "
                "and whether the prior describes the same population."
            )
        elif abs(scores.mean()) > 2 and end not in (0, 1) and abs(end - x.mean()) < 1.6 * x.std():
            found.append(
                f"The data press {name} against the end of its prior, at {number(end)}, and may lie far beyond it. "
                "Check the data's units, or widen the prior."
            )
    return found


def entangled(draws: Mapping[str, np.ndarray]) -> list[str]:
    """A warning for each set of parameters of which the data fix only a combination."""
    names = [name for name, x in draws.items() if np.ptp(x) > 0]
    if len(names) < 2:
        return []
    correlation = np.corrcoef(normal_scores(np.column_stack([draws[name] for name in names])).T)
    sizes, directions = np.linalg.eigh(correlation)
    found = []
    for direction in directions.T[sizes < 0.1]:
        members = np.flatnonzero(np.abs(direction) > 0.35 * np.abs(direction).max())
        pair = f" (correlation {correlation[members[0], members[1]]:+.2f})" if len(members) == 2 else ""
        found.append(
            f"{', '.join(names[i] for i in members[:-1])} and {names[members[-1]]} cannot be told apart{pair}: the "
            "data fix only a combination of them. "
            "Use them together, never singly, or measure one of them directly."
        )
    return list(dict.fromkeys(found))
