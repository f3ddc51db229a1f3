"""The results of a reliability analysis and of its inverse."""

from typing import TYPE_CHECKING, Any

from ..results import plotting
from ..results.annual import annual_lines
from ..results.basis import bounds_lines, calls_in_words
from ..results.contributions import contribution_table
from ..results.result import SAMPLING_ERROR, Result
from ..results.tables import Table, number, span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMES = {
    "monte-carlo": "plain Monte Carlo",
    "importance": "importance sampling",
    "subset": "subset simulation",
    "form": "FORM",
    "sorm": "SORM",
}
_MOST_ROWS = 20


class ReliabilityResult(Result):
    """A failure probability. FORM's design points, α factors and sensitivities are in `summary["form"]`."""

    kind = "reliability"
    interval_note = SAMPLING_ERROR

    @property
    def pf(self) -> float:
        return self.summary["pf"]

    @property
    def pf_interval(self) -> list[float]:
        return self.summary["pf_interval"]

    @property
    def beta(self) -> float:
        return self.summary["beta"]

    def headline(self) -> list[str]:
        s = self.summary
        if s["pf"] is None:
            return [f"FORM gives no probability for {s['criterion']}."]
        if s.get("pf_is_bound"):
            answer = f"is {_bound_in_words(s)}"
        else:
            interval = f" (95 % interval {span(s['pf_interval'])})" if s["pf_interval"] else ""
            index = "" if s["beta"] is None else f"; β = {s['beta']:.3f}"
            answer = f"= {number(s['pf'])}{interval}{index}"
        precision = f", coefficient of variation {s['cov']:.1%}" if s.get("cov") is not None else ""
        return [
            f"P({s['criterion']}) {answer}.",
            *bounds_lines(s),
            *annual_lines(s),
            *(f"Without the model's error, it is {_in_words(x)}." for x in [s.get("without_model_error")] if x),
            f"By {_NAMES[s['method']]}: {calls_in_words(s)}{precision}.",
        ]

    def tables(self) -> list[Table]:
        tables = [Table("Methods", ["method", "pf", "β"], self._methods())]
        if found := self.summary.get("contributions"):
            stages = [x | {"words": _in_words(x)} for x in found["stages"]]
            tables.append(contribution_table(stages, "pf", {"words": "pf (95 % interval)", "beta": "β"}))
        components = self.summary["form"].get("components", [self.summary["form"]])
        for component in (each for each in components if each["design_points"]):
            points, of = component["design_points"], f" of {component['criterion']}" if len(components) > 1 else ""
            first, names = points[0], self._ranked(points[0])
            keys = ("values", "characteristic", "alpha", "partial_factors")
            rows = [[self._label(name), *(first[key][name] for key in keys)] for name in names]
            note = "α is positive where more of the input brings failure nearer."
            tables.append(
                Table(
                    f"Design point{of}", ["input", "design value", "characteristic", "α", "partial factor"], rows, note
                )
            )
            if len(points) > 1:
                rows = [["β", *(x["beta"] for x in points[:6])]]
                rows += [[self._label(name), *(x["values"][name] for x in points[:6])] for name in names]
                tables.append(Table(f"All design points{of}", ["", *map(str, range(1, len(rows[0])))], rows))
            slopes = {name: first["beta_sensitivity"][name] for name in names}
            rows = [
                [name, ", ".join(f"{key}: {number(x)}" for key, x in each.items())]
                for name, each in slopes.items()
                if any(each.values())
            ]
            tables.append(Table(f"Change in β{of} for a unit change in a parameter", ["input", "parameters"], rows))
        return [table for table in tables if table.rows]

    def main_tables(self) -> list[Table]:
        return [x for x in self.tables() if x.title == "Methods" or x.title.startswith("Design point")][:2]

    def plots(self) -> dict[str, "Figure"]:
        s = self.summary
        points: list[Any] = next(
            (each["design_points"] for each in s["form"].get("components", [s["form"]]) if each["design_points"]), []
        )
        names = self._ranked(points[0])[::-1] if points else []
        figure, axes = plotting.figure(columns=2 if points else 1, height=max(2.6, 1 + 0.28 * len(names)))
        rows = [row for row in self._methods() if row[2] is not None and row[1] != ""]
        axes[0].plot([row[2] for row in rows], [row[0] for row in rows], "o")
        if rows and None not in (interval := s.get("beta_interval", [None])):
            axes[0].axvspan(*interval, alpha=0.2, linewidth=0, label="95 % interval")
            axes[0].legend()
        axes[0].set(xlabel="Reliability index β", title=s["criterion"], ylim=(max(len(rows), 1) - 0.5, -0.5))
        axes[0].margins(x=0.3)
        axes[0].locator_params(axis="x", nbins=4)
        axes[0].ticklabel_format(axis="x", useOffset=False)
        if points:
            alphas = [points[0]["alpha"][name] for name in names]
            axes[1].barh(names, alphas, color=["C3" if alpha > 0 else "C0" for alpha in alphas])
            axes[1].set(xlabel="α (positive drives failure)", xlim=(-1, 1), title="FORM's nearest design point")
            axes[1].set(xticks=[-1, -0.5, 0, 0.5, 1], ylim=(-0.8, len(names) - 0.2))
        return {"methods": figure}

    def _methods(self) -> list[list[Any]]:
        from scipy.special import ndtri

        s, first = self.summary, self.summary["form"]
        rows = (
            []
            if s["method"] == "form"
            else [[_NAMES[s["method"]] + ", bound" * s.get("pf_is_bound", False), s["pf"], s["beta"]]]
        )
        rows.append(["FORM" if first["converged"] else "FORM (not converged)", first["pf"], first["beta"]])
        if first.get("pf_all_points"):
            rows.append(["FORM, all design points", first["pf_all_points"], -float(ndtri(first["pf_all_points"]))])
        rows += [[f"FORM, {each['criterion']}", each["pf"], each["beta"]] for each in first.get("components", ())]
        return rows + ([["Cornell (mean / sd)", "", s["cornell_beta"]]] if s.get("cornell_beta") is not None else [])

    def _ranked(self, point: dict[str, Any]) -> list[str]:
        return sorted(point["alpha"], key=lambda name: -abs(point["alpha"][name] or 0))[:_MOST_ROWS]

    def _label(self, name: str) -> str:
        return plotting.label(name, self.units.get(name, ""))


class DesignValueResult(Result):
    """The value that meets a target failure probability."""

    kind = "design_value"
    interval_note = SAMPLING_ERROR

    @property
    def value(self) -> float:
        return self.summary["value"]

    @property
    def interval(self) -> list[float]:
        return self.summary["value_interval"]

    def headline(self) -> list[str]:
        s = self.summary
        value = f"{number(s['value'], 4)} {s['unit']}".strip()
        return [
            f"{s['name']} = {value} (95 % interval {span(s['value_interval'])}).",
            f"There, P({s['criterion']}) = {number(s['pf'])} and β = {s['beta']:.3f}.",
            *(
                f"Without the model's error, it is {number(x['value'], 4)}."
                for x in [s.get("without_model_error")]
                if x
            ),
            f"From {calls_in_words(s)}.",
        ]

    def tables(self) -> list[Table]:
        s = self.summary
        row = [plotting.label(s["name"], s["unit"]), s["value"], s["value_interval"], s["pf"], s["beta"]]
        tables = [Table("Design value", ["name", "value", "95 % interval", "target pf", "target β"], [row])]
        if found := s.get("contributions"):
            tables.append(
                contribution_table(found["stages"], s["name"], {"value": "value", "value_interval": "95 % interval"})
            )
        return tables


def _bound_in_words(found: dict[str, Any]) -> str:
    """Two figures would make 1 of a bound that is near it."""
    pf = found["pf"]
    return f"{'above' if found['pf_interval'][0] or not pf else 'below'} {number(pf, 2) if pf < 0.99 else pf}"


def _in_words(stage: dict[str, Any]) -> str:
    if stage["pf_is_bound"]:
        return _bound_in_words(stage)
    return number(stage["pf"]) + (f" ({span(stage['pf_interval'])})" if stage["pf_interval"] else "")
