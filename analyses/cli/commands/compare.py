from typing import Annotated

import typer

from .. import shared


def command(
    study: Annotated[list[str], typer.Argument(metavar="STUDY...", help="Study files or bundled studies.")],
    vary: Annotated[
        list[str] | None, typer.Option(metavar="NAME=A,B,C", help="Values of anything that --set takes. Once or twice.")
    ] = None,
    settings: shared.Changes = None,
    n: Annotated[
        int | None, shared.count_option("-n", help="Samples a case. [default: the study's, or 100000]")
    ] = None,
    seed: shared.RunSeed = None,
    design: shared.DesignName = None,
    output: Annotated[str | None, typer.Option(metavar="NAME", help="The output to show.")] = None,
    cov: Annotated[float, typer.Option(help="The coefficient of variation for rare-event sampling.")] = 0.05,
    budget: Annotated[
        int | None,
        shared.count_option("--budget", help="Most model calls for that, a case; 0 for none. [default: 1e6]"),
    ] = None,
    annual_fires: shared.AnnualFires = None,
    target: shared.Target = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    out: shared.Out = None,
    full: shared.Full = False,
    as_json: shared.AsJson = False,
    force: shared.Force = False,
) -> None:
    """Studies side by side, or a sweep of one or two inputs or options, on common random numbers.

    A sweep of a study with a failure criterion is a fragility curve.
    """
    with shared.working():
        from ...studies.document import parse_values
        from ...workflows.comparing.compare import compare

        varied = {name: parse_values(name, text) for name, text in shared.pairs("--vary", vary).items()}
        settings = shared.with_annual(settings, annual_fires, target)
        studies = {
            name: shared.load(each, settings) for name, each in zip(shared.study_names(study), study, strict=True)
        }
        shared.reserve(out, "compare", force)
        result = compare(
            studies,
            varied,
            n=n,
            seed=seed,
            design=design,
            output=output,
            cov=cov,
            budget=budget,
            progress=True,
            client=scheduler,
            workers=workers,
        )
    shared.finish(result, "compare", out, as_json, force, full)
