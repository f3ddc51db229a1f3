"""A result's tables as CSV and XLSX, and its plots as PNG and SVG."""

import csv
import io
import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ...uq.results.tables import Table
from ..workflows.saved_results import file_name

FORMATS = ("csv", "xlsx", "png", "svg")


def exported(
    stem: str, tables: Sequence[Table], plots: Mapping[str, Mapping[str, bytes]], formats: Collection[str]
) -> dict[str, bytes]:
    """The content of each file, by name. Each of the `plots` has an image of each format."""
    files = {f"{stem}.xlsx": _as_workbook(tables)} if "xlsx" in formats and tables else {}
    for number, table in enumerate(tables if "csv" in formats else (), 1):
        files[f"{stem}-{number}-{file_name(table.title).lower()}.csv"] = as_csv(table)
    for number, (name, images) in enumerate(plots.items(), 1):
        for kind in (kind for kind in ("png", "svg") if kind in formats):
            files[f"{stem}-{number}-{file_name(name)}.{kind}"] = images[kind]
    return files


def as_csv(table: Table) -> bytes:
    """UTF-8 with a mark, which Excel needs. Text that a spreadsheet would run as a formula gets an apostrophe."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [f"'{x}" if isinstance(x, str) and x.lstrip().startswith(("=", "+", "-", "@")) else x for x in row]
        for row in _cells(table)
    )
    return text.getvalue().encode("utf-8-sig")


def _as_workbook(tables: Sequence[Table]) -> bytes:
    """One sheet a table, under its title."""
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for number, table in enumerate(tables, 1):
        sheet = book.create_sheet(f"{number} {re.sub(r'[^0-9A-Za-z %]+', ' ', table.title)}"[:31].strip())
        rows = _cells(table)
        for line, row in enumerate([[table.title], *rows, *[[], [table.note]] * bool(table.note)], 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(line, column, ILLEGAL_CHARACTERS_RE.sub("", value) if type(value) is str else value)
                cell.font = Font(bold=line <= 2)
                if isinstance(value, str):
                    cell.data_type, cell.quotePrefix = "s", value.startswith("=")
        for column, cells in enumerate(zip(*rows, strict=True), 1):
            widest = max(len(x) if isinstance(x, str) else 10 for x in cells)
            sheet.column_dimensions[openpyxl.utils.get_column_letter(column)].width = min(widest + 2, 60)
    book.save(content)
    return content.getvalue()


def _cells(table: Table) -> list[list[Any]]:
    frame = table.to_pandas().astype(object)
    rows = [[None if isinstance(x, float) and not math.isfinite(x) else x for x in row] for row in frame.values]
    return [list(frame.columns), *rows]
