"""Ctrl-C, a kill, a read-only home and threads get a clear end, and cost no result."""

import itertools
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pytest

from fireuq import uq
from fireuq.uq.interrupts import heeded
from fireuq.uq.notices import ignoring
from fireuq.uq.results import files
from fireuq.uq.sampling.designs import Design

FIREUQ = Path(sys.executable).with_name("fireuq")
UPDATE = ["update", "fire-load", "-n", "0", "--chains", "2", "--out", "out"]


def visible(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


@pytest.mark.parametrize("before", [None, {"notes": b"mine"}, {"a.nc": b"old", "a.toml": b"old", "a-gone.png": b"old"}])
def test_a_kill_at_any_rename_leaves_the_old_files_or_the_new(before, tmp_path, monkeypatch):
    new, out = dict.fromkeys(["a.nc", "a.json", "a.toml"], b"new"), tmp_path / "live" / "out"
    out.parent.mkdir()
    for name, content in (before or {}).items():
        out.mkdir(exist_ok=True)
        (out / name).write_bytes(content)
    after, states = {name: x for name, x in (before or {}).items() if x == b"mine"} | new, []

    def watched(rename):
        def copy_first(*paths):  # A copy is what a kill would leave.
            states.append(shutil.copytree(out.parent, tmp_path / str(len(states))) / "out")
            return rename(*paths)

        return copy_first

    with monkeypatch.context() as patch:
        for name in ("replace", "rename"):
            patch.setattr(Path, name, watched(getattr(Path, name)))
        files.write_all({out / name: x for name, x in new.items()}, overwrite=True, obsolete=[out / "a-gone.png"])
    assert visible(out) == after and states
    for state in states:
        assert "a.nc" not in visible(state) or visible(state) in (before, after)
        files.tidy(state)
        assert visible(state) == (before or {})
        files.write_all({state / name: x for name, x in new.items()}, overwrite="a.nc" in (before or {}))
        assert not list(state.parent.rglob(".*"))


def test_ctrl_c_between_renames_puts_back_the_old_files(tmp_path, monkeypatch):
    names, replace = [tmp_path / "a.nc", tmp_path / "a.json"], Path.replace
    files.write_all(dict.fromkeys(names, b"old"), overwrite=False)
    for step in range(5):
        calls = itertools.count(-step)
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Path, "replace", lambda *x, calls=calls: replace(*x) if next(calls) else press())
            files.write_all(dict.fromkeys(names, b"new"), overwrite=True)
        assert {path: path.read_bytes() for path in tmp_path.iterdir()} == dict.fromkeys(names, b"old")


def test_only_an_abandoned_draft_is_removed(tmp_path):
    (tmp_path / ".run.nc.0123abcd.part").touch()
    with files.whole_file(tmp_path / "a", overwrite=False) as draft:
        draft.write_text("whole")
        files.tidy(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["whole"]


def press():
    signal.raise_signal(signal.SIGINT)


def test_ctrl_c_stops_a_model_that_catches_everything(cli):
    Path("m.py").write_text(
        "import signal\ndef f(x):\n    if float(x) < 0.9: return x\n    print('called')\n"
        "    try: signal.raise_signal(signal.SIGINT)\n    except: return 0.0\n"
    )
    Path("s.toml").write_text('format = 1\nmodel = "m.py:f"\ninputs.x = { dist = "uniform", min = 0, max = 1 }')
    assert cli("run", "s.toml", "-n", "2000", "--out", "out", status=130).stderr.split() == ["called", "Interrupted."]
    assert not Path("out/run.nc").exists()


def test_ctrl_c_in_a_finaliser_is_raised_again():
    class Doomed:
        def __del__(self):
            press()

    finished = False
    with pytest.raises(KeyboardInterrupt), heeded():
        Doomed()
        for _ in range(2000):
            time.sleep(0.01)
        finished = True
    assert not finished
    with heeded():
        pass


def test_ctrl_c_while_the_answer_is_shown(cli, monkeypatch):
    monkeypatch.setattr("fireuq.analyses.cli.shared.show", lambda *_: press())
    assert "Interrupted" in cli("run", "egress", "-n", "100", "--out", "out", status=130).stderr
    assert not Path("out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("sampler", "stage"), [("nuts", "_nuts"), ("smc", "_smc")])
def test_ctrl_c_while_sampling_saves_nothing(sampler, stage, tmp_path):
    code = f"""if True:
        import os, signal, threading
        from fireuq.analyses.cli import main
        from fireuq.uq.inference.samplers import LogDensity
        stage = LogDensity.{stage}
        def interrupted(self, settings):
            import nutpie
            self._starts
            threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
            stage(self, settings)
            print("went on", flush=True)
        LogDensity.{stage} = interrupted
        main()"""
    command = [sys.executable, "-c", code, *UPDATE, "--sampler", sampler, "--draws", "300000"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=400)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "Interrupted.\n")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_an_update_needs_no_home_and_outlives_a_closed_pipe(tmp_path):
    (tmp_path / "file").touch()  # Not even root can write below a file.
    environment = {name: x for name, x in os.environ.items() if not name.startswith(("XDG_", "PYTENSOR"))}
    environment["HOME"] = str(tmp_path / "file" / "home")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [FIREUQ, *UPDATE, "--draws", "200", "--sampler", "nuts", "--json"], cwd=tmp_path, env=environment, **pipes
    ) as process:
        process.stdout.close()
        assert "Traceback" not in process.stderr.read()
    assert {"update.nc", "updated.toml"} <= visible(tmp_path / "out").keys()


def test_a_filter_holds_in_its_own_thread_and_block_alone():
    entered, leave = threading.Event(), threading.Event()

    def other():
        with ignoring(UserWarning):
            warnings.warn("ignored", stacklevel=1)
            entered.set()
            leave.wait()

    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        usual, thread = list(warnings.filters), threading.Thread(target=other)
        thread.start()
        entered.wait()
        warnings.warn("beside", stacklevel=1)
        with ignoring():
            leave.set()
            thread.join()
        warnings.warn("after", stacklevel=1)
        assert warnings.filters == usual
    assert [str(each.message) for each in seen] == ["beside", "after"]


def test_no_method_saves_and_restores_the_filters():
    sources = Path(uq.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "with warnings.catch_warnings" in path.read_text("utf-8")] == ["compat.py"]


@pytest.mark.filterwarnings("error")
def test_a_short_sobol_block_is_the_start_of_a_whole_one():
    short, whole = (Design("sobol", n, 3, 0).points(range(17)) for n in (1061, 1088))
    np.testing.assert_array_equal(short, whole[:1061])
