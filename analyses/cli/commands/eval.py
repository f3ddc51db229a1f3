from pathlib import Path
from typing import Annotated

import typer

from .. import shared


def command(
    study: shared.StudyName,
    rows: Annotated[
        Path, typer.Argument(metavar="ROWS", help="A text table or a workbook whose columns replace inputs.")
    ],
    output: Annotated[Path, typer.Option(metavar="FILE.csv", help="Where to write the inputs and outputs.")],
    settings: shared.Changes = None,
    decimal: shared.Decimal = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    as_json: shared.AsJson = False,
    force: shared.Force = False,
) -> None:
    """Evaluate the model at each row of a table."""
    with shared.working():
        from ....uq.errors import InputError
        from ....uq.results.files import refuse_to_replace
        from ...workflows.evaluate import evaluate_file

        loaded = shared.load(study, settings)
        if output.resolve() == rows.resolve():
            raise InputError(f"--output would replace the table {rows} itself; choose another name")
        if not force:
            refuse_to_replace(output)
        result = evaluate_file(
            loaded,
            rows,
            decimal=decimal,
            sheet=sheet,
            encoding=encoding,
            progress=True,
            client=scheduler,
            workers=workers,
        )
        result.to_csv(output, overwrite=force)
        print(f"Wrote {output}")
    shared.show(result, as_json)
