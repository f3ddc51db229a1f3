"""Reads a user's file as bytes or as text, whichever program saved it."""

import codecs
import io
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ...uq.errors import InputError, unknown
from .code_pages import Guess, guess

HELD_BYTES = 8 * 10**6
"""A larger file is read piece by piece, and never held whole."""

_PIECE = 2**18
_LONGEST_LINE = 2 * 10**7
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"(?:[^\n]*\n)??[ \t]*#[^\n]*?coding[:=][ \t]*([-\w.]+)")


class Source:
    """A file that can be read more than once."""

    def __init__(self, path: Path, content: bytes | None) -> None:
        self.path, self.content = path, content
        self._state = None if content is not None else _state(path)

    @classmethod
    def at(cls, path: Path, most_megabytes: int) -> "Source":
        with _reading(path):
            large = HELD_BYTES < path.stat().st_size <= most_megabytes * 10**6
            return cls(path, None) if large else cls(path, read_bytes(path, most_megabytes))

    def open(self) -> BinaryIO:
        if self.content is not None:
            return io.BytesIO(self.content)
        with _reading(self.path):
            if _state(self.path) != self._state:
                raise InputError(f"{self.path} has changed since it was opened; read it again, or read a copy")
            return self.path.open("rb")

    def pieces(self) -> Iterator[bytes]:
        with self.open() as file, _reading(self.path):
            yield from iter(lambda: file.read(_PIECE), b"")

    def start(self, count: int) -> bytes:
        with self.open() as file:
            return file.read(count)


def read_bytes(path: Path, most_megabytes: int) -> bytes:
    with _reading(path), path.open("rb") as file:
        too_large = path.stat().st_size > most_megabytes * 10**6
        pieces = iter(lambda: file.read(10**6), b"")
        content = b"" if too_large else b"".join(x for _, x in zip(range(most_megabytes + 1), pieces, strict=False))
    if too_large or len(content) > most_megabytes * 10**6:
        raise InputError(f"{path} is larger than the limit of {most_megabytes} MB for such a file")
    return content


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """The text, with plain line ends. With no mark or `encoding`: UTF-8 if it is valid, else a Windows code page."""
    source = Source(path, content)
    return "".join(lines(source, encoding or find_encoding(source).encoding, strict=bool(encoding)))


def lines(source: Source, encoding: str, strict: bool) -> Iterator[str]:
    """Each line, with a plain end. Unless `strict`, a byte that the encoding lacks shows as such."""
    rest, first = "", True
    for text in _decoded(source, encoding, strict):
        text, first = (text.lstrip("\ufeff") if first else rest + text), first and not text
        end = len(text.rstrip("\r"))  # The next piece may begin with the line feed of these returns.
        end = max(text.rfind("\n", 0, end), text.rfind("\r", 0, end)) + 1
        rest = text[end:]
        if len(rest) > _LONGEST_LINE:
            raise InputError(f"{source.path} has a line longer than the limit of {_LONGEST_LINE:,} characters")
        yield from _split(text[:end], source.path)
    yield from _split(rest.rstrip("\x00\x1a"), source.path)


def find_encoding(source: Source, expected: Collection[str] = ()) -> Guess:
    """The encoding that the file marks or declares; else UTF-8 if it is valid; else the likeliest code page."""
    head = source.start(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return Guess(encoding)
    if head.rstrip(b"\0").count(0) > len(head) / 4:
        return Guess("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    decoder, sample, foreign, stray = codecs.getincrementaldecoder("utf-8")("replace"), b"", 0, 0
    for piece in source.pieces():
        if not (text := decoder.decode(piece)).isascii():
            foreign += len(text) - len(text.encode("ascii", "ignore"))
            stray += text.count("\ufffd") - piece.count("\ufffd".encode())
            if len(sample) < _PIECE:  # The lines at a piece's ends may be cut within a character.
                found = piece.splitlines()
                whole = found[piece[:4096] != head : -1 if len(piece) == _PIECE else None] or found
                sample += b"\n".join(line for line in whole if not line.isascii()) + b"\n"
    if unfinished := decoder.getstate()[0]:
        foreign, stray, sample = foreign + 1, stray + 1, sample or unfinished
    if not stray or head.startswith(codecs.BOM_UTF8) or (foreign > 3 * stray and foreign - stray > 3):
        return Guess("utf-8")  # but for a stray byte, which then shows as such
    if declared := _DECLARED.match(head):
        return Guess(declared[1].decode())
    return guess(sample, expected)


def doubt(found: Guess, how: str) -> str:
    """What to tell the user of a guessed code page. `how` says where to state it."""
    return (
        f"it is not UTF-8, and was read as {found.encoding}, which gives {found.example!r:.40}. If that is garbled, "
        f'name its code page, as in encoding = "cp1250" {how}.'
    )


def _decoded(source: Source, encoding: str, strict: bool) -> Iterator[str]:
    try:
        b"\0\0\0\0".decode(encoding, "ignore")  # which refuses a codec that is not for text
        decoder = codecs.getincrementaldecoder(encoding)("strict" if strict or "utf-16" in encoding else "replace")
        yield from map(decoder.decode, source.pieces())
        yield decoder.decode(b"", final=True)
    except LookupError:
        raise InputError(f'{source.path}: unknown encoding {encoding!r}; name one such as "cp1250" or "gbk"') from None
    except UnicodeError as error:
        raise InputError(
            f"{source.path} is not readable text ({error}); name its true encoding, or save it as UTF-8"
        ) from None


def _split(text: str, path: Path) -> Iterator[str]:
    if "\x00" in text:
        raise InputError(f"{path} is not a text file")
    if "\r\r" in text:
        text = re.sub(r"(?<!\r)\r++\n", "\n", text)
    return io.StringIO(text, newline=None)


def _state(path: Path) -> tuple[int, int]:
    found = path.stat()
    return found.st_size, found.st_mtime_ns


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        neighbours = [other.name for other in path.parent.glob("*")][:500]
        hint = unknown("file", path.name, neighbours).partition("; ")[2]
        raise InputError(f"there is no file {path}" + (f"; {hint}" if hint.startswith("did") else "")) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
