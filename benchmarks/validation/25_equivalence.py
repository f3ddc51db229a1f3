from _published import PUBLISHED, beside
from common import IMAGES, table

from fireuq import analyses
from fireuq.uq.results import plotting

TIMES = ("resistance", "severity", "residual_resistance", "sprinklered_severity")
SECOND = {"residual_resistance.mean": 90, "sprinkler_reliability": 0.85}

figure, (axes,) = plotting.figure()
rows, readings = [], []
for family, published in PUBLISHED["equivalence"].items():
    shapes = {f"{name}.dist": family for name in TIMES}
    first, second = (analyses.run(analyses.load_study("equivalence", shapes | x), 1000) for x in ({}, SECOND))
    designs = {"code": first.figures["code"], "A1": first.figures["alternative"], "A2": second.figures["alternative"]}
    for (name, ours), (reliability, minutes) in zip(designs.items(), published, strict=True):
        rows.append(
            [family, name, beside(reliability, ours["reliability"], 4), beside(minutes, ours["failure_time_min"], 1)]
        )
    needed = (beside(x, each.figures["needed_reliability"], 3) for x, each in ((0.92, first), (0.85, second)))
    readings.append([family, beside(26.7, first.figures["residuals"][-1]["residual_min"], 2), *needed])
    axes.plot(first.data["curve"]["reliability"], first.data["curve"]["minutes"], label=family)

print("## Sprinkler equivalence (He and Grubits 2010)\n\nTable 2:")
table(["Family", "Design", "Reliability", "Expected time of failure (min)"], rows)
print("From the text on Figure 4:")
table(["Family", "Asymptote (min)", "Reliability needed at 60 min", "At 90 min"], readings)
print("The paper's two reliabilities are read from the figure, for all families together, and are on the safe side.\n")
axes.set(xlim=(0.7, 1), ylim=(0, 120), xlabel="Sprinkler reliability", ylabel="Mean residual fire resistance (min)")
axes.legend()
IMAGES.mkdir(exist_ok=True)
figure.savefig(IMAGES / "equivalence.png", dpi=100)
print("![Our Figure 4](../../images/equivalence.png)")
