"""Rival models fitted to the same tests, ranked by leave-one-out cross-validation and weighted by stacking."""

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ....uq.errors import InputError, Problems
from ....uq.inference.left_out_tests import stacking_weights
from ....uq.inference.result import PosteriorResult, error_table
from ....uq.posteriors.posterior import with_doubts
from ....uq.results import plotting
from ....uq.results.tables import Table
from ....uq.runs.ledger import running
from ....uq.studies.study import Study
from .calibrate import calibrate, prepared
from .mixing import check_mixable, mixed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_WEIGHT = 1e-3
_ENOUGH_LEFT_OUT = 15


class RivalsResult(PosteriorResult):
    """`summary["rivals"]` ranks them. `parts` are their calibrations, and `updated` is their mixture."""

    kind = "rivals"
    interval_note = "A standard error is that of the gap in log score, from its spread over what was left out."

    def headline(self) -> list[str]:
        best, second, *_ = rows = self.summary["rivals"]
        clear = -second["difference"] > max(2 * second["difference_se"], 2)
        return [
            f"{best['name']} predicts the tests best, {'and' if clear else 'but not'} clearly better than "
            f"{second['name']}.",
            "Stacking weights: " + ", ".join(f"{x['name']} {x['weight']:.2f}" for x in rows) + ".",
        ]

    def tables(self) -> list[Table]:
        keys = ("name", "elpd", "difference", "difference_se", "weight")
        errors = [[name, *row] for name, part in self.parts.items() for row in error_table(part.summary).rows]
        return [
            Table(
                "Rivals, by leave-one-out cross-validation",
                ["rival", "log score", "behind the best", "standard error", "weight"],
                [[row[key] for key in keys] for row in self.summary["rivals"]],
                "A gap of less than two standard errors decides nothing. A weight is no probability of being true.",
            ),
            Table("Each rival's error", ["rival", "output", "form", "term", "mean", "sd", "95 % credible"], errors),
        ]

    def plots(self) -> dict[str, "Figure"]:
        rows = self.summary["rivals"][::-1]
        figure, (scores, weights) = plotting.figure(columns=2, height=1.4 + 0.4 * len(rows), sharey=True)
        names, gaps, errors, shares = (
            [x[key] for x in rows] for key in ("name", "difference", "difference_se", "weight")
        )
        scores.errorbar(gaps, names, xerr=2 * np.array(errors), fmt="o")
        scores.axvline(0, color="k", linestyle="--", linewidth=1)
        scores.set(xlabel="Log score behind the best, ± 2 standard errors")
        weights.barh(names, shares, height=0.5)
        weights.set(xlabel="Stacking weight", xlim=(0, 1))
        found = {"rivals": figure}
        for name, part in self.parts.items():
            found |= {f"{name}-{key}": x for key, x in part.plots().items()}
        return found

    def to_arviz(self) -> Any:
        raise InputError(f'each rival has draws of its own; take them from parts["{next(iter(self.parts))}"]')


def calibrate_rivals(
    studies: Mapping[str, Study], *, seed: int = 0, progress: Callable[[str], Any] = lambda _: None, **sampling: Any
) -> RivalsResult:
    """Calibrate each of the named studies on the same tables of tests, rank them, and weight them by stacking.

    The result's `updated` is their mixture, a study like any other. `sampling` is as in `calibrate`.
    """
    if not isinstance(studies, Mapping) or len(studies) < 2:
        raise InputError('give two or more rivals by name, as in {"linear": first, "square_root": second}')
    named = {re.sub(r"^(?=\d)|\W+", "_", str(name)): study for name, study in studies.items()}
    if len(named) < len(studies) or not all(named):
        given = ", ".join(map(str, studies))
        raise InputError(f"the rivals need names that differ in their letters or digits, not {given}")
    if sampling.get("surrogate"):
        raise InputError("rivals are ranked on the true models; calibrate each by itself to use a surrogate")
    check_mixable(named)
    with running(sampling.get("workers"), sampling.get("client")):
        _check_same_tests(named)
    parts = {
        name: calibrate(study, seed=seed, progress=lambda stage, name=name: progress(f"{name}: {stage}"), **sampling)  # type: ignore[misc]
        for name, study in named.items()
    }
    scores = np.array([_scores(part) for part in parts.values()])
    weights, gaps = stacking_weights(scores), scores - scores[scores.sum(1).argmax()]
    rows = [
        {"name": name, "elpd": own.sum(), "difference": gap.sum(), "difference_se": np.sqrt(len(gap) * gap.var())}
        | {
            "weight": weight,
            **{key: part.summary[key] for key in ("posterior", "model_error", "tables", "diagnostics")},
        }
        for (name, part), own, gap, weight in zip(parts.items(), scores, gaps, weights, strict=True)
    ]
    rows.sort(key=lambda row: -row["elpd"])
    used = {name: weight for name, weight in zip(parts, weights, strict=True) if weight >= _LEAST_WEIGHT}
    mixture = mixed({name: parts[name].updated for name in used}, used)
    if scores.shape[1] < _ENOUGH_LEFT_OUT:
        doubt = (
            f"The ranks and weights of the rivals rest on {scores.shape[1]} tests or groups, and may be mere chance."
        )
        mixture = with_doubts(mixture, [doubt])
    unused = [name for name in parts if name not in used]
    warnings = [*mixture.posterior.warnings]
    warnings += [f"{name}: {x}" for name in unused for x in parts[name].warnings if x not in warnings]
    notes = [f"With a weight below {_LEAST_WEIGHT}, {name} has no part in the mixture." for name in unused]
    notes += [
        x for part in parts.values() for x in part.summary["notes"] if not x.startswith(("The figures", "Credible"))
    ]
    summary = {"rivals": rows, "warnings": warnings, "notes": notes}
    result = RivalsResult.of(mixture, summary, seed=seed, parts=parts)
    result.__dict__["_updated"] = mixture
    return result


def _scores(part: PosteriorResult) -> np.ndarray:
    places = {entry["output"]: number for number, entry in enumerate(part.summary["tables"], 1)}
    return np.concatenate([part.arrays[f"tests_{places[output]}/score"][1] for output in sorted(places)])


def _check_same_tests(studies: Mapping[str, Study]) -> None:
    """Refuse any rival before the first is fitted. Each fit prepares its own again, to account for its model's runs."""
    problems, seen = Problems(), []
    for name, study in studies.items():
        with problems.about(name):
            measured = {each.output: each.measured for each in prepared(study).fit.tested}
            seen.append({key: np.column_stack([x.observed, x.side, x.units]).tolist() for key, x in measured.items()})
            if seen[-1] != seen[0]:
                raise InputError(
                    "rivals must be fitted to the same tests, in the same order and groups; check the outputs, the "
                    "units, and the rows that lack an input of one rival"
                )
    problems.raise_any()
