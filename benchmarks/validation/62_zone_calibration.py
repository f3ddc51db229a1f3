"""The one-zone model, calibrated on one test and asked to predict another."""

import tempfile

import fire_tests
import zone_tests
from common import IMAGES, shared, table

from fireuq import analyses

with tempfile.TemporaryDirectory() as folder:
    study = analyses.load_study(fire_tests.write(zone_tests.calibration, shared(), folder))
    result = analyses.calibrate(study)

print("""## Calibrating the one-zone model

The `natural-fire` model is fitted to the twelve gas thermocouples of NIST's E119 test 3 until its burners stop. It
then predicts test 1, in the same room, from its heat release alone. The thermocouples lie just under the ceiling, where
the gas is hotter than its mean, so the fitted values are effective values, not properties of the room. Once the
burners stop, the readings fall more slowly than the model's gas does, and the band misses them.""")
names = {"conductivity": "Factor on conductivity", "discharge": "Discharge coefficient"}
table(
    ["Parameter", "Posterior mean", "Standard deviation"],
    [
        [words, *(f"{result.summary['posterior'][name][x]:.2f}" for x in ("mean", "sd"))]
        for name, words in names.items()
    ],
)
table(
    ["Test", "Role", "Readings within the 90 % band", "Mean band width (K)", "RMS error (K)"],
    [
        [x["test"], x["role"], f"{x['coverage']:.0%}", f"{x['band_width']:.0f}", f"{x['rms_error']:.0f}"]
        for x in result.summary["records"]
    ],
)
print(*(f"Warning from the run: {warning}\n" for warning in result.warnings), sep="\n")
checks = result.summary["diagnostics"]
print(
    f"The default settings end with the {checks['sampler'].upper()} sampler. R-hat is at most "
    f"{checks['max_rhat']:.3f}, with at least {checks['min_ess']:.0f} effective samples.\n"
)
result.plots()["fit"].savefig(IMAGES / "zone-calibration.png", dpi=90)
print("![The fitted and the predicted gas temperature, with their bands](../../images/zone-calibration.png)")
