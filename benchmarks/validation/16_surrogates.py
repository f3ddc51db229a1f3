import runpy

import jax
import numpy as np
import openturns as ot
from common import ROOT, table
from scipy import special

from fireuq import uq
from fireuq.uq.execution.points import values_at

problems = runpy.run_path(ROOT / "tests" / "uq" / "conftest.py")
tests = runpy.run_path(ROOT / "tests" / "uq" / "test_surrogates.py")
SIZES = (25, 50, 100, 200, 400)
ot.Log.Show(ot.Log.NONE)


def by_openturns(name):
    """The fewest runs of a Sobol design from which its Gaussian process is within 10 %, as at the next size."""
    (study, truth), g = problems["make"](name), jax.jit(jax.vmap(problems["PROBLEMS"][name][0]))
    dimensions, random = len(study.inputs), np.random.default_rng(0)

    def true(points):
        values = values_at(study.space, points, unit=False)
        return np.asarray(g(np.column_stack([values[x] for x in study.inputs])))

    # The same weighted sample judges the true model and each fit, so that its own error largely cancels.
    spread = 1.0 if truth > 0.01 else 1.8
    sample = spread * random.standard_normal((60_000, dimensions))
    weights = np.exp(np.square(sample).sum(1) * (spread**-2 - 1) / 2)
    design, good = special.ndtri(np.array(ot.SobolSequence(dimensions).generate(SIZES[-1]))), []
    for size in SIZES:
        x, basis = ot.Sample(design[:size]), ot.ConstantBasisFactory(dimensions).build()
        kernel = ot.MaternModel([1.0] * dimensions, 2.5)
        (fitter := ot.GaussianProcessFitter(x, ot.Sample(true(design[:size])[:, None]), kernel, basis)).run()
        (regression := ot.GaussianProcessRegression(fitter.getResult())).run()
        found = np.ravel(regression.getResult().getMetaModel()(ot.Sample(sample)))
        error = (weights @ (found < 0)) / (weights @ (true(sample) < 0)) - 1
        good.append(abs(error) <= 0.1)
        if good[-2:] == [True, True]:
            return size // 2
    return SIZES[-1] if good[-1] else f"over {SIZES[-1]} ({100 * error:+.0f} %)"


rows = []
for name in (*tests["SMALL"], *tests["OTHERS"]):
    study, truth = problems["make"](name)
    found = uq.failure_probability(study, surrogate=True)
    low, high = (f"{x / truth:.2f}" if x < 10 * truth else f"{x / truth:,.0f}" for x in found.pf_interval)
    rows.append(
        [
            name,
            len(study.inputs),
            f"{truth:.2g}",
            found.summary["model_calls"],
            f"{100 * (found.pf / truth - 1):+.1f} %",
        ]
    )
    rows[-1] += [f"{low} to {high}", "yes" if found.summary["surrogate"]["trusted"] else "**no**"]
    rows[-1].append(by_openturns(name) if name in tests["SMALL"] else "")
print("## Surrogates\n")
print(
    f"`reliability --surrogate` is tried with its default settings. The last column is for OpenTURNS {ot.__version__}, "
    "which has no active learning of a limit state. It gives the fewest runs of a Sobol design, of 25, 50 and so on, "
    "from which its Gaussian process (Matérn 5/2) is within 10 %. That is found by knowing the truth, whereas "
    "fireuq's runs include those with which it checks itself and decides to stop. A pf at the upper end of its "
    "interval is given as a bound."
)
heads = [
    "problem",
    "inputs",
    "true pf",
    "true runs",
    "error of pf",
    "interval / true pf",
    "trusted",
    "OpenTURNS's runs",
]
table(heads, rows)

covered = []
for name in ("RP22", "four-branch", "late-slope"):
    study, truth = problems["make"](name)
    results = [uq.failure_probability(study, surrogate=True, seed=seed) for seed in range(20)]
    errors = [abs(x.pf / truth - 1) for x in results if x.summary["surrogate"]["trusted"]]
    count = sum(tests["covers"](x.pf_interval, truth) for x in results)
    covered.append([name, count, len(errors), f"{100 * max(errors):.1f} %"])
print(
    "Three of them are repeated with 20 seeds. The surrogate's checks were developed with all these problems in view."
)
table(["problem", "95 % intervals that cover the truth", "trusted", "greatest error where trusted"], covered)

study, truth = tests["ishigami"]()
found = [uq.sobol(study, surrogate=True, seed=seed).summary for seed in range(5)]
worst = max(np.abs([list(x[key].values()) for key in ("S1", "ST")] - truth).max() for x in found)
calls = [x["model_calls"] for x in found]
print(
    f"Over five seeds, the first-order and total indices of Ishigami's function are within {worst:.3f} of their "
    f"closed forms, from {min(calls)} to {max(calls)} runs."
)
