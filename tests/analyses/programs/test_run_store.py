"""No run is paid for twice, and none is used for a model that it is not of."""

import errno
import json
import os
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fireuq import analyses, uq
from fireuq.uq.runs.store import Store


def test_every_command_shares_the_runs(solver, cli):
    study = solver.write()
    first, again = (cli.json("run", study, "-n", 10, "--workers", workers) for workers in (1, 3))
    assert (first["runs"]["new"], again["runs"]["stored"], again["outputs"]) == (10, 10, first["outputs"])
    cli("runs", study, "--output", "runs.csv")
    table = pd.read_csv("runs.csv", converters={"R": float, "S": float})
    assert sorted(zip(table.R, table.S, strict=True)) == sorted(solver.started)
    cli("eval", study, "runs.csv", "--output", "again.csv")
    assert len(solver.started) == 10


def test_another_output_of_the_same_files_needs_no_run(solver):
    analyses.run(analyses.load_study(solver.write()), 5)
    more = solver.write(outputs='most = { file = "out.csv", column = "time", take = "max" }')
    assert analyses.run(analyses.load_study(more), 5).samples("most").tolist() == [240] * 5
    assert len(solver.started) == 5


@pytest.mark.parametrize("file", ["case.in", "solver.py"])
def test_a_changed_template_or_script_makes_new_runs(solver, file):
    before = uq.evaluate(study := analyses.load_study(solver.write()))["margin"]
    path = solver.folder / file
    path.write_text(path.read_text().replace("{{ R }}", "{{ R + 1 }}").replace("(R - S)", "(R + 1 - S)"))
    assert uq.evaluate(study)["margin"] == before + 1


@pytest.mark.skipif(os.name == "nt", reason="it is a shell script")
def test_a_changed_program_makes_new_runs(tmp_path):
    outputs = {"y": {"file": "o.csv", "column": "y"}}
    program = {"command": ["./solver", "{{ x }}"], "outputs": outputs}
    for version in (1, 2):
        (tmp_path / "solver").write_text(f"#!/bin/sh\nprintf 'y\\n{version}%s\\n' $1 >o.csv\n")
        (tmp_path / "solver").chmod(0o755)
        assert (
            uq.evaluate(analyses.study("program", {"x": 5}, program=program, folder=tmp_path))["y"] == 10 * version + 5
        )


def test_a_full_disk_stops_the_work_and_loses_no_run(solver, monkeypatch):
    study, write = analyses.load_study(solver.write()), Path.write_bytes

    def filling(path, content):
        if len(solver.started) >= 4 and path.name == "reserve":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", filling)
        with pytest.raises(uq.InputError, match=r"No space left on device\. The runs so far are kept"):
            analyses.run(study, 8)
    assert analyses.run(study, 8).summary["runs"]["stored"] == 4
    assert len(solver.started) == 8


def test_a_damaged_record_is_made_again_and_a_later_format_is_refused(solver):
    first = analyses.run(study := analyses.load_study(solver.write()), 3)
    records = sorted(Path(first.summary["runs"]["store"]).glob("done/*.json"))
    records[0].write_bytes(records[0].read_bytes()[:40])
    assert analyses.run(study, 3).summary["outputs"] == first.summary["outputs"]
    assert len(solver.started) == 4
    records[0].write_text('{"format": 2}')
    with pytest.raises(uq.InputError, match="upgrade fireuq"):
        analyses.run(study, 3)


def test_a_claim_is_one_threads_alone(tmp_path):
    with Store(tmp_path).claim("a") as first, Store(tmp_path).claim("a") as second, Store(tmp_path).claim("b") as other:
        assert (first, second, other) == (True, False, True)


def test_runs_made_elsewhere_are_used_and_never_made(solver, cli):
    study = solver.write()
    Path("old.csv").write_text("R;S;margin;remark\n4,5;1;77;x\n3;2;;crashed\n")
    assert "Stored 2 runs of old.csv, of which 1 failed" in cli("runs", study, "--add", "old.csv").stdout
    assert uq.evaluate(analyses.load_study(study), {"R": 4.5, "S": 1})["margin"] == 77
    assert solver.started == []
    assert (
        uq.evaluate(analyses.load_study(study, {"program.outputs.margin.take": "min"}), {"R": 4.5, "S": 1})["margin"]
        == 0
    )
    Path("short.csv").write_text("R,margin\n1,2\n")
    assert "has no column S" in cli.error("runs", study, "--add", "short.csv")
    Path("odd.csv").write_text("R,S,margin\n1,2,(3)\n")
    assert "unreadable cell" in cli.error("runs", study, "--add", "odd.csv")
    Path("twice.csv").write_text("R,S,margin\n1,2,3\n1,2,4\n")
    assert "line 3 repeats" in cli.error("runs", study, "--add", "twice.csv")
    assert len(cli.json("runs", study)["runs"]) == 2


@pytest.mark.slow
def test_a_surrogate_can_learn_from_runs_made_elsewhere_alone(solver):
    study = analyses.load_study(solver.write())
    r, s = np.random.default_rng(0).normal([4, 2], 1.5, (40, 2)).T
    analyses.add_runs(study, pd.DataFrame({"R": r, "S": s, "margin": r - s}))
    result = uq.failure_probability(study, surrogate=True, budget=0)
    assert result.pf == pytest.approx(0.07865, rel=0.05)
    assert (solver.started, result.summary["surrogate"]["outputs"]["margin"]["runs"]) == ([], 5)


@pytest.mark.slow
def test_a_killed_command_resumes_and_repeats_no_finished_run(solver):
    arguments = "run", solver.write("time.sleep(0.05)"), "-n", 40, "--workers", 2, "--json"
    solver.until("end", 12, killed := solver.command(*arguments))
    killed.send_signal(signal.SIGKILL)
    killed.communicate()
    assert solver.alive() == []
    finished = {x[:2] for x in solver.noted("end")}
    stored = analyses.stored_runs(analyses.load_study(solver.study))
    kept, before = set(zip(stored.R, stored.S, strict=True)), len(solver.started)
    assert kept <= finished and len(finished - kept) <= 2 and len(kept) < 40
    result = json.loads(solver.command(*arguments).communicate()[0])
    assert not kept & set(solver.started[before:])
    assert result["runs"]["new"] == 40 - len(kept) == len(solver.started) - before


@pytest.mark.slow
def test_commands_at_the_same_time_make_each_run_once(solver):
    arguments = "run", solver.write("time.sleep(0.1)"), "-n", 60, "--workers", 2, "--json"
    first, second = (json.loads(x.communicate()[0]) for x in [solver.command(*arguments) for _ in range(2)])
    assert first["outputs"] == second["outputs"]
    assert first["runs"]["new"] + second["runs"]["new"] == len(solver.started) == 60


@pytest.mark.slow
def test_runs_on_a_cluster_are_stored_here(solver):
    from distributed import Client

    study = analyses.load_study(solver.write("if R > 5.2: sys.exit('diverged')"))
    with Client(processes=False, n_workers=2, protocol="tcp://", host="127.0.0.1", dashboard_address=None) as client:
        far = analyses.run(study, 20, client=client)
    near = analyses.run(study, 20)
    assert (near.summary["outputs"], near.summary["runs"]["new"]) == (far.summary["outputs"], 0)
    logs = list(Path(far.summary["runs"]["store"]).glob("failed/*/fireuq.log"))
    assert [x.read_text().strip() for x in logs] == ["diverged"] * int(np.sum(far.samples("R") > 5.2)) != []


def unrun(folder, **more):
    (folder / "case.in").write_text("{{ strength }} {{ load }}")
    program = {
        "command": ["absent"],
        "templates": ["case.in"],
        "outputs": {"load_ratio": {"file": "o.csv", "column": "r"}},
    }
    inputs, parameters = {"strength": uq.Normal(mean="mu", sd=10), "load": 100}, {"mu": uq.Normal(mean=300, sd=10)}
    return analyses.study("program", inputs, parameters=parameters, program=program, folder=folder, **more)


def test_an_output_whose_name_begins_as_an_inputs_can_be_added(tmp_path):
    analyses.add_runs(study := unrun(tmp_path), pd.DataFrame({"strength": [290, 310], "load_ratio": [0.3, 0.4]}))
    assert sorted(analyses.stored_runs(study).load_ratio) == [0.3, 0.4]


@pytest.mark.slow
def test_an_update_runs_no_program_unless_asked(tmp_path):
    result = analyses.update(unrun(tmp_path, data=[{"input": "strength", "values": [280]}]), draws=500)
    assert result.summary["posterior"]["mu"]["mean"] == pytest.approx(290, abs=1)
    assert "answers before and after are left out" in " ".join(result.warnings)
