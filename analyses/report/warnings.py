"""The warnings of a report's results, each given once."""

from collections.abc import Collection, Mapping

from ...uq.results.advice import advice_first, labelled
from ...uq.results.condensing import condensed, labels_of
from ...uq.results.result import POSTERIOR_IN_DOUBT, Result


def gathered(results: Mapping[str, Result]) -> tuple[list[str], list[str]]:
    """What stands under the answers, with those of one kind as one; and the full text of any that this shortens."""
    owners: dict[str, dict[str, None]] = {}
    for label, result in results.items():
        repeated = {labelled(name, x) for name, part in result.parts.items() for x in part.warnings}
        for text in (x for x in result.warnings if x not in repeated):
            owners.setdefault(_as_known(text, owners), {})[label] = None
    labels = {text: "; ".join(own) if len(own) < len(results) else "" for text, own in owners.items()}
    lines = [f"{labels[text]}: " * bool(labels[text]) + text for text in advice_first(owners)]
    cases = [
        f"{label}: " * bool(label) + case
        for label in {"", *labels.values()}
        for result in results.values()
        for case in labels_of(result)
    ]
    short = condensed(lines, [*filter(None, labels.values()), *cases])
    return short, [line for line in lines if not any(line in text for text in short)]


def _as_known(text: str, known: Collection[str]) -> str:
    """An update gives its own doubts plainly, and later results repeat them as those of their posterior."""
    bare = text.removeprefix(POSTERIOR_IN_DOUBT)
    return next((x for x in (text, bare, POSTERIOR_IN_DOUBT + bare) if x in known), text)
