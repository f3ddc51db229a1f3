import tempfile
import time
from pathlib import Path

import numpy as np
from common import fireuq, table

from fireuq import analyses

print("## Scale\n\n`fireuq run` on all cores, once it is compiled. Runs of 2,000,000 or more stream.")
rows = []
for study, counts in {"housing": (1e5, 1e6, 3e6, 3e7), "apartments": (1e5, 2e6, 6e6)}.items():
    fireuq("run", study, "-n", 1000)
    for count in map(int, counts):
        run = fireuq("run", study, "-n", count, "--json")
        each = 1e6 * run.json["timing"]["evaluate_s"] / count
        rows.append([f"`{study}`", f"{count:,}", f"{run.seconds:.1f}", f"{each:.2f}", f"{run.megabytes:.0f}"])
table(["study", "samples", "whole command (s)", "µs per sample", "MB"], rows)

seconds, file = {}, Path(tempfile.mkdtemp()) / "history.csv"
for count in (1000, 20_000, 200_000):
    np.savetxt(file, np.random.default_rng(0).random((count, 5)), "%.5f", ",", header="a,b,c,d,e", comments="")
    started = time.perf_counter()
    read = analyses.read_table(file)
    for name in read.names:
        read.column(name)
    seconds[count] = time.perf_counter() - started
print(f"Reading five columns takes {seconds[20_000]:.2f} s for 20,000 rows, and {seconds[200_000]:.1f} s for 200,000.")
