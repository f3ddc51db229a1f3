import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import fireuq, measure, shared, table

from fireuq import analyses, uq

ROUNDS = 3
MEMBER = {
    "section_factor": {"dist": "uniform", "min": 60, "max": 250},
    "protection_conductivity": {"dist": "lognormal", "mean": 0.15, "cov": 0.2},
    "protection_density": {"dist": "uniform", "min": 300, "max": 900},
    "critical_temperature": {"dist": "normal", "mean": 570, "sd": 50, "min": 400, "max": 750},
}
LARGE = {
    "fire": "en+travelling",
    "floor_area": {"dist": "uniform", "min": 50, "max": 800},
    "window_area_ratio": {"dist": "uniform", "min": 0.08, "max": 0.4},
    "thermal_inertia": {"dist": "uniform", "min": 400, "max": 2000},
    "fled": {"dist": "gumbel", "mean": 420, "sd": 126, "min": 100},
}


def microseconds(file, n=400_000):
    return 1e6 * fireuq("run", file, "-n", n, "--json", one_core=True).json["timing"]["evaluate_s"] / n


print("## Monte Carlo\n")
print(
    "The baseline is the field's usual algorithm, compiled with Numba: one fire at a time, 10 s steps, and bisection to"
    " 1 K. SFEPRAPY takes about 7 times as long as it does. fireuq's time covers sampling the inputs and evaluating"
    f" 400,000 fires. Each figure is the median of {ROUNDS} alternating runs."
)
rows, folder = [], Path(tempfile.mkdtemp())
for label, changes in {
    "housing": {},
    "with an uncertain member": MEMBER,
    "large rooms, EN and travelling": LARGE,
}.items():
    study, file, sample = analyses.load_study("housing", changes), folder / "study.toml", folder / "rows.csv"
    analyses.save_study(study, file, overwrite=True)
    draws = {
        name: x.sample(10_000, seed) if isinstance(x, uq.Distribution) else x
        for seed, (name, x) in enumerate(study.inputs.items())
    }
    pd.DataFrame(draws).to_csv(sample)
    baseline = [sys.executable, shared() / "tools/baseline.py", sample, "--fire", study.options["fire"]]
    times = np.array(
        [
            [
                float(measure(*baseline, one_core=True).output.split()[-4]),
                microseconds(file),
            ]
            for _ in range(ROUNDS)
        ]
    )
    (theirs, ours), ratio = np.median(times, axis=0), np.median(times[:, 0] / times[:, 1])
    rows.append([label, f"{theirs:.0f}", f"{ours:.2f}", f"**{ratio:.0f}**"])
table(["study", "baseline (µs)", "one core (µs)", "times faster"], rows)

print("### Repeated commands")
cache, rows = {"FIREUQ_CACHE": str(folder / "cache")}, []
fireuq("run", "housing", **cache)
for command in ("run housing", "list", "--help"):
    runs = sorted(fireuq(*command.split(), **cache) for _ in range(3))
    rows.append([f"`fireuq {command}`", f"{runs[1].seconds:.2f}", f"{runs[1].megabytes:.0f}"])
table(["command", "s", "MB"], rows)
again = fireuq("run", "housing", "--json", **cache)
timing = again.json["timing"]
print(
    f"Of one repeated run's {again.seconds:.1f} s, {timing['evaluate_s']:.2f} went on the 100,000 samples and"
    f" {timing['compile_s']:.2f} on loading compiled code. The rest is mostly Python importing JAX and SciPy."
)
