"""A DataFrame in place of a file. It is held as the CSV file that saving its study writes, and is read as that."""

import csv
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any, Self

from ...uq.errors import InputError
from .header import heading
from .units import same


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
        if hasattr(given, "data_vars"):
            frame = given.to_dataframe()
        elif isinstance(given, Mapping | pandas.Series):
            frame = pandas.DataFrame(given)
        elif hasattr(given, "to_pandas"):
            frame = pandas.DataFrame(given.to_pandas())
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot make a table of this {type(given).__name__}: {error}") from None
    if not isinstance(frame, pandas.DataFrame):
        raise InputError(f"a table must be the name of a file or a DataFrame, not {given!r:.60}")
    if frame.empty:
        raise InputError("the DataFrame is empty")
    return HeldTable(_as_csv(frame, _units_of(given, frame)))


def located(folder: Path, file: str) -> Path | str:
    """What to read for a study's `file`."""
    return file if isinstance(file, HeldTable) else folder / file


def held_in(value: Any) -> list[HeldTable]:
    """The held tables anywhere in a study's document."""
    if isinstance(value, Mapping | list):
        found = (x for item in (value.values() if isinstance(value, Mapping) else value) for x in held_in(item))
        return list(dict.fromkeys(found))
    return [value] if isinstance(value, HeldTable) else []


def _units_of(given: Any, frame: Any) -> dict[str, str]:
    """By name in lower case: `attrs["units"]` of a frame, or of each of the variables that it was made from."""
    parts = {
        **(given.coords if hasattr(given, "to_dataframe") else {}),
        **(given if isinstance(given, Mapping) else {}),
    }
    found = {name: x.attrs["units"] for name, x in parts.items() if "units" in getattr(x, "attrs", ())}
    found = {name: x.get(name, "") if isinstance(x, Mapping) else x for name, x in found.items()}
    stated = getattr(given, "attrs", {}).get("units", {})
    if isinstance(stated, str) and len(frame.columns) == 1:
        stated = {frame.columns[0]: stated}
    if not isinstance(stated, Mapping):
        raise InputError(f'attrs["units"] must give each column its unit, as in {{"height": "mm"}}, not {stated!r:.60}')
    return {str(name).lower(): str(unit) for name, unit in (found | dict(stated)).items() if unit}


def _as_csv(frame: Any, units: Mapping[str, str]) -> bytes:
    """An index that has a name, or that holds times, becomes a column. The `units` go into the header."""
    import pandas

    if isinstance(frame.index, pandas.DatetimeIndex | pandas.TimedeltaIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    heads, columns = [], {}
    for place, (label, column) in enumerate(frame.items()):
        name, *more = [str(x) for x in (label if isinstance(label, tuple) else [label]) if str(x)] or [""]
        unit = " ".join(x.strip("()[]") for x in more if not x.startswith("Unnamed:"))
        own = heading(f"{name} ({unit})" if unit else name)
        stated = units.get(name.lower()) or units.get(own.title.lower(), "")
        if stated and own.unit and not same(stated, own.unit):
            raise InputError(
                f'{own.title} is in {own.unit} by its heading, and in {stated} by attrs["units"]; keep one'
            )
        unit = unit if own.unit else stated
        if name.isdecimal():  # A heading that is a number would pass for a reading.
            name = f"column_{name}"
        if column.dtype.kind == "m":
            column, unit = column.dt.total_seconds(), "s"
        heads.append(f"{name} ({unit})" if unit else name)
        columns[place] = column.astype(object).where(column.notna(), "").to_numpy()
    cells = pandas.DataFrame(columns, dtype=object)
    cells.loc[(cells == "").all(axis=1), 0] = "NaN"  # A blank line would be passed over, and the row lost unseen.
    return cells.to_csv(index=False, header=heads, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).encode()
