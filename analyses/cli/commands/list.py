import json
import tomllib
from typing import Annotated

import typer

from ... import registry
from .. import shared


def command(
    model: Annotated[
        str | None,
        typer.Argument(metavar="[MODEL]", help="Show this model's inputs and outputs; or presets, or targets."),
    ] = None,
    years: Annotated[float | None, typer.Option(help="Convert the targets to this period. [default: 50]")] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Show the bundled studies and the built-in models."""
    if model is not None or years is not None:
        with shared.working():
            from ...catalog.reference import model_tables
            from ...studies.presets.listing import preset_tables, target_tables

            shared.refuse_unless(model == "targets", "any list but targets", years=years)
            if model == "targets":
                tables = target_tables(50 if years is None else years)
            else:
                tables = preset_tables() if model == "presets" else model_tables(str(model))
        if as_json:
            print(
                json.dumps(
                    {t.title.lower(): [dict(zip(t.columns, row, strict=True)) for row in t.rows] for t in tables}
                )
            )
        for table in () if as_json else tables:
            shared.display(table)
        return
    titles = {name: tomllib.loads(x.read_text("utf-8"))["title"] for name, x in registry.bundled_studies().items()}
    listed = {"studies": titles, "models": registry.summaries("model")}
    if as_json:
        print(json.dumps(listed))
        return
    width = max(len(name) for entries in listed.values() for name in entries)
    for heading, entries in listed.items():
        print(heading.capitalize(), *(f"  {name:{width}}  {text}" for name, text in entries.items()), "", sep="\n")
    print("fireuq init STUDY or MODEL writes a study to edit; fireuq list MODEL shows a model's inputs and outputs.")
    print("fireuq list presets shows named, cited values for inputs; fireuq list targets, probabilities of failure.")
