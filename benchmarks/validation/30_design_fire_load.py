import numpy as np
from _published import PUBLISHED, beside
from common import table

from fireuq import analyses, uq

TABLES = PUBLISHED["design_load"]


def figures(**changes):
    return analyses.run(analyses.load_study("design-fire-load", {"sprinklers_fail": "none"} | changes), 100).figures


def cell(published, factor, **changes):
    return beside(f"{published:.2f}", figures(**changes)["general"]["factors"].get(factor, 1), 3)


print("## Design fire load (Schleich et al. 2002)\n\nEvery factor is computed from equations 5.6 to 5.8.")
print("\nTable 5.10, γq1. Several entries are printed to one decimal.")
rows = []
for area, beta, factor in TABLES["table_5_10"]:
    found = figures(floor_area=area)
    rows.append([area, beside(beta, found["beta"], 3), beside(factor, found["general"]["factor"], 3)])
table(["Area (m²)", "β", "γq1"], rows)

print("Table 5.12, γq2. The last entry is a misprint: it breaks the fall along its row.")
areas, printed = TABLES["table_5_12"].values()
rows = [
    [name, *(cell(x, "occupancy", floor_area=area, activation=name) for x, area in zip(row, areas, strict=True))]
    for name, row in printed.items()
]
table(["Activation", *(f"{area} m²" for area in areas)], rows)

print("Table 5.14, γn. A factor of 0 stands where a severe fire is already rarer than the target.")
(areas, printed), rows = TABLES["table_5_14"].values(), []
for key, row in printed.items():
    name, preset = key.split(".")
    rows.append([key, *(cell(x, name, floor_area=a, **{name: preset}) for x, a in zip(row, areas, strict=True))])
table(["Measure", *(f"{area} m²" for area in areas)], rows)

print("Table 5.15, γn for the brigade:")
table(["Brigade", "γn"], [[k, cell(x, "brigade_fails", brigade_fails=k)] for k, x in TABLES["table_5_15"].items()])

print("Wade and Baker's Table 30, by the target in 55 years:")
targets = TABLES["table_30"]["targets"]
rows = [
    [p, *(cell(x, "sprinklers_fail", sprinklers_fail=p, target=t / 55) for x, t in zip(row, targets, strict=True))]
    for p, *row in TABLES["table_30"]["rows"]
]
table(["Sprinklers fail", *(f"{x:g}" for x in targets)], rows)

print("Wade and Frank's Table 14, by the number of independent water supplies:")
rows = [
    [p, *(cell(x, "sprinklers_fail", sprinklers_fail=p / 2**supplies) for supplies, x in enumerate(row))]
    for p, *row in TABLES["table_14"]["rows"]
]
table(["Sprinklers fail", "None", "One", "Two"], rows)

print("Table 4.2, the fractiles of the fire load presets, in MJ/m²:")
rows = []
for name, row in PUBLISHED["fire_loads"].items():
    ours = uq.distribution(analyses.preset(f"fled.{name}")).quantile(np.array([0.8, 0.9, 0.95])).tolist()
    rows.append([name, *(beside(*pair, 1) for pair in zip(row, ours, strict=True))])
table(["Occupancy", "80 %", "90 %", "95 %"], rows)

print("""### The weighting of 0.9 against FORM

The source gives no figures to compare with. FORM's α for the fire load of an office depends on how uncertain all else
is. The table gives α for four coefficients of variation of `capacity_factor`:""")
rows = []
for area in (25, 1000, 10_000):
    found = [figures(floor_area=area, **{"capacity_factor.cov": cov}) for cov in (0.05, 0.15, 0.3, 0.5)]
    rows.append([f"{found[0]['beta']:.2f}", *(f"{each['form']['alpha']:.2f}" for each in found)])
table(["β", "0.05", "0.15", "0.3", "0.5"], rows)
print("""The next table has a fire model in place of that factor. It uses the `housing` study with an office's fire
load, 100 m² of floor, windows of 4 to 8 % of it, and the EN parametric fire. With the study's own windows FORM does not
converge.""")
windows = {"dist": "uniform", "min": 0.04, "max": 0.08}
study = analyses.load_study(
    "housing", {"fled": "office", "fire": "en", "floor_area": 100, "window_area_ratio": windows}
)
rows = []
for minutes in (120, 180, 240):
    form = uq.form(study.set(failure=f"time_equivalence > {minutes}")).summary["form"]
    found = (form["beta"], abs(form["design_points"][0]["alpha"]["fled"])) if form["converged"] else ()
    rows.append([minutes, *([f"{x:.2f}" for x in found] or ["no convergence"] * 2)])
table(["Fire resistance (min)", "β", "α of the fire load"], rows)
