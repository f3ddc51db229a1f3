"""What `update` and `calibrate` share: the sampler's options, and saving the study with its posterior."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import shared

if TYPE_CHECKING:
    from ...uq.inference.result import PosteriorResult

Draws = Annotated[int, typer.Option(metavar="N", help="Draws of the posterior in each chain.")]
Chains = Annotated[int, typer.Option(metavar="N", help="Independent chains, whose agreement is checked.")]
Sampler = Annotated[str, typer.Option(help="nuts; smc, for jumps or several modes; or auto.")]
TargetAccept = Annotated[float, typer.Option(help="For NUTS. Nearer to 1 is slower, with fewer divergences.")]

_STUDY_FILES = {"update": "updated.toml", "calibrate": "calibrated.toml"}


def announce(stage: str) -> None:
    if sys.stderr.isatty():
        print(f"{stage}…", file=sys.stderr)


def reserve(out: Path | None, stem: str, force: bool) -> None:
    from ...uq.results.files import refuse_to_replace

    shared.reserve(out, stem, force)
    if out is not None and not force:
        refuse_to_replace(out / _STUDY_FILES[stem])


def finish(result: "PosteriorResult", stem: str, out: Path | None, as_json: bool, force: bool, full: bool) -> None:
    from ..studies.writing import study_text

    with shared.working():
        beside = {} if out is None else {_STUDY_FILES[stem]: study_text(result.updated, out).encode()}
    shared.finish(result, stem, out, as_json, force, full, beside)
    if out is not None:
        print(f"The study with its posterior is {out / _STUDY_FILES[stem]}; every command accepts it.", file=sys.stderr)
    elif not as_json:
        print("To go on with this posterior, add --out DIR, which saves the study with it.", file=sys.stderr)
