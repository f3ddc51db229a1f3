"""The look that all plots share. Figures are made without pyplot, so they need no display and leave no state."""

import io
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, TypeVar

from ..errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")
Sketch = Callable[[], "Figure"]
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


def finished(figure: "Figure") -> "Figure":
    getattr(figure, "finish", lambda: None)()
    return figure


def marked(figure: "Figure", summary: Mapping[str, Any]) -> "Figure":
    """A plot travels without its result, so it says itself if it is of a surrogate."""
    if (found := summary.get("surrogate")) and "By a surrogate" not in (title := figure.get_suptitle()):
        doubt = "" if found["trusted"] else ", which cannot be trusted"
        mark = f"By a surrogate of {summary['model_calls'] + found['imported']:,} runs{doubt}"
        figure.suptitle(f"{title}\n{mark}".strip(), fontsize="medium")
    return figure


def finishing(plots: Plots) -> Plots:
    """A `plots` method whose figures are finished when it returns them."""

    @wraps(plots)
    def wrapped(result: Any) -> dict[str, "Figure"]:
        return {name: finished(marked(each, result.summary)) for name, each in plots(result).items()}

    return wrapped


def as_image(figure: "Figure", kind: str, dpi: int = 150, metadata: Mapping[str, str] | None = None) -> bytes:
    """The content of a "png" or "svg" file."""
    image = io.BytesIO()
    figure.savefig(image, format=kind, dpi=dpi, metadata=metadata)
    return image.getvalue()


def drawn(
    sketches: Callable[[], Mapping[str, Sketch]],
    draw: Callable[[str, "Figure"], T],
    beside_first: Collection[str] | None = None,
) -> tuple[dict[str, T], list[str]]:
    """What `draw` makes of each name and figure, and a message for each that failed. A plot never costs a result.

    With `beside_first`, only the first plot and those are drawn.
    """
    found, failures = {}, []
    try:
        chosen = list(sketches().items())
    except Exception as error:
        return {}, [f"The plots could not be drawn ({error!r:.200})."]
    for name, sketch in (x for i, x in enumerate(chosen) if beside_first is None or not i or x[0] in beside_first):
        try:
            found[name] = draw(name, finished(sketch()))
        except InputError as error:
            failures.append(f"The plot {name} could not be drawn: {error}.")
        except Exception as error:
            failures.append(f"The plot {name} could not be drawn ({error!r:.200}).")
    return found, failures


def label(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def colours(count: int) -> list[Any]:
    """A colour of its own for each of so many curves."""
    from matplotlib import colormaps

    if count <= 8:
        return [f"C{i}" for i in range(count)]
    return [colormaps["viridis"](0.92 * i / (count - 1)) for i in range(count)]


def as_sketches(figures: Mapping[str, "Figure"]) -> dict[str, Sketch]:
    """Figures that are already drawn."""
    return {name: partial(figures.__getitem__, name) for name in figures}


def legend_entries(axes: Iterable[Any]) -> dict[str, Any]:
    """What any of the panels has labelled, once for each label."""
    return {text: line for panel in axes for line, text in zip(*panel.get_legend_handles_labels(), strict=True)}
