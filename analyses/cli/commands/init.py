import json
from pathlib import Path
from typing import Annotated

import typer

from .. import shared


def command(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A model, a study, or a SFEPRAPY sheet.")],
    settings: shared.Changes = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write in.")] = Path(),
    decimal: shared.Decimal = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    as_json: shared.AsJson = False,
    force: shared.Force = False,
) -> None:
    """Write a commented study of a model, copy a study and its data out to edit, or convert a SFEPRAPY sheet."""
    with shared.working():
        from ...studies.copying import copy_study

        shared.refuse_unless(shared.is_sheet(study), "a study file", decimal=decimal, sheet=sheet, encoding=encoding)
        if shared.is_sheet(study):
            from ...sfeprapy.sheet import read_sfeprapy

            cases = read_sfeprapy(study, shared.changes(settings), decimal=decimal, sheet=sheet, encoding=encoding)
            written = cases.save_studies(out, overwrite=force)
            print(*cases.warnings, *cases.notes, sep="\n")
        else:
            written = copy_study(study, out, shared.changes(settings), overwrite=force)
    print(json.dumps({"files": list(map(str, written))}) if as_json else "\n".join(f"Wrote {path}" for path in written))
