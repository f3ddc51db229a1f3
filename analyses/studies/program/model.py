"""The [program] table, and the model that it makes."""

import inspect
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from pydantic import Field

from ....uq.errors import InputError, Problems, unknown
from ....uq.execution.slow_runs import run_all
from ....uq.runs.functions import SlowFunction
from ....uq.runs.ledger import running
from ....uq.runs.runner import Outputs, Outside, Runner
from ....uq.runs.store import home_beside
from ....uq.studies.model import BuiltIn, Input, Model, Output
from ....uq.studies.study import Study
from ...files.text import read_bytes
from ...registry import is_bundled, provide
from ..schema import Schema, StudyTable
from .outputs import ProgramOutput
from .runner import ProgramRunner
from .templates import Template

NAME = "program"
_MOST_MEGABYTES = 500
_MOST_TIMES = 400


class _ProgramInput(Schema):
    unit: str = ""
    meaning: str = ""
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None


class _ProgramTable(Schema):
    """Beside a Python model, it has only `timeout` and `store`. Paths start from `folder`, and that from the study."""

    command: list[str] = Field([])
    templates: list[str] = Field([])
    files: list[str] = Field([])
    folder: str = "."
    timeout: float | None = Field(None, gt=0)
    store: str | None = None
    inputs: dict[str, _ProgramInput] = Field({})
    outputs: dict[str, ProgramOutput] = Field({})


def parse(table: Any) -> _ProgramTable:
    problems = Problems()
    if isinstance(table, dict) and isinstance(table.get("command"), str):
        raise InputError('command must be a list of words, as in ["cfast", "room.in"]; no shell splits it')
    for key, schema in (("inputs", _ProgramInput), ("outputs", ProgramOutput)):
        entries = table.get(key) if isinstance(table, dict) else None
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            with problems.about(f"{key}: {name}"):
                schema.parse(entry)
                if not name.isidentifier():
                    raise InputError("its name must be letters, digits and underscores")
    problems.raise_any()
    found = _ProgramTable.parse(table)
    problems.extend(
        f"outputs: {name}: file must lie in the run's own folder, not at {x.file}"
        for name, x in found.outputs.items()
        if not _is_within(x.file)
    )
    problems.raise_any()
    plain = {name: x.model_copy(update={"file": _inside(x.file)}) for name, x in found.outputs.items()}
    return found.model_copy(update={"outputs": plain})


def files_of(table: Mapping[str, Any], folder: Path) -> list[str]:
    """The files that go into each run's folder, from the table's own. Those that the command names need no listing."""
    parsed = parse(table)
    listed, written = [*parsed.templates, *parsed.files], {x.file for x in parsed.outputs.values()}
    taken = {*map(_inside, listed), *written}
    named = [x for x in parsed.command[1:] if _is_within(x) and _inside(x) not in taken]
    return [*listed, *(x for x in named if os.path.isfile(folder / parsed.folder / x))]  # noqa: PTH113


@dataclass(eq=False)
class Program(Outside):
    """Its files are read again for each method.

    `typical` holds the study's options, and then the inputs at which to try a run for the times of the histories.
    """

    table: _ProgramTable
    folder: Path
    typical: list[dict[str, Any]] = field(default_factory=list)
    _times: dict[Any, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        runner = self.runner(NAME, {})
        problems, names = Problems(), list[str]()
        for template in (*runner.command[1:], *runner.templates.values()):
            with problems.about():
                names += template.names
        problems.raise_any()
        self.names = list(dict.fromkeys(names))
        self.__signature__ = inspect.Signature(
            [inspect.Parameter(x, inspect.Parameter.KEYWORD_ONLY) for x in self.names]
        )

    def __call__(self, /, **values: Any) -> Outputs:
        runner = self.runner(NAME, options := self.typical[0])
        with running() as ledger:
            (found,) = run_all(runner, [{name: float(x) for name, x in values.items() if name not in options}], ledger)
        if found.outputs is None:
            raise InputError(f"{runner.name} {found.failure}; its files are in {found.folder}")
        return runner.shaped(found.outputs)

    def runner(self, name: str, options: Mapping[str, Any]) -> ProgramRunner:
        table, base, contents, problems = self.table, self.folder / self.table.folder, {}, Problems()
        for file in files_of(table.model_dump(), self.folder):
            with problems.about():
                if _inside(file) in contents:
                    raise InputError(f"two files would be called {_inside(file)} in a run's folder")
                contents[_inside(file)] = read_bytes(base / file, _MOST_MEGABYTES)
        problems.raise_any()
        templates = {_inside(x): Template.of(x, contents.pop(_inside(x))) for x in table.templates}
        command = [Template("command", word) for word in table.command]
        beside = (base / table.templates[0]).resolve().parent if table.templates else base
        home = _home(table, self.folder) or home_beside(Path.cwd() if is_bundled(beside) else beside)
        made = ProgramRunner(command, templates, contents, table.outputs, options, base, home, table.timeout, None)
        made.times = lambda output: self.times(output, made)
        fields = (name for template in (*command[1:], *templates.values()) for name in template.names)
        if hasattr(self, "names") and set(fields) != set(self.names):
            raise InputError("the templates name other inputs than when the study was loaded; load it again")
        return made

    def times(self, output: str, runner: Runner | None = None) -> np.ndarray:
        """The seconds of a history: those of a typical run, thinned if they are very many."""
        options, *points = self.typical
        runner = runner or self.runner(NAME, options)
        if (output, runner.store) not in self._times:
            with running() as ledger:
                runs = (run_all(runner, [point], ledger)[0] for point in points)
                found = next((x.outputs[output] for x in runs if x.outputs and x.outputs[output].ndim), None)
            if found is None:
                raise InputError(f"the times of {output} are not known, since the runs at typical inputs failed")
            seconds = np.unique(found[0])
            self._times[output, runner.store] = seconds[
                np.unique(np.linspace(0, len(seconds) - 1, _MOST_TIMES).round()).astype(int)
            ]
        return self._times[output, runner.store]


@dataclass(frozen=True, eq=False)
class _Minutes(Sequence[float]):
    """A history's times. They take a run, which is made only when they are needed."""

    program: Program
    output: str

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        return self.program.times(self.output) / 60

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __len__(self) -> int:
        return len(np.asarray(self))

    def __iter__(self) -> Iterator[float]:
        return iter(np.asarray(self))


def _adapted(model: Model, given: Any, folder: Path) -> Model:
    table = parse(given)
    if model.name != NAME:
        if others := sorted(set(given) - {"timeout", "store", "folder"}):
            raise InputError(
                f'{", ".join(others)} belongs to model = "program"; a Python model takes timeout and store'
            )
        if isinstance(model.function, BuiltIn):
            raise InputError(f"{model.name} is built in, and needs no [program]")
        return replace(model, function=SlowFunction(model.function, table.timeout, _home(table, folder)), trusted=False)
    Problems(f"{key} is missing" for key in ("command", "outputs") if not getattr(table, key)).raise_any()
    program = Program(table, folder)
    if not program.names:
        raise InputError("no template and no word of the command has a field such as {{ power }}")
    Problems(
        f"inputs: {unknown('field', x, program.names)}" for x in table.inputs if x not in program.names
    ).raise_any()
    inputs = {name: Input(**x.model_dump(exclude_none=True)) for name, x in table.inputs.items()}
    outputs = {
        name: Output(x.unit or "", x.meaning, times=_Minutes(program, name) if x.take == "history" else None)
        for name, x in table.outputs.items()
    }
    return Model(program, name=NAME, inputs=inputs, outputs=outputs, trusted=True)


def _note_typical(study: Study) -> None:
    """The medians, and then two points beside them in case that run fails."""
    if isinstance(program := study.bare.declared.function, Program):
        centre = {name: study.prior_medians[name] for name in study.bare.inputs}
        moving = study.bare.space.varying()
        points = [
            {name: x * (1 + shift * (name in moving)) for name, x in centre.items()} for shift in (0, 1e-3, -2e-3)
        ]
        program.typical = [dict(study.options), *points]


def _home(table: _ProgramTable, folder: Path) -> Path | None:
    return None if table.store is None else (folder / table.folder / Path(table.store).expanduser()).absolute()


def _is_within(file: str) -> bool:
    return not (Path(file).is_absolute() or ".." in Path(file).parts)


def _inside(file: str) -> str:
    """A file's name in a run's folder. One from above the study's folder loses its path."""
    return PurePosixPath(Path(file)).as_posix() if _is_within(file) else Path(file).name


provide("table", "program", StudyTable(parse, _note_typical, adapt=_adapted, makes_model=True))
