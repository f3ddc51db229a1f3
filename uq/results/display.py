"""A result as text or in a notebook: in brief, which fits about one screen, or in full."""

import base64
import html
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..errors import counted
from . import plotting
from .condensing import condensed, labels_of
from .tables import Table

if TYPE_CHECKING:
    from .result import Result

_ROUTINE = re.compile(r"(, as stated|is taken as it is written[^.]*)\.$")
"""A note that a column was read just as it stands."""


def in_full(result: "Result") -> Iterator[Any]:
    """What Rich is to print."""
    from rich.text import Text

    yield Text(result.title, "bold")
    yield from (Text(f"Warning: {warning}", "yellow") for warning in result.warnings)
    yield from map(Text, [*result.headline(), ""])
    yield from (each for table in result.tables() for each in (table, Text("")))
    yield from (Text(f"Note: {note}") for note in result.summary["notes"])


@dataclass(frozen=True)
class Brief:
    """The answer, its main table and its warnings. `more` says how to see the rest."""

    result: "Result"
    more: str

    def __rich_console__(self, *_: Any) -> Iterator[Any]:
        from rich.text import Text

        result = self.result
        tables, warnings, notes = _in_brief(result)
        yield Text(result.title, "bold")
        yield from map(Text, [*result.headline(), ""])
        yield from (each for table in tables for each in (table, Text("")))
        yield from (Text(f"Warning: {warning}", "yellow") for warning in warnings)
        yield from (Text(f"Note: {note}") for note in notes)
        if rest := _rest_in_words(result, tables, warnings, notes):
            yield Text(f"{self.more} shows {rest}.", "dim")


def as_html(result: "Result") -> str:
    """The result in brief with its first plot, and the rest folded away."""
    tables, warnings, notes = _in_brief(result)
    pieces = [f"<h4>{html.escape(result.title)}</h4>", f"<p>{'<br>'.join(map(html.escape, result.headline()))}</p>"]
    pieces += _html(tables, warnings, notes)
    if rest := _rest_in_words(result, tables, warnings, notes):
        folded = _html(
            [x for x in result.tables() if x.title not in [table.title for table in tables]],
            [x for x in result.warnings if x not in warnings],
            [x for x in result.summary["notes"] if x not in notes],
        )
        pieces += [f"<details><summary>Show {rest}</summary>", *folded, "</details>"]
    images, failures = plotting.drawn(result.sketches, lambda _, x: plotting.as_image(x, "png", 90), result.shown_plots)
    pieces += _html((), (), failures)
    for name, content in images.items():
        pieces.append(
            f'<img alt="{html.escape(name)}" src="data:image/png;base64,{base64.b64encode(content).decode()}">'
        )
    return "\n".join(pieces)


def _in_brief(result: "Result") -> tuple[list[Table], list[str], list[str]]:
    notes = [note for note in result.summary["notes"] if not _ROUTINE.search(note)]
    return result.main_tables(), condensed(result.warnings, labels_of(result)), notes


def _rest_in_words(result: "Result", tables: list[Table], warnings: list[str], notes: list[str]) -> str:
    counts = {"table": len(result.tables()) - len(tables), "note": len(result.summary["notes"]) - len(notes)}
    parts = [counted(count, f"more {noun}") for noun, count in counts.items() if count > 0]
    return " and ".join(parts + ["the warnings in full"] * (warnings != result.warnings))


def _html(tables: Iterable[Table], warnings: Iterable[str], notes: Iterable[str]) -> list[str]:
    return [
        *(table._repr_html_() for table in tables),
        *(f"<p style='color:#b45309'><b>Warning:</b> {html.escape(text)}</p>" for text in warnings),
        *(f"<p><small>{html.escape(note)}</small></p>" for note in notes),
    ]
