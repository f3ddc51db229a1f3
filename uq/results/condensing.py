"""Says once what several warnings say alike, where there are too many to read. It works on their text alone."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .tables import per_cent

_ENOUGH = 900  # characters: about eight lines, which are shown as they are
_NUMBER = re.compile(r"\d[\d,.e+-]*")
_FLAG = re.compile(
    r"(?:[\d,]+ of [\d,]+ (?P<noun>[a-z ]+) \((?P<counted>[\d.]+)%\)"
    r"|(?P<share>[\d.e-]+)% of (?P<among>the (?:[\d,]+ )?failures|the fires beyond the rating for .*?sprinklers\)))"
    r" (?P<says>.*?\.)(?: They have: (?P<limits>.*?)\.)?(?: The share is above .*)?"
)
"""The sentences of `flag_warnings`."""
_BEFORE = "Before the update"
_RATING = "the fires beyond a rating"
_MOST_LIMITS, _MOST_NAMED = 2, 3


class _Said(NamedTuple):
    label: str
    text: str
    flag: re.Match[str] | None


def labels_of(result: Any) -> list[str]:
    """Those of a result's cases."""
    return [*result.parts, *(case["label"] for case in result.summary.get("cases", ()))]


def condensed(warnings: Sequence[str], labels: Sequence[str] = ()) -> list[str]:
    """`labels` are those of the cases, one of which may start a warning."""
    if sum(map(len, warnings)) <= _ENOUGH:
        return list(warnings)
    groups: dict[str, list[_Said]] = {}
    for warning in warnings:
        label = max((x for x in (*labels, _BEFORE) if warning.startswith(f"{x}: ")), key=len, default="")
        text = warning.removeprefix(f"{label}: ") if label else warning
        flag = _FLAG.fullmatch(text)
        # Only warnings of different cases may differ in their figures and still be the same.
        key = flag["says"] if flag else _NUMBER.sub("", text) if label else text
        groups.setdefault(key, []).append(_Said(label, text, flag))
    return [_of_flag(group) if group[0].flag and len(group) > 1 else _of_cases(group) for group in groups.values()]


def _of_cases(group: Sequence[_Said]) -> str:
    (label, text, _), others = group[0], list(dict.fromkeys(x.label for x in group[1:] if x.label != group[0].label))
    if len({x.label for x in group}) < len(group):  # They are of one case, so each says something of its own.
        return " ".join(f"{x.label}: " * bool(x.label) + x.text for x in group)
    which = "; ".join(others) if len(others) <= _MOST_NAMED else f"{len(others)} more cases"
    return f"{label}: " * bool(label) + text + f" Likewise for {which}." * bool(others)


def _of_flag(group: Sequence[_Said]) -> str:
    """The greatest share among each set of samples, and the limits that those which decide the answer break most."""
    shares, cases = dict[str, list[float]](), list(dict.fromkeys(x.label for x in group if x.label))
    for flag in (x.flag for x in group if x.flag):
        among = f"the {flag['noun']}" if flag["noun"] else "the failures" if "failures" in flag["among"] else _RATING
        shares.setdefault(among, []).append(float(flag["counted"] or flag["share"]))
    parts = []
    for among, found in shares.items():
        most = per_cent(max(found) / 100) if max(found) else "under 0.01%"
        parts.append(f"{'up to ' * (len(found) > 1 or among == _RATING or bool(cases))}{most} of {among}")
    subject = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    worst = max((x.flag for x in group if x.flag), key=lambda flag: float(flag["counted"] or flag["share"]))
    limits = [re.sub(r" \([^()]*%\)$", "", x) for x in (worst["limits"] or "").split("; ") if x][:_MOST_LIMITS]
    named = 0 < len(cases) <= _MOST_NAMED and all(x.label for x in group)
    start = (
        f"{'; '.join(dict.fromkeys('; '.join(cases).split('; ')))}: {subject}"
        if named
        else subject[0].upper() + subject[1:]
    )
    return f"{start} {worst['says']}" + f" Mostly: {'; '.join(limits)}." * bool(limits)
