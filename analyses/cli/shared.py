"""The options, error handling and output that the commands share."""

import json
import os
import shlex
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ...uq.results.result import Result
    from ...uq.studies.study import Study


OWN_PROCESS = False
"""Whether the command is all that this process does, so that fireuq's code is as its files say."""


def _count(text: str) -> int:
    """A whole number, which may be written as 1e6 or 100_000."""
    try:
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise typer.BadParameter(f"{text!r} is not a whole number")


def count_option(*names: str, help: str) -> Any:
    return typer.Option(*names, parser=_count, metavar="N", help=help)


StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="A study file, a bundled study or a SFEPRAPY sheet.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change an input, option, parameter or failure. Repeatable."),
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same answer.")]
RunSeed = Annotated[int | None, typer.Option(help="The same seed gives the same answer. [default: 0]")]
DesignName = Annotated[str | None, typer.Option(help="lhs, random or sobol. [default: lhs]")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Save the result and its plots in this folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Full = Annotated[bool, typer.Option("--full", "--verbose", "-v", help="Show every table, and each warning in full.")]
AnnualFires = Annotated[
    float | None, typer.Option(metavar="P", help="Fires a year, to give each failure probability as an annual one too.")
]
Target = Annotated[str | None, typer.Option(metavar="PF", help="The annual target: a probability, or its name.")]
Force = Annotated[bool, typer.Option("--force", help="Replace what an earlier command wrote.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Spread the work over this Dask cluster.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Runs of a program or a slow function to make at once. [default: 1]")
]
Surrogate = Annotated[
    bool, typer.Option("--surrogate", help="Answer from a Gaussian process that learns from few runs.")
]
Budget = Annotated[
    int | None, count_option("--budget", help="With --surrogate, the most runs of the model. [default: 200]")
]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help='"." or ",", where the table leaves it ambiguous.')]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The table's code page, such as cp1250 or gbk.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet to read, where a workbook has several.")]


@contextmanager
def working() -> Iterator[None]:
    """Bad input ends in a message and status 2. Whatever a user's model prints goes to standard error."""
    from ...uq.errors import InputError
    from ...uq.interrupts import heeded

    if OWN_PROCESS:
        from ...uq.execution.compiler import run_inline
        from ...uq.execution.programs import keep_programs

        run_inline()
        keep_programs()
        for category in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", category)
    sys.stdout.flush()
    standard_output = os.dup(1)
    os.dup2(2, 1)
    try:
        with heeded(), redirect_stdout(sys.stderr):
            yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(2) from None
    finally:
        sys.stdout.flush()
        os.dup2(standard_output, 1)
        os.close(standard_output)


def changes(settings: list[str] | None) -> dict[str, Any]:
    from ..studies.document import parse_setting

    found: dict[str, Any] = {}
    for name, value in map(parse_setting, settings or ()):
        if name in found:  # It takes its turn anew, and replaces whatever was set within it meanwhile.
            found = {key: x for key, x in found.items() if key != name and not key.startswith(f"{name}.")}
        found[name] = value
    return found


def load(study: str, settings: list[str] | None) -> "Study":
    from ..studies.loading import load_study

    if not is_sheet(study):
        loaded = load_study(study, changes(settings))
        if command := loaded.sections.get("program", {}).get("command"):
            print(f"This study runs a program: {shlex.join(command)}", file=sys.stderr)
        return loaded
    from ...uq.errors import InputError
    from ..sfeprapy.sheet import read_sfeprapy

    sheet = read_sfeprapy(study, changes(settings))
    if len(sheet.cases) > 1:
        raise InputError(f"{study} has {len(sheet.cases)} cases; write a study file for each with fireuq init")
    print(*sheet.warnings, *sheet.notes, sep="\n")
    return next(iter(sheet.cases.values()))


def with_annual(settings: list[str] | None, fires: float | None, target: str | None = None) -> list[str]:
    """The settings, with those that --annual-fires and --target stand for."""
    given = {"fires": fires, "target": target}
    return [*(settings or ()), *(f"annual.{key}={value}" for key, value in given.items() if value is not None)]


def study_names(studies: list[str]) -> list[str]:
    """A name for each, from its file and if need be its folder."""
    from ...uq.errors import InputError

    stems = [Path(study).stem for study in studies]
    if len(set(stems)) < len(stems):
        stems = [f"{Path(study).absolute().parent.name}_{stem}" for study, stem in zip(studies, stems, strict=True)]
    if len(set(stems)) < len(stems):
        raise InputError("studies are named after their files and folders, and two of these would have the same name")
    return stems


def is_sheet(study: str) -> bool:
    """Whether STUDY names a table, which must then be one of SFEPRAPY's input sheets."""
    return Path(study).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


def pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    """The NAME=TEXT entries of a repeatable option."""
    from ...uq.errors import InputError

    found: dict[str, str] = {}
    for text in given or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"{flag} needs NAME=VALUE, not {text!r}")
        if name in found:
            raise InputError(f"{flag} names {name} twice; merge the two into one")
        found[name] = value
    return found


def refuse_unless(applies: bool, situation: str, **flags: Any) -> None:
    """A flag that would have no effect is an error, never ignored."""
    from ...uq.errors import InputError

    given = [f"--{name.replace('_', '-')}" for name, value in flags.items() if value is not None and value is not False]
    if given and not applies:
        raise InputError(f"{', '.join(given)} {'does' if len(given) == 1 else 'do'} not apply to {situation}")


def reserve(out: Path | None, stem: str, force: bool) -> None:
    """Refuse now, before any work is done, if the result could not be saved."""
    import tempfile

    from ...uq.errors import InputError
    from ...uq.results.files import refuse_to_replace, tidy

    if out is None:
        return
    tidy(out)
    if not force:
        for earlier in (out / f"{stem}.nc", out / f"{stem}.json", *out.glob(f"{stem}-*.png")):
            refuse_to_replace(earlier)
    try:
        tempfile.TemporaryFile(dir=next(folder for folder in (out, *out.absolute().parents) if folder.exists())).close()
    except OSError as error:
        raise InputError(f"cannot write in {out}: {error.strerror}") from None


def finish(
    result: "Result",
    stem: str,
    out: Path | None,
    as_json: bool,
    force: bool,
    full: bool,
    beside: Mapping[str, bytes] | None = None,
) -> None:
    """Show the result, and then save it. A full disk does not cost the answer, nor a closed pipe the saved result."""
    unshown = None
    try:
        show(result, as_json, full)
        sys.stdout.flush()
    except (Exception, SystemExit) as error:
        unshown = error
        if isinstance(error, BrokenPipeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if out is not None:
        from ..workflows.saved_results import write_folder

        with working():
            saved, failures = write_folder(result, out, stem, overwrite=force, beside=beside)
            print(*(f"Warning: {text}\n" for text in failures), sep="", end="")
            print(f"Saved {', '.join(path.name for path in saved)} in {out}")
    if unshown:
        raise unshown


def show(result: "Result", as_json: bool, full: bool = True) -> None:
    from ...uq.results.display import Brief

    if as_json:
        for warning in result.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
        print(json.dumps(result.to_dict(), allow_nan=False))
    else:
        display(result if full else Brief(result, "--full"))


def display(renderable: Any) -> None:
    from rich.console import Console

    Console(width=None if sys.stdout.isatty() else 120, highlight=False).print(renderable)
