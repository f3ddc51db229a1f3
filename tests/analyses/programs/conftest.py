"""A real program, whose margin is R − S. It notes each run in a log, and misbehaves where its FAULT says."""

import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

PROGRAM = """
import os, sys, time
R, S = map(float, open("case.in").read().split())
def note(word):
    with open(sys.argv[1], "a") as log:
        log.write(f"{word} {R!r} {S!r} {os.getpid()}\\n")
def hang():
    import subprocess
    child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"], start_new_session=R > 5.5)
    with open(sys.argv[1], "a") as log:
        log.write(f"child 0 0 {child.pid}\\n")
    time.sleep(600)
note("start")
rows = [f"{60 * i},{(R - S) * i / 4!r}" for i in range(5)]
FAULT
with open("out.csv", "w") as out:
    out.write("\\n".join(["time,margin", *rows, ""]))
note("end")
"""

STUDY = """
format = 2
model = "program"
failure = "margin < 0"
[inputs]
R = {{ dist = "normal", mean = 4, sd = 1 }}
S = {{ dist = "normal", mean = 2, sd = 1 }}
[program]
command = ['{python}', "-S", "solver.py", '{log}']
templates = ["case.in"]
{more}
[program.outputs]
margin = {{ file = "out.csv", column = "margin", take = "last" }}
{outputs}
"""


class Solver:
    def __init__(self, folder):
        self.folder, self.log, self.study = folder, folder / "calls.log", folder / "study.toml"

    def write(self, fault="", more="", outputs="", template="{{ R }} {{ S }}\n"):
        (self.folder / "solver.py").write_text(PROGRAM.replace("FAULT", fault))
        (self.folder / "case.in").write_text(template)
        self.study.write_text(STUDY.format(python=sys.executable, log=self.log, more=more, outputs=outputs))
        return self.study

    def noted(self, word):
        lines = [line.split() for line in self.log.read_text().splitlines()] if self.log.exists() else []
        return [(float(x[1]), float(x[2]), int(x[3])) for x in lines if len(x) == 4 and x[0] == word]

    @property
    def started(self):
        return [x[:2] for x in self.noted("start")]

    def alive(self):
        """Those of its processes that are still there, once they have had time to die."""
        pids = [x[2] for word in ("start", "child") for x in self.noted(word)]
        for _ in range(100):
            if not (found := list(filter(_is_alive, pids))):
                break
            time.sleep(0.05)
        return found

    def command(self, *arguments):
        words = [Path(sys.executable).with_name("fireuq"), *map(str, arguments)]
        return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, cwd=self.folder)

    def until(self, word, count, process):
        while len(self.noted(word)) < count:
            assert process.poll() is None, process.communicate()
            time.sleep(0.01)


def _is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def solver(tmp_path):
    return Solver(tmp_path)
