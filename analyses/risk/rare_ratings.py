"""Required fire resistance by importance sampling, which reaches tall buildings' far quantiles cheaply."""

from typing import Any

import numpy as np

from ...uq.errors import InputError
from ...uq.reliability.analysis import BUDGET, check_sampling
from ...uq.reliability.inverse import thresholds
from ...uq.reliability.limit_state import Account
from ...uq.results.result import Result
from ...uq.results.tables import Table
from ...uq.sampling.estimates import Estimate
from ...uq.studies.failure import Failure
from ...uq.studies.study import Study
from . import risk_table
from .ratings import rating_row, rating_tables


class RareRatingsResult(Result):
    """The fire resistance that each of the study's buildings needs."""

    kind = "rare_ratings"

    @property
    def ratings(self) -> list[dict[str, Any]]:
        return self.summary["ratings"]

    def headline(self) -> list[str]:
        return [f"Required fire resistance by importance sampling, from {self.summary['model_calls']:,} model calls."]

    def tables(self) -> list[Table]:
        return rating_tables(self.ratings)


def required_ratings(study: Study, *, cov: float = 0.03, budget: int = BUDGET, seed: int = 0) -> RareRatingsResult:
    """The ratings of `run`, with every building's probability known to a coefficient of variation `cov`."""
    check_sampling(cov, budget, seed)
    if "risk" not in study.sections:
        raise InputError("the study has no [risk] table, so it has no buildings to rate")
    risk, factors, account = risk_table.parse(study.sections["risk"]), risk_table.factor_draws(study), Account(budget)
    fires = {building: float(np.mean(building.annual_fires(factors))) for building in risk_table.buildings(risk)}
    targets = sorted({allowed for building, x in fires.items() if (allowed := building.allowed(x)) < 1})
    found, _, warnings = (
        thresholds(study, Failure(risk.output, True, 0), targets, cov, account, seed) if targets else ([], [], [])
    )
    required, nothing = dict(zip(targets, found, strict=True)), Estimate(0.0, (0.0, 0.0))
    rows = [rating_row(risk, building, x, required.get(building.allowed(x), nothing)) for building, x in fires.items()]
    summary = {"ratings": rows, "model_calls": account.calls, "warnings": warnings}
    summary["settings"] = {"command": "reliability", "ratings": True, "cov": cov, "budget": budget}
    return RareRatingsResult.of(study, summary, seed=seed)
