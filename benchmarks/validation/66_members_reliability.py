"""Each member designed to a target, and the fragility of the column and the slab, by sampling and by FORM."""

from common import IMAGES, table

from fireuq import analyses, uq
from fireuq.uq.results import plotting

SIZES = {"steel-beam": "protection_thickness", "steel-column": "protection_thickness", "concrete-slab": "cover"}
CURVES = {"steel-column": (20, 30, 45), "concrete-slab": (15, 20, 25)}
LOADS = (300, 450, 600, 900)

rows = []
for name, size in SIZES.items():
    study = analyses.load_study(name)
    value = uq.design_value(study, size, pf=1e-3).summary["value"]
    study = study.set(**{size: value})
    found, plain = uq.failure_probability(study).summary, uq.failure_probability(study, method="monte-carlo", cov=0.07)
    intervals = [f"{1e3 * x['pf_interval'][0]:.2f} to {1e3 * x['pf_interval'][1]:.2f}" for x in (found, plain.summary)]
    first = [f"{1e3 * found['form']['pf']:.2f}", "agrees" if found["form"]["agrees"] else "disagrees, and why"]
    rows.append(
        [f"`{name}`", f"`{size}` = {value:.1f} mm", *intervals, f"{1e3 * uq.form(study, sorm=True).pf:.2f}", *first]
    )
print(
    "## FORM and sampling\n\nEach bundled study is sized for a probability of 1e-3 by `design_value`, which is"
    " `fireuq reliability --solve`, and then worked out again. The figures are in thousandths, with 95 % intervals."
)
table(["Study", "Size", "Default method", "Plain sampling", "SORM", "FORM", "The output says that FORM"], rows)
print("FORM is on the unsafe side for all three, as their limit states curve towards the origin. Design by sampling.\n")

figure, panels = plotting.figure(1, 2)
for axes, (name, sizes) in zip(panels, CURVES.items(), strict=True):
    for mm in sizes:
        study = analyses.load_study(name, {SIZES[name]: mm})
        found = [uq.failure_probability(study.set(fled_mean=x), cov=0.1, budget=60_000).summary for x in LOADS]
        (line,) = axes.semilogy(LOADS, [x["pf"] for x in found], "o-", label=f"{SIZES[name]} = {mm} mm")
        converged = [(load, x["form"]["pf"]) for load, x in zip(LOADS, found, strict=True) if x["form"]["converged"]]
        axes.semilogy(*zip(*converged, strict=True), "x", color=line.get_color())
    axes.set(title=name, xlabel="Mean fire load (MJ/m²)", ylabel="Probability of failure in a fire")
    axes.legend()
figure.savefig(IMAGES / "members-fragility.png", dpi=100)
print("## Fragility\n\nThe lines are by sampling, and the crosses by FORM.\n")
print("![The probability of failure against the fire load, for three sizes](../../images/members-fragility.png)")
