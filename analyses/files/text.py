"""Reads a user's file as bytes or as text, whichever program saved it."""

import codecs
import re
from pathlib import Path

from ...uq.errors import InputError, unknown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]


def read_bytes(path: Path, most_megabytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > most_megabytes * 10**6
            content = b"" if too_large else file.read(most_megabytes * 10**6 + 1)
    except FileNotFoundError:
        neighbours = [other.name for other in path.parent.glob("*")][:500]
        hint = unknown("file", path.name, neighbours).partition("; ")[2]
        raise InputError(f"there is no file {path}" + (f"; {hint}" if hint.startswith("did") else "")) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if too_large or len(content) > most_megabytes * 10**6:
        raise InputError(f"{path} is larger than the limit of {most_megabytes} MB for such a file")
    return content


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """The text, with plain line ends. With no mark or `encoding`: UTF-8 if it is valid, else a Windows code page."""
    try:
        found = encoding or _encoding(content)
        text = content.decode(found, "replace" if found == "utf-8" and not encoding else "strict")
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path} is not readable text ({error}); save it as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head.rstrip(b"\0").count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        lenient = content.decode("utf-8", "replace")
        if sum(not c.isascii() for c in lenient) > 3 * lenient.count("\ufffd"):
            return "utf-8"  # but for a stray byte, which then shows as such
        # Western text has single accents and unit signs, from which a detector guesses badly. Other scripts have runs.
        if re.search(rb"[\x80-\xff]{4}", content):
            from charset_normalizer import from_bytes

            if best := from_bytes(content, cp_isolation=_CODE_PAGES).best():
                return best.encoding
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    return "utf-8"
