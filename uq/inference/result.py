"""What the results of an update and of a calibration share: the parameters before and after, and the diagnostics."""

import json
import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..errors import InputError
from ..results import plotting
from ..results.result import OWN_ERROR, Array, Result
from ..results.tables import Table, number, span
from ..sampling.parameters import parameter_draws
from ..studies.study import Study
from .predictions import Fitted
from .samplers import Draws

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

    from .joint_fit import JointFit

BEFORE, AFTER = "0.55", "C0"
"""The colours of every plot that compares the two."""
_FORMS = {"factor": "a factor", "sum": "a sum", "odds": "a factor on its odds"}
_TERMS = {"bias": "bias", "scatter": "scatter", "shared": "share of variance common to a group", "growth": "growth"}


class PosteriorResult(Result):
    """`study` is the study with its new posterior."""

    interval_note = (
        f"Credible intervals cover what is not known of the parameters. They leave out {OWN_ERROR}any error in the "
        "priors and the families."
    )

    @classmethod
    def between(
        cls,
        before: Study,
        after: Study,
        names: list[str],
        draws: Draws | None,
        summary: Mapping[str, Any],
        arrays: Mapping[str, Array],
        seed: int,
        fit: "JointFit | None" = None,
    ) -> Self:
        """`names` are the parameters that were learnt. With no `draws`, they come from the study's own posterior."""
        terms = [x for each in before.model_error.values() for x in each.parameters if draws and x in draws.values]
        prior = parameter_draws(before, [*names, *terms], 4096, seed)
        if draws is None:
            values = {name: x[None] for name, x in parameter_draws(after, names, 4096, seed).items()}
        else:
            values = {name: x for name, x in draws.values.items() if name in names or not _is_redundant(name)}
        found: dict[str, Any] = {
            "prior": {name: described(prior[name]) for name in names},
            "posterior": {name: described(values[name]) for name in names},
            "correlation": _correlation({name: values[name].ravel() for name in names}),
            "nuisance": {
                name: described(x)
                for name, x in values.items()
                if name not in before.parameters and not name.endswith("_score")
            },
            "diagnostics": draws and draws.diagnostics.to_dict(),
        }
        kept: dict[str, Array] = {f"prior/{name}": (("draw",), np.array(prior[name])) for name in (*names, *terms)}
        groups = {"posterior": values, "sample_stats": draws.statistics if draws else {}}
        for group, members in groups.items():
            kept |= {f"{group}/{name.replace('/', '_')}": (("chain", "draw"), x) for name, x in members.items()}
        notes = [draws.diagnostics.note] if draws and draws.diagnostics.note else []
        result = cls.of(
            after, found | dict(summary) | {"notes": notes + summary["notes"]}, kept | dict(arrays), seed=seed
        )
        result.__dict__["_updated"] = after
        if fit is not None:
            surveys = {f"data_{number}": each for number, each in enumerate(fit.observations, 1)}
            result.__dict__["_predictions"] = Fitted(fit.study, surveys, fit.tested, fit.histories)
        return result

    @property
    def updated(self) -> Study:
        """The study with the posterior in place of its priors. Every method accepts it."""
        if "_updated" not in self.__dict__:
            raise InputError("a result from a file holds no model to run; load the study file that was saved beside it")
        return self.__dict__["_updated"]

    def to_arviz(self) -> Any:
        """The posterior, the prior, the observed data, the predictive draws of both and the log likelihood, for ArviZ.

        A calibration that was read from a file holds no model, so it gives the posterior and the prior alone.
        """
        from .arviz_data import as_arviz, surveys_behind

        fitted = vars(self).get("_predictions")
        if fitted is None and ("records" in self.summary or "tables" in self.summary):
            warnings.warn(
                "The predictive draws and the log likelihood need the model, which a result from a file does not hold. "
                "Call to_arviz() on the result that calibrate returns, and save that with its to_netcdf().",
                stacklevel=2,
            )
        elif fitted is None:
            fitted = surveys_behind(
                self.study, [key.removeprefix("posterior/") for key in self.arrays if key.startswith("posterior/")]
            )
        data = as_arviz(self.arrays, fitted, self.seed or 0)
        data.posterior.attrs["fireuq_warnings"] = json.dumps(self.study["posterior"].get("warnings", []))
        return data

    def to_pandas(self) -> "pandas.DataFrame":
        """The posterior's draws, by chain and draw."""
        if "posterior" not in self.data:
            return super().to_pandas()
        return self.data["posterior"].to_dataset().to_dataframe()

    def _parameter_lines(self) -> list[str]:
        return [
            f"{name}: {number(x['mean'])} ({span(x['interval'])}), was {number(was['mean'])} ({span(was['interval'])})."
            for (name, x), was in zip(self.summary["posterior"].items(), self.summary["prior"].values(), strict=True)
        ]

    def _error_lines(self) -> list[str]:
        lines = []
        for output, x in self.summary.get("model_error", {}).items():
            keys = ("scatter", "growth") if "growth" in x else ("bias", "scatter")
            terms = (
                f"{key} {number(x[key]['mean'])}" + f" ({span(x[key]['interval'])})" * (x[key]["sd"] > 0)
                for key in keys
            )
            lines.append(f"The model's error in {output} is {_FORMS[x['form']]}: {', '.join(terms)}.")
        return lines

    def _sampler_lines(self) -> list[str]:
        if not (d := self.summary["diagnostics"]):
            return []
        rhat = "unbounded" if d["max_rhat"] is None else f"{d['max_rhat']:.3f}"
        return [
            f"{d['sampler'].upper()}, {d['chains']} chains of {d['draws']:,} draws: R-hat at most {rhat}, at least "
            f"{d['min_ess']:,.0f} effective samples, {d['divergences']:,} divergences."
        ]

    def _parameter_table(self) -> Table:
        keys, s = ("mean", "sd", "interval"), self.summary
        rows = [
            [name, *(x[name][key] for x in (s["prior"], s["posterior"]) for key in keys)] for name in s["posterior"]
        ]
        heads = ["mean before", "sd", "95 % credible", "mean after", "sd ", "95 % credible "]
        return Table("Parameters", ["parameter", *heads], rows)

    def _nuisance_table(self, title: str, note: str) -> Table:
        rows = [[name, x["mean"], x["sd"], x["interval"]] for name, x in self.summary["nuisance"].items()]
        return Table(title, ["quantity", "mean", "sd", "95 % credible"], rows, note)

    def _plot_parameters(self) -> "Figure":
        names = [key.removeprefix("prior/") for key in self.arrays if key.startswith("prior/")]
        names.sort(key=lambda name: name not in self.summary["posterior"])
        columns = min(len(names), 3)
        figure, axes = plotting.figure(math.ceil(len(names) / columns), columns, height=2.8)
        for panel, name in zip(axes, names, strict=False):
            both = [self.arrays[f"{group}/{name}"][1].ravel() for group in ("prior", "posterior")]
            ends = np.array([np.quantile(x, [0.003, 0.985]) for x in both])
            for x, word, colour in zip(both, ("before", "after"), (BEFORE, AFTER), strict=True):
                counts, edges = np.histogram(x, 40, (np.quantile(x, 0.001), np.quantile(x, 0.997)))
                panel.stairs(counts / len(x) / np.diff(edges), edges, fill=True, alpha=0.6, color=colour, label=word)
            if name not in self.summary["posterior"]:  # The broad prior of an error's term would hide its posterior.
                ends = np.clip(ends, *(ends[1] + np.array([-2, 2]) * np.ptp(ends[1])))
            room = 0.04 * np.ptp(ends) or 1.0
            panel.set(xlabel=name, yticks=[], xlim=(ends.min() - room, ends.max() + room))
            panel.locator_params(axis="x", nbins=5)
        for panel in axes[len(names) :]:
            panel.set_visible(False)
        axes[0].set_ylabel("Density")
        axes[0].legend()
        return figure


def described(draws: np.ndarray) -> dict[str, Any]:
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
    return {"mean": np.mean(draws), "sd": np.std(draws, ddof=1), "median": median, "interval": (low, high)}


def _is_redundant(name: str) -> bool:
    """Whether a variable is only another's normal score. The likelihood of pooled surveys needs their own scores."""
    return name.endswith("_score") and not name.endswith((".own_mean_score", ".own_log_sd_score"))


def _correlation(draws: Mapping[str, np.ndarray]) -> dict[str, dict[str, float]]:
    if not draws:
        return {}
    with np.errstate(all="ignore"):
        matrix = np.atleast_2d(np.corrcoef(list(draws.values())))
    return {name: dict(zip(draws, row, strict=True)) for name, row in zip(draws, matrix, strict=True)}


def error_table(summary: Mapping[str, Any]) -> Table:
    rows = []
    for output, x in summary.get("model_error", {}).items():
        terms = {words: x[key] for key, words in _TERMS.items() if key in x}
        terms |= {f"slope with {name}, about {number(t['about'])}": t for name, t in x["trend"].items()}
        label = plotting.label(output, x["unit"] * (x["form"] == "sum"))
        spreads = {words: [t["sd"], t["interval"]] if t["sd"] else ["", "fixed"] for words, t in terms.items()}
        rows += [[label, x["form"], words, t["mean"], *spreads[words]] for words, t in terms.items()]
    note = "The scatter is that of a new case of a new group. It leaves out the error of measurement."
    return Table("The model's error", ["output", "form", "term", "mean", "sd", "95 % credible"], rows, note)
