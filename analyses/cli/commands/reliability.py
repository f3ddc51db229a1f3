from typing import Annotated, Any

import typer

from .. import shared

_Criteria = list[str] | None


def command(
    study: shared.StudyName,
    settings: shared.Changes = None,
    method: Annotated[str, typer.Option(help="auto, monte-carlo, importance, subset, form or sorm.")] = "auto",
    cov: Annotated[float, typer.Option(help="The coefficient of variation to reach.")] = 0.03,
    budget: Annotated[
        int | None,
        shared.count_option(
            "--budget", "-n", help="Most model calls. [default: 5e6; 5000 of a program; 200 for a surrogate]"
        ),
    ] = None,
    series: Annotated[
        _Criteria, typer.Option(metavar="CRITERION", help="Fail if any of these does. Repeatable.")
    ] = None,
    parallel: Annotated[
        _Criteria, typer.Option(metavar="CRITERION", help="Fail if all of these do. Repeatable.")
    ] = None,
    characteristic: Annotated[_Criteria, typer.Option(metavar="NAME=FRACTILE", help="For partial factors.")] = None,
    target: Annotated[
        str | None, typer.Option(metavar="PF", help="Find the design value for this probability.")
    ] = None,
    target_beta: Annotated[float | None, typer.Option(help="Find the design value for this β.")] = None,
    annual_fires: Annotated[
        float | None, typer.Option(help="Fires a year, for an annual probability or target.")
    ] = None,
    solve: Annotated[
        str | None, typer.Option(metavar="NAME", help="The input to find. [default: the threshold]")
    ] = None,
    ratings: Annotated[bool, typer.Option("--ratings", help="Find the rating of each building of [risk].")] = False,
    seed: shared.Seed = 0,
    workers: shared.Workers = None,
    surrogate: shared.Surrogate = False,
    scheduler: shared.Scheduler = None,
    out: shared.Out = None,
    full: shared.Full = False,
    as_json: shared.AsJson = False,
    force: shared.Force = False,
) -> None:
    """The failure probability by sampling, with FORM beside it.

    With a target, the inverse: the threshold or the input that meets it.
    """
    with shared.working():
        from .... import uq
        from ....uq.errors import InputError, unknown
        from ....uq.reliability.analysis import METHODS
        from ...risk.rare_ratings import required_ratings

        if method not in (*METHODS, "form", "sorm"):
            raise InputError(unknown("method", method, (*METHODS, "form", "sorm")))
        inverse = target is not None or target_beta is not None
        shared.refuse_unless(inverse, "an analysis with no target", solve=solve)
        shared.refuse_unless(not ratings, "--ratings, which take the fires from [risk]", annual_fires=annual_fires)
        shared.refuse_unless(not inverse, "a target", ratings=ratings)
        chosen = {"series": series, "parallel": parallel, "characteristic": characteristic, "method": method != "auto"}
        shared.refuse_unless(not (inverse or ratings), "the inverse problem", **chosen)
        shared.refuse_unless(
            not ratings, "--ratings; fireuq run gives them too", surrogate=surrogate, scheduler=scheduler
        )
        loaded, stem = (
            shared.load(study, shared.with_annual(settings, None if inverse else annual_fires)),
            "ratings" if ratings else "design-value" if inverse else "reliability",
        )
        shared.refuse_unless(loaded.is_slow or surrogate, "a model that is not slow", scheduler=scheduler)
        shared.reserve(out, stem, force)
        sampling: dict[str, Any] = {"cov": cov, "seed": seed} | ({} if budget is None else {"budget": budget})
        how: dict[str, Any] = {"workers": workers, "surrogate": surrogate, "client": scheduler, "progress": True}
        system: dict[str, Any] = {"series": series or (), "parallel": parallel or ()}
        system["characteristic"] = {
            name: _number(x) for name, x in shared.pairs("--characteristic", characteristic).items()
        }
        result: Any
        if ratings:
            result = required_ratings(loaded, workers=workers, **sampling)
        elif inverse:
            result = uq.design_value(
                loaded, solve, pf=_conditional(target, target_beta, annual_fires), **sampling, **how
            )
            if annual_fires is None and "annual" in loaded.sections:
                result.summary["warnings"].append(
                    "The target is for one fire, and the study's [annual] is not used. For a year, give --annual-fires."
                )
        elif method in ("form", "sorm"):
            result = uq.form(loaded, sorm=method == "sorm", seed=seed, budget=budget, **system, **how)
        else:
            result = uq.failure_probability(loaded, method=method, **sampling, **system, **how)
    shared.finish(result, stem, out, as_json, force, full)


def _number(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text


def _conditional(target: str | None, beta: float | None, annual_fires: float | None) -> float:
    """The target for the study's own probability, which is usually that of failure given a fire."""
    from scipy.special import ndtr

    from ....uq.errors import InputError
    from ...studies.presets.targets import annual_target

    if target is not None and beta is not None:
        raise InputError("give either --target or --target-beta")
    given = _number(target) if target is not None else float(ndtr(-(beta or 0.0)))
    probability = annual_target(given)
    if annual_fires is None and isinstance(given, str):
        raise InputError(
            f"{given} is a yearly target; give --annual-fires, as 1 if the study's probability is yearly too"
        )
    if annual_fires is not None and not annual_fires > probability:
        raise InputError(
            f"--annual-fires must be above the target of {probability:g}; with rarer fires any design meets it"
        )
    return probability / (annual_fires or 1.0)
