import tempfile
from pathlib import Path

import numpy as np
from common import fireuq, table

STUDY = """format = 1
model = "char.py:depth"
parameters.beta = { dist = "lognormal", mean = 0.7, cov = 0.3 }
inputs = { minutes = 60, rate = "beta" }
model_error.output = { bias = 1 }

[[data]]
output = "output"
file = "tests.csv"
column = "%s"
%s
"""
CASES = {
    "200 tests": ("measured", ""),
    "In 20 groups, with an error of measurement": ("measured", 'group = "lab"\nerror = 1'),
    "The same, with a fifth of them censored": ("stopped", 'group = "lab"\nerror = 1'),
}

random, labs = np.random.default_rng(0), np.arange(200) // 10
minutes = random.uniform(20, 100, 200)
depths = 0.65 * minutes * np.exp(0.1 * random.standard_normal(20)[labs] + 0.15 * random.standard_normal(200))
most, rows = np.quantile(depths, 0.8), []
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    lines = (f"{a},{b},{c},{f'>{most}' if c > most else c}\n" for a, b, c in zip(labs, minutes, depths, strict=True))
    (folder / "tests.csv").write_text("lab,minutes,measured,stopped\n" + "".join(lines))
    (folder / "char.py").write_text("def depth(minutes, rate):\n    return rate * minutes\n")
    for words, keys in CASES.items():
        (folder / "study.toml").write_text(STUDY % keys)
        rows.append([words, fireuq("calibrate", folder / "study.toml", "--json", FIREUQ_CACHE="off").seconds])

print("""## Tables of tests

`fireuq calibrate` fits a parameter of an algebraic model, and its error, to synthetic tests. The time includes
compiling, and the leave-one-out check.""")
table(["Case", "Wall, s"], [[words, f"{x:.0f}"] for words, x in rows])
