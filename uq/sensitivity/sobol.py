"""Sobol indices through SALib. The design and its analysis are one call, so they cannot be mismatched."""

import itertools
import time
from functools import partial
from typing import Any

import numpy as np

from ..errors import whole_number
from ..notices import ignoring
from ..runs.ledger import refuse_budget, with_ledger
from ..runs.runner import has_program
from ..studies.study import Study
from .quantity import MOST_VALUES, Groups, Quantity, add_bounds, factors, rare_values, require_variance
from .result import SobolResult, ranking_remarks

_FEW_EVENTS = 50
_USUAL, _FOR_A_PROGRAM, _FOR_A_SURROGATE = 8192, 128, 16_384


@with_ledger
def sobol(
    study: Study,
    n: int | None = None,
    *,
    output: str | None = None,
    groups: Groups | None = None,
    second_order: bool = False,
    seed: int = 0,
    progress: bool = False,
    client: Any = None,
    workers: int | None = None,
    surrogate: bool = False,
    budget: int | None = None,
) -> SobolResult:
    """First-order and total indices from `n` base samples, which cost n · (factors + 2) model calls.

    `output` is a number, a flag, a history, or "failure" for the failure indicator. `groups` maps a name to inputs that
    count as one factor. `second_order` nearly doubles the cost. `n` is by default 8192, and 128 for a program.
    `workers`, `surrogate` and `budget` are as in `monte_carlo`.
    """
    from scipy.stats import qmc

    refuse_budget(surrogate, budget)
    if surrogate:
        from .by_surrogate import analysed

        factors(study, groups)  # A fault in these must cost no runs.
        size = _FOR_A_SURROGATE if n is None else whole_number("n", n, 8)
        on_surrogate = partial(sobol, n=size, groups=groups, second_order=second_order, seed=seed)
        return analysed(
            study, output, budget, whole_number("seed", seed, 0), lambda x, name: on_surrogate(x, output=name)
        )
    n = n if n is not None else _FOR_A_PROGRAM if has_program(study.sections) else _USUAL
    started, quantity = time.perf_counter(), Quantity.of(study, output).until_out(seed)
    columns, notes = factors(study, groups)
    each = (2 if second_order else 1) * len(columns) + 2
    n = whole_number("n", n, 8, MOST_VALUES // (each + 2 * len(study.space.names)))
    with ignoring(message="The balance properties"):
        base = qmc.Sobol(2 * len(study.space.names), rng=np.random.default_rng(whole_number("seed", seed, 0))).random(n)
    values, _, doubts, each_way, _ = quantity.evaluate(
        lambda rows: saltelli(base[rows], list(columns.values()), second_order), n, each, progress, client
    )
    require_variance(quantity.name, values)

    names, arrays = list(columns), dict[str, Any]()
    described = quantity.describe("sobol", n, groups, second_order=second_order)
    if quantity.is_history:
        times = quantity.times
        axis = np.arange(values.shape[1], dtype=float) if times is None else np.asarray(times, float)
        found, arrays = _over_time(values, axis, len(names), second_order, seed)
        bounds = [_over_time(x, axis, len(names), second_order, seed)[0] for x in each_way]
        described["timed"] = times is not None
        notes.append("The indices in the table are means over time, weighted by the variance at each time.")
    else:
        found = _analyse(values, len(names), second_order, seed, resamples=100)
        bounds = [_analyse(x, len(names), second_order, seed, resamples=10) for x in each_way]
    summary: dict[str, Any] = described | {"model_calls": n * each}
    for order in ("S1", "ST"):
        summary[order] = dict(zip(names, found[order], strict=True))
        summary[f"{order}_interval"] = dict(zip(names, _interval(found, order).T, strict=True))
        add_bounds(summary, order, [x[order] for x in bounds])
    if second_order:
        pairs = {f"{names[i]}, {names[j]}": (i, j) for i, j in itertools.combinations(range(len(names)), 2)}
        summary["S2"] = {pair: found["S2"][index] for pair, index in pairs.items()}
        summary["S2_interval"] = {pair: _interval(found, "S2")[:, i, j] for pair, (i, j) in pairs.items()}
    cautions, remarks = ranking_remarks(summary["ST"], summary["ST_interval"], "n")
    events = min(np.count_nonzero(values[::each]), np.count_nonzero(values[::each] == 0))
    if np.isin(values, (0, 1)).all() and events < _FEW_EVENTS:
        cautions.insert(
            0,
            f"The rarer outcome occurs in only {events} of the {n:,} base samples, so the intervals are too "
            "narrow; use a larger n.",
        )
    cautions += rare_values(study.to_dict(), _FEW_EVENTS / 5 / n, "use a larger n")
    if n & (n - 1):
        notes.append("A Sobol design is at its most even when n is a power of 2.")
    summary |= {"groups": {name: [study.space.names[i] for i in own] for name, own in columns.items() if len(own) > 1}}
    summary |= doubts | {
        "warnings": doubts["warnings"] + cautions,
        "notes": [*quantity.evaluator.notes, *notes, *remarks],
    }
    return SobolResult.of(study, summary | {"timing": {"total_s": time.perf_counter() - started}}, arrays, seed=seed)


def saltelli(base: np.ndarray, columns: list[list[int]], second_order: bool) -> np.ndarray:
    """The rows in SALib's order: A, A with each factor from B, then B with each from A if asked, then B.

    SALib's own sampler builds the same matrix one cell at a time, which takes longer than the model does.
    """
    a, b = np.split(base, 2, axis=1)
    swaps = np.array([np.isin(np.arange(a.shape[1]), own) for own in columns])
    from_b = np.vstack([np.zeros_like(swaps[0]), *swaps, *(~swaps if second_order else ()), np.ones_like(swaps[0])])
    return np.where(from_b, b[:, None], a[:, None]).reshape(-1, a.shape[1])


def _analyse(values: np.ndarray, count: int, second_order: bool, seed: int, resamples: int) -> dict[str, np.ndarray]:
    from SALib.analyze.sobol import analyze

    problem = {"num_vars": count, "names": [f"x{i}" for i in range(count)]}
    # SALib's bootstrap holds every resample at once, and takes a seed of 0 for no seed.
    resamples = int(np.clip(2e7 * (count + 2) // len(values), 10, resamples))
    with ignoring(UserWarning):
        return dict(analyze(problem, values, calc_second_order=second_order, num_resamples=resamples, seed=seed + 1))


def _over_time(
    values: np.ndarray, times: np.ndarray, count: int, second_order: bool, seed: int
) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    variance = np.where(np.ptp(values, axis=0) > 1e-10 * np.abs(values).max(), values.var(axis=0), 0)
    live = np.flatnonzero(variance)
    each = [_analyse(np.ascontiguousarray(values[:, i]), count, second_order, seed, resamples=20) for i in live]
    arrays: dict[str, Any] = {"time": (("time",), times), "sd": (("time",), np.sqrt(variance))}
    weights = (variance * (np.abs(np.gradient(times)) if len(times) > 1 else 1.0))[live]
    for key in ("S1", "S1_conf", "ST", "ST_conf"):
        table = np.full((len(variance), count), np.nan)
        table[live] = [found[key] for found in each]
        arrays[key.replace("_conf", "_half_width")] = (("time", "factor"), table)
    # Averaging the half-widths supposes that the errors at all times move together, which is the safe side.
    return {key: np.average([found[key] for found in each], axis=0, weights=weights) for key in each[0]}, arrays


def _interval(found: dict[str, np.ndarray], order: str) -> np.ndarray:
    return np.stack([found[order] - found[f"{order}_conf"], found[order] + found[f"{order}_conf"]])
