"""The units that a table's titles speak of, and whether they are meant for a column that states none."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from . import units

_GENERAL = re.compile(
    r"all|the|are|is|and|given|measured|stated|recorded|units?|values?|data|readings?|measurements?"
    r"|lengths?|dimensions?|areas?|times?|temperatures?"
)


class Mention(NamedTuple):
    """`subject` has the words that say what is in the unit. It is None if no column is likely to be meant."""

    unit: str
    line: int
    subject: tuple[str, ...] | None = ()

    def covers(self, name: str) -> bool:
        """Whether it speaks of that column or of all alike, and not of some other quantity."""
        own = {word.removesuffix("s") for word in _words(name)}
        return self.subject is not None and all(
            _GENERAL.fullmatch(word) or word.removesuffix("s") in own for word in self.subject
        )


def mentions(text: str, line: int) -> Iterator[Mention]:
    spoken = [*re.finditer(r"\bin ([^\s,;]+?)[.):]?(?=$|[,;]| and )", text)]
    spoken += re.finditer(r"[(\[]([^()\[\]]+)[)\]]", text)
    for found in (found for found in spoken if _is_unit(found[1])):
        subject = _words(re.split(r"[,;:.(]", text[: found.start()].rstrip(" ,;:("))[-1])
        has_value = re.match(r"\s*[:=;]?\s*[-+]?\d", text[found.end() :])  # as in "Thickness (mm): 13"
        yield Mention(found[1], line, None if has_value else subject)
    if after := re.search(r"(?i)(?<![a-z])(?:y_)?units?(?:_label)?(?![a-z])(.*)", text):
        words = re.split(r"[\s,;:=]+", after[1].rstrip("."))
        is_list = all(_is_unit(word) or _GENERAL.fullmatch(word) or word in ("", "in") for word in words)
        subject = _words(re.split(r"[,;:.(]", text[: after.start()])[-1])
        yield from (Mention(word, line, subject if is_list else None) for word in words if _is_unit(word))


def _is_unit(word: str) -> bool:
    return word != "in" and units.is_physical(word)


def _words(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", text.casefold()))
