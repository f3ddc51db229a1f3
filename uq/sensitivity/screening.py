"""Cheaper measures than Sobol's: Morris's elementary effects, and mean squared derivatives."""

from typing import Any

import numpy as np
from scipy import special

from ..errors import InputError, whole_number
from ..execution.gradients import Differentiator
from ..notices import ignoring
from ..runs.ledger import with_ledger
from ..sampling.designs import Design
from ..studies.study import Study
from .quantity import Groups, Quantity, add_bounds, factors, rare_values, require_finite, require_variance
from .result import DerivativeResult, MorrisResult, ranking_remarks

_LEVELS = 8


@with_ledger
def morris(
    study: Study,
    n: int = 200,
    *,
    output: str | None = None,
    groups: Groups | None = None,
    seed: int = 0,
    progress: bool = False,
    client: Any = None,
    workers: int | None = None,
) -> MorrisResult:
    """Morris screening through SALib, from `n` trajectories of (factors + 1) model calls. See `sobol` for the rest."""
    from SALib.analyze.morris import analyze
    from SALib.sample.morris import sample

    quantity, (columns, notes) = _single_valued(study, output), factors(study, groups)
    if len(columns) < 2:
        raise InputError("Morris screening compares factors, and this study has only one")
    n, random = whole_number("n", n, 4, 100_000), np.random.default_rng(whole_number("seed", seed, 0))
    names, each = list(study.space.names), len(columns) + 1
    problem: dict[str, Any] = {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}
    if grouped := len(columns) < len(names):
        problem["groups"] = [next(name for name, own in columns.items() if i in own) for i in range(len(names))]
    grid = sample(problem, n, num_levels=_LEVELS, seed=random)
    # The grid includes 0 and 1, where an unbounded input is infinite. Each level stands for the middle of its slice.
    points = (grid * (_LEVELS - 1) + 0.5) / _LEVELS
    values, used, doubts, each_way, whole = quantity.evaluate(
        lambda rows: points[rows.start * each : rows.stop * each], n, each, progress, client
    )
    require_variance(quantity.name, values)
    with ignoring():
        found = analyze(problem, grid[used], values, num_levels=_LEVELS, seed=random)
        bounds = [analyze(problem, grid[whole], x, num_levels=_LEVELS, seed=random)["mu_star"] for x in each_way]
    summary: dict[str, Any] = quantity.describe("morris", n, groups) | {"model_calls": n * each}
    for key in ("mu_star",) if grouped else ("mu_star", "mu", "sigma"):
        summary[key] = dict(zip(columns, map(float, found[key]), strict=True))
    halves = dict(zip(columns, map(float, found["mu_star_conf"]), strict=True))
    summary["mu_star_interval"] = {name: (x - halves[name], x + halves[name]) for name, x in summary["mu_star"].items()}
    add_bounds(summary, "mu_star", bounds)
    cautions, remarks = ranking_remarks(summary["mu_star"], summary["mu_star_interval"], "n")
    cautions += rare_values(study.to_dict(), 1 / _LEVELS, "use Sobol indices or the tornado")
    notes.append("Morris's grid spans each input from its 6 % to its 94 % fractile, and says nothing of the tails.")
    summary |= doubts | {
        "warnings": doubts["warnings"] + cautions,
        "notes": [*quantity.evaluator.notes, *notes, *remarks],
    }
    return MorrisResult.of(study, summary, seed=seed)


@with_ledger
def derivative_measures(
    study: Study,
    n: int = 4096,
    *,
    output: str | None = None,
    groups: Groups | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> DerivativeResult:
    """The mean squared derivative by each factor's normal score, over the output's variance, from `n` gradients.

    For a continuous model this is an upper bound on the total Sobol index, by the Gaussian Poincaré inequality.
    """
    quantity, (columns, notes) = _single_valued(study, output), factors(study, groups)
    if quantity.name != quantity.output or study.kinds[quantity.output] != "number":
        raise InputError(f"{quantity.name} is true or false, so it has no derivative; use Sobol indices")
    design = Design("random", whole_number("n", n, 8, 10**6), len(study.space.names), seed)
    slopes = Differentiator(quantity.evaluator, quantity.output, study.declared.batch)
    found = slopes(special.ndtri(design.points(range(design.blocks))))
    seen = found.evaluation
    lost = np.isnan(found.by_point).any(axis=1) & bool(slopes.notes)  # A run beside the point has failed.
    values, used, doubts, *_ = quantity.usable(
        np.where(lost, np.nan, found.value), seen.flagged, seen.counts, seen.possible
    )
    found = found._replace(value=values, by_point=found.by_point[used])
    require_finite(f"the gradient of {quantity.name}", found.by_point)
    require_variance(quantity.name, found.value)
    spread = (found.value - found.value.mean()) ** 2
    measures, intervals = {}, {}
    for name, own in columns.items():
        squares = (found.by_point[:, own] ** 2).sum(axis=1)
        measures[name] = squares.mean() / spread.mean()
        half = 1.96 * np.std(squares - measures[name] * spread) / np.sqrt(len(values)) / spread.mean()
        intervals[name] = (max(measures[name] - half, 0), measures[name] + half)
    cautions, remarks = ranking_remarks(measures, intervals, "n")
    switches = [name for name, kind in study.kinds.items() if kind == "label"]
    switches += [name for name in study.space.names if study.space.entries[name].is_discrete]
    if switches or sum(high for _, high in intervals.values()) < 1:
        cause = f"can jump where {', '.join(switches)} changes" if switches else "varies more than its slopes explain"
        cautions.insert(
            0, f"The output {cause}. Derivatives do not see jumps, so these may be too low; use Sobol indices."
        )
    summary = quantity.describe("derivative", design.n, groups) | {"model_calls": slopes.calls}
    summary |= {
        "ST_bound": measures,
        "ST_bound_interval": intervals,
        **doubts,
        "warnings": doubts["warnings"] + cautions,
    }
    notes = list(dict.fromkeys([*quantity.evaluator.notes, *slopes.notes, *notes, *remarks]))
    return DerivativeResult.of(study, summary | {"notes": notes}, seed=seed)


def _single_valued(study: Study, output: str | None) -> Quantity:
    quantity = Quantity.of(study, output)
    if quantity.is_history:
        raise InputError(f"{quantity.name} is a history, which only Sobol indices follow over time")
    return quantity
