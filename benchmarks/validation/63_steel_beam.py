"""The steel beam's fragility curve, by sampling and by FORM."""

import numpy as np
from common import IMAGES, table

from fireuq import analyses, uq
from fireuq.uq.results import plotting

study, thicknesses = analyses.load_study("steel-beam"), [7.5, 10, 12.5, 15, 20, 25, 30, 35]
found = [uq.failure_probability(study.set(protection_thickness=mm)).summary for mm in thicknesses]
form = [each["form"]["pf"] if each["form"]["converged"] else np.nan for each in found]
print("## The steel beam's fragility\n\nThe `steel-beam` study, with FORM checked by sampling.")
table(
    ["Protection (mm)", "Sampled probability", "95 % interval", "FORM"],
    [
        [
            mm,
            f"{x['pf']:.3g}",
            "{:.3g} to {:.3g}".format(*x["pf_interval"]),
            "not converged" if np.isnan(pf) else f"{pf:.3g}",
        ]
        for mm, x, pf in zip(thicknesses, found, form, strict=True)
    ],
)
figure, (axes,) = plotting.figure()
axes.semilogy(thicknesses, [x["pf"] for x in found], "o-", label="sampling")
axes.semilogy(thicknesses, form, "x", color="C3", label="FORM")
axes.set(xlabel="Thickness of protection (mm)", ylabel="Probability of failure in a fire")
axes.legend()
figure.savefig(IMAGES / "steel-beam-fragility.png", dpi=100)
print("![The probability of failure against the thickness of protection](../../images/steel-beam-fragility.png)")
