"""The residual fire resistance, or the sprinkler reliability, at which two designs fail equally often."""

import math
from functools import cache
from typing import Any

import numpy as np

from ....uq.errors import InputError
from ....uq.studies.study import Study
from ..conditional import conditional, draws, middle, within_range
from .interference import Interference

_TIMES = ("resistance", "severity", "residual_resistance", "sprinklered_severity")
"""The inputs that are durations of the standard fire."""

_DRAWS = 512
_WIDEST = math.log(1e3)  # The residual resistance is sought within this factor of the one given.


class Tradeoff:
    """A code design without sprinklers, and an alternative with them (equations 10 to 12).

    What is not known about the sprinklers or the distributions is averaged out, so each probability is the one to
    design for. The intervals span the middle 95 % of that knowledge.
    """

    def __init__(self, study: Study) -> None:
        tied = {name for group in study.space.dependences for name in group.names}
        if dependent := [name for name in (*_TIMES, "sprinkler_reliability", "sprinkler_draw") if name in tied]:
            raise InputError(
                f"{' and '.join(dependent)} cannot be correlated: He and Grubits' equation 8 needs them independent. "
                "fireuq reliability does not."
            )
        drawn = draws(study)
        self._shapes_uncertain = any(conditional(study, name, drawn).is_uncertain for name in _TIMES)
        if self._shapes_uncertain:
            drawn = draws(study, _DRAWS)
        self.variables = {name: conditional(study, name, drawn) for name in _TIMES}
        resistance, severity, residual, controlled = self.variables.values()
        within_range(study, drawn, "sprinkler_reliability")
        self.reliability, rows = drawn["sprinkler_reliability"], _DRAWS if self._shapes_uncertain else 1
        self.code = Interference(resistance, severity, rows)
        self.working, self.failed = Interference(residual, controlled, rows), Interference(residual, severity, rows)
        self.code_pf, self.residual_mean = self.code.probability(), residual.moments()[0]

    @property
    def is_uncertain(self) -> bool:
        return self._shapes_uncertain or len(self.reliability) > 1

    def doubts(self) -> list[str]:
        """Where neither of two times has a distribution of its own, the quadrature is only a count of draws."""
        resistance, severity, residual, _ = self.variables.values()
        counted = any(
            x.entry is None
            and severity.entry is None
            and (x.is_uncertain or severity.is_uncertain)
            and pf < 20 / _DRAWS
            for x, pf in ((resistance, self.code_pf.mean()), (residual, self.failed.probability().mean()))
        )
        said = (
            f"Do not rely on this verdict. A time is a parameter's name, and {_DRAWS} draws of it cannot give so small "
            "a probability. Give the distribution in [inputs], or use fireuq reliability."
        )
        return [said] * counted

    def pf(self, scale: Any = 1.0, reliability: Any = None) -> np.ndarray:
        """The alternative's probability of failure in each draw, with its resistance multiplied by `scale`."""
        q = self.reliability if reliability is None else reliability
        return q * self.working.probability(scale) + (1 - q) * self.failed.probability(scale)

    def residual(self, reliability: float | None = None) -> float:
        """The least mean resistance at which the alternative is as safe as the code's design. Its shape is kept."""
        from scipy.optimize import brentq

        allowed = self.code_pf.mean()

        @cache
        def excess(log_scale: float) -> float:
            """Never 0, so that the search cannot stop on one of the flat stretches that bounded distributions give."""
            pf = self.pf(math.exp(log_scale), reliability).mean()
            size = max(abs(math.sqrt(max(pf, 0)) - math.sqrt(allowed)), 1e-300)
            return -size if _within(pf, allowed) else size

        if excess(-_WIDEST) < 0 or excess(_WIDEST) > 0:
            return 0.0 if excess(-_WIDEST) < 0 else math.inf
        ends = (-_WIDEST, 0.0) if excess(0.0) < 0 else (0.0, _WIDEST)
        return self.residual_mean * math.exp(brentq(excess, *ends, xtol=1e-8, maxiter=500))

    def residual_interval(self) -> np.ndarray | None:
        if not self.is_uncertain:
            return None
        if not self._shapes_uncertain:
            return np.sort([self.residual(q) for q in np.quantile(self.reliability, [0.025, 0.975])])
        return middle(self._residual_in_each_draw())

    def needed_reliability(self, scale: float = 1.0) -> float:
        """The least reliability at which the alternative is as safe; NaN if perfect sprinklers would not do."""
        allowed = self.code_pf.mean()
        working, failed = self.working.probability(scale).mean(), self.failed.probability(scale).mean()
        if _within(failed, allowed):
            return 0.0
        return min((failed - allowed) / (failed - working), 1.0) if _within(working, allowed) else math.nan

    def curve(self, points: int = 48) -> tuple[np.ndarray, np.ndarray]:
        """Sprinkler reliabilities and the residual resistance for each: Figure 4."""
        ends = self.residual(1.0), self.residual(0.0)
        if not all(0 < end < math.inf for end in ends):
            return np.empty(0), np.empty(0)
        minutes = np.geomspace(*ends, points)
        return np.array([1.0, *map(self.needed_reliability, minutes[1:] / self.residual_mean)]), minutes

    def failure_times(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """For each design, times of failure and their probabilities, which add up to its probability of failure."""

        def weighted(case: Interference, share: Any) -> tuple[np.ndarray, np.ndarray]:
            times, weights = case.failures()
            centres = (times + np.concatenate([times[:, :1], times[:, :-1]], axis=1)) / 2
            share = np.mean(share) if case.rows == 1 else np.reshape(share, (-1, 1))
            return centres.ravel(), (weights * share / case.rows).ravel()

        both = weighted(self.working, self.reliability), weighted(self.failed, 1 - self.reliability)
        times, weights = (np.concatenate(parts) for parts in zip(*both, strict=True))
        return {"code": weighted(self.code, 1.0), "alternative": (times, weights)}

    def _residual_in_each_draw(self) -> np.ndarray:
        def safe(log_scale: np.ndarray) -> np.ndarray:
            return _within(self.pf(np.exp(log_scale)), self.code_pf)

        low, high = np.array(-_WIDEST), np.array(_WIDEST)
        always, ever = safe(low), safe(high)
        for _ in range(17):
            centre = (low + high) / 2
            enough = safe(centre)
            low, high = np.where(enough, low, centre), np.where(enough, centre, high)
        return np.where(always, 0.0, np.where(ever, self.residual_mean * np.exp(high), np.inf))


def _within(probability: Any, allowed: Any) -> Any:
    return probability <= allowed * (1 + 1e-12)
