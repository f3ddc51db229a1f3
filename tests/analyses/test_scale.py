"""Long runs: resuming, a Dask cluster on the loopback address, and the cache of compiled code."""

import errno
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import jax
import numpy as np
import pytest

from fireuq import analyses, uq
from fireuq.uq.sampling import checkpoint, monte_carlo

BIN = Path(sys.executable).parent
STUDY = """
format = 1
model = "own.py:margin"
failure = "output < 0"
[inputs]
r = { dist = "normal", mean = 4, sd = 1 }
s = { dist = "uniform", min = 1, max = 3 }
"""
MODEL = """
import os, pathlib, time
import numpy as np
from neighbour import FACTOR

def margin(r, s):
    if np.size(r) > 1 and "PAUSE" in os.environ:
        pathlib.Path(os.environ["PAUSE"], str(os.getpid())).touch()
        time.sleep(0.15)
    return FACTOR * np.asarray(r) - s
"""


@pytest.fixture
def own(tmp_path):
    for name, text in {"own.toml": STUDY, "own.py": MODEL, "neighbour.py": "FACTOR = 1.1"}.items():
        (tmp_path / name).write_text(text)
    return tmp_path / "own.toml"


def answer(result):
    summary = result if isinstance(result, dict) else result.to_dict()
    return {key: value for key, value in summary.items() if key != "timing"}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("streams", [False, True])
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_stopped_run_resumes_to_the_same_answer(own, monkeypatch, fault, streams):
    study, progress, save, saves = analyses.load_study(own), own.with_name("progress"), np.savez, []
    monkeypatch.setattr(monte_carlo, "MOST_KEPT", 10 if streams else 10**7)
    monkeypatch.setattr(checkpoint.Checkpoint, "save_if_due", checkpoint.Checkpoint.save)

    def failing(file, **arrays):
        saves.append(file)
        if len(saves) == 4:
            file.write(b"half a file")
            raise fault
        save(file, **arrays)

    monkeypatch.setattr(np, "savez", failing)
    with pytest.raises((KeyboardInterrupt, uq.InputError)):
        uq.monte_carlo(study, 20_000, checkpoint=progress)
    for changed in ({"study": study.set(s=2)}, {"n": 30_000}, {"seed": 1}):
        with pytest.raises(uq.InputError, match="different run"):
            uq.monte_carlo(**{"study": study, "n": 20_000} | changed, checkpoint=progress)
    resumed = uq.monte_carlo(study, 20_000, checkpoint=progress, chunk=5000)
    assert 0 < resumed.summary["timing"]["resumed_samples"] < 20_000
    assert answer(resumed) == answer(uq.monte_carlo(study, 20_000))


def test_an_edited_model_or_a_damaged_file_is_not_resumed(own, monkeypatch):
    progress = own.with_name("progress")
    monkeypatch.setattr(checkpoint.Checkpoint, "save_if_due", checkpoint.Checkpoint.save)
    uq.monte_carlo(analyses.load_study(own), 1000, checkpoint=progress)
    own.with_name("own.py").write_text(MODEL + "FACTOR = 2")
    with pytest.raises(uq.InputError, match="different run"):
        uq.monte_carlo(analyses.load_study(own), 1000, checkpoint=progress)
    progress.write_bytes(progress.read_bytes()[:200])
    with pytest.raises(uq.InputError, match="cannot be read"):
        uq.monte_carlo(analyses.load_study(own), 1000, checkpoint=progress)


@pytest.mark.slow
def test_a_killed_command_resumes(own, cli):
    arguments = ["run", str(own), "-n", "800000", "--out", "saved"]
    with subprocess.Popen([BIN / "fireuq", *arguments], env=os.environ | {"PAUSE": str(own.parent)}) as process:
        wait_for(Path("saved/run.progress").exists)
        process.kill()
    resumed = json.loads(subprocess.check_output([BIN / "fireuq", *arguments, "--json"]))
    assert resumed["timing"]["resumed_samples"] > 0
    assert answer(resumed) == answer(cli.json(*arguments[:-2]))
    assert not Path("saved/run.progress").exists()


def test_an_unreachable_scheduler_is_an_input_error(own, cli, monkeypatch):
    monkeypatch.setattr("fireuq.uq.execution.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # Bound, so that the port is nobody else's, but not listening.
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert f"no Dask scheduler answers at {address}" in cli.error("run", own, "--scheduler", address)


@pytest.mark.slow
def test_a_cluster_gives_the_same_answers_though_a_worker_dies(own, cli, tmp_path_factory):
    away = tmp_path_factory.mktemp("workers")  # They cannot see the model's file from there.
    busy, found_at = tmp_path_factory.mktemp("busy"), away / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        found_at,
    ]
    commands = [["scheduler", "--port", "0", *local], *[["worker", "--nthreads", "1", "--no-nanny", *local]] * 2]
    environment = os.environ | {"PAUSE": str(busy)}
    processes = [subprocess.Popen([BIN / "dask", *words], cwd=away, env=environment) for words in commands]
    try:
        wait_for(lambda: found_at.exists() and found_at.stat().st_size)
        cluster, arguments = ["--scheduler", json.loads(found_at.read_text())["address"]], ["run", own, "-n", "600000"]
        with subprocess.Popen([BIN / "fireuq", *arguments, *cluster, "--json"], stdout=subprocess.PIPE) as run:
            wait_for((busy / str(processes[1].pid)).exists)
            assert run.poll() is None
            processes[1].send_signal(signal.SIGKILL)
            assert answer(json.loads(run.communicate()[0])) == answer(cli.json(*arguments))
        for arguments in (["sensitivity", own, "-n", "512"], ["run", "egress", "-n", "50000"]):
            assert answer(cli.json(*arguments, *cluster)) == answer(cli.json(*arguments))
        Path("rows.csv").write_text("r,s\n" + "".join(f"{i},1\n" for i in range(1000)))
        cli("eval", own, "rows.csv", "--output", "far.csv", *cluster)
        np.testing.assert_allclose(np.loadtxt("far.csv", delimiter=",", skiprows=1)[:, 2], 1.1 * np.arange(1000) - 1)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_changing_a_number_the_seed_or_the_count_recompiles_nothing(housing):
    events = []

    def record(event, *_, **__):
        events.extend([event] * event.startswith("/jax/core/compile"))

    analyses.run(housing, 1000)
    jax.monitoring.register_event_duration_secs_listener(record)
    try:
        fled = uq.Normal(mean=700, sd=90, min=100, max=1000)
        analyses.run(housing.set(fled=fled, thermal_inertia=900, failure="time_equivalence > 45"), 23_456, seed=9)
        assert events == []
        jax.jit(lambda x: x + 1)(1.0)
        assert events
    finally:
        jax.monitoring.unregister_event_duration_listener(record)


@pytest.mark.slow
def test_a_damaged_or_unusable_cache_does_no_harm(tmp_path):
    def run(cache):
        command = [BIN / "fireuq", "run", "egress", "-n", "2000", "--json"]
        done = subprocess.run(command, env=os.environ | {"FIREUQ_CACHE": str(cache)}, capture_output=True, check=True)
        assert done.stderr == b""
        return answer(json.loads(done.stdout))

    first = run(tmp_path / "cache")
    files = [file for file in (tmp_path / "cache").rglob("*") if file.is_file()]
    assert files
    assert run(tmp_path / "cache") == first
    for number, file in enumerate(files):
        content = file.read_bytes()
        middle = len(content) // 2
        file.write_bytes(content[:middle] + (bytes(16) + content[middle + 16 :] if number % 2 else b""))
    damaged = {file: file.read_bytes() for file in files}
    assert run(tmp_path / "cache") == first
    assert not [file for file, content in damaged.items() if file.exists() and file.read_bytes() == content]
    assert run(files[0] / "under-a-file") == first
