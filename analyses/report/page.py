"""Puts the page together."""

import base64
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...uq.errors import InputError, unknown
from ...uq.results.files import write_all
from ...uq.results.plotting import Sketch, as_image, drawn
from ...uq.results.result import Result
from ...uq.results.tables import Table
from ..files.frames import held_in
from ..studies.writing import as_toml
from ..workflows.saved_results import file_name, load_result, result_files
from . import comparison, exports, provenance
from .warnings import gathered

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_DRAWING = 400_000  # bytes; a plot of more points is smaller as pixels
_LONGEST_SHOWN_LINE = 400

Source = Result | str | Path


def write_report(
    results: Source | Sequence[Source] | Mapping[str, Result],
    path: str | Path = "report.html",
    *,
    title: str | None = None,
    export: Collection[str] = (),
    overwrite: bool = False,
) -> list[Path]:
    """Write one HTML page that needs no other file and no network. Returns the files written.

    `results` are results, their files or their folders; or a dict of results, whose keys then label them. `export` may
    hold "csv", "xlsx", "png" and "svg", which writes the tables and plots beside the page.
    """
    import jinja2

    path, export = Path(path), [export] if isinstance(export, str) else export
    if strange := [kind for kind in export if kind not in exports.FORMATS]:
        raise InputError(unknown("export format", strange[0], exports.FORMATS))
    named = _labelled(results)
    sections = [_Section(label, result, export) for label, result in named.items()]
    compared = comparison.tables(named) if len(named) > 1 else []
    plots, failures = _images(partial(comparison.sketches, named), export)
    titles = {result.title for result in named.values()}
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"image_address": _image_address, "csv_address": _csv_address, "address": _address}
    page = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8")).render(
        title=title or (sections[0].result.title if len(titles) == 1 or sections[0].result.parts else "Results"),
        warnings=gathered(named),
        sections=sections,
        compared_tables=compared,
        compared_plots=plots,
        compared_failures=failures,
    )
    files = {path.name: page.encode(errors="replace")}
    files |= exports.exported(f"{path.stem}-compared", compared, plots, export)
    for number, section in enumerate(sections, 1):
        stem = f"{path.stem}-{number}-{file_name(section.label)[:40]}" if len(sections) > 1 else path.stem
        tables = [*section.answers, *section.inputs, *section.convergence]
        files |= exports.exported(stem, tables, section.plots, export)
    return write_all({path.with_name(name): content for name, content in files.items()}, overwrite=overwrite)


class _Section:
    """What the page shows of one result."""

    def __init__(self, label: str, result: Result, export: Collection[str]) -> None:
        self.label, self.result, self.command = label, result, provenance.command(result)
        self.answers, self.convergence = result.tables(), provenance.convergence(result)
        self.inputs = [provenance.input_table(result)] if result.study["inputs"] else []
        # An update's own study holds its posterior. It is repeated from the one that it was given.
        self.study = as_toml(result.summary.get("study_given", result.study)) if result.study["inputs"] else ""
        self.main = result.main_tables()
        self.rest = [x for x in self.answers if x.title not in [table.title for table in self.main]]
        self.held = held_in(result.summary.get("study_given", result.study))
        self.plots, self.failures = _images(result.sketches, export)

    @property
    def shown_study(self) -> str:
        """A posterior's tables run to thousands of numbers, which only the download needs."""
        lines, most = self.study.splitlines(), _LONGEST_SHOWN_LINE
        return "\n".join(line if len(line) <= most else f"{line[:100]} … (whole in the download)" for line in lines)


def _labelled(given: Any) -> dict[str, Result]:
    """Each result, and each of its parts, under a label of its own."""
    found = list(given.items() if isinstance(given, Mapping) else _named(given))
    if not found:
        raise InputError("a report needs at least one result")
    titles, named = [result.title for _, result in found], dict[str, Result]()
    for name, result in found:
        label = name if isinstance(given, Mapping) or titles.count(result.title) > 1 else result.title
        for text, each in ((str(label), result), *result.parts.items()):
            named[f"{text} ({len(named) + 1})" if text in named else text] = each
    return named


def _named(given: Any) -> Iterator[tuple[str, Result]]:
    for source in [given] if isinstance(given, Source) else given:
        if isinstance(source, Result):
            yield source.kind.replace("_", " "), source
        else:
            for file in result_files(Path(source)):
                yield f"{file.absolute().parent.name}/{file.stem}", load_result(file)


def _address(content: bytes | str, kind: str) -> str:
    data = content.encode(errors="replace") if isinstance(content, str) else content
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _csv_address(table: Table) -> str:
    return _address(exports.as_csv(table), "text/csv")


def _images(
    plots: Callable[[], Mapping[str, Sketch]], export: Collection[str]
) -> tuple[dict[str, dict[str, bytes]], list[str]]:
    """Each plot in the formats that the page and the export need, and a message for each that could not be drawn."""

    def images(_: str, figure: "Figure") -> dict[str, bytes]:
        found = {"svg": as_image(figure, "svg")}
        if "png" in export or len(found["svg"]) > _LARGEST_DRAWING:
            found["png"] = as_image(figure, "png")
        return found

    return drawn(plots, images)


def _image_address(images: Mapping[str, bytes]) -> str:
    if len(images["svg"]) <= _LARGEST_DRAWING:
        return _address(images["svg"], "image/svg+xml")
    return _address(images["png"], "image/png")
