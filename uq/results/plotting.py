"""The look that all plots share. Figures are made without pyplot, so they need no display and leave no state."""

import io
from collections.abc import Callable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")
Plots = Callable[..., dict[str, "Figure"]]


def figure(rows: int = 1, columns: int = 1, *, height: float = 3.6, **layout: Any) -> tuple["Figure", list[Any]]:
    """A figure and its axes as a flat list. `height` is that of one row, in inches."""
    from .figure import LiteralAxes, NotebookFigure

    made = NotebookFigure(
        figsize=(6.4 if columns == 1 else min(4.6 * columns, 11.5), height * rows), layout="constrained"
    )
    axes = list(made.subplots(rows, columns, squeeze=False, subplot_kw={"axes_class": LiteralAxes}, **layout).flat)
    for each in axes:
        each.grid(alpha=0.25)
        each.set_axisbelow(True)
        each.spines[["top", "right"]].set_visible(False)
    return made, axes


def finishing(plots: Plots) -> Plots:
    """A `plots` method whose figures are finished when it returns them."""

    @wraps(plots)
    def finished(*arguments: Any) -> dict[str, "Figure"]:
        figures = plots(*arguments)
        for each in figures.values():
            getattr(each, "finish", lambda: None)()
        return figures

    return finished


def as_image(figure: "Figure", kind: str, dpi: int = 150, metadata: Mapping[str, str] | None = None) -> bytes:
    """The content of a "png" or "svg" file."""
    image = io.BytesIO()
    figure.savefig(image, format=kind, dpi=dpi, metadata=metadata)
    return image.getvalue()


def drawn(plots: Plots, draw: Callable[[str, "Figure"], T], most: int | None = None) -> tuple[dict[str, T], list[str]]:
    """What `draw` makes of each name and figure, and a message for each that failed. A plot never costs a result."""
    found, failures = {}, []
    try:
        figures = plots()
    except Exception as error:
        return {}, [f"The plots could not be drawn ({error!r:.200})."]
    for name, each in list(figures.items())[:most]:
        try:
            found[name] = draw(name, each)
        except Exception as error:
            failures.append(f"The plot {name} could not be drawn ({error!r:.200}).")
    return found, failures


def label(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
