"""Guesses the Windows code page of text that is not UTF-8, from how well its words fit each language's letters.

A general detector needs whole sentences, and a table may have a single word that is not ASCII.
"""

import math
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

_LATIN = {
    "cp1252": ["éèàêçôâîûùëïœ", "äüöß", "óíáéñúü", "ãçéáíóõêúâôà", "àèùòéì", "äåöé", "øåæé", "ëéï", "áðíþóéúýæö"],
    "cp1250": ["łęąóżśćńź", "íáéěýřčžšůúňťďó", "áíéýčžšľúťôóňäďĺŕ", "éáöőóüíúű", "ăîşţâ", "čšžćđ"],
    "cp1254": ["ıüşçğöİâî"],
    "cp1257": ["ėšųįžūąčę", "āēīšūņļžķģč", "äõüöšž"],
}
_OTHER = {
    "cp1251": "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфіїєъёґўј",
    "cp1253": "αοιετνσρκπςμυληάίόέγδωήχύθφώβξζψϊϋΐΰ",
    "cp1255": "יוהלמארתבשנםעדקחפכסןגטצזךףץ",
    "cp1256": "اليمونرتبةعدسفهكقأحجشطصىخإضزثذغئظءؤآ",
}
"""Each language's letters, the commonest first."""
_EAST_ASIAN = {
    "gb18030": [(0xB0, 0xD7, -7.5), (0xA1, 0xA3, -7.0)],
    "cp932": [(0x82, 0x83, -5.0), (0x88, 0x98, -7.5), (0x81, 0x81, -7.0)],
    "cp949": [(0xB0, 0xC8, -7.4), (0xA1, 0xA3, -7.0)],
    "cp950": [(0xA4, 0xC6, -8.0), (0xA1, 0xA2, -7.0)],
}
"""The first bytes of the common characters, with the logarithm of a character's chance."""
_UNLIKELY = -14.0
_WORD = re.compile(rb"(?<![@-~\x80-\xff])[@-~]*[\x80-\xff][@-~\x80-\xff]*")
_SIGN = re.compile(
    rb"(?:[\xb0\xba][CFK]|(?<![A-Za-z])(?:[ckm]?m|ft|s)[\xb2\xb3\xbd](?![a-z\x80-\xff])|(?<![A-Za-z])\xb5[mgsV]"
    rb"|(?<![\x80-\xff])[\x85\x91-\x97\xa0\xb0\xb1\xb7\xd7](?![\x80-\xff]))"
)
"""Signs of units and punctuation, which say nothing of the language."""

_ODD = re.compile(r"õ(?!e)|[бвгджзклмнпрстфхцчшщьъ]{5}|[άέήίόύώ]\w*[άέήίόύώ]")
"""Spellings that the languages with these letters avoid."""


class Guess(NamedTuple):
    """`example` is a word whose reading rests on the guess, or "" if there is no doubt."""

    encoding: str
    example: str = ""


def guess(sample: bytes, expected: Collection[str] = ()) -> Guess:
    """The code page of `sample`. One in which it holds the `expected` names is certain."""
    words = [word[:60] for word in dict.fromkeys(_WORD.findall(sample)) if not _SIGN.sub(b"", word).isascii()][:300]
    scores = {page: score for page, score in _scores(words) if _decodes(sample, page)}
    signs = set(_SIGN.findall(sample))
    for page in scores.keys() - _EAST_ASIAN.keys():
        scores[page] += _UNLIKELY * sum(x.decode(page, "replace") != x.decode("cp1252") for x in signs)
    if not words and _decodes(sample, "cp1252"):
        return Guess("cp1252")
    names = [name.casefold() for name in expected if any(c.isalpha() and not c.isascii() for c in name)]
    found = {page: sum(map(sample.decode(page).casefold().__contains__, names)) for page in scores}
    best = max(scores, key=lambda page: (found[page], scores[page]), default="latin-1")
    return Guess(best, "" if found.get(best) or not words else words[0].decode(best, "replace"))


def _decodes(sample: bytes, page: str) -> bool:
    try:
        sample.decode(page)
    except UnicodeDecodeError:
        return False
    return True


def _scores(words: list[bytes]) -> Iterator[tuple[str, float]]:
    letters = [_SIGN.sub(b"", word) for word in words]
    for page, languages in _LATIN.items():
        texts = [word.decode(page, "replace") for word in letters]
        # Authors and places come from many languages, so a word may stray into another of the same page.
        fits = [[_fit(text, language, latin=True) for language in languages] for text in texts]
        totals = (sum(max(fit[i], max(fit) - 5) for fit in fits) - 5 * ("þ" in x) for i, x in enumerate(languages))
        yield page, max(totals) + 3 * (page == "cp1252") - (page == "cp1257")
    for page, language in _OTHER.items():
        texts = [word.decode(page, "replace") for word in letters]
        yield page, sum(_fit(text, language, latin=False) for text in texts) - 3 * (page in ("cp1255", "cp1256"))
    for page, ranges in _EAST_ASIAN.items():
        codes = [c.encode(page, "replace") for word in words for c in word.decode(page, "replace") if not c.isascii()]
        least_second = 0xA1 if page in ("gb18030", "cp949") else 0
        common = [code for code in codes if len(code) == 2 and code[1] >= least_second]
        total = sum(next((x for low, high, x in ranges if low <= code[0] <= high), _UNLIKELY) for code in common)
        yield page, total + 1.5 * _UNLIKELY * (len(codes) - len(common)) - 2 * (page != "gb18030")


def _fit(word: str, language: str, latin: bool) -> float:
    """The logarithm of the chance of the word's letters beyond ASCII."""
    ranks = [max(language.find(c), language.find(c.lower())) for c in word if not c.isascii()]
    score = sum(_UNLIKELY if rank < 0 else -2.2 - rank * 3 / max(len(language), 20) for rank in ranks)
    if latin:  # Accents seldom come three in a row, or make up a whole word.
        score -= 5 * len(re.findall(r"(?=[^\0-\x7f]{3})", word)) + 5 * (1 < len(ranks) == len(word))
    else:
        score -= 8 * len(re.findall(r"[A-Za-z][^\0-\x7f]|[^\0-\x7f][A-Za-z]|[ςםןךףץ]\w", word))
    score -= 6 * len(_ODD.findall(word.lower()))
    capitals = sum(c.isupper() and not c.isascii() for c in word[1:])
    return score - (math.log(20) * bool(capitals) if word.isupper() else 5 * capitals)
