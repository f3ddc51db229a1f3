from typing import Annotated

import typer

from .. import fitting, shared


def command(
    study: shared.StudyName,
    settings: shared.Changes = None,
    n: Annotated[
        int | None,
        shared.count_option("-n", help="Samples for the answers; 0 for none. [default: the study's, or 100000]"),
    ] = None,
    survey: Annotated[int, typer.Option(metavar="N", help="Judge the worth of a further survey of this size.")] = 50,
    draws: fitting.Draws = 1000,
    chains: fitting.Chains = 4,
    sampler: fitting.Sampler = "auto",
    target_accept: fitting.TargetAccept = 0.85,
    seed: shared.Seed = 0,
    out: shared.Out = None,
    full: shared.Full = False,
    as_json: shared.AsJson = False,
    force: shared.Force = False,
) -> None:
    """Update distributions from the study's data, and show what that does to the answers.

    With --out, the study with its posterior is saved there as updated.toml, which every command accepts.
    """
    with shared.working():
        from ...workflows.updating.update import update

        loaded = shared.load(study, settings)
        fitting.reserve(out, "update", force)
        options = {"draws": draws, "chains": chains, "sampler": sampler, "target_accept": target_accept, "seed": seed}
        result = update(loaded, n=n, survey=survey, progress=fitting.announce, **options)  # type: ignore[arg-type]
    fitting.finish(result, "update", out, as_json, force, full)
