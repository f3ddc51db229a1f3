"""Counts a zipped workbook's cells from its bytes, which is far quicker than reading them."""

import re
import zipfile
from collections.abc import Iterator
from xml.parsers import expat

_PIECE = 2**22


def xlsx_cells(archive: zipfile.ZipFile) -> Iterator[int]:
    """The count so far, again and again. The empty cells to the left of a filled one count too."""
    total = 0
    for member in archive.infolist():
        with archive.open(member) as file:
            piece = file.read(_PIECE)
            if not (root := re.search(rb"<(\w{1,40}:)?worksheet[\s>]", piece[:5000])):
                continue
            prefix = root[1] or b""
            opening, ending = b"<%sc" % prefix, b"</%srow>" % prefix
            while piece:
                written = piece.count(opening + b" ") + piece.count(opening + b">")
                # A cell's address is only worth reading where it could be far beyond the cells that are written.
                far = re.search(rb' r="[A-Z]{2}', piece)
                total += max(written, sum(map(_width, piece.split(ending)[:-1])) if far else 0)
                yield total
                piece = file.read(_PIECE)


def ods_cells(archive: zipfile.ZipFile) -> Iterator[int]:
    """The count so far, again and again. One entry may stand for any number of equal rows or cells."""
    done = rows = columns = height = width = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal done, rows, columns, height, width
        if tag == "table:table":
            done, rows, height, width = done + height * width, 0, 0, 0
        elif tag == "table:table-row":
            rows, columns = rows + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            columns += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") for name in attributes):
                height, width = rows, max(width, columns)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with archive.open("content.xml") as file:
        while piece := file.read(_PIECE):
            parser.Parse(piece)
            yield done + height * width


def _width(row: bytes) -> int:
    at, width = row.rfind(b' r="') + 4, 0
    for letter in row[at : at + 3].rstrip(b'0123456789"> ') if at > 3 else b"":
        width = 26 * width + letter - 64 if 65 <= letter <= 90 else width
    return width
