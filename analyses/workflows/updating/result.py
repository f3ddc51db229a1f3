"""The result of an update: each distribution and each answer, before and after."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ....uq.inference.result import AFTER, BEFORE, PosteriorResult, error_table
from ....uq.results import plotting
from ....uq.results.annual import annual_lines
from ....uq.results.tables import Table, number, span
from ....uq.sampling.contributions import contribution_tables
from ....uq.sampling.result import chance
from ...risk.plots import plot_ratings
from ...risk.tables import rating_tables
from ..calibration.result import left_out_tables
from ..calibration.table_plots import table_plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WHEN = (("before", BEFORE), ("after", AFTER))


class UpdateResult(PosteriorResult):
    """What data did to a study. `updated` is the study to go on with."""

    kind = "update"

    def headline(self) -> list[str]:
        before, after = self.summary["before"], self.summary["after"]
        lines = [*self._parameter_lines(), *self._error_lines()]
        for name, entry in after.get("outputs", {}).items():
            level = entry["main_level"]
            now, was = (
                _known(x["quantiles"][level], x["credible_intervals"][level]) for x in (entry, before["outputs"][name])
            )
            lines.append(
                f"{100 * float(level):g} % fractile of {plotting.label(name, entry['unit'])}: {now}, was {was}."
            )
        if "failure" in after:
            now, was = (_chance(x["failure"]) for x in (after, before))
            lines.append(f"P({after['failure']['criterion']}): {now}, was {was}.")
            lines += annual_lines(after["failure"])
            if own := after["failure"].get("without_model_error"):
                lines.append(f"Without the model's error, it is now {number(own['pf']) if own['pf'] else chance(own)}.")
        if "ratings" in after:
            pairs = zip(before["ratings"], after["ratings"], strict=True)
            moved = [(old, new) for old, new in pairs if old["frr_min"] != new["frr_min"]]
            rises = sum(_or_infinite(new["frr_min"]) > _or_infinite(old["frr_min"]) for old, new in moved)
            line = f"Of {len(after['ratings'])} ratings, {rises} rise and {len(moved) - rises} fall."
            ends = ([[_or_infinite(end) for end in x["required_interval"]] for x in pair] for pair in moved)
            if unsure := sum(max(old[0], new[0]) <= min(old[1], new[1]) for old, new in ends):
                line += f" For {unsure} of those, the intervals of the sampling error overlap."
            lines.append(line)
        for question, x in list(self.summary.get("measure_next", {}).items())[:1]:
            for best in sorted(x["surveys"], key=lambda survey: -survey["narrowing"])[:1]:
                lines.append(
                    f"Measure {best['of']} next: {best['size']} would narrow the credible interval of "
                    f"{'the ' * (question[:2] != 'P(')}{question} by {100 * best['narrowing']:.0f} %."
                )
        return [*lines, "In brackets: 95 % credible intervals.", *self._sampler_lines()]

    def tables(self) -> list[Table]:
        s = self.summary
        used = [[x["name"], x["observes"], x["form"], x["rows"], x["source"]] for x in s["data"]]
        tables = [
            Table("Data", ["name", "observes", "form", "rows", "source"], used),
            self._parameter_table(),
            error_table(s),
            *left_out_tables(s),
            self._nuisance_table(
                "Scatter between the surveyed populations", "The sd of their means and of their log sd."
            ),
            *(_families(target, rows) for target, rows in s["families"].items()),
            self._answer_table(),
            *contribution_tables(s["after"]),
            *self._rating_tables(),
            *self.main_tables(),
            *(self._after()[1:] if "p_factors" in s.get("ratings", [()])[0] else ()),
            *self._next_tables(),
        ]
        return [table for table in tables if table.rows]

    def main_tables(self) -> list[Table]:
        """The headline has the parameters and the answers. The ratings are those after the update."""
        return [replace(x, title=f"After the update: {x.title[0].lower()}{x.title[1:]}") for x in self._after()[:1]]

    def _after(self) -> list[Table]:
        return rating_tables(self.summary["ratings"])[:2] if "ratings" in self.summary else []

    def plots(self) -> dict[str, "Figure"]:
        plots = {"before-and-after": self._plot_curves()} if self._curves() else {}
        return (
            plots
            | {"parameters": self._plot_parameters()}
            | table_plots(self)
            | ({"ratings": self._plot_ratings()} if "ratings" in self.summary else {})
        )

    def _answer_table(self) -> Table:
        both, rows = (self.summary["before"], self.summary["after"]), []
        for group in ("inputs", "outputs"):
            for name, entry in both[1].get(group, {}).items():
                for level in entry["quantiles"]:
                    cells = [x[group][name][key][level] for x in both for key in ("quantiles", "credible_intervals")]
                    error = entry.get("quantile_intervals", {}).get(level, "")
                    rows.append([f"{plotting.label(name, entry['unit'])}, {float(level) * 100:g} %", *cells, error])
        if "failure" in both[1]:
            cells = [x["failure"][key] for x in both for key in ("pf", "credible_interval")]
            rows.append([f"P({both[1]['failure']['criterion']})", *cells, both[1]["failure"]["pf_interval"]])
        note = (
            "Each figure takes in both variability and missing knowledge. The credible interval is where it may lie "
            "once the parameters are known. Sampling error is apart from that, and more samples remove it."
        )
        heads = ["before", "95 % credible", "after", "95 % credible ", "sampling error"]
        return Table("Fractiles and probabilities", ["figure", *heads], rows, note)

    def _rating_tables(self) -> list[Table]:
        if "ratings" not in self.summary:
            return []
        rows = []
        for old, new in zip(self.summary["before"]["ratings"], self.summary["ratings"], strict=True):
            minutes = [x[key] for x in (old, new) for key in ("required_min", "required_credible_interval")]
            ends = "–".join(dict.fromkeys("?" if x is None else str(x) for x in new["frr_credible_interval"]))
            building = [new["sprinklered"], new["storeys"], new["units_per_storey"]]
            rows.append([*building, *minutes, old["frr_min"], new["frr_min"], ends])
        heads = ["sprinklers", "storeys", "units", "before", "95 % credible", "after", "95 % credible "]
        heads += ["FRR before", "FRR after", "credible FRR"]
        note = "Units are those on one storey. The fire resistance rating, FRR, is the required time rounded up."
        return [Table("Required fire resistance in minutes", heads, sorted(rows, key=lambda row: row[:3]), note)]

    def _next_tables(self) -> list[Table]:
        found = self.summary.get("measure_next")
        if not found:
            return []
        first, gains = next(iter(found.values())), [{x["of"]: x for x in each["surveys"]} for each in found.values()]
        shares = [[name, *(round(100 * x["shares"][name]) for x in found.values())] for name in first["shares"]]
        surveys = [
            [x["of"], x["size"], *(round(100 * g[x["of"]]["narrowing"]) for g in gains)] for x in first["surveys"]
        ]
        return [
            Table(
                "Shares of the epistemic variance, in %",
                ["parameter", *found],
                shares,
                "Correlated parameters share their effect, so a column need not add up to 100.",
            ),
            Table(
                "What to measure next: expected value of sample information, as % narrowing of the credible interval",
                ["survey of", "size", *found],
                surveys,
                "For a survey of the study's own population, or tests of its own cases with no error of measurement.",
            ),
        ]

    def _curves(self) -> list[str]:
        return [*self.summary["after"]["inputs"], *self.summary["after"].get("outputs", {})]

    def _plot_curves(self) -> "Figure":
        count, after = len(self._curves()), self.summary["after"]
        figure, axes = plotting.figure(-(-count // 2), min(count, 2))
        for panel, (name, entry) in zip(axes, after["inputs"].items(), strict=False):
            for word, colour in _WHEN:
                _band(panel, self.arrays[f"inputs_{word}/{name}"][1], word, colour)
            if f"values/{name}" in self.arrays:
                x = np.sort(self.arrays[f"values/{name}"][1])
                panel.plot(x, (np.arange(len(x)) + 0.5) / len(x), "k.", markersize=4, label="data")
            if f"means/{name}" in self.arrays:
                x = self.arrays[f"means/{name}"][1]
                panel.plot(x, np.zeros(len(x)), "k|", markersize=12, label="survey means")
            panel.set(xlabel=plotting.label(name, entry["unit"]), ylabel="Cumulative probability")
            panel.legend(fontsize="small", loc="lower right", bbox_to_anchor=(1, 0.08))
        for name, entry in after.get("outputs", {}).items():
            panel = axes[count - 1]
            for word, colour in _WHEN:
                _band(panel, self.arrays[f"exceedance/{word}"][1], word, colour)
            panel.set(xlabel=plotting.label(name, entry["unit"]), ylabel="Probability of exceeding", yscale="log")
            panel.legend()
        figure.suptitle("With 95 % credible bands", fontsize="medium")
        for panel in axes[count:]:
            panel.set_visible(False)
        return figure

    def _plot_ratings(self) -> "Figure":
        sets = {word: self.summary[word]["ratings"] for word, _ in _WHEN}
        return plot_ratings(sets, "required_credible_interval", "95 % credible interval", (BEFORE, AFTER))


def _band(panel: Any, curve: np.ndarray, word: str, colour: str) -> None:
    panel.fill_betweenx(curve[0], curve[2], curve[3], color=colour, alpha=0.25, linewidth=0)
    panel.plot(curve[1], curve[0], color=colour, label=word)


def _or_infinite(value: float | None) -> float:
    return np.inf if value is None else value


def _known(value: float | None, interval: Any) -> str:
    return number(value) + (f" ({span(interval)})" if interval and interval[0] != interval[1] else "")


def _chance(failure: Mapping[str, Any]) -> str:
    if not failure["count"]:
        return f"below {number(failure['pf_interval'][1], 2)}"
    return _known(failure["pf"], failure["credible_interval"])


def _families(target: str, rows: list[dict[str, Any]]) -> Table:
    keys = ("family", "elpd", "difference", "difference_se", "used")
    return Table(
        f"Families for {target}, by leave-one-out cross-validation",
        ["family", "log score", "behind the best", "standard error", "used here"],
        [[row[key] for key in keys] for row in rows],
        "A gap of less than two standard errors decides nothing.",
    )
