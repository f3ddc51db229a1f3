"""Required fire resistance by importance sampling, which reaches tall buildings' far quantiles cheaply."""

from typing import TYPE_CHECKING, Any

from ...uq.errors import InputError
from ...uq.reliability.analysis import BUDGET, check_sampling
from ...uq.reliability.limit_state import Account
from ...uq.results.result import SAMPLING_ERROR, Result
from ...uq.results.tables import Table
from ...uq.runs.ledger import with_ledger
from ...uq.studies.study import Study
from . import risk_table
from .plots import plot_ratings
from .ratings import flagged_ratings, importance_rows
from .tables import chain_lines, main_rating_tables, rating_tables

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class RareRatingsResult(Result):
    """The fire resistance that each of the study's buildings needs."""

    kind = "rare_ratings"
    interval_note = SAMPLING_ERROR

    @property
    def ratings(self) -> list[dict[str, Any]]:
        return self.summary["ratings"]

    def headline(self) -> list[str]:
        method = f"Required fire resistance by importance sampling, from {self.summary['model_calls']:,} model calls."
        return [method, *chain_lines(self.ratings)]

    def tables(self) -> list[Table]:
        return rating_tables(self.ratings)

    def main_tables(self) -> list[Table]:
        return main_rating_tables(self.ratings)

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each rating."""
        import pandas

        return pandas.json_normalize([{key: x for key, x in row.items() if key != "flagged"} for row in self.ratings])

    def plots(self) -> dict[str, "Figure"]:
        return {"ratings": plot_ratings({"": self.ratings}, "required_interval", "95 % interval")}


@with_ledger
def required_ratings(
    study: Study, *, cov: float = 0.03, budget: int = BUDGET, seed: int = 0, workers: int | None = None
) -> RareRatingsResult:
    """The ratings of `run`, with every building's probability known to a coefficient of variation `cov`."""
    check_sampling(cov, budget, seed)
    if "risk" not in study.sections:
        raise InputError("the study has no [risk] table, so it has no buildings to rate")
    risk, account = risk_table.parse(study.sections["risk"]), Account(budget)
    factors, held = risk_table.factor_draws(study)
    rows, warnings = importance_rows(study, risk_table.buildings(risk), factors, cov, account, seed)
    warnings += held + flagged_ratings(study, rows)
    summary = {"ratings": rows, "model_calls": account.calls, "warnings": warnings}
    summary["notes"] = risk_table.brigade_notes(risk)
    summary["settings"] = {"command": "reliability", "ratings": True, "cov": cov, "budget": budget}
    return RareRatingsResult.of(study, summary, seed=seed)
