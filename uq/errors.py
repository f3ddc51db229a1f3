"""The one error that bad input raises, and help with wording it."""

import difflib
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any


class InputError(ValueError):
    """Something that the user gave cannot be used. `problems` lists each cause, with the name of its input."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return f"{len(self.problems)} problems:" + "".join(f"\n  - {problem}" for problem in self.problems)


class Problems(list[str]):
    """Gathers every fault in an input, so that the user can mend them all at once."""

    @contextmanager
    def about(self, subject: str = "") -> Iterator[None]:
        """Record an `InputError` from the block under `subject`, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.extend(f"{subject}: {problem}" if subject else problem for problem in error.problems)

    def raise_any(self) -> None:
        if self:
            raise InputError(*dict.fromkeys(self))


def unknown(kind: str, name: Any, known: Iterable[str]) -> str:
    """A message for a name that is not one of `known`, with the nearest that is."""
    choices = list(dict.fromkeys(known))
    folded = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(str(name).lower(), folded, n=1, cutoff=0.55):
        return f"unknown {kind} {name!r}; did you mean {folded[nearest[0]]!r}?"
    return f"unknown {kind} {name!r}; " + (f"the choices are {', '.join(choices)}" if choices else "there are none")


def counted(count: int, noun: str) -> str:
    """As in "1 row" and "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def is_number(value: Any) -> bool:
    """Whether a value is a finite real number. True and False are not."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """`value` as an int, or an error that names the setting and its limits."""
    if not is_number(value) or value != int(value) or not least <= value <= most:
        limits = f"of at least {least:,}" if most == math.inf else f"from {least:,} to {int(most):,}"
        raise InputError(f"{name} must be a whole number {limits}, not {value!r}")
    return int(value)
