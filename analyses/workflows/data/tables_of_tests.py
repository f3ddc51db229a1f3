"""Turns the [[data]] entries that observe an output into tables of tests."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ....uq.distributions.base import IN_ITS_UNIT
from ....uq.distributions.listed import distribution
from ....uq.errors import InputError, Problems, is_number, unknown
from ....uq.execution.flags import flags_of
from ....uq.inference.table_of_tests import TableOfTests
from ....uq.studies import checks
from ....uq.studies.failure import Failure
from ....uq.studies.plausibility import row_doubts
from ....uq.studies.study import Study
from ...files import numbers, units
from ...studies.schema import texts_in
from . import data_entries
from .data_entries import DataEntry
from .declared_units import unit_to_read
from .input_columns import misnamed
from .reading import Rows, label_of

_OUTCOMES = {
    **dict.fromkeys(("yes", "y", "true", "1", "1.0"), 1.0),
    **dict.fromkeys(("no", "n", "false", "0", "0.0"), 0.0),
}


def read_tables(study: Study) -> tuple[list[TableOfTests], list[str], list[str]]:
    """The study's tables of tests, warnings about them, and notes on how the files were read."""
    problems, found, warnings, notes = Problems(), [], list[str](), list[str]()
    stated = {name: x for error in study.model_error.values() for name, x in error.learnt.get("units", {}).items()}
    for number, entry in enumerate(data_entries.parse(study.sections.get("data", [])), 1):
        if entry.output is not None:
            with problems.about(label := label_of(number, entry)):
                reader = _Reader(study, entry)
                found.append(reader.table(label))
                _check_units(found[-1], stated)
                warnings, notes = warnings + reader.rows.warnings, notes + reader.rows.notes
    problems.raise_any()
    return found, warnings, list(dict.fromkeys(notes))


def _check_units(table: TableOfTests, stated: dict[str, str]) -> None:
    """Refuse units other than those `stated` by earlier tables, and add this table's to them."""
    for name, unit in table.units.items():
        if not units.same(unit, stated.setdefault(name, unit)):
            raise InputError(
                f"{name} is in {unit}, but in {stated[name]} in earlier tests, and the model declares no unit to "
                "convert to; write them alike, or declare the unit with uq.Model"
            )


class _Reader:
    def __init__(self, study: Study, entry: DataEntry) -> None:
        self.study, self.entry, self.columns = study.bare, entry, dict[str, np.ndarray]()
        self.sources: dict[str, list[Any]] = {}  # for each input, the columns that must be in its unit
        self.stated_form = study.model_error[entry.target].form if entry.target in study.model_error else None
        named = [x for given in entry.inputs.values() for x in texts_in(_without_family(given))]
        self.named = [name for name in named if name not in study.parameters]
        self.rows = Rows(self.study, entry, [*self.study.inputs, *self.named])

    def table(self, label: str) -> TableOfTests:
        rows, given, results = self.rows, self._inputs(), self._results()
        kept = ~np.isnan(results["observed"])
        rows.leave_out(label, ~kept, "have no result")
        for name, entry in given.items():
            gaps = [np.isnan(self.columns[x]) for x in checks.references(entry) if x in self.columns]
            rows.leave_out(label, lacking := kept & np.any([*gaps, ~kept], axis=0), f"give no {name}")
            kept &= ~lacking
        if not kept.any():
            raise InputError(*rows.warnings, "no row has both a result and all of its inputs")
        if len(bad := np.flatnonzero(kept & ~(results["error"] >= 0))):
            raise InputError(f"{rows.rows[bad[0]]}: error must be an sd of 0 or more, not {results['error'][bad[0]]:g}")
        groups = tuple(np.array(self._groups())[kept].tolist()) if self.entry.group is not None else None
        if groups and "" in groups:
            rows.warnings.append(f"{label}: {groups.count(''):,} test(s) name no group, so each is a group by itself.")
        columns, places = {name: x[kept] for name, x in self.columns.items()}, tuple(rows.rows[kept].tolist())
        figures: dict[str, Any] = {key: x[kept] for key, x in results.items()}
        sources = self.sources | {self.entry.target: [rows.given.get(key) for key in ("values", "error")]}
        figures["units"] = {name: unit for name, x in sources.items() if (unit := rows.common_unit(x))}
        found = TableOfTests(
            self.study, self.entry.target, label, self.entry.name, places, columns, given, groups=groups, **figures
        )
        Problems(_impossible(found)).raise_any()
        rows.warnings += [f"{label}: {text}" for text in _doubts(found)]
        return found

    def _groups(self) -> list[str]:
        """Names that differ only in case or in spaces are one group, under the first spelling."""
        if isinstance(self.entry.group, str) and self.rows.table is None:
            raise InputError("group must be a list with a name for each test; the name of a column needs a file")
        spelt: dict[str, str] = {}
        texts = ("" if numbers.is_missing(text) else text for text in self.rows.texts("group"))
        return [spelt.setdefault("".join(text.casefold().split()), text) for text in texts]

    def _results(self) -> dict[str, np.ndarray]:
        rows, entry = self.rows, self.entry
        words = [text.casefold() for text in rows.texts("values")]
        said, none = {word for word in words if not numbers.is_missing(word)}, np.zeros(rows.count)
        in_words = any(word in _OUTCOMES and word[0].isalpha() for word in said)
        in_digits = said <= _OUTCOMES.keys() and self.stated_form is None and "error" not in rows.given
        error = rows.numbers("error") if "error" in rows.given else none
        if not (entry.event or in_words or in_digits or self.stated_form == "odds"):
            return {"observed": rows.numbers("values"), "side": rows.sides(), "error": error}
        if strange := [i for i, word in enumerate(words) if word in said - _OUTCOMES.keys()]:
            raise InputError(
                *(f"{rows.rows[i]}: the outcome must be yes, no or empty, not {words[i]!r:.40}" for i in strange[:5])
            )
        if "censored" in rows.given or ("error" in rows.given and not entry.event):
            raise InputError("an outcome of yes or no cannot be censored, and has an error only beside an event")
        outcomes = np.array([_OUTCOMES.get(word, np.nan) for word in words])
        if not entry.event:
            return {"observed": outcomes, "side": none, "error": none, "outcomes": outcomes}
        try:
            event = Failure.parse(entry.event)
        except InputError:
            event = None
        if event is None or event.output != entry.output:
            raise InputError(f'event must be as in "{entry.output} > 20" or "{entry.output} < 20", not {entry.event!r}')
        side = np.where((outcomes == 1) == event.above, 1, -1)
        return {"observed": event.threshold + 0 * outcomes, "side": side, "error": error, "outcomes": outcomes}

    def _inputs(self) -> dict[str, Any]:
        """What the tests put in place of the study's inputs: by the entry's own `inputs`, or else by a column."""
        study, table, problems, given = self.study, self.rows.table, Problems(), dict(self.entry.inputs)
        if table is not None:
            used = [*self.named, *(x for x in self.rows.given.values() if isinstance(x, str))]
            problems.extend(misnamed(study, table, given, used))
            problems.extend(
                f"the column {name} is an argument of the model that the study leaves out; add it to [inputs]"
                for name in study.declared.accepted()[1]
                if name not in study.inputs and name not in study.options and name in table and name not in used
            )
            naming = [self.rows.given.get(key) for key in ("group", "labels")]
            given = {x: x for x in study.inputs if x in table and (x not in used or x in naming)} | given
            if unused := table.names_except([*study.inputs, *used]):
                shown = ", ".join(unused[:8]) + f" and {len(unused) - 8} more" * (len(unused) > 8)
                self.rows.notes.append(f"{table.path.name}: these columns were not used: {shown}.")
        for name, entry in given.items():
            with problems.about(name):
                given[name] = self._input(name, entry)
        problems.raise_any()
        return given

    def _input(self, name: str, entry: Any) -> Any:
        study = self.study
        if isinstance(entry, list):
            if strange := [x for x in entry if not is_number(x) and x != ""]:
                raise InputError(f"must list numbers, not {strange[0]!r:.40}")
            self.columns[f"{name}__value"] = np.array([np.nan if x == "" else x for x in entry], float)
            return f"{name}__value"
        if isinstance(entry, str) and entry not in study.parameters:
            return self._column(name, "value", entry)
        if isinstance(entry, Mapping) and any(text in self.named for text in texts_in(_without_family(entry))):
            ours = {key: x for key, x in _without_family(entry).items() if isinstance(x, str) and x in self.named}
            return distribution({**entry, **{key: self._column(name, key, x) for key, x in ours.items()}})
        return checks.checked(entry, study.declared.input(name), study.priors, study.priors)

    def _column(self, name: str, key: str, column: str) -> str:
        """Read a column that gives the input's value, or a `key` of its distribution. Returns the name that it gets."""
        if self.rows.table is None:
            raise InputError(
                f"{unknown('parameter', column, self.study.parameters)} (the name of a column needs a file)"
            )
        declared, in_its_unit = self.study.declared.inputs.get(name), key in ("value", *IN_ITS_UNIT)
        unit = unit_to_read(self.study, declared.unit) if declared and in_its_unit else None
        self.sources.setdefault(name, []).extend([column] * in_its_unit)
        self.columns[f"{name}__{key}"] = self.rows.column(key if key != "value" else name, column, unit)
        if key == "sd" and self.rows.unconverted.get(column) == "%":
            raise InputError(f"{column} is in %; give a percentage of the mean as cov, not as sd")
        return f"{name}__{key}"


def _without_family(entry: Any) -> Any:
    return {key: x for key, x in entry.items() if key != "dist"} if isinstance(entry, Mapping) else entry


def _impossible(table: TableOfTests) -> Iterator[str]:
    model = table.study.declared
    for name in table.given:
        x, declared = table.typical[name], model.input(name)
        if len(bad := np.flatnonzero(~declared.allows(x))):
            why = f"must be {declared.range_text}, not {x[bad[0]]:g}{checks.hint(x[bad[0]], declared)}"
            why = "has an impossible distribution" if np.isnan(x[bad[0]]) else why
            yield f"{table.rows[bad[0]]}: {name} {why}" + f" ({len(bad) - 1:,} more row(s) too)" * (len(bad) > 1)
            return
    for i, row in enumerate(table.rows if model.check else ()):
        values = {name: np.nan if name in table.moving else x[i] for name, x in table.typical.items()}
        if model.check and (faults := list(model.check({**table.study.options, **values}))):
            yield from (f"{row}: {fault}" for fault in faults)
            return


def _doubts(table: TableOfTests) -> Iterator[str]:
    yield from row_doubts(table.study, {name: table.typical[name] for name in table.given})
    if unstated := [name for name in table.unknown if name not in table.given]:
        yield (
            f"no column gives {', '.join(unstated)}, so each test has an unknown value from the study's own "
            "distribution. That explains scatter which would otherwise count as the model's error."
        )
    for pair in table.study.correlation:
        if len(set(pair) & table.given.keys()) == 1 and set(pair) & set(unstated):
            yield f"the correlation of {' and '.join(pair)} is not used in these tests, which give only one of them."
    if not any(np.ptp(table.typical[name]) for name in table.given) and len(table.rows) > 1 and not table.unknown:
        yield "every test has the same inputs. If the table gives some, name its columns as the inputs are named."
    if flags_of(table.study) and not table.study.is_slow:
        yield from table.evaluate(table.typical).counts.flag_warnings(table.study, "tests")
