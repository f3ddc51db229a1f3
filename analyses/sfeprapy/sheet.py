"""A SFEPRAPY input sheet, as studies."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...uq.errors import InputError, Problems
from ...uq.results.files import write_all
from ...uq.results.result import plain
from ...uq.studies.study import Study
from ..studies.loading import from_document
from ..studies.writing import as_toml
from ..workflows.run import run
from ..workflows.saved_results import file_name
from .combination import CasesResult, combined
from .conversion import celsius_doubts, convert
from .layout import read_layout
from .vocabulary import MEANINGS, NUMERICAL


@dataclass(frozen=True)
class Sheet:
    """`cases` has a study for each column. `notes` and `warnings` name the rows that were not used."""

    path: Path
    cases: dict[str, Study]
    notes: list[str]
    warnings: list[str]

    def run(self, n: int | None = None, **settings: Any) -> CasesResult:
        """Run every case, with the arguments of `analyses.run`, and combine them by their p-factors."""
        progress, runs = settings.pop("checkpoint", None), {}
        for number, (name, study) in enumerate(self.cases.items(), 1):
            runs[name] = run(study, n, checkpoint=progress and f"{progress}-{number}", **settings)
        return combined(self.path.name, self.cases, runs, self.notes, self.warnings)

    def save_studies(self, folder: str | Path = ".", *, overwrite: bool = False) -> list[Path]:
        """Write a study file for each case."""
        contents: dict[Path, bytes] = {}
        for number, (name, study) in enumerate(self.cases.items(), 1):
            path = Path(folder) / f"{file_name(name).lower()}.toml"
            path = path.with_stem(f"{path.stem}-{number}") if path in contents else path
            contents[path] = as_toml(plain(study.to_dict())).encode()
        return write_all(contents, overwrite=overwrite)


def read_sfeprapy(
    path: str | Path,
    changes: Mapping[str, Any] | None = None,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Sheet:
    """An mcs0 or mcs2 sheet, as text or a workbook. `changes` are as in `load_study`, and apply to every case."""
    path, problems = Path(path), Problems()
    layout, cases = read_layout(path, decimal, sheet, encoding), {}
    unused, defaults = dict[str, None](), dict[str, None]()
    doubts: dict[str, list[str]] = {}
    for name in (name for name in changes or () if name in MEANINGS and MEANINGS[name].name != name):
        problems.append(f"{name} is called {MEANINGS[name].name} here; see its unit with fireuq list sfeprapy-mcs0")
    problems.raise_any()
    for name, case in layout.cases.items():
        with problems.about(name):
            document, passed_over, absent = convert(name, case, layout.decimal, path.name)
            unused |= dict.fromkeys(passed_over)
            defaults |= dict.fromkeys(absent)
            for row, doubt in celsius_doubts(case, layout.decimal).items():
                if MEANINGS[row].name not in (changes or ()):
                    doubts.setdefault(doubt, []).append(name)
            try:
                cases[name] = from_document(document, path.parent, changes)
            except InputError as error:
                raise InputError(*map(_with_row, error.problems)) from None
    problems.raise_any()
    notes, numerical = list(layout.notes), [row for row in unused if row in NUMERICAL]
    if numerical:
        notes.append(f"These rows set SFEPRAPY's own solvers, and are not used: {', '.join(numerical)}.")
    if defaults:
        notes.append(f"These rows are missing or empty, so fireuq's defaults stand in: {', '.join(defaults)}.")
    others = [row for row in unused if row not in NUMERICAL]
    warnings = [f"{', '.join(names)}: {doubt}" for doubt, names in doubts.items()]
    return Sheet(path, cases, notes, warnings + [f"These rows are not used: {', '.join(others)}."] * bool(others))


def _with_row(problem: str) -> str:
    """A fault in a converted input, under the name that the sheet gives it."""
    name, _, rest = problem.partition(": ")
    row = next((row for row, meaning in MEANINGS.items() if meaning.name == name != row), None)
    return f"{row} (here {name}): {rest}" if row else problem
