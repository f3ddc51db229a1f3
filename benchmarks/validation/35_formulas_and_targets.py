from statistics import NormalDist

import numpy as np
from _published import PUBLISHED, beside
from common import table

from fireuq import analyses, uq

print("## Formulas and targets (Wade and Baker 2022)\n\n### Table 16: the Annex F formula\n")
loads, roofs, printed = PUBLISHED["annex_f"].values()
grid = np.meshgrid([row[0] for row in printed], loads, roofs, indexing="ij")
rows = {name: x.ravel() for name, x in zip(("window_area_ratio", "fled", "roof_opening_ratio"), grid, strict=True)}
ours = uq.evaluate(analyses.load_study("annex-f", {"kb": 0.067}), rows)["time_equivalence"]
theirs = np.array([row[1:] for row in printed]).ravel()
close = np.abs(ours - theirs) <= 1
print(f"""The table does not state its height or its k_b. With 3 m and 0.067, which were inferred from it,
{close.sum()} of its {len(ours)} cells are within 1 min,
and differ by {np.abs(ours - theirs)[close].mean():.2f} min on average. The others are below.
They look like misprints,
as they are not three times the cells for 400 MJ/m².""")
table(
    ["Window ratio", "Fire load (MJ/m²)", "Roof ratio", "Minutes"],
    [[*(f"{x[i]:g}" for x in rows.values()), beside(theirs[i], ours[i], 1)] for i in np.flatnonzero(~close)],
)
print("The BFD curve has no published figure here, and its form has not been checked against Barnett's paper.")

print("\n### Table 40: structural reliability by height")
sprinklers, printed = PUBLISHED["heights"].values()
columns = []
for column, reliability in enumerate(sprinklers, 1):
    found = analyses.run(analyses.load_study("height-reliability", {"sprinkler_reliability": reliability}), 100)
    pairs = zip(printed, found.figures["heights"], strict=True)
    columns.append([beside(row[column], 100 * each["structural_reliability"], 1) for row, each in pairs])
heads = ["Height (m)", "No sprinklers", *(f"{x:.0%} reliable" for x in sprinklers[1:])]
table(heads, zip((row[0] for row in printed), *columns, strict=True))
print("Reliabilities are in %. A published 0 stands for the table's N/A.\n")
print("### Table 34: ASCE 7's annual targets as β in 50 years")
rows = []
for kind, betas in PUBLISHED["asce_7"].items():
    yearly = [analyses.annual_target(f"asce-7-{category}-{kind}") for category in ("i", "ii", "iii", "iv")]
    ours = [-NormalDist().inv_cdf(analyses.convert_period(x, 1, 50)) for x in yearly]
    rows.append([kind, *(beside(*pair, 2) for pair in zip(betas, ours, strict=True))])
table(["Failure", "I", "II", "III", "IV"], rows)
print("The standard gives β in steps of 0.25, and rounds its probabilities.")
