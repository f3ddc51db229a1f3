"""What a model says, once and before every other warning, when one of its flags is raised."""

from collections.abc import Iterable, Sequence

from ..studies.model import Output, RangeFlag

MODEL_IN_DOUBT = "The model is in doubt. "


def advice_on(outputs: Iterable[Output], warnings: Sequence[str]) -> list[str]:
    """The advice of each flag that one of the `warnings` reports."""
    flags = (x for x in outputs if isinstance(x, RangeFlag) and x.advice)
    return [MODEL_IN_DOUBT + flag.advice for flag in flags if any(flag.warning in text for text in warnings)]


def _is_advice(warning: str) -> bool:
    return warning.startswith(MODEL_IN_DOUBT)


def advice_first(warnings: Iterable[str]) -> list[str]:
    """Each warning once, with any advice at the top."""
    return sorted(dict.fromkeys(warnings), key=lambda text: not _is_advice(text))


def labelled(label: str, warning: str) -> str:
    """A warning of one run among several. Advice holds for them all, and takes no label."""
    return warning if _is_advice(warning) else f"{label}: {warning}"
