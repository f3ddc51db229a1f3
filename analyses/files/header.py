"""Splits each heading of a table into a name and a unit."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from . import clock, units
from .cells import Cell

_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")  # as East Asian keyboards type them


class Heading(NamedTuple):
    """`unit` is stated. `suffix` is the end of a name such as T_K, which may be a unit or just part of the name.

    A `labelled` heading ends in what is no unit, as TC(1) does. `others` are its names in the header's lower
    rows. `conflict` says where the header gives it two units.
    """

    text: str
    name: str
    unit: str = ""
    suffix: str = ""
    labelled: bool = False
    others: tuple[str, ...] = ()
    conflict: str = ""

    @property
    def title(self) -> str:
        """The name to show."""
        return self.name if self.unit and not self.labelled else self.text

    def answers_to(self, name: str) -> bool:
        return key(name) in (key(self.text), key(self.name))


@lru_cache(4096)
def key(name: str) -> str:
    """A name without regard to case, padding, or spaces for underscores."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).casefold().strip("# \t'\""))


@lru_cache(4096)
def heading(cell: Cell) -> Heading:
    text = " ".join(cell.translate(_WIDE_BRACKETS).split()) if isinstance(cell, str) else f"{cell:g}"
    if at := _last_bracket(text):
        name, inside = text[:at].rstrip(), text[at + 1 : -1].strip()
        if re.fullmatch(r"[\d.,; ]+", inside):
            inner = heading(name) if len(name) < 200 else Heading(name, name)
            return Heading(text, name, inner.unit, inner.suffix, labelled=True)
        return Heading(text, name, unit=inside)
    for within in re.finditer(r"(?<=.)[(\[]([^()\[\]]{1,20})[)\]]", text[:200]):  # as in "Gas (K) mean"
        if units.is_unit(within[1]) and not within[1].isdigit():
            return Heading(text, text, unit=within[1])
    for split in re.finditer(r",\s*| in | ?/ ?|[ _]", text[:200]):
        name, rest = text[: split.start()], text[split.end() :]
        if name and len(rest) < 40 and not rest.isdigit() and (units.is_unit(rest) or clock.is_format(rest)):
            return Heading(text, name, suffix=rest) if split[0] in " _" else Heading(text, name, unit=rest)
    return Heading(text, text)


def headings(cells: Sequence[Cell], whole: Collection[str] = ()) -> list[Heading]:
    """A row's headings. Those that are among the names `whole` are not split.

    What tells channels of one name apart, as in TC(A), TC(B) and TC(C), or TC_E and TC_F, is no unit.
    """
    found, families = list(map(heading, cells)), defaultdict(list)
    unsplit = {*map(key, whole), *_lettered(found)}
    found = [Heading(each.text, each.text) if key(each.text) in unsplit else each for each in found]
    for i, each in enumerate(found):
        if each.unit and each.text.endswith((")", "]")):
            families[key(each.name)].append(i)
    for family in families.values():
        labels = {found[i].unit for i in family if not units.looks_like_unit(found[i].unit)}
        if len(labels) > 1:
            for i in (i for i in family if found[i].unit in labels or len(found[i].unit) == 1):
                found[i] = found[i]._replace(unit="", labelled=True)
    return found


def _lettered(found: Sequence[Heading]) -> list[str]:
    """The keys of channels that end in a letter, where a sibling's is no unit or the letters run on, as F and G do."""
    families, keys = defaultdict(set), list[str]()
    for each in found:
        if split := re.fullmatch(r"(.+)[ _]([A-Za-z])", each.name if each.unit else each.text):
            families[key(split[1]), split[2].isupper()].add(split[2].lower())
    for (stem, _), letters in families.items():
        if not all(map(units.is_unit, letters)) or any(chr(ord(letter) + 1) in letters for letter in letters):
            keys += [f"{stem}_{letter}" for letter in letters]
    return keys


def _last_bracket(text: str) -> int:
    """Where the bracket that ends the text opens, or 0."""
    depth = 0
    for at in range(len(text) - 1, 0, -1) if text.endswith((")", "]")) else ():
        depth += (text[at] in ")]") - (text[at] in "([")
        if not depth:
            return at
    return 0
