from pathlib import Path
from typing import Annotated, Any

import typer

from ...registry import bundled_studies
from .. import shared

_METHODS = ("sobol", "morris", "derivative", "samples", "tornado")


def command(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A study, or a saved run whose samples to use.")],
    settings: shared.Changes = None,
    n: Annotated[
        int | None, shared.count_option("-n", help="Base samples. [default: 8192 for sobol; 128 of a program]")
    ] = None,
    method: Annotated[str | None, typer.Option(help=f"{', '.join(_METHODS)}. [default: sobol, or samples]")] = None,
    output: Annotated[str | None, typer.Option(metavar="NAME", help='An output, a history, or "failure".')] = None,
    group: Annotated[
        list[str] | None, typer.Option(metavar="NAME=A,B", help="Count inputs as one. Repeatable.")
    ] = None,
    second_order: Annotated[bool, typer.Option("--second-order", help="Add the indices of pairs.")] = False,
    seed: shared.Seed = 0,
    workers: shared.Workers = None,
    surrogate: shared.Surrogate = False,
    budget: shared.Budget = None,
    scheduler: shared.Scheduler = None,
    out: shared.Out = None,
    full: shared.Full = False,
    as_json: shared.AsJson = False,
    force: shared.Force = False,
) -> None:
    """Which inputs matter: Sobol indices, or a cheaper measure."""
    with shared.working():
        from .... import uq
        from ....uq.errors import InputError, unknown
        from ...workflows.run import run
        from ...workflows.saved_results import load_result

        saved = study.endswith(".nc") or ((Path(study) / "run.nc").is_file() and study not in bundled_studies())
        method = method or ("samples" if saved else "sobol")
        if method not in _METHODS:
            raise InputError(unknown("method", method, _METHODS))
        from_samples = method in ("samples", "tornado")
        if saved and (not from_samples or settings or n is not None):
            raise InputError("a saved run takes --method samples or tornado, and neither --set nor -n")
        shared.refuse_unless(
            method == "sobol", f"--method {method}", second_order=second_order, surrogate=surrogate, budget=budget
        )
        shared.refuse_unless(not saved, "a saved run", workers=workers)
        shared.refuse_unless(not from_samples, f"--method {method}", group=group)
        shared.refuse_unless(method != "derivative", f"--method {method}", scheduler=scheduler)
        stem = "sensitivity" if method == "sobol" else method
        shared.reserve(out, stem, force)
        result: Any
        if from_samples:
            file = Path(study) if study.endswith(".nc") else Path(study) / "run.nc"
            samples: Any = (
                load_result(file)
                if saved
                else run(shared.load(study, settings), n, seed=seed, progress=True, client=scheduler, workers=workers)
            )
            result = (uq.tornado if method == "tornado" else uq.first_order_indices)(samples, output)
        else:
            groups = {
                name: [x.strip() for x in text.split(",")] for name, text in shared.pairs("--group", group).items()
            }
            options: dict[str, Any] = {"output": output, "groups": groups or None, "seed": seed, "workers": workers}
            options |= {"surrogate": surrogate, "budget": budget} if method == "sobol" else {}
            options |= {} if n is None else {"n": n}
            options |= {} if method == "derivative" else {"progress": True, "client": scheduler}
            options |= {"second_order": True} if second_order else {}
            analysis: Any = {"sobol": uq.sobol, "morris": uq.morris, "derivative": uq.derivative_measures}[method]
            result = analysis(shared.load(study, settings), **options)
    shared.finish(result, stem, out, as_json, force, full)
