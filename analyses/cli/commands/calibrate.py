from typing import Annotated, Any

import typer

from .. import fitting, shared


def command(
    study: Annotated[
        list[str], typer.Argument(metavar="STUDY...", help="A study file or a bundled study. Several are rivals.")
    ],
    settings: shared.Changes = None,
    vary: Annotated[str | None, typer.Option(metavar="NAME=A,B", help="Make a rival of each of these values.")] = None,
    draws: fitting.Draws = 600,
    chains: fitting.Chains = 4,
    sampler: fitting.Sampler = "auto",
    target_accept: fitting.TargetAccept = 0.9,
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
    """Fit a model's parameters and its error to tests, and predict those that were left out.

    With --out, the study with its posterior is saved there as calibrated.toml, which every command accepts.
    For rivals, it is their weighted mixture.
    """
    with shared.working():
        from ...workflows.calibration.calibrate import calibrate
        from ...workflows.calibration.rivals import calibrate_rivals

        rivals = _rivals(study, settings or [], vary)
        fitting.reserve(out, "calibrate", force)
        options: dict[str, Any] = {
            "draws": draws,
            "chains": chains,
            "sampler": sampler,
            "target_accept": target_accept,
            "seed": seed,
        }
        options |= {"workers": workers, "surrogate": surrogate, "budget": budget, "client": scheduler}
        fit: Any = calibrate_rivals if len(rivals) > 1 else calibrate
        result = fit(rivals if len(rivals) > 1 else next(iter(rivals.values())), progress=fitting.announce, **options)
    fitting.finish(result, "calibrate", out, as_json, force, full)


def _rivals(studies: list[str], settings: list[str], vary: str | None) -> dict[str, Any]:
    """Each study, with each value of `vary`, under a name made of what tells it from the others."""
    from ....uq.errors import InputError
    from ...studies.document import split_values

    choices: dict[str, list[str]] = {"": []}
    for name, values in shared.pairs("--vary", [vary] if vary is not None else None).items():
        choices = {f"{name}_{x.strip()}": [f"{name}={x}"] for x in split_values(name, values.strip(", "))}
        if len(choices) < 2:
            raise InputError(f"--vary needs two or more values, as in {name}=A,B")
    stems = shared.study_names(studies) if len(studies) > 1 else [""]
    return {
        "_".join(filter(None, [stem, choice])): shared.load(study, [*settings, *change])
        for stem, study in zip(stems, studies, strict=True)
        for choice, change in choices.items()
    }
