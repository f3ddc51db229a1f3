import tempfile
import time

import openturns as ot
from common import fireuq, table

from fireuq import uq

RARE = "failure=time_equivalence > 305"

print("## Sensitivity and reliability\n\nWhole commands on the housing study, with an empty cache and then again.")
rows, found = [], {}
for label, arguments in {
    "`sensitivity`: Sobol, 8,192 base samples": ["sensitivity"],
    "`reliability`: over 120 min": ["reliability"],
    "`reliability`: over 305 min": ["reliability", "--set", RARE],
    "`reliability --ratings`": ["reliability", "--ratings"],
}.items():
    with tempfile.TemporaryDirectory() as cache:
        first, again = (fireuq(*arguments, "housing", "--json", FIREUQ_CACHE=cache) for _ in range(2))
    found[arguments[-1]] = again.json
    rows.append(
        [
            label,
            f"{again.json['model_calls']:,}",
            f"{first.seconds:.1f}",
            f"{again.seconds:.1f}",
            f"{again.megabytes:.0f}",
        ]
    )
table(["command", "model calls", "first (s)", "again (s)", "MB"], rows)
rare = found[RARE]
plain = (1 - rare["pf"]) / rare["pf"] / rare["cov"] ** 2
print(
    f"The probability of over 305 min is {rare['pf']:.2g}, with a coefficient of variation of {rare['cov']:.1%}. Plain"
    f" sampling would need {plain:.2g} calls for that precision: **{plain / rare['model_calls']:,.0f}** times as many."
    " In all four, the model calls are the small part. A first run is spent compiling, mostly FORM's gradient, and"
    " a later one importing and loading compiled code.\n"
)

print("### FORM beside OpenTURNS\n")
print(
    "One search from the centre, on a sum of lognormal resistances less the square of a Gumbel load. OpenTURNS runs"
    " Abdo and Rackwitz's method on a Python function, with its default central differences. A call of fireuq's gives"
    " the gradient too, and its time includes the sensitivities of β."
)
rows = []
for count in (2, 10, 30):
    names, calls = [f"r{i}" for i in range(count - 1)], []

    def margin(load, **resistances):
        return sum(resistances.values()) / len(resistances) - load**2

    inputs = dict.fromkeys(names, uq.Lognormal(mean=4, sd=0.8)) | {"load": uq.Gumbel(mean=1, sd=0.15)}
    study, seconds = uq.Study(margin, inputs, failure="output < 0"), []
    for _ in range(2):
        started = time.perf_counter()
        ours = uq.form(study, starts=1).summary
        seconds.append(time.perf_counter() - started)

    def counted(x, calls=calls):
        calls.append(x)
        return [sum(x[:-1]) / (len(x) - 1) - x[-1] ** 2]

    marginals = [ot.LogNormalMuSigma(4, 0.8, 0).getDistribution()] * len(names) + [
        ot.GumbelMuSigma(1, 0.15).getDistribution()
    ]
    joint, solver = ot.JointDistribution(marginals), ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    event = ot.ThresholdEvent(
        ot.CompositeRandomVector(ot.PythonFunction(count, 1, counted), ot.RandomVector(joint)), ot.Less(), 0
    )
    started, theirs = time.perf_counter(), ot.FORM(solver, event)
    theirs.run()
    beta, took = theirs.getResult().getHasoferReliabilityIndex(), time.perf_counter() - started
    rows.append(
        [
            count,
            f"{ours['beta']:.4f} / {beta:.4f}",
            f"{ours['model_calls']} / {len(calls)}",
            f"{1e3 * seconds[1]:.0f} / {1e3 * took:.0f}",
            f"{seconds[0]:.1f}",
        ]
    )
table(["inputs", "β, fireuq / OpenTURNS", "model calls", "ms", "fireuq's first time (s)"], rows)
print("On so cheap a model, fireuq's compilation outweighs the calls that it saves.")
