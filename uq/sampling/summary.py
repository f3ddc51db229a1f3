"""Turns a finished tally into a Monte Carlo result."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from ..errors import InputError, counted
from ..execution.evaluation import SampleCounts
from ..execution.evaluator import Evaluator
from ..execution.flags import described_shares, flag_warnings
from ..results.tables import per_cent
from ..studies.study import Study
from ..studies.with_errors import WITHOUT
from .designs import GROUPS, Design
from .estimates import Empirical, proportion
from .result import MonteCarloResult, empirical_of
from .tally import BIN_BITS

LEVELS = (0.01, 0.05, 0.1, 0.2, 0.5, 0.8, 0.9, 0.95, 0.99)
_FAR_LEVELS = (0.999, 0.9999, 0.99999, 0.999999, 0.9999999)  # Each is given once ten samples lie beyond it.


def summarise(
    evaluator: Evaluator, design: Design, tally: Mapping[str, np.ndarray], timing: dict[str, Any]
) -> MonteCarloResult:
    study = evaluator.study
    independent, streamed = design.kind == "random", "design/group" not in tally
    arrays = {
        name: (("sample", "flag_byte")[: x.ndim], x)
        for name, x in tally.items()
        if name.startswith(("inputs/", "outputs/", "design/"))
    }
    for name in (name for name in tally if name.startswith("bins/")):
        arrays[name] = ((f"{name.removeprefix('bins/')}_bin", "key_and_count"), tally[name])  # type: ignore[assignment]
    if "worst/rows" in tally:
        arrays["worst/rows"] = (("rank",), tally["worst/rows"][:, 0].astype(np.int64))
        arrays["worst/severity"] = (("rank",), tally["worst/rows"][:, 1])
    counts = _counts(study, tally, design.n)
    possible, kept = design.n - counts.impossible, design.n - counts.impossible - counts.excluded
    warnings, notes = counts.impossible_warnings(study), evaluator.notes
    if not kept:
        meaning = study.declared.output(study.keep or "").meaning
        flag = f"{study.keep} true" + f" ({meaning})" * bool(meaning)
        raise InputError(*warnings or [f"keep: no sample has {flag}, so there is nothing to summarise"])
    if study.keep:
        notes.append(
            f"The figures describe the {kept:,} samples with {study.keep} true. The other {possible - kept:,} "
            f"({1 - kept / possible:.1%}) are left out; the unfiltered figures include them."
        )
    if streamed:
        notes.append(
            f"The samples were streamed, not kept. Quantiles are rounded up by at most {2.0**-BIN_BITS:.3%}, and the "
            "intervals allow for that."
        )

    outputs, flags, shares = {}, {}, {}
    for name, kind in study.kinds.items():
        declared = study.declared.output(name)
        if kind == "number":
            samples = empirical_of(arrays, name, independent, filtered=True)
            outputs[name] = {
                "unit": declared.unit,
                **_moments(tally[f"moments/{name}"], independent),
                **_quantiles(samples),
            }
            outputs[name]["non_finite"] = non_finite = counts.failed[name]
            if study.keep:
                outputs[name]["unfiltered"] = _quantiles(empirical_of(arrays, name, independent, filtered=False))
            if non_finite and not name.endswith(WITHOUT):
                warnings.append(
                    f"{name} is NaN or infinite in {non_finite:,} of {kept:,} samples. Its mean leaves them out. Its "
                    "quantiles leave out the NaNs, and their intervals allow for those lying anywhere."
                )
        elif kind == "flag":
            true = int(tally[f"counts/true/{name}"].sum())
            share = proportion(tally[f"counts/true/{name}"], tally["counts/possible"], independent)
            flags[name] = {
                "true": true,
                "false": possible - true,
                "share": share.value,
                "share_interval": share.interval,
            }
        elif kind == "label":
            shares[name] = dict(zip(declared.labels, tally[f"counts/labels/{name}"] / possible, strict=True))
    warnings += counts.flag_warnings(study)
    summary = {
        "n": design.n,
        "design": design.kind,
        "streamed": streamed,
        "kept": kept,
        "impossible": design.n - possible,
        "outputs": outputs,
        "flags": flags,
        "shares": shares,
    }
    if study.failure:
        summary["failure"] = _failure(study, tally, counts, independent, warnings)
    summary |= {"timing": timing, "warnings": warnings, "notes": notes}
    return MonteCarloResult.of(study, summary, arrays, seed=design.seed)


def _counts(study: Study, tally: Mapping[str, np.ndarray], n: int) -> SampleCounts:
    possible, kept = int(tally["counts/possible"].sum()), int(tally["counts/kept"].sum())
    outside, failed = (
        Counter(dict(zip(names, tally[key].tolist(), strict=True)))
        for names, key in ((study.inputs, "counts/outside"), (study.kinds, "counts/not_finite"))
    )
    return SampleCounts(n, n - possible, possible - kept, outside, failed, tally["counts/flagged"])


def _quantiles(samples: Empirical) -> dict[str, Any]:
    levels = [*LEVELS, *(level for level in _FAR_LEVELS if samples.size * (1 - level) > 9.999)]
    found = {str(level): samples.quantile(level) for level in levels}
    return {
        "quantiles": {level: estimate.value for level, estimate in found.items()},
        "quantile_intervals": {level: estimate.interval for level, estimate in found.items()},
    }


def _moments(blocks: np.ndarray, independent: bool) -> dict[str, Any]:
    counts, means, squares = blocks.T
    total = counts.sum()
    if total < 2:
        return {"mean": means @ counts if total else math.nan, "mean_interval": (-math.inf, math.inf), "sd": math.nan}
    with np.errstate(over="ignore", invalid="ignore"):
        mean = means @ counts / total
        sd = math.sqrt((squares.sum() + counts @ (means - mean) ** 2) / (total - 1))
        sd = 0.0 if sd < 1e-14 * abs(mean) else sd  # A constant's rounding error is no spread.
        residuals = np.bincount(np.arange(len(counts)) % GROUPS, counts * (means - mean))
        if independent or len(residuals) < 2:
            error, freedom = sd / math.sqrt(total), total - 1
        else:
            freedom = len(residuals) - 1
            error = math.sqrt(residuals @ residuals * (freedom + 1) / freedom) / total
        half = special.stdtrit(freedom, 0.975) * error
        return {"mean": mean, "mean_interval": (mean - half, mean + half), "sd": sd}


def _failure(
    study: Study, tally: Mapping[str, np.ndarray], counts: SampleCounts, independent: bool, warnings: list[str]
) -> dict[str, Any]:
    failed, undecided, kept = tally["counts/failed"], tally["counts/undecided"], tally["counts/kept"]
    most, least = (proportion(events, kept, independent) for events in (failed + undecided, failed))
    if undecided.sum():
        warnings.append(
            f"{counted(undecided.sum(), 'sample')} gave NaN for {study.criterion().output}. NaN counts as failure."
        )
    if not most.value:
        warnings.append(no_failure_warning(most.interval[1]))
    shares = tally["counts/flagged_failures"] / max((failed + undecided).sum(), 1)
    warnings += flag_warnings(study, shares, f"the {(failed + undecided).sum():,} failures")
    if counts.impossible > 0.1 * (failed + undecided).sum():
        warnings.append(
            f"The {counts.impossible:,} impossible samples may be the worst. Were they failures, the probability would "
            f"be {(counts.impossible + (failed + undecided).sum()) / (counts.impossible + kept.sum()):.2g}."
        )
    whole = proportion(tally["counts/all_failures"], tally["counts/possible"], independent)
    if whole.value > 1.1 * most.value:
        lost = 1 - (failed + undecided).sum() / tally["counts/all_failures"].sum()
        warnings.append(
            f"keep = {study.keep} leaves out {per_cent(lost)} of the failures: without it, pf is {whole.value:.2g}."
        )
    without = {}
    if "counts/failed_without_error" in tally:
        own = proportion(tally["counts/failed_without_error"], kept, independent)
        without = {"without_model_error": {"pf": own.value or None, "pf_interval": own.interval}}
    return {
        **without,
        **({"pf_bounds": (least.value, most.value)} if undecided.sum() else {}),
        **({"unfiltered": {"pf": whole.value or None, "pf_interval": whole.interval}} if study.keep else {}),
        "flagged": described_shares(study, shares),
        "criterion": str(study.criterion()),
        "count": (failed + undecided).sum(),
        "pf": most.value if most.value else None,
        "pf_interval": (min(least.interval[0], most.interval[0]), most.interval[1]),
    }


def no_failure_warning(bound: float) -> str:
    return (
        f"No sample failed. That does not make the probability 0: it is below {bound:.2g} (97.5 % confidence). "
        "A reliability analysis reaches rarer events."
    )
