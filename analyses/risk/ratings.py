"""Required fire resistance from a Monte Carlo run."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...uq.results import plotting
from ...uq.results.tables import Table, span
from ...uq.sampling.estimates import Empirical, Estimate
from ...uq.sampling.result import MonteCarloResult
from ...uq.studies.study import Study
from ..registry import provide
from . import risk_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENOUGH_BEYOND = 20  # samples past a quantile; with fewer, its exceedance is uncertain by half or more
_PLOTTED_MINUTES = (30, 60, 90, 120, 180)


class RatingsResult(MonteCarloResult):
    """A Monte Carlo run with the fire resistance that each of the study's buildings needs."""

    kind = "ratings"

    @property
    def ratings(self) -> list[dict[str, Any]]:
        return self.summary["ratings"]

    def headline(self) -> list[str]:
        *answers, method = super().headline()
        needed = [row["frr_min"] for row in self.ratings]
        ends = [min((x for x in needed if x is not None), default=None), None if None in needed else max(needed)]
        least, most = ("no known number of" if x is None else x for x in ends)
        return [
            *answers,
            f"The buildings need ratings of {least if least == most else f'{least} to {most}'} min.",
            method,
        ]

    def tables(self) -> list[Table]:
        return [*super().tables(), *rating_tables(self.ratings)]

    def plots(self) -> dict[str, "Figure"]:
        return super().plots() | {"failure-against-units": self._plot_units()}

    def _plot_units(self) -> "Figure":
        output = self.summary["risk"]["output"]
        bands = {row["storeys"]: row for row in self.ratings}
        figure, axes = plotting.figure(2, len(bands), height=3.2, sharey=True, sharex=True)
        most = max(row["units_per_storey"] * row["storeys"] for row in self.ratings)
        units = np.geomspace(1, 2 * most, 50)
        cases = [(sprinklered, storeys) for sprinklered in (False, True) for storeys in bands]
        for panel, case in zip(axes, cases, strict=True):
            rows = [row for row in self.ratings if (row["sprinklered"], row["storeys"]) == case]
            per_unit = rows[0]["annual_fires"] / (rows[0]["units_per_storey"] * case[1])
            for minutes in _PLOTTED_MINUTES:
                chance, interval = self.exceedance(minutes, output)
                label = f"{minutes} min" + ("" if chance else " (upper bound)")
                (line,) = panel.plot(
                    units, units * per_unit * (chance or interval[1]), "-" if chance else ":", label=label
                )
                if chance:
                    panel.fill_between(
                        units, *np.outer(interval, units * per_unit), color=line.get_color(), alpha=0.2, lw=0
                    )
            panel.axhline(rows[0]["target"], color="black", linestyle="--", linewidth=1, label="target")
            title = f"{case[1]} storeys, {'with' if case[0] else 'no'} sprinklers"
            panel.set(xscale="log", yscale="log", title=title)
        axes[0].set_ylim(bottom=min(row["target"] for row in self.ratings) / 300)
        figure.supxlabel("Units in the building")
        figure.supylabel("Probability of failure a year")
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper", title="Fire resistance")
        return figure


def with_ratings(study: Study, run: MonteCarloResult) -> RatingsResult:
    risk, factors = risk_table.parse(study.sections["risk"]), risk_table.factor_draws(study)
    severity, rows = run.empirical(risk.output), []
    for building in risk_table.buildings(risk):
        fires = building.annual_fires(factors)
        allowed = building.allowed(float(np.mean(fires)))
        row = rating_row(risk, building, fires, required_minutes(severity, allowed))
        if np.ndim(fires):
            ends = np.quantile(fires, [0.025, 0.975])
            row["required_p_factor_interval"] = [
                required_minutes(severity, building.allowed(end)).value for end in ends
            ]
        beyond = severity.size * min(allowed, 1)
        rows.append(row | {"samples_beyond": math.floor(beyond), "enough_samples": beyond >= _ENOUGH_BEYOND})
    warnings = list(run.warnings)
    if short := [row for row in rows if not row["enough_samples"]]:
        needed = math.ceil(_ENOUGH_BEYOND / min(row["allowed"] for row in short) * run.summary["n"] / severity.size)
        warnings.append(
            f"Too few samples for {len(short)} of the ratings (marked ?): fewer than {_ENOUGH_BEYOND} lie beyond the "
            f"quantile that each needs. Use at least {needed:,} samples, or fireuq reliability --ratings."
        )
    if unsolved := int(severity.unsolved.sum()):
        warnings.append(f"The ratings count the {unsolved:,} samples with no {risk.output} as the most severe.")
    about = {name: np.mean(draws) for name, draws in factors.items()}
    about |= {"output": risk.output}
    summary = run.summary | {"risk": about, "ratings": rows, "warnings": warnings}
    return RatingsResult.of(study, summary, run.arrays, seed=run.seed)


def required_minutes(severity: Empirical, allowed: float) -> Estimate:
    """The severity that is exceeded with probability `allowed`."""
    if allowed >= 1:
        return Estimate(0.0, (0.0, 0.0))
    value, (low, high) = severity.quantile(1 - allowed, unsolved_high=True)
    return Estimate(value, (max(low, 0.0), high))


def rating_row(
    risk: risk_table.Risk, building: risk_table.Building, annual_fires: Any, required: Estimate
) -> dict[str, Any]:
    """One entry of `ratings`. Uncertain p-factors enter through their mean, which is the probability to design for."""
    mean = float(np.mean(annual_fires))
    return building.to_dict() | {
        "annual_fires": mean,
        "allowed": min(building.allowed(mean), 1.0),
        "required_min": required.value,
        "required_interval": required.interval,
        "frr_min": risk.rating(required.value),
        "frr_interval": [risk.rating(end) for end in required.interval],
    }


def rating_tables(ratings: Sequence[Mapping[str, Any]]) -> list[Table]:
    """The ratings, and the minutes behind them, laid out as in Wade and Baker's Table 46."""
    by_case = {(row["units_per_storey"], (row["storeys"], row["height"]), row["sprinklered"]): row for row in ratings}
    units, bands = (list(dict.fromkeys(case[i] for case in by_case)) for i in (0, 1))
    heads = [f"{storeys} storeys, {height:g} m" for storeys, height in bands]

    def rating(row: Mapping[str, Any]) -> str:
        mark = "?" if not row.get("enough_samples", True) else "+" if row["frr_interval"][1] != row["frr_min"] else ""
        return f"{'–' if row['frr_min'] is None else row['frr_min']}{mark}"

    def minutes(row: Mapping[str, Any], key: str) -> str:
        if row["required_min"] is None:
            return "unbounded"
        low, high = row[key]
        return f"{row['required_min']:.1f} " + (
            f"({span(row[key])})" if None in (low, high) else f"({low:.1f}–{high:.1f})"
        )

    def minutes_table(title: str, key: str, note: str) -> Table:
        rows = [
            [n, fitted, *(minutes(by_case[n, band, fitted], key) for band in bands)]
            for fitted in (False, True)
            for n in units
        ]
        return Table(title, ["units", "sprinklers", *heads], rows, note)

    rows = [
        [n, *(f"{rating(by_case[n, band, False])} ({rating(by_case[n, band, True])})" for band in bands)] for n in units
    ]
    note = (
        "+ The interval reaches the next rating up."
        if any("+" in text for row in rows for text in map(str, row))
        else ""
    )
    tables = [
        Table("Fire resistance rating in minutes, without (with) sprinklers", ["units a storey", *heads], rows, note),
        minutes_table("Required minutes", "required_interval", "With the 95 % interval of the sampling error."),
    ]
    if all("required_p_factor_interval" in row for row in ratings):
        note = "With the range over the middle 95 % of the uncertain p-factors."
        tables.append(minutes_table("Required minutes, by the p-factors", "required_p_factor_interval", note))
    return tables


provide("extension", "[risk]", with_ratings)
