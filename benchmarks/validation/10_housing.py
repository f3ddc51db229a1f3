import matplotlib.figure
import numpy as np
import pandas as pd
from common import IMAGES, shared, table

from fireuq import analyses, uq

FIRES = ["en", "travelling", "din", "en+travelling", "din+travelling"]
LEVELS = (0.5, 0.8, 0.9, 0.99)
SFEPRAPY = {"corrected": (45.1, 62.6, 79.6, 130.7), "sfeprapy-2020": (45.9, 59.0, 67.6, 91.1)}
TABLE_46 = {
    6: (45, 30, 75, 30, 105, 90),
    12: (60, 30, 75, 45, 120, 90),
    18: (60, 30, 90, 60, 120, 90),
    24: (75, 30, 90, 60, 120, 90),
    30: (75, 30, 90, 60, 120, 90),
}


def beside(theirs, ours):
    return f"{theirs} / {ours:.1f} ({ours - theirs:+.1f})"


housing = analyses.load_study("housing")
runs = {equations: analyses.run(housing.set(equations=equations), 1_000_000) for equations in SFEPRAPY}
print("## Housing\n\nTime equivalence in minutes from 1,000,000 samples, beside SFEPRAPY's from 200,000.")
table(
    ["equations", *(f"{level:.0%}" for level in LEVELS)],
    [
        [name, *(beside(x, run.quantile(level).value) for x, level in zip(SFEPRAPY[name], LEVELS, strict=True))]
        for name, run in runs.items()
    ],
)

ratings = {name: np.reshape([row["frr_min"] for row in run.ratings], (5, 6)) for name, run in runs.items()}
published = np.array(list(TABLE_46.values()))
gaps = np.abs(ratings["sfeprapy-2020"] - published)
print(
    "The next two tables set the ratings in minutes of Wade and Baker's Table 46 beside fireuq's, by both sets of"
    f" equations. The 2020 equations match {np.count_nonzero(gaps == 0)} of the 30, and the rest are within"
    f" {gaps.max()} min. The report read its ratings from plots.\n"
)
compared = (published, ratings["sfeprapy-2020"], ratings["corrected"])
for sprinklered, label in enumerate(("Without", "With")):
    print(f"{label} sprinklers, as Table 46 / 2020 equations / corrected equations:")
    table(
        ["Units per storey", "4 storeys", "9 storeys", "20 storeys"],
        [
            [units, *(" / ".join(str(x[i, j + sprinklered]) for x in compared) for j in (0, 2, 4))]
            for i, units in enumerate(TABLE_46)
        ],
    )
shares = [
    100 * analyses.run(housing.set(fire=fire)).summary["shares"]["fire_model"]["travelling"] for fire in FIRES[:2:-1]
]
din, en = beside(72.8, shares[0]), beside(63.8, shares[1])
print(f"The percentage of fires that travel is {din} with DIN, and {en} with EN.\n")

figure = matplotlib.figure.Figure((7, 3.8), layout="constrained")
axes, minutes = figure.subplots(), np.linspace(15, 215, 101)
for (name, run), label in zip(runs.items(), ("corrected equations", "as published (SFEPRAPY 2020)"), strict=True):
    above = np.array([run.exceedance(x).value for x in minutes])
    axes.semilogy(minutes[above > 2e-5], above[above > 2e-5], "-" if name == "corrected" else "--", label=label)
tall = next(x for x in runs["corrected"].ratings if (x["units_per_storey"], x["storeys"]) == (12, 20))
axes.axhline(
    tall["allowed"], color="0.4", linewidth=1, linestyle=":", label="allowed for 20 storeys of 12, no sprinklers"
)
axes.set(xlabel="Time equivalence (min)", ylabel="Probability of exceeding", title="A severe fire in an apartment")
axes.grid(alpha=0.25)
axes.legend()
figure.savefig(IMAGES / "housing.png", dpi=110)
print("![Exceedance curves for the two sets of equations](../../images/housing.png)\n")

print("### Single compartments\n")
peer, rows = pd.read_csv(shared() / "reference/peer/compartments.csv"), []
inputs = peer[[name for name in peer if name in housing.inputs]]
for fire in FIRES:
    rows.append([f"`{fire}`"])
    for equations, suffix in zip(SFEPRAPY, ("", "_2020"), strict=True):
        theirs = peer[f"minutes_{fire}{suffix}"].dropna()
        error = (
            uq.evaluate(housing.set(fire=fire, equations=equations), inputs)["time_equivalence"][theirs.index] - theirs
        )
        out = error[error.abs() > np.maximum(0.5, 0.01 * theirs)]
        rest = f"; the rest by {', '.join(f'{x:+.1f}' for x in sorted(out))} min" if len(out) else ""
        rows[-1].append(f"{len(theirs) - len(out)} of {len(theirs)}{rest}")
print("Each cell counts the compartments within 0.5 min or 1 % of SFEPRAPY, out of those of 400 that it could solve.")
table(["fire", *SFEPRAPY], rows)
