"""How well a calibration predicts the tests of its tables when they are left out, in figures and in arrays to plot."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ....uq.inference.calibration import BAND
from ....uq.inference.joint_fit import JointFit
from ....uq.inference.left_out_tests import LeftOut, covered, leave_out
from ....uq.inference.samplers import Draws, LogDensity, SamplerSettings
from ....uq.inference.tested_output import TestedOutput
from ....uq.likelihoods.measured_outputs import from_scale
from ....uq.results.result import Array

_LEAST_COVERAGE = 0.75
_CHANCE = 0.01  # of a warning of a trend, where there is none


def check_tables(
    fit: JointFit, target: LogDensity, draws: Draws, settings: SamplerSettings
) -> tuple[list[dict[str, Any]], dict[str, Array], list[str]]:
    """An entry for each output that tables observe, the arrays, and warnings."""
    entries, arrays, warnings = [], dict[str, Array](), list[str]()
    for number, tested in enumerate(fit.tested, 1):
        found, measured = leave_out(tested, target, draws, settings), tested.measured
        columns = _columns(tested, found)
        entry = {
            "output": tested.output,
            "unit": fit.study.declared.output(tested.output).unit,
            "form": measured.form,
            "sources": list(dict.fromkeys(table.label for table in tested.tables)),
            "left_out": "test" if measured.groups is None else "group",
            **_figures(columns, np.ones(len(measured.units), bool)),
            "elpd": found.scores.sum(),
            "elpd_se": np.sqrt(len(found.scores) * found.scores.var()),
            "refits": found.refits,
            "groups": {
                name: _figures(columns, measured.units == unit) | {"elpd": found.scores[unit]}
                for unit, name in enumerate(dict.fromkeys(tested.group_names or ()))
            },
        }
        entries.append(entry)
        varied = {name: x for name, x in tested.typical.items() if np.ptp(x) > 0}
        arrays |= {f"tests_{number}/{key}": (("test",), x) for key, x in columns.items()}
        arrays |= {f"tests_{number}_inputs/{name}": (("test",), x) for name, x in varied.items()}
        arrays[f"tests_{number}/score"] = (("left_out",), found.scores)
        warnings += [*_poor(entry, found), *_trends(tested, columns, varied)]
    return entries, arrays, warnings


def _columns(tested: TestedOutput, found: LeftOut) -> dict[str, np.ndarray]:
    """`outcome` and its `chance` are NaN for a test that gave a value. A residual is on the scale of the error."""
    measured = tested.measured
    outcome = np.concatenate(
        [np.full(len(x.rows), np.nan) if x.outcomes is None else x.outcomes for x in tested.tables]
    )
    same = np.where(measured.side < 0, found.below, 1 - found.below)
    chance = 1 - found.below if measured.form == "odds" else np.where(outcome == 1, same, 1 - same)
    fitted = from_scale(measured.form, found.fitted)
    with np.errstate(invalid="ignore", divide="ignore"):
        gap = np.log(measured.observed / fitted) if measured.form == "factor" else measured.observed - fitted
    return {
        "measured": measured.observed,
        "side": measured.side.astype(int),
        "group": measured.units,
        **dict(zip(("low", "predicted", "high"), found.band, strict=True)),
        "below": found.below,
        "residual": np.where(np.isnan(outcome), gap, outcome - chance),
        "outcome": outcome,
        "chance": np.where(np.isnan(outcome), np.nan, chance),
    }


def _figures(columns: Mapping[str, np.ndarray], rows: np.ndarray) -> dict[str, Any]:
    valued, binary = ({key: x[rows & which] for key, x in columns.items()} for which in _kinds(columns))
    found: dict[str, Any] = {"tests": rows.sum(), "censored": np.count_nonzero(valued["side"])}
    found |= dict.fromkeys(("coverage", "band_width", "brier_score", "brier_score_of_rate"))
    if len(valued["side"]):
        found["coverage"] = covered(valued["below"], valued["side"]).mean()
        found["band_width"] = np.mean(valued["high"] - valued["low"])
    if len(outcomes := binary["outcome"]):
        found["brier_score"] = np.mean((outcomes - binary["chance"]) ** 2)
        found["brier_score_of_rate"] = np.mean((outcomes - np.nanmean(columns["outcome"])) ** 2)
    return found


def _kinds(columns: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    return np.isnan(columns["outcome"]), ~np.isnan(columns["outcome"])


def _poor(entry: Mapping[str, Any], found: LeftOut) -> Iterator[str]:
    what = f"the tests of {entry['output']} when each {entry['left_out']} is left out"
    if entry["coverage"] is not None and entry["coverage"] < _LEAST_COVERAGE:
        yield f"The {100 * BAND:.0f} % band covers only {entry['coverage']:.0%} of {what}. The error may be too small."
    if entry["brier_score"] is not None and entry["brier_score"] > entry["brier_score_of_rate"]:
        yield f"The model predicts {what} no better than their overall rate does, by the Brier score."
    if found.rough:
        yield (
            f"{found.rough} {entry['left_out']}(s) sway the fit of {entry['output']} so much that its leave-one-out "
            "figures are rough, and its log score may be off by several units either way."
        )


def _trends(tested: TestedOutput, columns: Mapping[str, np.ndarray], varied: Mapping[str, np.ndarray]) -> Iterator[str]:
    """Residuals that rise or fall with an input. Where there are groups, only what happens within them counts."""
    from scipy import stats

    rows = _kinds(columns)[0] & np.isfinite(columns["residual"])
    if columns["side"][rows].any():  # Censoring alone would give the rest a trend.
        return
    units = np.unique(columns["group"][rows] * (tested.group_names is not None), return_inverse=True)[1]
    freedom = len(units) - len(set(units)) - 1

    def centred(x: np.ndarray) -> np.ndarray:
        return x - (np.bincount(units, x) / np.bincount(units))[units]

    for name, x in varied.items() if freedom > 5 else ():
        a, b = centred(stats.rankdata(x[rows])), centred(columns["residual"][rows])
        r = a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-12)
        if 2 * stats.t.sf(abs(r) * np.sqrt(freedom / (1 - r**2 + 1e-12)), freedom) < _CHANCE / len(varied):
            yield (
                f"The residuals of {tested.output} {'rise' if r > 0 else 'fall'} with {name}, so the model's error is "
                f'not the same everywhere. Mend the model, or give its error trend = "{name}".'
            )
