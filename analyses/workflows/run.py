"""Runs a study as `fireuq run` does: Monte Carlo, and then whatever its model and its [risk] table add."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ...uq.runs.ledger import with_ledger
from ...uq.runs.runner import has_program
from ...uq.sampling.monte_carlo import monte_carlo
from ...uq.sampling.result import MonteCarloResult
from ...uq.studies.study import Study
from .. import catalog, registry
from ..registry import provide
from ..studies.schema import Schema, StudyTable

_FOR_A_PROGRAM = 1000


class RunSettings(Schema):
    """The [run] table."""

    n: int = Field(100_000, gt=0)
    seed: int = Field(0, ge=0)
    design: Literal["lhs", "random", "sobol"] = "lhs"


@with_ledger
def run(
    study: Study,
    n: int | None = None,
    *,
    seed: int | None = None,
    design: str | None = None,
    chunk: int | None = None,
    progress: bool = False,
    client: Any = None,
    checkpoint: str | Path | None = None,
    workers: int | None = None,
    surrogate: bool = False,
    budget: int | None = None,
) -> MonteCarloResult:
    """`uq.monte_carlo`, with the study's own [run] table for defaults, and with ratings if it has a [risk] table."""
    settings = settings_of(study, surrogate)
    result = monte_carlo(
        study,
        settings.n if n is None else n,
        seed=settings.seed if seed is None else seed,
        design=design or settings.design,
        chunk=chunk,
        progress=progress,
        client=client,
        checkpoint=checkpoint,
        surrogate=surrogate,
        budget=budget,
    )
    return extended(study, result)


def settings_of(study: Study, surrogate: bool = False) -> RunSettings:
    """The study's [run] table. A program that is sampled itself gets fewer samples by default."""
    usual = {"n": _FOR_A_PROGRAM} if has_program(study.sections) and not surrogate else {}
    return RunSettings.parse(usual | dict(study.sections.get("run", {})))


def extended(study: Study, result: MonteCarloResult) -> MonteCarloResult:
    """The run with whatever the study's tables and its model add to it."""
    extensions = [registry.find("extension", f"[{name}]") for name in study.sections]
    live = result.live
    own = None if "surrogate" in result.summary else catalog.provided_with("extension", study.bare.declared)
    for extend in filter(None, [*extensions, own]):
        result = extend(study, result)
    if "surrogate" in result.summary:
        vars(result)["_live"] = live
    return result


provide("table", "run", StudyTable(RunSettings.parse))
