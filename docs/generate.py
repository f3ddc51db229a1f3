"""Writes the manual's two reference pages from the code's own declarations."""

import inspect
import re
from functools import cached_property
from pathlib import Path
from typing import Any

from fireuq import analyses, models, uq
from fireuq.analyses import registry
from fireuq.analyses.catalog import reference
from fireuq.analyses.files.data_table import Column, DataTable
from fireuq.analyses.sfeprapy.sheet import Sheet
from fireuq.analyses.workflows.saved_results import result_kinds
from fireuq.uq.results.tables import Table
from fireuq.uq.sampling.estimates import Estimate
from fireuq.uq.sampling.result import MonteCarloResult

_NOTICE = "`python docs/generate.py` writes this page from the code."
RETURNED = "What functions return"

_UNITS = """Times are in s, lengths in m, temperatures in °C, strengths in MPa, fire loads in MJ/m² and power in MW,
unless an entry says otherwise. Steel's equations and tables are those of EN 1993-1-2."""
# Members that the packages' own modules share, and that users are not promised.
_INTERNAL = {
    *("accepted", "input", "output", "allows", "limits", "range_text", "references", "bind", "check"),
    *(
        "doubts",
        "is_share",
        "plausible_text",
        "own_inputs",
        "stated_inputs",
        "acting_errors",
        "bare",
        "is_slow",
        "spare_runs",
        "interval_note_of",
    ),
    *(
        "declared",
        "kinds",
        "trial_outputs",
        "prior_medians",
        "choose_output",
        "for_options",
        "unused",
        "left_behind",
        "empirical",
        "rewritten",
        "traced_support",
        "space",
        "space_of",
        "criterion",
    ),
    *("of_cases", "sketches", "main_tables", "all_units", "live", "needing_model", "short_notes", "marks", "pool"),
    *("of", "between", "extending", "own_tables", "own_plots", "varies", "sampled", "sampled_failure"),
    *("fold", "extended", "steps", "faults", "possible", "lined_areas", "transfer", "after", "names_except"),
}


def model_page() -> str:
    summaries, seen = registry.summaries("model"), dict[tuple[object, ...], str]()
    lines = ["# Built-in models", "", f"`fireuq list MODEL` shows the same in a terminal. {_NOTICE}", ""]
    lines += [f"- [{name}](#{name}): {summary}" for name, summary in summaries.items()]
    for name, summary in summaries.items():
        lines += ["", f"## {name}", "", summary]
        for table in reference.model_tables(name):
            keys = [(table.title, *row) for row in table.rows]
            own = [row for row, key in zip(table.rows, keys, strict=True) if key not in seen]
            lines += ["", f"**{table.title}**"]
            if own:
                rows = [table.columns, ["---"] * len(table.columns), *([f"`{row[0]}`", *row[1:]] for row in own)]
                lines += ["", *(f"| {' | '.join(row)} |" for row in rows)]
            for other in dict.fromkeys(seen[key] for key in keys if key in seen):
                shared = ", ".join(f"`{key[1]}`" for key in keys if seen.get(key) == other)
                lines += ["", f"As in [{other}](#{other}): {shared}."]
            seen = dict.fromkeys(keys, name) | seen
    return "\n".join(lines) + "\n"


def api_page() -> str:
    lines = ["# Python API", "", "This is all of the public API: `from fireuq import analyses, models, uq`."]
    lines += [f"Whatever is not listed here is internal, and may change. {_NOTICE}"]
    for section, items in public().items():
        lines += ["", f"## {section}", *(["", _UNITS] if section == "models" else [])]
        for name, item in items.items():
            lines += ["", f"### {name}", ""]
            if not callable(item):
                lines += [f"A dict of {', '.join(f'`{key}`' for key in item)}."]
                continue
            call = f"`{name}{signature(item)}`\n\n" if section != RETURNED and signature(item) else ""
            lines += [call + inspect.cleandoc(item.__doc__ or ""), *[""] * bool(members(item))]
            for key, member in members(item).items():
                about = " ".join((inspect.getdoc(member) or "").split("\n\n")[0].split())
                lines += [f"- `{key}{signature(member)}`{f': {about}' * bool(about)}"]
    return "\n".join(lines) + "\n"


def public() -> dict[str, dict[str, Any]]:
    """Each package's names, and then the classes that users only receive."""
    found = {}
    for prefix, package in {"analyses": analyses, "uq": uq, "models": models}.items():
        found[prefix] = {f"{prefix}.{name}": getattr(package, name) for name in sorted(package.__all__, key=str.lower)}
    kinds = {f"{kind} result": each for kind, each in sorted(result_kinds().items())}
    others = {"Estimate": Estimate, "Table": Table, "DataTable": DataTable, "Column": Column, "Sheet": Sheet}
    return found | {RETURNED: kinds | others}


def members(item: Any) -> dict[str, Any]:
    """A class's public methods and properties, less those listed under `Result`, `Distribution` or a plain run."""
    if not isinstance(item, type):
        return {}
    bases = [
        base for base in (uq.Result, uq.Distribution, MonteCarloResult) if item is not base and issubclass(item, base)
    ]
    own = (vars(each) for each in item.__mro__[::-1] if each.__module__.startswith("fireuq"))
    return {
        name: getattr(item, name)
        for each in own
        for name, member in each.items()
        if (callable(member) or isinstance(member, property | cached_property | classmethod))
        and not (name.startswith("_") or name in _INTERNAL or any(hasattr(base, name) for base in bases))
    }


def signature(item: Any) -> str:
    """The parameters without their types, which read differently from one Python to the next."""
    if not callable(item) or (isinstance(item, type) and issubclass(item, Exception | uq.Result)):
        return ""
    found = inspect.signature(item)
    bare = [each.replace(annotation=each.empty) for each in found.parameters.values() if each.name != "self"]
    text = str(found.replace(parameters=bare, return_annotation=found.empty))
    text = re.sub(r"coefficients=.*\)(?=\)$)", "coefficients=…", text)
    return re.sub(r"=(<[^>]*>+|\w*Path\('\.'\))", "=…", re.sub(r"<function [^ ]* at \w+>", "…", text))


PAGES = {"reference/models.md": model_page, "reference/python-api.md": api_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (Path(__file__).parent / file).write_text(page(), "utf-8")
