"""The rows of data under a header, read once from top to bottom, of which only the wanted columns are kept."""

import re
from array import array
from collections.abc import Collection, Iterator, Sequence
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from ...uq.errors import InputError
from . import numbers
from .cells import Cell, Grid, Row, Stored
from .header_block import SUMMARY, Block, is_reading

_BATCH_CELLS = 50_000
_LONGEST_FOOT = 200
_SCIENTIFIC = re.compile(r"0\.0{3,}E\+0+")


class Body(NamedTuple):
    """`skipped` has the lines of comments, repeated headers, and remarks or totals at the foot.

    `cut` has the last line, if it ends within a number.
    """

    lines: Sequence[int]
    columns: dict[int, Stored]
    skipped: list[int]
    marks: numbers.MarkEvidence
    cut: list[int]


def read_body(
    path: Path, grid: Grid, block: Block, kept: Collection[int], used: Collection[int], searched: Collection[int]
) -> Body:
    """The columns `kept`. Those `used` decide the decimal mark first, and those `searched` may label a total."""
    lines, width = array("q"), len(block.names.cells)
    body = Body(lines, {i: Stored() for i in kept}, [], numbers.MarkEvidence(grid.delimiter), [])
    order = sorted(range(width), key=lambda i: i not in used)
    for rows in _batches(_data_rows(grid, block, body.skipped), width, searched, body):
        columns = list(zip_longest(*(row.cells for row in rows), fillvalue=""))
        if len(columns) > width:
            row = next(row for row in rows if len(row.cells) > width)
            raise InputError(
                f"{path}: line {row.line} has {len(row.cells)} cells, but the header on line {block.names.line} has "
                f"{width}; a decimal comma in a comma-separated file needs quotes around its number"
            )
        columns += [("",) * len(rows)] * (width - len(columns))
        here = [row.line for row in rows]
        lines.extend(here)
        for i in order:
            body.marks.see(here, columns[i], i in used)
        for i, stored in body.columns.items():
            stored.add(columns[i])
    if not lines:
        raise InputError(f"{path} has no rows under its header on line {block.names.line}")
    body.skipped.sort()
    return body


def _data_rows(grid: Grid, block: Block, skipped: list[int]) -> Iterator[Row]:
    starts, repeated = {row.cells[0] for row in block.rows}, {tuple(row.cells) for row in block.rows}
    for row in grid.rows():
        if row.line <= block.end:
            continue
        first = row.cells[0]
        comment = (
            isinstance(first, str) and first[:1] == "#" and not (numbers.is_missing(first) or first[1:2].isdigit())
        )
        if comment or (first in starts and tuple(row.cells) in repeated):
            skipped.append(row.line)
        else:
            yield row


def _batches(rows: Iterator[Row], width: int, searched: Collection[int], body: Body) -> Iterator[list[Row]]:
    """The rows without those at the foot."""
    size, held = max(_BATCH_CELLS // width, _LONGEST_FOOT), list[Row]()
    while True:
        held += islice(rows, 2 * size - len(held))
        if len(held) < 2 * size:
            break
        yield held[:size]
        del held[:size]
    if len(held) > 1 and _is_cut(held[-1].cells, held[-2].cells):
        body.cut.append(held.pop().line)
    while held and _is_foot(held[-1].cells, width, searched):
        body.skipped.append(held.pop().line)
    if held:
        yield held


def _is_cut(cells: list[Cell], above: list[Cell]) -> bool:
    """Whether a row in a program's fixed format, such as 8.0000000E+001, stops short within its last number."""
    if not len(cells) <= len(above) > 1:
        return False
    *whole, last = map(_form, cells)
    forms = list(map(_form, above))
    full = forms[len(whole)]
    fixed = all(_SCIENTIFIC.fullmatch(form) for form in (forms[0], full, *whole[:1]))
    return fixed and full.startswith(last) and last not in (full, *filter(_SCIENTIFIC.fullmatch, forms))


def _form(cell: Cell) -> str:
    return re.sub(r"\d", "0", str(cell).lstrip("+-")).upper().replace("-", "+")


def _is_foot(cells: list[Cell], width: int, searched: Collection[int]) -> bool:
    words = [x for x in cells if not (numbers.is_missing(x) or is_reading(x) or numbers.is_numeric(x))]
    remark = len(words) == len(cells) < width or (len(words) == len(cells) == 1 and " " in str(words[0]))
    return remark or any(
        i in searched and cell in words[:1] and SUMMARY.fullmatch(str(cell).rstrip(":")) for i, cell in enumerate(cells)
    )
