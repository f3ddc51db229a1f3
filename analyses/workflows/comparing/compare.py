"""`fireuq compare`: several cases on common random numbers, each beside the first."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ....uq.errors import Problems
from ....uq.execution.evaluator import Evaluator
from ....uq.execution.progress import progress_bar
from ....uq.reliability.analysis import check_sampling, failure_probability
from ....uq.results.advice import advice_first, labelled
from ....uq.results.result import plain
from ....uq.runs.ledger import with_ledger
from ....uq.sampling.designs import Design
from ....uq.sampling.differences import Failures, Figure
from ....uq.sampling.estimates import Estimate
from ....uq.sampling.monte_carlo import sample_design
from ....uq.sampling.result import MonteCarloResult
from ....uq.sampling.samples import severity_of
from ....uq.studies.study import Study
from ...risk.tables import highest
from ..run import extended, settings_of
from .cases import Case, cases_of
from .measures import REQUIRED
from .result import ComparisonResult

_LEVELS = ("0.01", "0.05", "0.2", "0.5", "0.8", "0.95", "0.99")
_ENOUGH_FAILURES = 100
_BUDGET = 1_000_000


@with_ledger
def compare(
    studies: Study | Sequence[Study] | Mapping[str, Study],
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    n: int | None = None,
    seed: int | None = None,
    design: str | None = None,
    output: str | None = None,
    cov: float = 0.05,
    budget: int | None = None,
    progress: bool = False,
    client: Any = None,
    workers: int | None = None,
) -> ComparisonResult:
    """Run each study with each combination of the values in `vary`, and set every case beside the first.

    `vary` maps one or two names, as `study.set` takes them, to their values. An input of the same name has the same
    random numbers in every case. `n`, `seed` and `design` default to the first study's. `output` is the one to show.
    A case in which fewer than 100 samples fail gets its probability from rare-event sampling, to a coefficient of
    variation `cov`, within `budget` further model calls; 0 turns that off.
    """
    cases, problems = cases_of(studies, vary), Problems()
    settings = settings_of(cases[0].study)
    names = list(dict.fromkeys(name for case in cases for name in case.study.space.names))
    shared = Design(
        design or settings.design, settings.n if n is None else n, len(names), settings.seed if seed is None else seed
    )
    check_sampling(cov, budget or _BUDGET, shared.seed)
    for case in cases if output is not None else ():
        with problems.about(case.label):
            case.study.choose_output(output)
    Problems(problems[:1]).raise_any()
    entries: list[dict[str, Any]] = []
    with progress_bar("Comparing", len(cases), progress) as advance:
        for case in cases:
            plan = replace(shared, columns=tuple(map(names.index, case.study.space.names)))
            with problems.about(case.label):
                run = extended(case.study, sample_design(case.study, plan, client=client))
                entry, own = run.to_dict(), _Figures.of(run, output)
                own = _with_rare_failures(case.study, entry, own, cov, budget)
            problems.raise_any()
            if not entries:
                first, reference = own, run
            entries.append(_entry(case, entry, own, first if entries else None))
            advance(1)
    summary: dict[str, Any] = {"cases": entries, "varied": list(cases[0].changes), "n": shared.n, "design": shared.kind}
    summary |= {key: _gathered(entries, key) for key in ("warnings", "notes")}
    summary["notes"] = [x for x in summary["notes"] if "Intervals are at 95" not in x]
    summary["warnings"] = [*_unlike(entries, cases), *summary["warnings"]]
    return ComparisonResult.of_cases(plain(summary), cases, reference, _settings(cases, shared, output, cov, budget))


@dataclass(frozen=True)
class _Figures:
    """What is kept of a run, to set it beside another. `level` is the fractile that the table shows."""

    output: tuple[str, str] | None
    level: str
    figures: dict[str, Figure]
    failures: Failures | None
    required: dict[str, Figure]

    @classmethod
    def of(cls, run: MonteCarloResult, output: str | None) -> "_Figures":
        s, figures, required = run.summary, {}, {}
        name, low = severity_of(run.study.get("failure"), list(s["outputs"]), output) or ("", False)
        if name:
            samples, entry = run.empirical(name), s["outputs"][name]
            figures = dict(zip(_LEVELS, Figure.quantiles(samples, [float(x) for x in _LEVELS]), strict=True))
            figures["mean"] = Figure.mean(samples, _estimate(entry["mean"], entry["mean_interval"]))
        for key, fitted in REQUIRED.items() if "ratings" in s else ():
            row, severity = highest(s["ratings"], fitted), run.empirical(s["risk"]["output"])
            gaps = Figure.quantiles(severity, [1 - row["allowed"]])[0].gaps if row["allowed"] < 1 else None
            required[key] = Figure(_estimate(row["required_min"], row["required_interval"]), gaps)
        failures = Failures.of(run) if "failure" in s else None
        return cls((name, entry["unit"]) if name else None, "0.2" if low else "0.8", figures, failures, required)


def _estimate(value: float | None, interval: Sequence[float | None]) -> Estimate:
    low, high = (side * math.inf if end is None else end for side, end in zip((-1, 1), interval, strict=True))
    return Estimate(math.nan if value is None else value, (low, high))


def _with_rare_failures(study: Study, entry: dict[str, Any], own: _Figures, cov: float, budget: int | None) -> _Figures:
    """Put a rare-event estimate in place of one from too few failures, both in the `entry` and in its figures."""
    if "failure" not in entry:
        return own
    counted = entry["failure"] = entry["failure"] | {"method": "monte-carlo", "model_calls": 0}
    if counted["count"] >= _ENOUGH_FAILURES or budget == 0 or not study.space.names:
        return own
    calls = budget or (_BUDGET if Evaluator(study).traceable else max(entry["n"], 100))
    rare = failure_probability(study, cov=cov, budget=calls, seed=entry["seed"]).summary
    keys = ("method", "model_calls", "pf_interval", "flagged", "annual")
    found: dict[str, Any] = {key: rare[key] for key in keys if key in rare} | {
        "pf": None if rare["pf_is_bound"] else rare["pf"]
    }
    if plain_model := rare.get("without_model_error"):
        pf = None if plain_model["pf_is_bound"] else plain_model["pf"]
        found["without_model_error"] = {"pf": pf, "pf_interval": plain_model["pf_interval"]}
    entry["failure"] = {key: x for key, x in counted.items() if key != "unfiltered"} | found
    stale = ("No sample failed", f"% of the {counted['count']:,} failures", "of the failures: without it")
    fresh = [x for x in rare["warnings"] if not x.startswith("FORM") and "pilot samples" not in x]
    entry["warnings"] = advice_first([*(x for x in entry["warnings"] if not any(y in x for y in stale)), *fresh])
    return replace(own, failures=Failures(Figure(_estimate(found["pf"] or 0.0, found["pf_interval"]))))


def _entry(case: Case, run: Mapping[str, Any], own: _Figures, first: _Figures | None) -> dict[str, Any]:
    """The run's keys, with what tells the case from the others, and its `difference` from the first."""
    gaps: dict[str, Estimate] = {}
    difference: dict[str, Any] = {}
    if first is not None:
        if own.output and own.output == first.output:
            gaps["mean"] = own.figures["mean"].less(first.figures["mean"])
            quantiles = {level: own.figures[level].less(first.figures[level]) for level in _LEVELS}
            difference["quantiles"] = {level: x.value for level, x in quantiles.items()}
            difference["quantile_intervals"] = {level: x.interval for level, x in quantiles.items()}
        if own.failures and first.failures:
            gaps["pf"] = own.failures.less(first.failures)
        gaps |= {f"{key}_min": x.less(first.required[key]) for key, x in own.required.items() if first.required}
        for key, (value, interval) in gaps.items():
            difference |= {key: value, f"{key.removesuffix('_min')}_interval": interval}
    about = {"changes": case.changes, "label": case.label, "study": case.name, "output": own.output and own.output[0]}
    return {**about, "level": own.level, **run, "difference": difference if first else None}


def _unlike(entries: Sequence[Mapping[str, Any]], cases: Sequence[Case]) -> list[str]:
    """Warnings of figures that stand side by side, and are not of one kind."""
    criteria = list(dict.fromkeys(x["failure"]["criterion"] for x in entries if "failure" in x))
    units = {(x["output"], x["outputs"][x["output"]]["unit"]) for x in entries if x["output"]}
    names = [name for name, _ in units]
    found = [
        f"The cases give {name} in different units, so it is not compared."
        for name in sorted(set(names))
        if names.count(name) > 1
    ]
    differ = len(criteria) > 1 and "failure" not in cases[0].changes
    return found + [f"The cases have different failure criteria: {'; '.join(criteria)}."] * differ


def _gathered(entries: Sequence[Mapping[str, Any]], key: str) -> list[str]:
    """What every case says, once; and then the rest, each after its case's label."""
    common = [x for x in entries[0][key] if all(x in entry[key] for entry in entries)]
    return advice_first([*common, *(labelled(y["label"], x) for y in entries for x in y[key] if x not in common)])


def _settings(
    cases: Sequence[Case], shared: Design, output: str | None, cov: float, budget: int | None
) -> dict[str, Any]:
    """What repeats a sweep of one study from its first case. Several studies have no one file."""
    values = {name: [case.changes[name] for case in cases] for name in cases[0].changes}
    if cases[0].name or not all(isinstance(x, str | int | float) for each in values.values() for x in each):
        return {}
    vary = {
        name: list(dict.fromkeys(str(x).lower() if isinstance(x, bool) else str(x) for x in each))
        for name, each in values.items()
    }
    return {
        "command": "compare",
        "vary": vary,
        "n": shared.n,
        "design": shared.kind,
        "output": output,
        "cov": cov,
        "budget": budget,
    }
