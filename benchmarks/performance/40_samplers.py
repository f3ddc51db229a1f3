import os
import tempfile

import fire_tests
from _samplers import compare
from common import shared

from fireuq import analyses

os.environ["FIREUQ_CACHE"] = "off"
print("## Samplers\n")
print("Each sampler runs two chains, timed with compilation and tuning. ESS is the effective sample size.\n")
print("The study `fire-load` pools 11 surveys.")
compare(analyses.observed_model(analyses.load_study("fire-load")), draws=1000, tune=500, walk=10_000, smc=True)
print("NIST WTC test 5 has 13 unknowns, and 7 channels of 3 members.")
with tempfile.TemporaryDirectory() as folder:
    study = analyses.load_study(fire_tests.write(fire_tests.wtc, shared(), folder))
    compare(analyses.observed_model(study), draws=250, tune=200, walk=6000, smc=False)
