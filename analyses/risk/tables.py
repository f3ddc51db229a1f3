"""The tables of a study's ratings."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...uq.errors import counted
from ...uq.results.tables import Table, number, per_cent, span

_SHOWN_SHARE = 0.01
_FEW = 6  # ratings, whose chains fit a screen


def rating_tables(ratings: Sequence[Mapping[str, Any]]) -> list[Table]:
    """The ratings, and the minutes behind them, laid out as in Wade and Baker's Table 46."""
    by_case = {(row["units_per_storey"], band_of(row), row["sprinklered"]): row for row in ratings}
    units = list(dict.fromkeys(row["units_per_storey"] for row in ratings))
    bands = {band_of(row): building_name(row, ratings, units=False) for row in ratings}
    heads = list(bands.values())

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

    def rating_table(title: str, cases: Mapping[Any, Mapping[str, Any]]) -> Table:
        rows = [[n, *(f"{marked(cases[n, x, False])} ({marked(cases[n, x, True])})" for x in bands)] for n in units]
        return Table(title, ["units per storey", *heads], rows, meanings(rows))

    tables = [rating_table("Fire resistance rating in minutes, without (with) sprinklers", by_case), *_chain(ratings)]
    if all("without_model_error" in row for row in ratings):
        own = {case: {**row, **row["without_model_error"]} for case, row in by_case.items()}
        tables.append(rating_table("The same, if the model had no error", own))
    tables.append(
        minutes_table("Required minutes", "required_interval", "With the 95 % interval of the sampling error.")
    )
    if all("required_p_factor_interval" in row for row in ratings):
        note = "With the range over the middle 95 % of the uncertain p-factors."
        tables.append(minutes_table("Required minutes, by the p-factors", "required_p_factor_interval", note))
    for flag in ratings[0].get("flagged", ()):
        shares = {case: row["flagged"][flag]["share"] for case, row in by_case.items()}
        if max(shares.values()) >= _SHOWN_SHARE:
            rows = [
                [n, fitted, *(per_cent(shares[n, band, fitted]) for band in bands)]
                for fitted in (False, True)
                for n in units
            ]
            tables.append(
                Table(f"Fires beyond each rating for which {flag} is false", ["units", "sprinklers", *heads], rows)
            )
    return tables


def main_rating_tables(ratings: Sequence[Mapping[str, Any]]) -> list[Table]:
    """The chain of each rating if there are few, and otherwise the ratings alone."""
    return (_chain(ratings) if len(ratings) <= _FEW else []) or rating_tables(ratings)[:1]


def _chain(ratings: Sequence[Mapping[str, Any]]) -> list[Table]:
    if "p_factors" not in ratings[0]:  # as in a result of format 1
        return []
    rows = [
        [x["storeys"], f"{x['height']:g}", x["units_per_storey"], x["sprinklered"]]
        + [f"{factor:.3g}" for factor in x["p_factors"].values()]
        + [x["annual_fires"], f"{x['target']:.2g}", x["allowed"], x["required_min"], marked(x)]
        for x in ratings
    ]
    heads = ["storeys", "height (m)", "units per storey", "sprinklers", *ratings[0]["p_factors"], "fires a year"]
    heads += ["target a year", "allowed in a fire", "required (min)", "rating (min)"]
    note = (
        "Fires a year = storeys × units × p1 p2 p3 p4. The target over that is the probability allowed in a fire, and "
        "the required minutes are exceeded with that probability. An uncertain factor is shown by its mean. "
    )
    return [Table("From the fires a year to each rating", heads, rows, (note + meanings(rows)).strip())]


def chain_lines(ratings: Sequence[Mapping[str, Any]]) -> list[str]:
    """The chain of the highest rating, where `main_rating_tables` has no room for them all."""
    if len(ratings) <= _FEW or "p_factors" not in (x := highest(ratings)):
        return []
    factors = " × ".join(f"{name} {factor:.3g}" for name, factor in x["p_factors"].items())
    units = counted(x["storeys"] * x["units_per_storey"], "unit")
    return [
        f"The highest is {rating_name(x)}: {units} × {factors} = "
        f"{number(x['annual_fires'])} fires a year. The target of {x['target']:.2g} a year allows "
        f"{number(x['allowed'])} in a fire, which needs {number(x['required_min'])} min"
        f"{'' if x.get('enough_samples', True) else ' or more'}."
    ]


def highest(ratings: Sequence[Mapping[str, Any]], sprinklered: bool | None = None) -> Mapping[str, Any]:
    """The one that allows the least probability; of those with sprinklers or without, if that is given."""
    return min((row for row in ratings if sprinklered in (None, row["sprinklered"])), key=lambda row: row["allowed"])


def marked(row: Mapping[str, Any]) -> str:
    mark = "?" if not row.get("enough_samples", True) else "+" if row["frr_interval"][1] != row["frr_min"] else ""
    return f"{'–' if row['frr_min'] is None else row['frr_min']}{mark}"


def meanings(rows: Sequence[Sequence[Any]]) -> str:
    texts = {"+": "+ The interval reaches the next rating up.", "?": "? Too few samples lie beyond it."}
    return " ".join(text for mark, text in texts.items() if re.search(rf"[\d–][{mark}]", str(rows)))


def band_of(row: Mapping[str, Any]) -> tuple[float, int, float]:
    """What tells one of the `buildings` of [risk] from another."""
    return row["height"], row["storeys"], row["target"]


def building_name(row: Mapping[str, Any], ratings: Sequence[Mapping[str, Any]], units: bool = True) -> str:
    """Its size, with the `units` on a storey; and its target, if only that tells it from another of the `ratings`."""
    own = band_of(row)
    has_twin = any(other[:2] == own[:2] and other != own for other in map(band_of, ratings))
    size = counted(row["storeys"], "storey") + f" of {row['units_per_storey']}" * units
    return f"{size}, {row['height']:g} m" + f", target {row['target']:.3g}" * has_twin


def rating_name(row: Mapping[str, Any]) -> str:
    word = "with" if row["sprinklered"] else "no"
    size = f"{counted(row['storeys'], 'storey')} of {counted(row['units_per_storey'], 'unit')}"
    return f"the rating for {size} ({word} sprinklers)"
