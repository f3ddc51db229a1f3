"""The base of every result."""

import io
import math
import pickle
import platform
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ..errors import InputError, unknown
from ..runs.account import add_account
from ..runs.ledger import current
from ..studies.error_doubts import error_notes, posterior_doubts
from ..studies.plausibility import study_doubts
from . import display, plotting
from .advice import advice_first, advice_on
from .files import write_all
from .tables import Table

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

    from ..studies.study import Study

FORMAT = 1
"""The version of the saved result's format."""

Array = tuple[tuple[str, ...], np.ndarray]
"""The names of an array's dimensions, and the array."""

POSTERIOR_IN_DOUBT = "The study's posterior is in doubt. "
OWN_ERROR = "the model's own error, and "
"""The words of an `interval_note` that do not hold for a study with a model error."""

SAMPLING_ERROR = (
    f"Intervals are at 95 %, and cover sampling error. They leave out {OWN_ERROR}any error in the inputs' "
    "distributions."
)

KINDS: dict[str, type["Result"]] = {}

Addition = Callable[["Study", dict[str, Any]], None]
_additions: dict[str, Addition] = {}


def also_add(addition: Addition) -> Addition:
    """Let `addition`, which knows of a table that `uq` does not, add to the summary of every new result."""
    _additions[f"{addition.__module__}.{addition.__name__}"] = addition
    return addition


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a method found. It prints, renders in a notebook, plots itself, and saves to one NetCDF file.

    `summary` holds the figures as plain data, with None for a number that is unknown or unbounded. `study` is the study
    as its file would give it, and `units` are those of its inputs. `parts` are the results that this one contains.
    """

    kind: ClassVar[str]
    interval_note: ClassVar[str] = ""
    """What the intervals of this kind of result cover, and what they leave out."""

    shown_plots: ClassVar[tuple[str, ...]] = ()
    """The plots that a notebook shows beside the first."""

    summary: dict[str, Any]
    study: dict[str, Any]
    seed: int | None
    units: dict[str, str]
    versions: dict[str, str]
    arrays: dict[str, Array] = field(default_factory=dict)
    parts: dict[str, "Result"] = field(default_factory=dict)

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            KINDS[cls.kind] = cls
        if "plots" in vars(cls):
            cls.plots = plotting.finishing(cls.plots)  # type: ignore[method-assign]

    @classmethod
    def of(
        cls,
        study: "Study",
        summary: Mapping[str, Any],
        arrays: Mapping[str, Array] | None = None,
        *,
        seed: int | None = None,
        parts: Mapping[str, "Result"] | None = None,
    ) -> Self:
        """A new result. An array named "group/name" goes into that group of `data`."""
        units = {name: study.declared.input(name).unit for name in study.inputs}
        summary = plain({"warnings": [], "notes": [], **summary})
        doubts = [x for x in posterior_doubts(study) if x not in summary["warnings"]]
        inherited = [POSTERIOR_IN_DOUBT + doubt for doubt in doubts]
        inherited += study.declared.doubts({**study.options, **study.inputs})
        inherited += study_doubts(study, arrays)
        for name, source in study.sections.get("sources", {}).items():
            if doubt := re.match(r"Simulated: .*?, seed \d+\. (.+)", source):
                inherited.append(f"{name} comes from a run that is in doubt. {doubt[1]}")
        if (ledger := current()) is not None and "runs" not in summary:
            add_account(ledger, summary)
        for add in _additions.values():
            add(study, summary)
        covered = cls.interval_note_of(study)
        if "surrogate" in summary:
            covered = covered.replace(". They leave", ", and the surrogate's error. They leave")
        notes = [*summary["notes"], *error_notes(study), covered]
        summary["notes"] = list(dict.fromkeys(filter(None, notes)))
        inherited += advice_on(study.declared.outputs.values(), summary["warnings"])
        summary["warnings"] = advice_first([*inherited, *summary["warnings"]])
        made = cls(summary, plain(study.to_dict()), seed, units, _versions(), dict(arrays or {}), dict(parts or {}))
        vars(made)["_live"] = study
        return made

    @classmethod
    def interval_note_of(cls, study: "Study") -> str:
        return cls.interval_note.replace(OWN_ERROR, "") if study.acting_errors else cls.interval_note

    @property
    def title(self) -> str:
        return (self.study.get("title") or self.study["model"]) + ", by a surrogate" * ("surrogate" in self.summary)

    @property
    def surrogate(self) -> "Study":
        """Of an answer that a surrogate gave, the study that has it for its model. Every method accepts that."""
        if "surrogate" not in self.summary or vars(self).get("_live") is None:
            raise InputError("this result has no surrogate; only one just made with surrogate=True does")
        return vars(self)["_live"]

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the figures. They are shown wherever the result is."""
        return self.summary["warnings"]

    @cached_property
    def data(self) -> "xarray.DataTree":
        """The arrays behind the figures."""
        from .storage import as_tree

        return as_tree(self.arrays, self.all_units)

    @property
    def all_units(self) -> dict[str, str]:
        """Those of the inputs and of the outputs that have one."""
        outputs = {name: x["unit"] for name, x in self.summary.get("outputs", {}).items()}
        return {name: unit for name, unit in (self.units | outputs | self.summary.get("units", {})).items() if unit}

    @property
    def live(self) -> "Study | None":
        """The study with its model, if that is at hand. A result from a file has it only for a built-in model."""
        if "_live" not in vars(self) and "_reopen" in vars(self) and "surrogate" not in self.summary:
            vars(self)["_live"] = vars(self)["_reopen"]()
        return vars(self).get("_live")

    def needing_model(self, what: str) -> "Study":
        if self.live is None:
            raise InputError(f"{what} need the model, and a result from a file never runs code; run the study again")
        return self.live

    def headline(self) -> list[str]:
        """The answer, in a few sentences."""
        raise NotImplementedError

    def tables(self) -> list[Table]:
        return []

    def main_tables(self) -> list[Table]:
        """Those that a terminal or a notebook shows without being asked."""
        return self.tables()[:1]

    def plots(self) -> dict[str, "Figure"]:
        """Every plot, by name."""
        return {}

    def sketches(self) -> dict[str, plotting.Sketch]:
        """For each plot, a function that draws it. Costly plots are then made only when asked for."""
        return plotting.as_sketches(self.plots())

    def plot(self, name: str | None = None) -> "Figure":
        """The named plot, or the first."""
        sketches = self.sketches()
        if (name := name or next(iter(sketches), "")) not in sketches:
            raise InputError(unknown("plot", name, sketches))
        return plotting.finished(sketches[name]())

    def to_pandas(self) -> "pandas.DataFrame":
        """The result's main table. That of a run has its samples, and that of an update or a calibration its draws."""
        if not (tables := self.main_tables() or self.tables()):
            raise InputError("this result has no table; its figures are in summary")
        return tables[0].to_pandas()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"kind": self.kind, "format": FORMAT, "title": self.title, "seed": self.seed, **self.summary}

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write the result to a NetCDF file, whole or not at all."""
        from .storage import as_netcdf

        write_all({Path(path): as_netcdf(self)}, overwrite=overwrite)

    def __rich_console__(self, *_: Any) -> Any:
        return display.in_full(self)

    def __repr__(self) -> str:
        from rich.console import Console

        text = io.StringIO()
        Console(file=text, width=110, force_jupyter=False, color_system=None).print(self)
        return "\n".join(line.rstrip() for line in text.getvalue().splitlines()).strip()

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def __getstate__(self) -> dict[str, Any]:
        """A result can be pickled even if its model cannot, and is then like one that was read from a file."""
        studies = ("_live", "_updated")
        state = {key: x for key, x in vars(self).items() if key not in (*studies, "_predictions", "data", "pool")}
        for key in studies:
            with suppress(Exception):
                pickle.dumps(study := vars(self)[key])
                state[key] = study
        return state


def plain(value: Any) -> Any:
    """Nested data as JSON holds it: lists, Python's own numbers, and None for NaN and infinity."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


@cache
def _versions() -> dict[str, str]:
    packages = ("fireuq", "jax", "numpy", "scipy", "SALib", "pymc")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}
