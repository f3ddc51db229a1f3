"""What a result says of its runs: where they came from, which failed, and whether those cluster in the inputs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from ..errors import counted
from .ledger import Ledger

_CHANCE = 0.01  # of finding a cluster where failures are random
_FEWEST = 3


def add_account(ledger: Ledger, summary: dict[str, Any]) -> None:
    """Add the entry `runs`, with its notes and warnings, unless the model is quick and never failed."""
    if ledger.stores or ledger.failed:
        summary["runs"] = {"total": ledger.total, "failed": ledger.failed, "clusters": clusters(ledger)}
        summary.setdefault("model_calls", ledger.total)
    if ledger.stores:
        stored = ledger.total - ledger.new
        summary["runs"] |= {"new": ledger.new, "stored": stored, "store": str(next(iter(ledger.stores)))}
        summary["model_calls"] = summary["model_calls"] if "surrogate" in summary else ledger.total
        summary["notes"].append(
            f"This rests on {counted(ledger.total, 'run')} of the model: {ledger.new:,} new, and {stored:,} from the "
            f"store in {' and '.join(map(shown, list(ledger.stores)[:3]))}."
        )
    summary["warnings"][:0] = [x for x in warnings_of(ledger) if x not in summary["warnings"]]


def warnings_of(ledger: Ledger) -> list[str]:
    if not ledger.failed:
        return list(ledger.warnings)
    reasons = "; ".join(f"{count:,} {reason.rstrip('.')}" for reason, count in ledger.reasons.most_common(3))
    text = f"{ledger.failed:,} of {ledger.total:,} runs failed ({ledger.failed / ledger.total:.1%}): {reasons}"
    text += "; and others. " if len(ledger.reasons) > 3 else ". "
    if found := clusters(ledger):
        places = " and ".join(f"{name} is {where}" for name, where in found.items())
        text += f"They cluster where {places}, so the runs that worked are not a fair sample."
    elif ledger.failed < _FEWEST:
        text += "They are too few to tell whether they cluster in the inputs."
    else:
        text += "They do not cluster in any one input."
    folders = [x / "failed" for x in ledger.stores if (x / "failed").is_dir()]
    return [text + "".join(f" Their folders and logs are in {shown(x)}." for x in folders[:1]), *ledger.warnings]


def shown(folder: Path) -> str:
    """From where the user is, if it lies there."""
    return str(folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder)


def clusters(ledger: Ledger | None) -> dict[str, str]:
    """Each input whose values tell the failed runs from the others, and where those lie."""
    if ledger is None or not _FEWEST <= ledger.failed < ledger.total:
        return {}
    batches = [x for x in ledger.batches if x[0].keys() == ledger.batches[0][0].keys()]
    columns = {name: np.concatenate([x[0][name] for x in batches]) for name in batches[0][0]}
    return _clusters({k: x for k, x in columns.items() if np.ptp(x)}, np.concatenate([x[1] for x in batches]))


def _clusters(columns: Mapping[str, np.ndarray], failed: np.ndarray) -> dict[str, str]:
    """Rank tests of a shift (Mann and Whitney 1947) and of a change in spread (Ansari and Bradley 1960).

    A design may use one value of an input in several runs, which then fail together. So each value counts once.
    """
    found = {}
    for name, x in columns.items():
        values, rows, sizes = np.unique(x, return_inverse=True, return_counts=True)
        if len(values) > 20 and sizes.max() < 0.2 * len(x):
            x, bad = values, np.bincount(rows, failed) > 0
            ranks = (np.arange(len(x)) + 0.5) / len(x)
        else:
            bad, ranks = failed, (np.cumsum(sizes) - sizes / 2)[rows] / len(x)
        scores, count = special.ndtri(ranks), int(bad.sum())
        if not 0 < count < len(x):
            continue
        shift, spread = (
            (y[bad].mean() - y.mean()) / (y.std() * np.sqrt(1 / count - 1 / len(x)) + 1e-12)
            for y in (scores, np.abs(ranks - 0.5))
        )
        if max(abs(shift), abs(spread)) > -special.ndtri(_CHANCE / 4 / len(columns)):
            low, high = np.quantile(x[bad], [0.1, 0.9])
            if abs(shift) >= 0.8 * abs(spread):
                found[name] = f"high (mostly above {low:.4g})" if shift > 0 else f"low (mostly below {high:.4g})"
            else:
                found[name] = "far from its median" if spread > 0 else f"mostly from {low:.4g} to {high:.4g}"
    return found
