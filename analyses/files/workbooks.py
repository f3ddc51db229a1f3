"""The sheets of an XLSX, XLS or ODS workbook."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import islice
from typing import Any

from ...uq.errors import InputError
from ...uq.notices import ignoring
from .cells import INVISIBLE, Cell, Grid, Percentage, Row, trimmed
from .text import Source
from .workbook_size import ods_cells, xlsx_cells

OLD, ZIPPED = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def read_sheets(source: Source, most_megabytes: int, most_cells: int) -> dict[str, Grid]:
    """Each sheet by name. A workbook beyond the limits is refused before any cell is read."""
    with _refusing(source):
        if source.start(4) == OLD:
            return _by_calamine(source)
        with source.open() as file, zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > most_megabytes * 10**6:
                raise InputError(f"{source.path} unpacks to more than the limit of {most_megabytes} MB")
            is_ods = "content.xml" in archive.namelist()
            if any(count > most_cells for count in (ods_cells if is_ods else xlsx_cells)(archive)):
                raise InputError(f"{source.path} has more than the limit of {most_cells:,} cells")
        return _by_calamine(source) if is_ods else _by_openpyxl(source, most_cells)


def _by_openpyxl(source: Source, most_cells: int) -> dict[str, Grid]:
    """Slower than calamine, but it tells which cells are shown in per cent, and does not hold a sheet whole."""
    import openpyxl

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()
        numbered, count = enumerate(sheet.iter_rows(), 1), 0
        while True:
            with _refusing(source):
                batch = [(line, list(map(_formatted, row))) for line, row in islice(numbered, 50)]
            if (count := count + sum(len(cells) + 1 for _, cells in batch)) > most_cells:
                raise InputError(f"{source.path} has more than the limit of {most_cells:,} cells")
            if not batch:
                return
            yield from _filled(batch)

    book = openpyxl.load_workbook(io.BytesIO(b"".join(source.pieces())), read_only=True, data_only=True)
    return {sheet.title: Grid(partial(rows, sheet)) for sheet in book.worksheets}


def _by_calamine(source: Source) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook

    def rows(sheet: Any) -> Iterator[Row]:
        with _refusing(source):
            values = sheet.to_python(skip_empty_area=False)
        return _filled((line, list(map(_cell, row))) for line, row in enumerate(values, 1))

    with source.open() as file:
        book = CalamineWorkbook.from_filelike(file)
    return {name: Grid(partial(rows, book.get_sheet_by_name(name)), hides_formats=True) for name in book.sheet_names}


def _filled(rows: Iterable[tuple[int, list[Cell]]]) -> Iterator[Row]:
    return (Row(line, cells) for line, cells in rows if trimmed(cells))


def _formatted(cell: Any) -> Cell:
    value = _cell(cell.value)
    # A number shown as a percentage keeps its sign, or a "%" in the header would divide it a second time.
    return Percentage(value) if isinstance(value, float) and _is_percent(cell.number_format or "") else value


@lru_cache(256)
def _is_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def _cell(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if type(value) is datetime.date:  # Midnight, among the times of a record.
        return f"{value} 00:00:00"
    return str(value).replace("\0", "").strip(INVISIBLE)


@contextmanager
def _refusing(source: Source) -> Iterator[None]:
    try:
        with ignoring(module="openpyxl"):  # It remarks on styles and extensions, which do not matter here.
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged workbook can fail anywhere, and a panic in calamine is no Exception.
        if source.start(4) == OLD:
            raise InputError(
                f"{source.path} is an old or password-protected workbook that cannot be read ({error}); "
                "save it as .xlsx or .csv"
            ) from None
        raise InputError(f"{source.path} is not a readable .xlsx or .ods workbook ({error})") from None
