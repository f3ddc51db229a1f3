"""Input files in which {{ NAME }} stands for an input. A template is filled, never executed.

Only the text between double braces is read, as an expression of Jinja's that may hold nothing but names, numbers,
arithmetic and a few filters. Every other byte goes to the program as it is.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from ....uq.errors import InputError

_FIELD = re.compile(r"\{\{(?!\{)(.*?)\}\}|\{\{(?!\{)")
_FILTERS = ("abs", "format", "int", "round")
_ALLOWED = {"Template", "Output", "Name", "Const", "Filter", "CondExpr", "Compare", "Operand", "And", "Or", "Not"}
_ALLOWED |= {"Add", "Sub", "Mul", "Div", "FloorDiv", "Mod", "Pow", "Neg", "Pos"}
_BRACES = "For two braces that the program is to see, write {{ '{{' }}"


@dataclass(frozen=True)
class Template:
    """`label` names it in messages."""

    label: str
    text: str

    @classmethod
    def of(cls, label: str, content: bytes) -> "Template":
        if b"\0" in content:
            raise InputError(
                f"{label} is not plain text, or is in UTF-16; save it as UTF-8, or list it under files to be copied"
            )
        return cls(label, content.decode("utf-8", "surrogateescape"))

    @property
    def names(self) -> list[str]:
        """The inputs and options that it uses."""
        found = []
        for match in _FIELD.finditer(self.text):
            try:
                if match[1] is None:
                    raise InputError(f"is never closed. {_BRACES}")
                found += _compiled(match[1])[1]
            except InputError as error:
                raise InputError(f"{self._place(match)} {error}") from None
        return list(dict.fromkeys(found))

    def filled(self, values: Mapping[str, Any]) -> str:
        """A number is written with all its digits. It raises `ValueError` if these values give a field none."""

        def field(match: re.Match[str]) -> str:
            try:
                found = _compiled(match[1])[0](**values)
                if not isinstance(found, str) and not math.isfinite(found):
                    raise ValueError(f"it is {found}")
            except Exception as error:
                raise ValueError(f"{self._place(match)} cannot be filled: {error}") from None
            return str(found).lower() if isinstance(found, bool) else str(found)

        return _FIELD.sub(field, self.text)

    def _place(self, match: re.Match[str]) -> str:
        line = self.text.count("\n", 0, match.start()) + 1
        return f"{self.label}, line {line}: {match[0][:60].encode(errors='replace').decode()}"


@lru_cache(maxsize=4096)
def _compiled(source: str) -> tuple[Any, list[str]]:
    from jinja2 import TemplateError, nodes

    try:
        parts = list(_environment().parse(f"{{{{{source}}}}}").find_all(nodes.Node))
        filters = {x.name for x in parts if isinstance(x, nodes.Filter)}
        if {type(x).__name__ for x in parts} - _ALLOWED or filters - {*_FILTERS}:
            raise InputError(f"may hold only inputs, numbers, arithmetic and the filters {', '.join(_FILTERS)}")
        if any(isinstance(x, nodes.Pow) and isinstance(x.left, nodes.Pow | nodes.Neg) for x in parts):
            raise InputError("could be read in two ways; write -(x ** 2) or a ** (b ** c)")  # Jinja's is not Python's.
        if re.search(r"[-+*/%].*\|", _outermost(source)):
            raise InputError("would filter only its last term; write (a * b) | int, or a * (b | int)")
        names = [x.name for x in parts if isinstance(x, nodes.Name)]
        return _environment().compile_expression(source, undefined_to_none=False), names
    except (TemplateError, RecursionError) as error:
        raise InputError(f"cannot be read: {error}. {_BRACES}") from None


def _outermost(source: str) -> str:
    """Without what stands in quotes or in brackets, and without the signs of exponents."""
    while (shorter := re.sub(r"\([^()]*\)|'[^']*'|\"[^\"]*\"|(?<=\d[eE])[-+]", "", source)) != source:
        source = shorter
    return source


@cache
def _environment() -> Any:
    from jinja2 import StrictUndefined
    from jinja2.sandbox import SandboxedEnvironment

    class Arithmetic(SandboxedEnvironment):
        """Whole numbers and texts could be multiplied until the memory is full."""

        intercepted_binops = frozenset({"*", "**"})

        def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
            return math.pow(left, right) if operator == "**" else float(left) * float(right)

    environment = Arithmetic(undefined=StrictUndefined)
    environment.globals.clear()
    return environment
