"""A study as a table, and its entries in words."""

import html
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ..distributions.base import Distribution

if TYPE_CHECKING:
    import pandas

    from .study import Study

_LONGEST_LIST = 16
_COLUMNS = ("name", "kind", "value", "unit", "source")


def described(entry: Any) -> str:
    """A number, a name or a distribution of a study file, in a line."""
    if isinstance(entry, Mapping):
        parts = ", ".join(f"{key} {described(value)}" for key, value in entry.items() if key != "dist")
        return f"{entry.get('dist', '')} ({parts})".strip()
    if isinstance(entry, list):
        return f"{len(entry):,} values" if len(entry) > _LONGEST_LIST else f"[{', '.join(map(described, entry))}]"
    return str(entry).lower() if isinstance(entry, bool) else f"{entry:.6g}" if isinstance(entry, float) else str(entry)


def in_force(marginal: Distribution) -> str:
    """A parameter's posterior in words."""
    mean, sd = marginal.moments()
    return f"posterior (mean {mean:.4g}, sd {sd:.3g})"


def as_frame(study: "Study") -> "pandas.DataFrame":
    import pandas

    return pandas.DataFrame(list(_rows(study)), columns=list(_COLUMNS)).set_index("name")


def as_html(study: "Study") -> str:
    """What the study leaves at the model's default is folded away."""
    rows = list(_rows(study))
    shown = [i for i in range(len(_COLUMNS)) if any(row[i] for row in rows)]

    def table(rows: list[tuple[str, ...]]) -> str:
        lines = [("th", _COLUMNS), *(("td", row) for row in rows)]
        cells = ([f"<{tag} style='text-align:left'>{html.escape(row[i])}</{tag}>" for i in shown] for tag, row in lines)
        return "<table>" + "".join(f"<tr>{''.join(row)}</tr>" for row in cells) + "</table>"

    usual = [row for row in rows if row[1].startswith("default")]
    folded = f"<details><summary>{len(usual)} at the model's default</summary>{table(usual)}</details>" * bool(usual)
    stated = table([row for row in rows if row not in usual])
    return f"<h4>{html.escape(study.title or 'Study')}</h4>{stated}{folded}"


def _rows(study: "Study") -> Iterator[tuple[str, ...]]:
    model, sources, written = study.declared, study.sections.get("sources", {}), study.to_dict()
    yield from ((key, "study", written[key], "", "") for key in ("model", "failure", "keep") if key in written)
    for name, value in study.options.items():
        usual = name in model.options and described(value) == described(model.options[name].default)
        yield name, "default option" if usual else "option", described(value), "", ""
    for name, entry in study.parameters.items():
        text = described(written["parameters"][name])
        text = f"{in_force(entry)}, from the prior {text}" if hasattr(entry, "prior") else text
        yield name, "parameter", text, "", sources.get(name, "")
    for name, entry in written["inputs"].items():
        kind = "input" if name in study.stated_inputs else "default input"
        yield name, kind, described(entry), model.input(name).unit, sources.get(name, "")
    for (first, second), rho in study.correlation.items():
        yield f"{first}, {second}", "correlation", described(rho), "", ""
    for name, error in written.get("model_error", {}).items():
        yield name, "model error", described({k: x for k, x in error.items() if k not in ("tested", "learnt")}), "", ""
    for name, table in study.sections.items():
        for entry in table if isinstance(table, list) else [table] * (name != "sources"):
            runs = name == "program" and "command" in entry
            yield name, "table", f"runs {' '.join(entry['command'])}" if runs else described(entry), "", ""
