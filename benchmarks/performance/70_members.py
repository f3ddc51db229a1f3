"""The time to a probability near 1e-4 for each member, beside the steel beam's in the same fire."""

import tempfile
import time

from common import fireuq, table

from fireuq import analyses, uq

SIZES = {"steel-beam": "protection_thickness", "steel-column": "protection_thickness", "concrete-slab": "cover"}


def seconds(study):
    started = time.perf_counter()
    uq.failure_probability(study)
    return time.perf_counter() - started


rows = []
for fire in ("en", "travelling"):
    studies, times, found = {}, {}, {}
    for name, size in SIZES.items():
        study = analyses.load_study(name, {"fire": fire})
        value = round(uq.design_value(study, size, pf=1e-4, cov=0.1).summary["value"], 1)
        studies[name] = study.set(**{size: value})
        found[name] = uq.failure_probability(studies[name]).summary
        with tempfile.TemporaryDirectory() as cache:
            words = "reliability", name, "--set", f"fire={fire}", "--set", f"{size}={value}", "--json"
            times[name] = [fireuq(*words, FIREUQ_CACHE=cache).seconds for _ in range(2)]
    rounds = [{name: seconds(study) for name, study in studies.items()} for _ in range(3)]
    for name in SIZES:
        times[name].append(min(each[name] for each in rounds))
        cells = [f"{own:.1f} ({own / beam:.2f})" for own, beam in zip(times[name], times["steel-beam"], strict=True)]
        rows.append([f"`{fire}`", f"`{name}`", f"{found[name]['pf']:.2g}", f"{found[name]['model_calls']:,}", *cells])
print(
    "## Members\n\n`fireuq reliability` on each bundled member, sized for a probability near 1e-4. The times are in s,"
    " and in brackets over the beam's in the same fire, for which the aim is at most 2. The last column is"
    " `failure_probability` in a process that has already compiled it."
)
table(["fire", "study", "pf", "model calls", "first command", "again", "in Python"], rows)
