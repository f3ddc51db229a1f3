"""A figure that shows itself in a notebook without pyplot, and in which text stays text.

Matplotlib reads $...$ as mathematics, and leaves out of a legend any label that starts with an underscore. Names,
units and titles come from users, so here it does neither.
"""

import re
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, ScalarFormatter

from .plotting import as_image

_UNLABELLED = re.compile(r"_(child|container)\d+|_nolegend_")  # Matplotlib's own labels
_SHIELD = "\N{ZERO WIDTH SPACE}"


class LiteralAxes(Axes):
    def legend(self, *arguments: Any, **options: Any) -> Any:
        _shield([self])
        return super().legend(*arguments, **options)

    def get_legend_handles_labels(self, legend_handler_map: Any = None) -> Any:
        _shield([self])
        return super().get_legend_handles_labels(legend_handler_map)


class NotebookFigure(Figure):
    _finished = False

    def finish(self) -> None:
        """Take all the text so far literally. What a user adds afterwards may hold mathematics, as usual."""
        self._finished, texts = True, set(self.findobj(Text))
        for axis in self.findobj(Axis):  # A secondary scale is not among the figure's axes.
            # These write 10³ as mathematics.
            if isinstance(axis.get_major_formatter(), LogFormatter | ScalarFormatter):
                texts -= set(axis.findobj(Text)) - {axis.label}
        for text in texts:
            text.set(text=text.get_text().removeprefix(_SHIELD), parse_math=False, usetex=False)

    def legend(self, *arguments: Any, **options: Any) -> Any:
        _shield(self.axes)
        return super().legend(*arguments, **options)

    def draw(self, renderer: Any) -> None:
        if not self._finished:
            self.finish()
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return as_image(self, "png", dpi=90)


def _shield(all_axes: Iterable[Any]) -> None:
    for artist in (artist for axes in all_axes for artist in (*axes.get_children(), *axes.containers)):
        label = artist.get_label()
        if isinstance(label, str) and label.startswith("_") and not _UNLABELLED.fullmatch(label):
            artist.set_label(_SHIELD + label)
