import jax
import numpy as np
from _published import PUBLISHED, beside
from common import IMAGES, table

from fireuq import analyses, models
from fireuq.uq.results import plotting

N, CASES, HOURS = 100_000, "abcde", (3, 4, 5, 6, 7, 8, 12)
REPORT = PUBLISHED["warehouses"]
LEVELS = np.array(REPORT["percentiles"])
HEADS = [f"Case {case.upper()}" for case in CASES]


def runs(**changes):
    return {case: analyses.run(analyses.load_study(f"warehouse-{case}", changes), N) for case in CASES}


def minutes(result, name="time_equivalence"):
    return np.array(list(result.figures["percentiles"][name].values()))


def by_percentile(results, name):
    columns = [[beside(*x, 1) for x in zip(REPORT[c][name], minutes(results[c], name), strict=True)] for c in CASES]
    table(["Percentile", *HEADS], zip(LEVELS, *columns, strict=True))


def radiant_by_record(case, result):
    """The radiant measure's percentiles for each length of record."""

    def one(x):
        side = x["floor_area"] ** 0.5
        windows = x["window_area_ratio"] * x["floor_area"], x["window_height_ratio"] * x["height"]
        roof = models.Roof(x["roof_opening_ratio"] * x["floor_area"], x["section_factor"], x["load_ratio"])
        load = x["fled"] * (x["height"] - 1 if case == "c" else 1)
        fire = models.vented_fire(models.Room(side, side, x["height"], *windows, 2200.0), load, roof).fire
        return jax.vmap(lambda hours: models.radiant_equivalence(fire, record=3600.0 * hours))(np.array(HOURS))

    rows = np.flatnonzero(result.samples("load_in_range") | (case == "c"))[:30_000]
    samples = {name: result.samples(name)[rows] for name in result.data["inputs"].data_vars}
    return np.quantile(jax.lax.map(one, samples, batch_size=1000), LEVELS / 100, axis=0).T


plain, lagged, recorded = runs(), runs(lag_term=True), runs(radiant_record="6-hours")
weaker = runs(load_ratio={"dist": "uniform", "min": 0.1 + 45 / 690, "max": 0.5 + 45 / 690})

print(f"## Warehouses (Wade and Frank 2019)\n\nThe bundled studies, with {N:,} samples each.")
print("\n### Table 12: time equivalence by protected steel, in minutes")
by_percentile(plain, "time_equivalence")
gaps = {case: minutes(plain[case]) - REPORT[case]["time_equivalence"] for case in CASES}
allowed = {c: np.maximum(2, (0.08 if c == "c" else 0.05) * np.array(REPORT[c]["time_equivalence"])) for c in CASES}
within = sum(np.sum(np.abs(gaps[case]) <= allowed[case]) for case in CASES)
print(f"{within} of the {len(CASES) * len(LEVELS)} cells are within 5 % or 2 min (case C, 8 %).")
print("\nThe e^(φ/10) term of equation 4-24 is left out above. With `lag_term = true`, the minutes rise by:")
rises = {case: 100 * (minutes(lagged[case]) / minutes(plain[case]) - 1) for case in CASES}
shown = [i for i, level in enumerate(LEVELS) if level in (10, 50, 80, 99)]
table(["Percentile", *HEADS], [[LEVELS[i], *(f"{rises[case][i]:.0f} %" for case in CASES)] for i in shown])

print("### Section 6: range of validity and roof venting")
figures = {
    "Fire load out of range (%)": ("out_of_range_percent", lambda r: 100 * np.mean(~r.samples("load_in_range"))),
    "80th percentile, unfiltered (min)": ("unfiltered_80", lambda r: np.quantile(r.samples("time_equivalence"), 0.8)),
    "Roof vents (%)": ("vented_percent", lambda r: 100 * r.figures["venting"]["share"]),
    "Median time of venting (min)": ("venting_median_min", lambda r: r.figures["venting"]["median_min"]),
}
rows = [[label, *(beside(REPORT[c][key], of(plain[c]), 1) for c in CASES)] for label, (key, of) in figures.items()]
for label, (key, of) in list(figures.items())[2:]:
    rows.append([f"{label}, steel failing 45 K sooner", *(beside(REPORT[c][key], of(weaker[c]), 1) for c in CASES)])
table(["", *HEADS], rows)
print("""Our roofs vent less often than the report's, and the reason is not known.
Equation 4-19 prints the steel's limit as
950 − 690 r, which the studies follow; the same rule is usually written with 905. The last two rows try that. The shares
then overshoot and the times are further off, so it is not the whole explanation.

### Table 13: time equivalence by radiant energy, in minutes

Over the whole fire, as section 5 describes the method:""")
by_percentile(plain, "radiant_equivalence")
print("""The upper tail is far above the report's.
Those samples have small openings and an intact roof, and their fires cool for many hours.
The report's figures are recovered if the energy is summed over a fixed period, as a spreadsheet with a fixed number of
rows would do. That cuts off the long fires, and adds the radiation of a cold room to the short ones. The worst
difference over all five cases is, for each period:""")
scanned = {case: radiant_by_record(case, plain[case]) for case in CASES}
for case in CASES:
    scanned[case] = np.vstack([scanned[case], minutes(plain[case], "radiant_equivalence")])
errors = 100 * np.array([scanned[case] / REPORT[case]["radiant_equivalence"] - 1 for case in CASES])
worst = [
    [label, *(f"{max(errors[:, i, columns].ravel(), key=abs):+.0f} %" for i in range(len(HOURS) + 1))]
    for label, columns in (("10th percentile", [0]), ("99th percentile", [-1]), ("Any percentile", slice(None)))
]
table(["", *(f"{hours} h" for hours in HOURS), "Whole fire"], worst)
print("""The report states no such period: 6 hours is our inference from this table.
The studies therefore keep the whole fire, which is the more severe in the tail. With `radiant_record = "6-hours"`:""")
by_percentile(recorded, "radiant_equivalence")

figure, panels = plotting.figure(columns=2, sharey=True)
for number, case in enumerate(CASES):
    for panel, name in zip(panels, ("time_equivalence", "radiant_equivalence"), strict=True):
        panel.plot(minutes(plain[case], name), LEVELS, color=f"C{number}", label=case.upper())
        panel.plot(REPORT[case][name], LEVELS, "o", color=f"C{number}", markersize=3)
    panels[1].plot(minutes(recorded[case], "radiant_equivalence"), LEVELS, ":", color=f"C{number}")
panels[0].set(title="Protected steel (dots: the report)", xlabel="Minutes", ylabel="Percentile")
panels[1].set(title="Radiant energy (dotted: 6 hours)", xlabel="Minutes")
panels[0].legend(title="Case")
IMAGES.mkdir(exist_ok=True)
figure.savefig(IMAGES / "warehouses.png", dpi=100)
print("![The five cases against Tables 12 and 13](../../images/warehouses.png)")
