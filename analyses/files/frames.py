"""A DataFrame in place of a file. It is held as the CSV file that saving its study writes, and is read as that."""

import csv
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any, Self

from ...uq.errors import InputError


class HeldTable(str):
    """The name of a file that exists only in memory. The name follows from the `content`, which never changes."""

    content: bytes

    def __new__(cls, content: bytes) -> Self:
        made = super().__new__(cls, f"dataframe-{sha256(content).hexdigest()[:8]}.csv")
        made.content = content
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return HeldTable, (self.content,)


def as_file(given: Any) -> str:
    """A path as text, or a `HeldTable` of a DataFrame, a Series, an xarray or a dict of columns."""
    if isinstance(given, str | Path):
        return given if isinstance(given, str) else given.as_posix()
    import pandas

    frame = given
    try:
        if isinstance(given, Mapping | pandas.Series):
            frame = pandas.DataFrame(given)
        elif hasattr(given, "to_pandas"):
            frame = pandas.DataFrame(given.to_pandas())
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot make a table of this {type(given).__name__}: {error}") from None
    if not isinstance(frame, pandas.DataFrame):
        raise InputError(f"a table must be the name of a file or a DataFrame, not {given!r:.60}")
    if frame.empty:
        raise InputError("the DataFrame is empty")
    return HeldTable(_as_csv(frame))


def located(folder: Path, file: str) -> Path | str:
    """What to read for a study's `file`."""
    return file if isinstance(file, HeldTable) else folder / file


def held_in(value: Any) -> list[HeldTable]:
    """The held tables anywhere in a study's document."""
    if isinstance(value, Mapping | list):
        found = (x for item in (value.values() if isinstance(value, Mapping) else value) for x in held_in(item))
        return list(dict.fromkeys(found))
    return [value] if isinstance(value, HeldTable) else []


def _as_csv(frame: Any) -> bytes:
    """An index that has a name, or that holds times, becomes a column. `attrs["units"]` go into the header."""
    import pandas

    units = frame.attrs.get("units") if isinstance(frame.attrs.get("units"), Mapping) else {}
    if isinstance(frame.index, pandas.DatetimeIndex | pandas.TimedeltaIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    heads, columns = [], {}
    for place, (label, column) in enumerate(frame.items()):
        name, *more = [str(x) for x in (label if isinstance(label, tuple) else [label]) if str(x)] or [""]
        unit = " ".join(x.strip("()[]") for x in more if not x.startswith("Unnamed:")) or units.get(name, "")
        if name.isdecimal():  # A heading that is a number would pass for a reading.
            name = f"column_{name}"
        if column.dtype.kind == "m":
            column, unit = column.dt.total_seconds(), "s"
        heads.append(f"{name} ({unit})" if unit else name)
        columns[place] = column.astype(object).where(column.notna(), "").to_numpy()
    cells = pandas.DataFrame(columns, dtype=object)
    cells.loc[(cells == "").all(axis=1), 0] = "NaN"  # A blank line would be passed over, and the row lost unseen.
    return cells.to_csv(index=False, header=heads, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).encode()
