from .. import fitting, shared


def command(
    study: shared.StudyName,
    settings: shared.Changes = None,
    draws: fitting.Draws = 600,
    chains: fitting.Chains = 4,
    sampler: fitting.Sampler = "auto",
    target_accept: fitting.TargetAccept = 0.9,
    seed: shared.Seed = 0,
    out: shared.Out = None,
    as_json: shared.AsJson = False,
    force: shared.Force = False,
) -> None:
    """Fit a model's parameters to fire tests, and predict those that were not fitted.

    With --out, the study with its posterior is saved there as calibrated.toml, which every command accepts.
    """
    with shared.working():
        from ...workflows.calibration.calibrate import calibrate

        loaded = shared.load(study, settings)
        fitting.reserve(out, "calibrate", force)
        options = {"draws": draws, "chains": chains, "sampler": sampler, "target_accept": target_accept, "seed": seed}
        result = calibrate(loaded, progress=fitting.announce, **options)  # type: ignore[arg-type]
    fitting.finish(result, "calibrate", out, as_json, force)
