"""Tables of results, as text and as HTML."""

import html
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas
    import rich.table


@dataclass(frozen=True)
class Table:
    """Rows of plain values. None is a number that is unknown or unbounded; a pair is an interval."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""

    def to_pandas(self) -> "pandas.DataFrame":
        """The table at full precision, with each interval in two columns."""
        import pandas

        columns: list[tuple[str, list[Any]]] = []
        for i, name in enumerate(self.columns):
            cells = [row[i] for row in self.rows]
            if any(isinstance(x, list | tuple) for x in cells):
                pairs = [x if isinstance(x, list | tuple) else (x, x) for x in cells]
                columns += [
                    (f"{name} {word}", [pair[end] for pair in pairs]) for end, word in enumerate(("low", "high"))
                ]
            else:
                columns.append((name, cells))
        return pandas.DataFrame(
            zip(*(cells for _, cells in columns), strict=True), columns=[name for name, _ in columns]
        )

    def _is_text(self, column: int) -> bool:
        return all(isinstance(row[column], str) for row in self.rows)

    def _widths(self, room: int) -> list[int | None]:
        """Where a table is too wide but its cells would fit, it is the headings that wrap, so a row stays one line."""
        cells = [max((len(cell(row[i])) for row in self.rows), default=1) or 1 for i in range(len(self.columns))]
        room -= 2 * (len(cells) - 1)
        words = [max(map(len, name.split()), default=0) for name in self.columns]
        if not sum(cells) <= room < sum(map(max, cells, map(len, self.columns))):
            return [None] * len(cells)
        for wanted in (words, list(map(len, self.columns))):
            while sum(cells) < room and (short := [i for i, x in enumerate(wanted) if x > cells[i]]):
                cells[min(short, key=lambda i: wanted[i] - cells[i])] += 1
        return list(cells)

    def __rich_console__(self, _: Any, options: Any) -> Iterator["rich.table.Table"]:
        from rich import box, table
        from rich.text import Text

        shown = table.Table(
            title=Text(self.title, "bold"),
            caption=Text(self.note) if self.note else None,
            box=box.SIMPLE_HEAD,
            title_justify="left",
            caption_justify="left",
            pad_edge=False,
            show_edge=False,
            collapse_padding=True,
            min_width=min(max(len(self.title), len(self.note)), 76),
        )
        for i, (name, width) in enumerate(zip(self.columns, self._widths(options.max_width), strict=True)):
            shown.add_column(Text(name), justify="left" if self._is_text(i) else "right", overflow="fold", width=width)
        for row in self.rows:
            shown.add_row(*(Text(cell(value)) for value in row))
        yield shown

    def _repr_html_(self) -> str:
        sides = ["left" if self._is_text(i) else "right" for i in range(len(self.columns))]

        def row(tag: str, cells: Sequence[Any]) -> str:
            pairs = zip(sides, map(cell, cells), strict=True)
            shown = (f"<{tag} style='text-align:{side}'>{html.escape(text)}</{tag}>" for side, text in pairs)
            return f"<tr>{''.join(shown)}</tr>"

        body = "".join(row("td", cells) for cells in self.rows)
        note = f"<p><small>{html.escape(self.note)}</small></p>" if self.note else ""
        caption = f"<caption style='text-align:left;font-weight:bold'>{html.escape(self.title)}</caption>"
        return f"<table>{caption}<thead>{row('th', self.columns)}</thead><tbody>{body}</tbody></table>{note}"


def number(value: float | None, digits: int = 3) -> str:
    """A number to `digits` significant figures, and never fewer than its whole part has."""
    if value is None or not math.isfinite(value):
        return "–"
    if value and not 1e-3 <= abs(value) < 1e7:
        return f"{value:.{digits - 1}e}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    value = float(f"{value:.{digits}g}") if abs(value) < 10 ** (digits - 1) else value  # 0.9996 is 1.00, not 1.000
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0
    return f"{value:.{decimals}f}"


def span(interval: Sequence[float | None]) -> str:
    """An interval in words."""
    low, high = (None if end is None or not math.isfinite(end) else end for end in interval)
    if low is None or high is None:
        return "unbounded" if low is high else f"{number(low)} or more" if high is None else f"up to {number(high)}"
    digits = next((d for d in (3, 4, 5) if number(low, d) != number(high, d)), 3)
    return f"{number(low, digits)} to {number(high, digits)}"


def cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return span(value)
    return f"{value:,}" if isinstance(value, int) else number(value)


def per_cent(share: float) -> str:
    """To two figures, but never 100 % for less than all."""
    return "100%" if share > 1 - 1e-9 else f"{min(share, 0.99):.0%}" if share >= 0.0995 else f"{100 * share:.2g}%"
