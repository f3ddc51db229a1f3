"""Chooses how to estimate a failure probability, and checks each method against another."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy import special

from ..errors import InputError
from ..execution.flags import flag_warnings, shares_among
from ..sampling.designs import Design
from . import estimators
from .estimators import Probability
from .exploration import adapted, first_proposal, scout
from .limit_state import LimitState, OutOfCalls, Sample
from .proposal import Proposal, fit
from .subset import Descent, descend

Locator = Callable[[Sequence[np.ndarray]], Sequence[np.ndarray]]
"""From starting points to design points."""

_PLAIN_UP_TO = 16  # Plain sampling is used if it needs no more than this many times the working size.
_CHECK_COV = 0.3
_MARGIN = 0.9  # Aiming a little below the asked precision leaves room for the error of the share that is kept.


class Strategy:
    """Starts with a pilot sample, which gives the Cornell index and says whether failure is rare."""

    def __init__(self, limit: LimitState, seed: int) -> None:
        self.limit, self.random, self.notes = limit, np.random.default_rng(seed), list[str]()
        self.size = 2 ** int(math.log2(np.clip(limit.account.left / 40, 32, 4096)))
        design = Design("sobol", 16 * self.size, limit.dimensions, seed)
        self.points = special.ndtri(design.points(range(1)))
        self.pilot = limit.evaluate(self.points)
        self.kept = self.pilot.kept
        if not self.kept.any():
            raise InputError("no sample is both possible and kept, so there is no probability to find")
        limit.balance(self.pilot)
        self.values = limit.combine(self.pilot)

    @property
    def cornell(self) -> float:
        """The margin's mean over its standard deviation. A system has no one margin."""
        finite = self.values[np.isfinite(self.values)]
        single = len(self.limit.criteria) == 1 and len(finite) > 1 and 0 < np.ptp(finite) < 1e100
        return float(finite.mean() / finite.std()) if single else math.nan

    def kept_share(self, cov: float) -> tuple[float, float]:
        """The share of samples that the study keeps, and the coefficient of variation of that estimate."""
        kept, total = int(self.kept.sum()), len(self.kept)
        while (1 - kept / total) / kept > (cov / 3) ** 2 and self.limit.account.left > self.limit.account.budget * 0.75:
            more = self.limit.evaluate(self.random.standard_normal((self.size, self.limit.dimensions))).kept
            kept, total = kept + int(more.sum()), total + len(more)
        return kept / total, math.sqrt((1 - kept / total) / kept)

    def estimate(self, method: str, cov: float, locate: Locator) -> tuple[Probability, bool]:
        """The probability among the kept samples, and whether it is that of *not* failing, as the rarer outcome."""
        share, share_cov = self.kept_share(cov)
        flipped = method != "monte-carlo" and np.mean(self.values[self.kept] < 0) > 0.98
        limit = self.limit.moved(flipped=bool(flipped))
        pilot = np.where(self.kept & (self.values >= 0), -1.0, 1.0) if flipped else self.values
        found = estimators.by_counting(Sample(self.points, pilot, self.pilot.flagged.T))
        with suppress(OutOfCalls):
            found = self._run(limit, method, cov * _MARGIN, pilot, locate)
        both = math.hypot(found.cov, share_cov)
        widening = math.exp(1.96 * (both - found.cov)) if found.value else 1.0
        interval = (found.interval[0] / share / widening, min(found.interval[1] / share * widening, 1.0))
        parts = found.unsolved / share, found.flagged / share
        return Probability(found.method, min(found.value / share, 1.0), interval, both, *parts), bool(flipped)

    def flagged_failures(self, found: Probability, flipped: bool) -> np.ndarray:
        """The share of the failures that raises each of the model's flags."""
        return shares_among(self.pilot.flagged, self.values < 0) if flipped else found.flagged / (found.value or 1.0)

    def warnings(self, shares: np.ndarray, subject: str) -> list[str]:
        """The model's flags: in the pilot sample, and as `shares` of the samples that decide the answer."""
        study = self.limit.study
        return self.pilot.counts.flag_warnings(study, "pilot samples") + flag_warnings(study, shares, subject)

    def _run(self, limit: LimitState, method: str, cov: float, pilot: np.ndarray, locate: Locator) -> Probability:
        size, random, share = self.size, self.random, float(np.mean(pilot < 0))
        plain_calls = (1 - share) / share / cov**2 if share else math.inf
        if method == "monte-carlo" or (
            method == "auto" and plain_calls <= min(_PLAIN_UP_TO * size, limit.account.left)
        ):
            locate(self._starts([self.points[pilot < 0]]))
            return estimators.plain(limit, cov, size, random)
        descent = descend(limit, size, random)
        fallback = estimators.bound(descent)
        if descent.pf:
            fallback = Probability.from_cov(
                "subset", descent.pf, descent.rough_cov, descent.unsolved, descent.flagged, 3.0
            )
        with suppress(OutOfCalls):
            clouds = [descent.failures] if method == "subset" else [descent.failures, scout(limit, size, random)]
            design_points = locate(self._starts(clouds))
            if method == "subset":
                return estimators.subsets(limit, descent, cov, size, random) if descent.pf else fallback
            if any(map(len, [*clouds, design_points])):
                proposal = first_proposal(clouds, design_points, random)
                return self._weighted(limit, proposal, descent, cov, free=method == "auto") or fallback
        return fallback

    def _weighted(
        self, limit: LimitState, proposal: Proposal, descent: Descent, cov: float, *, free: bool
    ) -> Probability | None:
        """Importance sampling; or if `free` to choose, subset simulation where that is cheaper or finds more."""
        size, random, free = self.size, self.random, free and descent.pf > 0
        proposal, spread = adapted(limit, proposal, size, random)
        # In many dimensions no mixture fits, and independent subset runs are the cheaper way.
        subset_calls = (descent.rough_cov / cov) ** 2 * size * len(descent.levels)
        most = min(subset_calls, limit.account.left / 2) if free and limit.account.left > subset_calls else math.inf
        weighted = (
            estimators.importance(limit, proposal, cov, size, random, most)
            if spread / cov**2 < most or not free
            else None
        )
        if weighted is not None and weighted.value < descent.pf * math.exp(-3 * descent.rough_cov):
            check = estimators.subsets(limit, descent, _CHECK_COV, size, random)
            if weighted.interval[1] < check.interval[0]:
                self.notes.append(
                    f"Importance sampling gave {weighted.value:.2g} and subset simulation {check.value:.2g}, "
                    "so the former may have missed part of the failure region."
                )
                weighted = None if free else weighted
        if not descent.pf or (weighted is not None and (not free or weighted.cov <= cov / _MARGIN)):
            return weighted
        repeated = estimators.subsets(limit, descent, cov, size, random)
        # Subset simulation can miss a region behind a jump, which shows as a clearly lower estimate.
        if weighted is not None and (weighted.cov < repeated.cov or weighted.interval[0] > repeated.interval[1]):
            return weighted
        return repeated

    def _starts(self, clouds: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The failure nearest the origin in each cluster."""
        starts = []
        for cloud in (cloud for cloud in clouds if len(cloud)):
            centres = np.array([component.mean for component in fit(cloud, len(cloud), self.random, most=5).components])
            labels = np.linalg.norm(cloud[:, None] - centres, axis=2).argmin(axis=1)
            for members in (cloud[labels == label] for label in np.unique(labels)):
                starts.append(members[np.linalg.norm(members, axis=1).argmin()])
        return starts
