import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

from common import table

from fireuq import analyses, uq

folder = Path(tempfile.mkdtemp())
(folder / "case.in").write_text("time,y\n" + "".join(f"{10 * i},{{{{ x * {i} }}}}\n" for i in range(60)))
program = {"command": ["cp", "case.in", "out.csv"], "templates": ["case.in"]}
program["outputs"] = {"y": {"file": "out.csv", "column": "y", "take": "max"}}
trivial = analyses.study("program", {"x": uq.Normal(mean=1, sd=1)}, program=program, folder=folder)
cfast = analyses.load_study("cfast-room", {"program.outputs.temperature": None})


def seconds(study, n, workers, *, stored=False):
    if not stored:
        os.environ["FIREUQ_RUNS"] = tempfile.mkdtemp(dir=folder)
    started = time.perf_counter()
    uq.monte_carlo(study, n, workers=workers)
    return time.perf_counter() - started


def bare(n):
    started = time.perf_counter()
    for _ in range(n):
        subprocess.run(program["command"], cwd=folder, check=True)
    return time.perf_counter() - started


seconds(trivial, 5, 1), seconds(cfast, 2, 1)
own = median((seconds(trivial, 300, 1) - bare(300)) / 0.3 for _ in range(3))
again = seconds(trivial, 300, 1, stored=True) / 0.3
gain = median(seconds(cfast, 40, 1) / seconds(cfast, 40, 2) for _ in range(3))
print("## Outside programs\n")
print(
    "The overhead is the time of a run of 300 samples, less that of starting the same program 300 times. It covers "
    "filling a template of 60 fields, reading a table of 60 rows, and storing the run. "
    "The overhead and the gain are each the median of three."
)
rows = [["fireuq's overhead for each run", f"{own:.1f} ms"], ["a run from the store", f"{again:.2f} ms"]]
table(
    ["measure", "found"], [*rows, ["two workers against one, on 40 runs of `cfast-room`", f"{gain:.2f} times as fast"]]
)
shutil.rmtree(folder)
