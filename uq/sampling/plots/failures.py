"""Where among the inputs a run's failures lie."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError
from ...results import plotting
from ...studies.failure import Failure
from ..samples import Samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST, _SEVERE_SHARE = 10, 0.02
_MOST_COMPARED, _MOST_DOTS, _MOST_INPUTS = 20_000, 1500, 5
_ALL, _FAILED = "0.6", "C3"


def plot_failures(
    pool: Samples, failure: str | None, ranked: tuple[str, bool] | None, units: Mapping[str, str]
) -> "Figure":
    """The inputs in which the failures differ most from all the samples, by the Kolmogorov-Smirnov distance."""
    if not pool.inputs or ranked is None:
        raise InputError("no input of this study varies")
    failed, words, title = _failures(pool, failure, ranked)
    both = {name: (x[:_MOST_COMPARED], x[failed][:_MOST_COMPARED]) for name, x in pool.inputs.items()}
    names = sorted(both, key=lambda name: -_distance(*both[name]))[:_MOST_INPUTS]
    count = len(names) + (len(names) > 1)
    columns = count if count < 4 else -(-count // 2)
    figure, axes = plotting.figure(-(-count // columns), columns, height=3.0)
    if len(names) > 1:
        for which, colour in enumerate((_ALL, _FAILED)):
            x, y = (both[name][which][:_MOST_DOTS] for name in names[:2])
            axes[0].plot(x, y, ".", color=colour, markersize=3, alpha=0.5, markeredgewidth=0, rasterized=True)
        axes[0].set(xlabel=_label(names[0], units), ylabel=_label(names[1], units))
    for panel, name in zip(axes[count - len(names) :], names, strict=False):
        _histograms(panel, *both[name], words)
        panel.set(xlabel=_label(name, units), yticks=[])
    for panel in axes:
        panel.locator_params(axis="x", nbins=5)
    for panel in axes[count:]:
        panel.set_visible(False)
    figure.legend(*axes[count - 1].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(title, fontsize="medium")
    return figure


def _failures(pool: Samples, failure: str | None, ranked: tuple[str, bool]) -> tuple[np.ndarray, str, str]:
    """The failures; or where there are too few or next to all, the most severe samples. With a label and a title."""
    note = ""
    if failure is not None:
        criterion = Failure.parse(failure)
        failed = ~(criterion.margin(pool.outputs[criterion.output].astype(float)) >= 0)
        if _FEWEST <= failed.sum() <= 0.9 * len(failed):
            return failed, "failures", f"Where {criterion}: {failed.sum():,} of {len(failed):,} samples"
        note = f" ({failed.sum():,} of them fail)"
    severity = np.nan_to_num(pool.outputs[ranked[0]] * (-1.0 if ranked[1] else 1.0), nan=np.inf)
    failed = np.zeros(len(severity), bool)
    failed[np.argsort(-severity, kind="stable")[: max(round(_SEVERE_SHARE * len(severity)), _FEWEST)]] = True
    side = "lowest" if ranked[1] else "highest"
    return failed, "most severe", f"The {failed.sum():,} {side} in {ranked[0]}, of {len(failed):,} samples{note}"


def _distance(every: np.ndarray, failed: np.ndarray) -> float:
    at = np.concatenate([every, failed])
    first, second = (np.searchsorted(np.sort(x), at, side="right") / len(x) for x in (every, failed))
    return float(np.abs(first - second).max())


def _histograms(panel: Any, every: np.ndarray, failed: np.ndarray, words: str) -> None:
    ends = np.concatenate([np.quantile(x, [0.002, 0.998]) for x in (every, failed)])
    for x, label, colour in ((every, "all samples", _ALL), (failed, words, _FAILED)):
        counts, edges = np.histogram(x, int(np.clip(2 * len(x) ** 0.4, 8, 30)), (ends.min(), ends.max()))
        panel.stairs(counts / len(x) / np.diff(edges), edges, fill=True, alpha=0.55, color=colour, label=label)


def _label(name: str, units: Mapping[str, str]) -> str:
    return plotting.label(name, units.get(name, ""))
