"""Runs that crash, hang or write nothing."""

import signal
from pathlib import Path

import numpy as np
import pytest

from fireuq import analyses, uq

NOW_AND_THEN = "if int(R * 1e6) % 33 == 0: sys.exit('diverged')"


def test_the_rest_go_on_when_3_per_cent_fail(solver):
    result = analyses.run(analyses.load_study(solver.write(NOW_AND_THEN)), 150, workers=2)
    r, s = result.samples("R"), result.samples("S")
    lost = (r * 1e6).astype(int) % 33 == 0
    assert result.summary["runs"]["failed"] == lost.sum() >= 3
    assert result.summary["failure"]["pf_bounds"] == pytest.approx([np.mean((r < s) & ~lost), np.mean((r < s) | lost)])
    assert "do not cluster" in result.warnings[0]
    logs = list(Path(result.summary["runs"]["store"]).glob("failed/*/fireuq.log"))
    assert [x.read_text().strip() for x in logs] == ["diverged"] * lost.sum()


@pytest.mark.parametrize(
    ("fault", "reason"),
    [("sys.exit(0)", "wrote no out.csv"), ("os.abort()", "SIGABRT"), ("rows[2] = '120,NaN'", "not a number")],
)
def test_failures_are_named_stored_and_found_to_cluster(solver, cli, fault, reason):
    study = solver.write(f"if S > 2.7: {fault}")
    first, again = (cli.json("run", study, "-n", 32, "--workers", 2) for _ in range(2))
    assert reason in first["warnings"][0] and "cluster where S is high" in first["warnings"][0]
    assert (list(again["runs"]["clusters"]), len(solver.started)) == (["S"], 32)
    assert f"Forgot {first['runs']['failed']} runs" in cli("runs", study, "--retry").stdout
    assert cli.json("run", study, "-n", 32)["runs"]["new"] == first["runs"]["failed"]


def test_a_hang_ends_at_the_timeout_with_all_its_processes(solver):
    study = analyses.load_study(solver.write("if R > 5: hang()", "timeout = 1.5"))
    rows = {"R": [4, 4.1, 3.9, 5.2, 6]}
    with pytest.warns(UserWarning, match="2 of 5 runs failed.*timeout of 1.5 s"):
        margin = uq.evaluate(study, rows, workers=2)["margin"]
    np.testing.assert_allclose(margin, [2, 2.1, 1.9, np.nan, np.nan])
    assert len(solver.noted("child")) == 2
    assert solver.alive() == []
    with pytest.warns(UserWarning, match="timeout of 1.6 s"):
        uq.evaluate(study.set({"program.timeout": 1.6}), {"R": [4, 6]})
    assert len(solver.started) == 6


def test_it_stops_early_when_most_fail(solver):
    with pytest.raises(uq.InputError, match=r"(?s)of the first \d+ runs failed.*no licence"):
        analyses.run(analyses.load_study(solver.write("if abs(R - 4) > 0.15: sys.exit('no licence')")), 400)
    assert len(solver.started) < 25


def test_a_first_failure_is_not_held_against_its_inputs(solver):
    study = analyses.load_study(solver.write(f"if not os.path.exists({str(solver.folder / 'key')!r}): sys.exit(3)"))
    with pytest.raises(uq.InputError, match="status 3 in its first run"):
        analyses.run(study, 6)
    (solver.folder / "key").touch()
    assert "failed" not in " ".join(x for x in analyses.run(study, 6).warnings if "runs" in x)


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_leaves_no_process_and_no_failed_run(solver, how):
    process = solver.command(
        "run", solver.write("if len(open(sys.argv[1]).readlines()) > 4: R = 6; hang()"), "--workers", 2
    )
    solver.until("child", 2, process)
    process.send_signal(how)
    process.communicate(timeout=30)
    assert solver.alive() == []
    assert set(analyses.stored_runs(analyses.load_study(solver.study)).failure) == {""}
