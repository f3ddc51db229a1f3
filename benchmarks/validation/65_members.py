"""The worked column, and the slab against a fine grid and against tabulated data."""

import numpy as np
from common import IMAGES, table
from fine_slab import fine_slab

from fireuq import analyses, models, uq
from fireuq.analyses import registry
from fireuq.uq.execution.compiler import compiled
from fireuq.uq.results import plotting
from fireuq.uq.studies.model import TIMES

MINUTES = np.arange(0.0, 300.1, 0.25)


def solver(study):
    """A function from changes of the study's medians to its outputs, with the histories at `MINUTES`."""
    function = compiled(lambda x: study.declared.function(**x, **study.options, **{TIMES: MINUTES}), vectors=False)
    medians = {name: study.prior_medians[name] for name in study.inputs}
    return lambda **changes: {
        name: np.asarray(x) for name, x in function(medians | {k: float(x) for k, x in changes.items()}).items()
    }


inputs = {"yield_strength": 355, "buckling_length": 2.45, "axial_load": 475, "duration": 90, "protection_thickness": 20}
inputs |= {"protection_conductivity": 0.12, "protection_density": 550, "protection_specific_heat": 1100}
options = {"fire": "iso-834", "section": "HEB180"}
found = solver(uq.Study(registry.find("model", "steel-column"), inputs, options=options))()
at_554 = 1000 * models.column_resistance(models.Section.rolled("HEB180"), 355.0, 554.0, 2.45)
stepped = 20.0
for start in range(0, 5400, 30):
    before, gas = 20 + 345 * np.log10(8 * np.array([start, start + 30]) / 60 + 1)
    heat = 7850 * np.polyval([2.22e-6, -1.69e-3, 0.773, 425], stepped)
    phi = 550 * 1100 * 0.02 * 159 / heat
    stepped += max(6 * 159 / heat * (gas - stepped) / (1 + phi / 3) * 30 - np.expm1(phi / 10) * (gas - before), 0)
print(
    "## The worked column\n\nAccess Steel's example (Sokol 2006), as BuildSoft quotes it: an HE 180 B of S355 with a"
    " buckling length of 2.45 m, behind 20 mm of perlite and cement, after 90 min of ISO 834."
)
rows = [
    ("Steel temperature (°C)", 554, found["peak_steel_temperature"]),
    ("Resistance at the published temperature (kN)", 825, at_554),
    ("Resistance at fireuq's temperature (kN)", 825, found["resistance"]),
]
table(
    ["Quantity", "Published", "fireuq", "Difference"],
    [[name, theirs, f"{ours:.1f}", f"{100 * (ours / theirs - 1):+.2f} %"] for name, theirs, ours in rows],
)
print(
    "The resistance falls by 0.5 % for each kelvin, which takes the last row just past 1 %. The likely cause is the"
    f" example's time step: explicit steps of 30 s, with the gas at the end of each, give {stepped:.1f} °C.\n"
)

slab = analyses.load_study("concrete-slab")
furnace = solver(slab.set(fire="iso-834", duration=120))
solvers = {kind: solver(slab.set(fire=kind)) for kind in ("en", "travelling", "natural")}
cases = {
    "ISO 834, 120 min": (furnace, {}, 120),
    "EN parametric": (solvers["en"], {"fled": 700}, 180),
    "Travelling": (solvers["travelling"], {"fled": 700, "floor_area": 600, "aspect_ratio": 0.4}, 180),
    "Natural": (solvers["natural"], {"fled": 700}, 180),
}
rows = []
for label, (solve, fire, end) in cases.items():
    shown, axes = end >= MINUTES, (15, 25, 40, 55)
    ours = [solve(**fire, slab_thickness=160, cover=axis - 5) for axis in axes]
    history = 60 * MINUTES[shown], ours[0]["gas_temperature"][shown], 0.16
    smooth, boiled = (
        fine_slab(*history, convection=25 if solve is furnace else 35, peak=peak)[1][:, axes] for peak in (True, False)
    )
    peaks = np.array([x["peak_bar_temperature"] for x in ours])
    curves = np.transpose([x["bar_temperature"][shown] for x in ours])
    spans = [
        f"{x.min():+.1f} to {x.max():+.1f}" for x in (peaks - smooth.max(0), curves - smooth, peaks - boiled.max(0))
    ]
    rows.append([label, f"{peaks.min():.0f} to {peaks.max():.0f}", *spans])
print(
    "## The slab's bar temperatures\n\nA slab of 160 mm, with bars at 15, 25, 40 and 55 mm, against explicit finite"
    " volumes of 1 mm in `benchmarks/fine_slab.py`. The aim is 5 K. In the last column the fine grid boils its water"
    " at 100 °C, as `conduct` does, in place of the standard's peak of specific heat."
)
table(
    ["Fire", "Peaks (°C)", "Error of the peaks (K)", "Of the whole histories (K)", "Peaks, against boiling (K)"], rows
)

rows = []
for rating, thickness, axis in ((30, 60, 10), (60, 80, 20), (90, 100, 30), (120, 120, 40), (180, 150, 55)):
    sizes = {"slab_thickness": thickness, "cover": axis - 4, "bar_diameter": 8, "bar_spacing": 200, "span": 3}
    cold = furnace(**sizes, duration=1e-3)
    force, depth = np.pi * 16 / 200 * 560, thickness - axis
    moment = 0.78 * force * (depth - 0.78 * force / 2 / slab.prior_medians["concrete_strength"]) / 1000
    factor = moment * slab.prior_medians["resistance_factor"] / (cold["resistance"] - cold["resistance_margin"])
    sizes["load_factor"] = factor * slab.prior_medians["load_factor"]
    low, high = (furnace(**sizes, conductivity_share=share) for share in (0, 1))
    both = [f"{low[x]:.0f} / {high[x]:.0f}" for x in ("fire_resistance", "insulation_resistance")]
    rows.append([rating, thickness, axis, f"{low['critical_temperature']:.0f}", *both])
print(
    "## The slab against tabulated data\n\nOne-way slabs of the least thickness and axis distance in EN 1992-1-2,"
    " Table 5.8, loaded so that their bars fail at 500 °C. The table's figures are from memory, so this is a rough"
    " check. Each pair of times is for the lower and the upper limit of conductivity."
)
columns = [
    "Rating (min)",
    "Thickness (mm)",
    "Axis distance (mm)",
    "Critical (°C)",
    "In bending (min)",
    "Insulation (min)",
]
table(columns, rows)

found = solvers["en"](fled=1150, cover=20, span=6.5)
hottest = MINUTES[found["gas_temperature"].argmax()]
gas_then = np.interp(found["time_to_failure"], MINUTES, found["gas_temperature"])
assert hottest < found["time_to_failure"] < MINUTES[-1]
print(
    "## A slab that fails while the fire cools\n\nThe `concrete-slab` study at its medians, with a span of 6.5 m and"
    f" 1150 MJ/m². The gas peaks at {hottest:.0f} min, when the bars are at"
    f" {np.interp(hottest, MINUTES, found['bar_temperature']):.0f} °C. They reach their critical"
    f" {found['critical_temperature']:.0f} °C at {found['time_to_failure']:.0f} min, when the gas has fallen from"
    f" {found['peak_gas_temperature']:.0f} to {gas_then:.0f} °C.\n"
)
figure, (axes,) = plotting.figure()
for name, label in (("gas", "gas"), ("bar", "bars"), ("unexposed", "unexposed face")):
    axes.plot(MINUTES, found[f"{name}_temperature"], label=label)
axes.axhline(found["critical_temperature"], color="grey", linestyle=":", label="critical for the bars")
axes.plot(found["time_to_failure"], found["critical_temperature"], "kx", label="failure")
axes.set(xlabel="Time (min)", ylabel="Temperature (°C)")
axes.legend()
figure.savefig(IMAGES / "slab-cooling.png", dpi=100)
print("![The bars reach their critical temperature after the gas has peaked](../../images/slab-cooling.png)")
