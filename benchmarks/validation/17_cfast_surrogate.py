import os
import tempfile

from common import table

from fireuq import analyses, uq

os.environ.setdefault("FIREUQ_RUNS", tempfile.mkdtemp())
study, how = analyses.load_study("cfast-room"), {"workers": len(os.sched_getaffinity(0))}
plain, learnt = uq.sobol(study, 128, **how).summary, uq.sobol(study, surrogate=True, budget=100, **how).summary
sampled = analyses.run(study, 800, **how).summary
rare = uq.failure_probability(study, surrogate=True, budget=100, **how).summary


def cell(value, interval):
    return f"{value:.3f} ({interval[0]:.3f} to {interval[1]:.3f})"


rows = [
    [f"{words} of {name}", *(cell(x[key][name], x[f"{key}_interval"][name]) for x in (plain, learnt))]
    for key, words in (("S1", "first-order index"), ("ST", "total index"))
    for name in plain["ST"]
]
rows.append(["runs for the indices", plain["model_calls"], learnt["model_calls"]])
rows.append([f"P({rare['criterion']})", *(cell(x["pf"], x["pf_interval"]) for x in (sampled["failure"], rare))])
rows.append(["runs for the probability", sampled["model_calls"], rare["model_calls"]])
print("### CFAST and its surrogate\n")
print("The study `cfast-room`, by plain sampling of CFAST itself and with a budget of 100 runs, with 95 % intervals.")
table(["peak temperature", "CFAST", "surrogate"], rows)
total, failed = (plain["runs"][key] + sampled["runs"][key] for key in ("total", "failed"))
print(f"Of the {total:,} plain runs, {failed} failed.")
