import tempfile
import time
from pathlib import Path

import numpy as np
from common import fireuq, table

from fireuq import analyses

print("## Scale\n\n`fireuq run housing` on all cores. The two largest runs stream.")
rows = []
for power in (5, 6, 7, 8):
    run = fireuq("run", "housing", "-n", 10**power, "--json")
    each = 1e6 * run.json["timing"]["evaluate_s"] / 10**power
    rows.append([f"{10**power:,}", f"{run.seconds:.1f}", f"{each:.2f}", f"{run.megabytes:.0f}"])
table(["samples", "whole command (s)", "µs per sample", "MB"], rows)

seconds, file = {}, Path(tempfile.mkdtemp()) / "history.csv"
for count in (1000, 20_000, 200_000):
    np.savetxt(file, np.random.default_rng(0).random((count, 5)), "%.5f", ",", header="a,b,c,d,e", comments="")
    started = time.perf_counter()
    read = analyses.read_table(file)
    for name in read.names:
        read.column(name)
    seconds[count] = time.perf_counter() - started
print(f"Reading five columns takes {seconds[20_000]:.2f} s for 20,000 rows, and {seconds[200_000]:.1f} s for 200,000.")
