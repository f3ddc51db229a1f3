"""Required fire resistance from a Monte Carlo run."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...uq.errors import InputError, counted
from ...uq.execution.flags import described_shares, flag_warnings, flags_of
from ...uq.reliability.limit_state import Account, OutOfCalls
from ...uq.reliability.thresholds import thresholds
from ...uq.sampling.estimates import Empirical, Estimate
from ...uq.sampling.result import MonteCarloResult, empirical_of, flagged_beyond
from ...uq.studies.failure import Failure
from ...uq.studies.study import Study
from ...uq.studies.with_errors import WITHOUT
from ..registry import provide
from . import risk_table
from .result import RatingsResult
from .tables import rating_name

_COV, _COMPARED_COV = 0.03, 0.05
ENOUGH_BEYOND = 20  # samples past a quantile; with fewer, its exceedance is uncertain by half or more


def with_ratings(study: Study, run: MonteCarloResult, budget: int = 0) -> RatingsResult:
    """With a `budget` of model calls, a rating that the run has too few samples for comes from importance sampling."""
    risk, (factors, held) = risk_table.parse(study.sections["risk"]), risk_table.factor_draws(study)
    severity, buildings, rows = run.empirical(risk.output), risk_table.buildings(risk), []
    for building in buildings:
        fires = building.annual_fires(factors)
        allowed = building.allowed(float(np.mean(fires)))
        row = _row(risk, building, factors, _required_minutes(severity, allowed))
        if math.isfinite(row["frr_min"]):
            chance, interval = severity.exceedance(row["frr_min"])
            row |= {
                "annual_pf": np.mean(fires) * chance or None,
                "annual_pf_interval": np.mean(fires) * np.array(interval),
            }
        if np.ndim(fires):
            ends = [building.allowed(end) for end in np.quantile(fires, [0.025, 0.975])]
            low, high = (_required_minutes(severity, end).value for end in ends)
            # An end that lies beyond the samples is not known, though the largest of them would pass for it.
            row["required_p_factor_interval"] = [low, high if severity.size * ends[1] >= 1 else math.inf]
        if risk.output + WITHOUT in run.summary["outputs"]:
            own = _required_minutes(run.empirical(risk.output + WITHOUT), allowed)
            row["without_model_error"] = _required(risk, own)
        beyond = severity.size * min(allowed, 1)
        rows.append(row | {"samples_beyond": math.floor(beyond), "enough_samples": beyond >= ENOUGH_BEYOND})
    minutes = [row["required_min"] for row in rows]
    for row, shares in zip(rows, flagged_beyond(run.arrays, risk.output, minutes, len(flags_of(study))), strict=True):
        row["flagged"] = described_shares(study, shares * (row["allowed"] < 1))
    warnings, notes = run.warnings + held, run.summary["notes"] + risk_table.brigade_notes(risk)
    short = [i for i, row in enumerate(rows) if not row["enough_samples"] and row["allowed"] < 1]
    if short and budget and study.space.names:
        account = Account(budget)
        better, doubts = importance_rows(study, [buildings[i] for i in short], factors, _COV, account, run.seed or 0)
        if "without_model_error" in rows[0] and "without_model_error" not in better[0]:
            warnings.append(
                f"Without the model's error, {counted(len(short), 'rating')} had too few model calls for importance "
                f"sampling, and fewer than {ENOUGH_BEYOND} samples beyond. Do not rely on those comparisons."
            )
        for i, row in zip(short, better, strict=True):
            rows[i] = (
                {key: x for key, x in rows[i].items() if not key.startswith("annual_pf")}
                | row
                | {"enough_samples": True}
            )
        warnings += [text for text in doubts if "pilot samples" not in text]
        notes.insert(
            0,
            f"{len(short)} of the ratings have fewer than {ENOUGH_BEYOND} samples beyond them, so they come from "
            f"importance sampling, with {account.calls:,} more model calls.",
        )
    elif short:
        needed = math.ceil(ENOUGH_BEYOND / min(rows[i]["allowed"] for i in short) * run.summary["n"] / severity.size)
        warnings.append(
            f"Too few samples for {len(short)} of the ratings (marked ?): fewer than {ENOUGH_BEYOND} lie beyond the "
            f"quantile that each needs. Use at least {needed:,} samples, or fireuq reliability --ratings."
        )
    if unsolved := int(severity.unsolved.sum()):
        warnings.append(
            f"The ratings count the {counted(unsolved, 'sample')} with no {risk.output} as the most severe."
        )
    warnings += _left_out(study, run, risk.output, rows)
    about = {name: np.mean(draws) for name, draws in factors.items()} | {"output": risk.output}
    added = {"risk": about, "ratings": rows, "warnings": warnings + flagged_ratings(study, rows), "notes": notes}
    return RatingsResult.of(study, run.summary | added, run.arrays, seed=run.seed)


def _left_out(study: Study, run: MonteCarloResult, output: str, rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Whether the samples that the run leaves out could set the highest rating."""
    row, found = min(rows, key=lambda row: row["allowed"]), []
    if run.summary["impossible"] > 0.1 * row["allowed"] * run.summary["n"]:
        found.append(f"The impossible samples are enough to change {rating_name(row)}, if they are the most severe.")
    if study.keep:
        whole = _required_minutes(empirical_of(run.arrays, output, False, filtered=False), row["allowed"]).value
        if whole > 1.02 * row["required_min"]:
            found.append(
                f"keep = {study.keep} leaves out severe fires: without it, {rating_name(row)} rests on "
                f"{whole:.0f} min, not {row['required_min']:.0f}."
            )
    return found


def importance_rows(
    study: Study,
    buildings: Sequence[risk_table.Building],
    factors: Mapping[str, Any],
    cov: float,
    account: Account,
    seed: int,
) -> tuple[list[dict[str, Any]], list[str]]:
    """The buildings' entries of `ratings` from one importance sample, and its warnings."""
    risk, fires = risk_table.parse(study.sections["risk"]), [float(np.mean(x.annual_fires(factors))) for x in buildings]
    allowed = [building.allowed(x) for building, x in zip(buildings, fires, strict=True)]
    targets, criterion = sorted({x for x in allowed if x < 1}), Failure(risk.output, True, 0)
    found, shares, warnings = thresholds(study, criterion, targets, cov, account, seed) if targets else ([], [], [])
    answers, rows = dict(zip(targets, zip(found, shares, strict=True), strict=True)), []
    for building, target in zip(buildings, allowed, strict=True):
        required, flagged = answers.get(target, (Estimate(0.0, (0.0, 0.0)), np.zeros(len(flags_of(study)))))
        more = {"method": "importance", "flagged": described_shares(study, flagged)}
        rows.append(_row(risk, building, factors, required) | more)
    if targets and risk.output + WITHOUT in study.kinds and (plain := study.set(model_error=False)).space.names:
        own = Account(account.left)
        with suppress(InputError, OutOfCalls):
            found = thresholds(plain, criterion, targets, max(cov, _COMPARED_COV), own, seed)[0]
            without = dict(zip(targets, found, strict=True))
            for row, target in zip(rows, allowed, strict=True):
                row["without_model_error"] = _required(risk, without.get(target, Estimate(0.0, (0.0, 0.0))))
        account.spend(own.calls)
    return rows, warnings


def flagged_ratings(study: Study, rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """For each flag, a warning of the rating whose deciding fires raise it most."""
    flags, found = flags_of(study), []
    for name in dict.fromkeys(flag.name for flag in flags):
        row = max(rows, key=lambda row: row["flagged"][name]["share"])
        entry = row["flagged"][name]
        shares = [(entry["limits"].get(x.limit, 0.0) if x.limit else entry["share"]) * (x.name == name) for x in flags]
        others = sum(each["flagged"][name]["share"] > 0.1 for each in rows) - 1
        more = f" The share is above 10% for {others} more of the ratings too." * (others > 0)
        found += [x + more for x in flag_warnings(study, np.array(shares), f"the fires beyond {rating_name(row)}")]
    return found


def _required_minutes(severity: Empirical, allowed: float) -> Estimate:
    """The severity that is exceeded with probability `allowed`."""
    if allowed >= 1:
        return Estimate(0.0, (0.0, 0.0))
    value, (low, high) = severity.quantile(1 - allowed, unsolved_high=True)
    return Estimate(value, (max(low, 0.0), high))


def _row(
    risk: risk_table.Risk, building: risk_table.Building, factors: Mapping[str, Any], required: Estimate
) -> dict[str, Any]:
    """One entry of `ratings`. Uncertain p-factors enter through their mean, which is the probability to design for."""
    mean = float(np.mean(building.annual_fires(factors)))
    return building.to_dict() | {
        "p_factors": {name: np.mean(x) for name, x in building.as_used(factors).items()},
        "annual_fires": mean,
        "allowed": min(building.allowed(mean), 1.0),
        **_required(risk, required),
    }


def _required(risk: risk_table.Risk, required: Estimate) -> dict[str, Any]:
    return {
        "required_min": required.value,
        "required_interval": required.interval,
        "frr_min": risk.rating(required.value),
        "frr_interval": [risk.rating(end) for end in required.interval],
    }


provide("extension", "[risk]", with_ratings)
