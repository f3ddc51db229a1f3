import runpy

import numpy as np
from common import ROOT, table

from fireuq import uq

problems, rows = runpy.run_path(ROOT / "tests" / "uq" / "conftest.py"), []
for name in problems["PROBLEMS"]:
    study, truth = problems["make"](name)
    found = uq.failure_probability(study).summary
    first = f"{found['form']['pf']:.3g}" if found["form"]["converged"] else "fails"
    error = f"{100 * (found['pf'] / truth - 1):+.1f} %"
    rows.append([name, f"{truth:.3g}", error, found["method"], f"{found['model_calls']:,}", first])
print("## Problems with known answers\n")
print("The default settings are tried on 16 RPRepo problems, and on six with exact answers that mislead a search.")
table(["problem", "true pf", "error of pf", "method", "model calls", "FORM's pf"], rows)

covered = []
for name in ("RP22", "RP111", "jump"):
    study, truth = problems["make"](name)
    low, high = np.transpose([uq.failure_probability(study, seed=seed).pf_interval for seed in range(100)])
    covered.append(f"{np.count_nonzero((low <= truth) & (truth <= high))} for {name}")
print(f"Of 100 seeds, the 95 % interval covers the truth in {', '.join(covered)}.")
