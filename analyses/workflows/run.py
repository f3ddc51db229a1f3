"""Runs a study as `fireuq run` does: Monte Carlo, and then whatever its model and its [risk] table add."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ...uq.sampling.monte_carlo import monte_carlo
from ...uq.sampling.result import MonteCarloResult
from ...uq.studies.study import Study
from .. import catalog, registry
from ..registry import provide
from ..studies.schema import Schema, StudyTable


class RunSettings(Schema):
    """The [run] table."""

    n: int = Field(100_000, gt=0)
    seed: int = Field(0, ge=0)
    design: Literal["lhs", "random", "sobol"] = "lhs"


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
) -> MonteCarloResult:
    """`uq.monte_carlo`, with the study's own [run] table for defaults, and with ratings if it has a [risk] table."""
    settings = RunSettings.parse(study.sections.get("run", {}))
    result = monte_carlo(
        study,
        settings.n if n is None else n,
        seed=settings.seed if seed is None else seed,
        design=design or settings.design,
        chunk=chunk,
        progress=progress,
        client=client,
        checkpoint=checkpoint,
    )
    return extended(study, result)


def extended(study: Study, result: MonteCarloResult) -> MonteCarloResult:
    """The run with whatever the study's tables and its model add to it."""
    extensions = [registry.find("extension", f"[{name}]") for name in study.sections]
    for extend in filter(None, [*extensions, catalog.provided_with("extension", study.bare.declared)]):
        result = extend(study, result)
    return result


provide("table", "run", StudyTable(RunSettings.parse))
