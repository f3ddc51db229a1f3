"""What went into a result, how far it has converged, and how to repeat it."""

import shlex
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ...uq.posteriors.posterior import Posterior
from ...uq.results.result import Result
from ...uq.results.tables import Table
from ...uq.sampling.designs import GROUPS
from ...uq.sampling.estimates import Empirical
from ...uq.sampling.result import MonteCarloResult
from ...uq.studies.display import described, in_force

_LEVELS = (0.5, 0.8, 0.99)


class Setting(NamedTuple):
    """The `text` of a `value` is rounded, and gives only the length of a long list."""

    text: str
    value: Any


def settings_of(result: Result, tables: Collection[str] = ()) -> dict[str, Setting]:
    """Everything that defines the study's model and inputs, and each key of its further `tables`, by name."""
    study = result.study
    entries: dict[str, Any] = {key: study[key] for key in ("model", "failure", "keep") if key in study}
    for table in ("options", "parameters", "inputs"):
        entries |= study.get(table, {})
    entries |= {f"correlation of {' and '.join(x['between'])}": x["rho"] for x in study.get("correlation", ())}
    for name, error in study.get("model_error", {}).items():
        entries[f"model error in {name}"] = {key: x for key, x in error.items() if key not in ("tested", "learnt")}
    entries |= {f"{table}.{key}": x for table in tables for key, x in study.get(table, {}).items()}
    shown = {name: Setting(described(entry), entry) for name, entry in entries.items()}
    for name, x in Posterior.from_dict(study["posterior"]).marginals.items() if "posterior" in study else ():
        shown[name] = Setting(f"{in_force(x)}, from the prior {shown[name].text}", (in_force(x), shown[name].value))
    return shown


def input_table(result: Result) -> Table:
    study, sources = result.study, result.study.get("sources", {})
    quantities = {**study.get("parameters", {}), **study["inputs"]}
    rows = [
        [name, result.units.get(name, ""), x.text, sources.get(name, "")] for name, x in settings_of(result).items()
    ]
    notes = []
    if any(name not in sources for name in quantities):
        default = f"the study's is: {sources['default']}" if "default" in sources else "the study gives none"
        notes.append(f"Where no source is shown, {default}. An input that it left out has the model's default.")
    if "posterior" in study:
        notes.append("The posterior is in force. A source beside one may be that of its prior.")
    return Table("Inputs", ["name", "unit", "value", "source"], rows, " ".join(notes))


def convergence(result: Result) -> list[Table]:
    """For Monte Carlo, the estimates from growing parts of the run. Other methods' own tables have their errors."""
    if not isinstance(result, MonteCarloResult) or not result.summary["outputs"]:
        return []
    name = next(iter(result.summary["outputs"]))
    whole, rows = result.empirical(name), []
    for groups in (GROUPS // 8, GROUPS // 4, GROUPS // 2, GROUPS):
        mine, unsolved = whole.groups < groups, whole.unsolved.copy()
        unsolved[groups:] = 0
        # A few replicates know their own spread too poorly, so a part takes the wider interval of random samples.
        independent = whole.independent or groups < GROUPS
        part = Empirical(
            whole.values[mine], whole.groups[mine], whole.counts[mine], unsolved, independent, whole.binned
        )
        rows.append([int(part.size), *(x for level in _LEVELS for x in part.quantile(level))])
    columns = ["samples", *(text for level in _LEVELS for text in (f"{100 * level:g} %", "95 % interval"))]
    return [Table(f"Convergence of {name}", columns, rows, "Each row uses that many of the run's samples.")]


def command(result: Result) -> str:
    """The command that repeats the result from its study, saved as study.toml; "" if there is none."""
    s = result.summary
    monte_carlo = {"command": "run", "n": s.get("n"), "design": s.get("design")}
    settings = dict(s.get("settings", monte_carlo if isinstance(result, MonteCarloResult) else {}))
    if "command" not in settings:
        return ""
    words = ["fireuq", settings.pop("command"), "study.toml"]
    for name, value in (settings | {"seed": result.seed}).items():
        flag = "-n" if name == "n" else f"--{name.replace('_', '-')}"
        if isinstance(value, Mapping):
            value = [f"{key}={','.join(x) if isinstance(x, list) else x}" for key, x in value.items()]
        for each in value if isinstance(value, list) else [value]:
            if isinstance(each, list):  # a parallel set within a series, which only Python can ask for
                return ""
            words += [] if each is None or each is False else [flag] if each is True else [flag, str(each)]
    return shlex.join(words)
