import os
import resource
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fire_tests
import numpy as np
import pandas as pd
from _earlier import install
from common import fireuq, measure, shared, table

from fireuq import analyses, uq

EARLIER, ROUNDS = "4478005", 7
CORES = len(os.sched_getaffinity(0))


def baseline(rows):
    return float(measure(sys.executable, shared() / "tools/baseline.py", rows, one_core=True).output.split()[-4])


def microseconds(study, n, version, cache, one_core=True):
    run = fireuq("run", study, "-n", n, "--json", one_core=one_core, FIREUQ_CACHE=str(cache), **version)
    return 1e6 * run.json["timing"]["evaluate_s"] / n


def side_by_side(*arguments):
    """`microseconds` of a separate process on each core at once. They share nothing, so this is the machine's limit."""

    def on(core):
        os.sched_setaffinity(0, {core})  # It holds for this thread, and for what it starts.
        return microseconds(*arguments, one_core=False)

    with ThreadPoolExecutor(CORES) as pool:
        return 1 / sum(1 / x for x in pool.map(on, os.sched_getaffinity(0)))


def seconds(arguments, version, cache):
    """By the clock, and of the processor. A fit must have converged."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    run = fireuq(*arguments, "--json", FIREUQ_CACHE=str(cache), **version)
    assert run.json.get("diagnostics", {"converged": True})["converged"]
    return np.array([run.seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before])


def whole_commands(folder, then, now):
    wtc = ["calibrate", fire_tests.write(fire_tests.wtc, shared(), folder)]
    commands = [
        ("`run housing`", ["run", "housing"], None, False),
        ("`run apartments`; earlier, `run natural-fire`", ["run", "apartments"], ["run", "natural-fire"], False),
        ("`reliability housing`", ["reliability", "housing"], None, False),
        ("`update fire-load`", ["update", "fire-load"], None, True),
        ("`calibrate protection`", ["calibrate", "protection"], None, True),
        ("`calibrate` on NIST WTC test 5", wtc, None, True),
    ]
    for number, (label, words, earlier, repeated) in enumerate(commands):
        for turn in ("first", "repeated")[: 1 + repeated]:
            old = seconds(earlier or words, then, folder / f"then-{number}")
            new = seconds(words, now, folder / f"now-{number}")
            shown = [f"{wall:.1f} ({cpu:.1f})" for wall, cpu in (old, new, old / new)]
            print(label, turn, *shown, file=sys.stderr)
            yield [label, turn, *shown]


def samples(folder, then, now):
    """After `whole_commands`, whose caches it uses."""
    draws = {
        name: x.sample(10_000, seed) if isinstance(x, uq.Distribution) else x
        for seed, (name, x) in enumerate(analyses.load_study("apartments").inputs.items())
    }
    pd.DataFrame(draws).to_csv(rows := folder / "rows.csv")
    runs = {
        "baseline": lambda: baseline(rows),
        "apartments": lambda: microseconds("apartments", 200_000, now, folder / "now-1"),
        "then": lambda: microseconds("housing", 400_000, then, folder / "then-0"),
        "now": lambda: microseconds("housing", 400_000, now, folder / "now-0"),
    }
    if CORES > 1:
        runs["then, all"] = lambda: microseconds("housing", 400_000, then, folder / "then-0", False)
        runs["apartments, all"] = lambda: microseconds("apartments", 200_000, now, folder / "now-1", False)
        runs["now, all"] = lambda: microseconds("housing", 400_000, now, folder / "now-0", False)
        runs["now, apart"] = lambda: side_by_side("housing", 400_000, now, folder / "now-0")
    times = pd.DataFrame([{name: run() for name, run in runs.items()} for _ in range(ROUNDS)])
    pairs = [
        ("`apartments` on one core, against the baseline", "baseline", "apartments"),
        (f"`housing` on one core, against {EARLIER}", "then", "now"),
        (f"`housing` on {CORES} cores, against one", "now", "now, all"),
        ("The machine's limit: a separate run on each core, against one", "now", "now, apart"),
        (f"`housing` at {EARLIER} on {CORES} cores, against one", "then", "then, all"),
        (f"`apartments` on {CORES} cores, against one", "apartments", "apartments, all"),
    ]
    for label, *names in pairs if CORES > 1 else pairs[:2]:
        slow, fast = (times[name] for name in names)
        yield [label, f"{slow.median():.1f}", f"{fast.median():.1f}", f"**{(slow / fast).median():.2f}**"]


print(f"## Against commit {EARLIER}\n")
print(
    f"That commit and this one take turns, on {CORES} core{'s' * (CORES > 1)}. A first run has an empty cache. The"
    " processor's time is in brackets. Every fit has an R-hat of at most 1.01, 400 effective samples and no divergence."
)
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    versions = {"PYTHONPATH": str(install(EARLIER, folder / "earlier"))}, {}
    table(["command", "run", f"{EARLIER} (s)", "now (s)", "times faster"], list(whole_commands(folder, *versions)))
    print(f"Each figure for one sample is the median of {ROUNDS} alternating runs, and includes drawing the inputs.")
    table(["measure", "the other (µs)", "this (µs)", "times faster"], list(samples(folder, *versions)))
    print("In a notebook, something is changed and the question is asked again.")
    script, cache = Path(__file__).with_name("_asking_again.py"), str(folder / "now-1")
    again = measure(sys.executable, script, FIREUQ_CACHE=cache).json
    table(["change", "s", "compilations"], [[x, f"{took:.2f}", f"{count:.0f}"] for x, (took, count) in again.items()])
