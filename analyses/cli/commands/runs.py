import json
from pathlib import Path
from typing import Annotated

import typer

from .. import shared

_SHOWN = 20


def command(
    study: shared.StudyName,
    settings: shared.Changes = None,
    add: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Store these runs, which were made elsewhere.")
    ] = None,
    retry: Annotated[
        bool, typer.Option("--retry", help="Forget the runs that failed, so that they are made again.")
    ] = False,
    output: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the whole table here.")] = None,
    decimal: shared.Decimal = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    as_json: shared.AsJson = False,
    force: shared.Force = False,
) -> None:
    """List the stored runs of a program or of a slow function, or add to them."""
    with shared.working():
        from ....uq.errors import counted
        from ....uq.results.files import write_all
        from ....uq.results.result import plain
        from ....uq.results.tables import Table
        from ...workflows import stored_runs

        shared.refuse_unless(add is not None, "a list without --add", decimal=decimal, sheet=sheet, encoding=encoding)
        loaded, notes = shared.load(study, settings), []
        if retry:
            notes.append(f"Forgot {counted(stored_runs.forget_failures(loaded), 'run')} that failed.")
        if add is not None:
            notes += stored_runs.add_runs(loaded, add, decimal=decimal, sheet=sheet, encoding=encoding)
        frame = stored_runs.stored_runs(loaded)
        if others := stored_runs.other_versions(loaded):
            notes.append(f"Runs with other templates, options or code are in {', '.join(x.name for x in others)}.")
        if output is not None:
            write_all({output: frame.to_csv(index=False, lineterminator="\n").encode()}, overwrite=force)
            notes.append(f"Wrote {output}")
    failed, store = int((frame.iloc[:, -4] != "").sum()), frame.attrs["store"]
    if as_json:
        print(json.dumps(plain({"store": store, "failed": failed, "runs": frame.to_dict("records"), "notes": notes})))
        return
    print(f"{counted(len(frame), 'run')}, of which {failed:,} failed, in {store}")
    shown = frame.sort_values(frame.columns[-4], ascending=False, kind="stable").iloc[:_SHOWN, :-2]
    if len(shown):
        more = f"--output FILE.csv writes all {len(frame):,}." * (len(frame) > _SHOWN and output is None)
        shared.display(Table("Runs", list(shown.columns), plain(shown.to_numpy()), more))
    print(*notes, sep="\n", end="\n" * bool(notes))
