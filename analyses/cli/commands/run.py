from functools import partial
from typing import Annotated, Any

from .. import shared


def command(
    study: shared.StudyName,
    settings: shared.Changes = None,
    n: Annotated[
        int | None, shared.count_option("-n", help="Samples. [default: the study's, or 100000; 1000 of a program]")
    ] = None,
    seed: shared.RunSeed = None,
    design: shared.DesignName = None,
    chunk: Annotated[
        int | None, shared.count_option("--chunk", help="Samples in a task; no effect on the answer.")
    ] = None,
    annual_fires: shared.AnnualFires = None,
    target: shared.Target = None,
    decimal: shared.Decimal = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    workers: shared.Workers = None,
    surrogate: shared.Surrogate = False,
    budget: shared.Budget = None,
    scheduler: shared.Scheduler = None,
    out: shared.Out = None,
    full: shared.Full = False,
    as_json: shared.AsJson = False,
    force: shared.Force = False,
) -> None:
    """Monte Carlo: each output's distribution, and the ratings.

    With --out, a long run saves its progress there, and the same command resumes it.
    """
    settings, progress = shared.with_annual(settings, annual_fires, target), out / "run.progress" if out else None
    with shared.working():
        from ...workflows.run import run

        shared.refuse_unless(shared.is_sheet(study), "a study file", decimal=decimal, sheet=sheet, encoding=encoding)
        shared.refuse_unless(not shared.is_sheet(study), "a sheet", workers=workers, surrogate=surrogate, budget=budget)
        start: Any
        if shared.is_sheet(study):
            from ...sfeprapy.sheet import read_sfeprapy

            start = read_sfeprapy(study, shared.changes(settings), decimal=decimal, sheet=sheet, encoding=encoding).run
        else:
            start = partial(run, shared.load(study, settings), workers=workers, surrogate=surrogate, budget=budget)
        shared.reserve(out, "run", force)
        result = start(n, seed=seed, design=design, chunk=chunk, progress=True, client=scheduler, checkpoint=progress)
    shared.finish(result, "run", out, as_json, force, full)
    for saved in out.glob("run.progress*") if out else ():
        saved.unlink()
