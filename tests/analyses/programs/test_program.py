"""Filling a program's templates, running it, and reading what it writes."""

import os
from pathlib import Path

import numpy as np
import pytest

from fireuq import analyses, uq
from fireuq.analyses.studies.program.outputs import ProgramOutput, read_outputs
from fireuq.analyses.studies.program.templates import Template
from fireuq.uq.runs.runner import Unreadable

CURVE = 'curve = { file = "out.csv", column = "margin", take = "history" }'


def test_each_sample_is_a_run_of_the_program(solver):
    study = analyses.load_study(solver.write(outputs=CURVE))
    assert solver.started == []
    result = analyses.run(study, 12, workers=3)
    margin = result.samples("R") - result.samples("S")
    np.testing.assert_array_equal(result.samples("margin"), margin)
    curves = result.histories("curve")
    np.testing.assert_allclose(curves, np.outer(margin, np.arange(5) / 4))
    assert curves.time.values.tolist() == [0, 1, 2, 3, 4]
    assert result.summary["model_calls"] == len(solver.started) == len(set(solver.started)) == 13


def test_the_error_of_a_model_is_added_to_its_runs(solver):
    study = analyses.load_study(solver.write()).set(model_error={"margin": {"form": "sum", "bias": 3, "scatter": 0}})
    result = analyses.run(study, 8)
    np.testing.assert_allclose(result.samples("margin"), result.samples("R") - result.samples("S") + 3)
    assert len(solver.started) == 8


def test_a_broken_template_costs_one_run_and_shows_the_programs_message(solver, cli):
    message = cli.error("run", solver.write(template="{{ R }} {{ S }} x"), "--workers", 4, "-n", 50)
    assert "This study runs a program" in message
    assert "could not convert string to float: 'x'" in message
    kept = list(Path(os.environ["FIREUQ_RUNS"]).glob("*/failed/*/case.in"))
    assert len(kept) == 1
    assert str(kept[0].parent) in message


def test_there_is_no_shell(solver):
    study = analyses.load_study(solver.write())
    command = [*study.sections["program"]["command"], ";", "touch", f"{solver.folder}/x", "$(touch y)", "{{ R }}"]
    assert uq.evaluate(study.set({"program.command": command}))["margin"] == 2
    assert not list(solver.folder.rglob("[xy]"))


@pytest.mark.parametrize(
    "field",
    [
        "R.__class__",
        "R.hex()",
        "lipsum(9)",
        "R['real']",
        "R | attr('real')",
        "[R]",
        "R ~ R",
        "R | map('int')",
        "1 2",
        "-R**2",
        "R / 7 | round(2)",
    ],
)
def test_a_template_holds_no_code(field):
    with pytest.raises(uq.InputError, match=r"case, line 2"):
        _ = Template("case", f"\n{{{{ {field} }}}}").names


def test_a_template_changes_nothing_but_its_fields():
    content = b"\xef\xbb\xbf{# a #} {% raw %} \xb0C\r\n"
    content += b"{{x}};{{ x * (2 | int) }};{{ (x * 2) | int }};{{ '%.2f' % x }};{{ '{{' }}\r\n"
    filled = Template.of("case", content).filled({"x": 1.5}).encode("utf-8", "surrogateescape")
    assert filled == b"\xef\xbb\xbf{# a #} {% raw %} \xb0C\r\n1.5;3.0;3;1.50;{{\r\n"
    for field in ("1 / (x - x)", "9 ** (9 ** 9)", "x * 1e308 * 10"):
        with pytest.raises(ValueError, match="cannot be filled"):
            Template("case", f"{{{{ {field} }}}}").filled({"x": 1.5})


@pytest.mark.parametrize(
    ("text", "given", "expected"),
    [
        ("time,T\n0,1.234\n9,5.678\n10,2.345\n", {"take": "max"}, 5.678),
        ("time,T\n0,1.234\n9,5.678\n10,2.345\n", {"take": "min", "until": 10}, 1.234),
        ("time;T\n0;1,5\n10;2,25\n", {"take": "last"}, 2.25),
        ("s,K\nTime,T\n0,300\n1,400\n", {"take": "max", "unit": "°C"}, 126.85),
        ("time (min),T\n0,1\n2,3\n", {"take": "history"}, [[0, 120], [1, 3]]),
        ("T\n7\n", {}, 7),
        ("time,T\n0,1.0D+01\n1,2.5d-01\n", {"take": "max"}, 10),
        ("case,T\na,10\nb,20\nTotal,30\n", {"take": "max"}, 20),
        ("#  time      T\n   0.0   -1.5\n  60.0   12.5\n", {"take": "history"}, [[0, 60], [-1.5, 12.5]]),
        ("0.0 5 -1.5\n60.0 7 12.5\n", {"take": "history", "column": 3, "time": 1}, [[0, 60], [-1.5, 12.5]]),
        ("gas heat T time\n1 2 3\n", {}, "not one word"),
        ("0.0,5\n60.0,7\n", {"take": "min", "column": 2}, 5),
        ("time,T\n0,1\n60,2\nERROR: the solver diverged\n", {"take": "max"}, "cannot be used"),
        ("0 1\n60 2\nAborted\n", {"take": "max", "column": 2}, "ends with 'Aborted'"),
        ("time T q\n0 1 1\n30   9\n60 2 1\n", {"take": "max"}, "fewer than 3 numbers"),
        ("1,5\n2,7\n", {"take": "max", "column": 1, "decimal": ","}, "with no header"),
        ("0;1\n60;7\n", {"take": "max", "column": 1}, "with no header"),
        ("x,T\n0,1\n60,700\n", {"take": "max", "until": 600}, "no column called time"),
        ("T\n7\n8\n", {}, "say which"),
        ("time,T\n0,1\n9,NaN\n10,2\n", {"take": "max"}, "not a number"),
        ("time,T\n0,1\n9,*****\n", {"take": "max"}, "not a number"),
        ("time,T\n0,1\n9,2\n", {"take": "max", "until": 10}, "stops before 10 s"),
        ("time,T\n", {"take": "max"}, "cannot be used"),
        ("", {"take": "max"}, "empty"),
    ],
)
def test_outputs_are_read_whole_or_not_at_all(tmp_path, text, given, expected):
    (tmp_path / "o.csv").write_text(text, "utf-8")
    wanted = {"y": ProgramOutput(**{"file": "o.csv", "column": "T"} | given)}
    if isinstance(expected, str):
        with pytest.raises(Unreadable, match=expected):
            read_outputs(wanted, tmp_path)
    else:
        np.testing.assert_allclose(*read_outputs(wanted, tmp_path).values(), expected)


def test_a_decimal_mark_on_any_output_holds_for_its_whole_file(tmp_path):
    (tmp_path / "o.csv").write_text("T;q\n1.500;2.500\n", "utf-8")
    wanted = {"T": ProgramOutput(file="o.csv", column="T"), "q": ProgramOutput(file="o.csv", column="q", decimal=",")}
    assert read_outputs(wanted, tmp_path)[wanted["q"].key] == 2500


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"program.command": "solver case.in"}, "list of words"),
        ({"program.templates": ["absent.in"]}, "absent.in"),
        ({"program.outputs.margin.file": "../out.csv"}, "own folder"),
        ({"program.outputs.margin.take": "mean"}, "margin: take"),
        ({"program.timeout": 0}, "timeout"),
        ({"inputs.T": 3}, "unknown input 'T'"),
        ({"program.inputs.Q.unit": "kW"}, "unknown field 'Q'"),
        ({"program.command": ["no-such-solver"]}, "no program no-such-solver"),
    ],
)
def test_a_bad_table_is_refused_before_any_run(solver, changes, message):
    with pytest.raises(uq.InputError, match=message):
        analyses.run(analyses.load_study(solver.write(), changes), 4)
    assert solver.started == []


def test_a_saved_or_copied_study_finds_its_files_and_its_runs(solver, monkeypatch):
    monkeypatch.delenv("FIREUQ_RUNS")
    first = analyses.run(study := analyses.load_study(solver.write()), 4)
    analyses.save_study(study, saved := solver.folder / "deep" / "er" / "saved.toml")
    again = analyses.run(analyses.load_study(saved), 4)
    assert (again.summary["outputs"], len(solver.started)) == (first.summary["outputs"], 4)
    copied = analyses.copy_study(solver.study, solver.folder / "copy")
    assert {x.name for x in copied} == {"study.toml", "case.in", "solver.py"}


def test_a_saved_result_runs_no_program(solver):
    analyses.run(analyses.load_study(solver.write(outputs=CURVE)), 4).save(solver.folder / "run.nc")
    with pytest.raises(uq.InputError, match="never runs code"):
        analyses.load_result(solver.folder / "run.nc").histories("curve")


def test_cfast_is_hotter_with_more_fire_and_near_the_correlation_of_mccaffrey(cfast):
    power, width = np.array([600.0, 1000.0]), 1.0
    rows = {"power": power, "door_width": width, "conductivity": 0.2, "growth_time": 120}
    peak = uq.evaluate(analyses.load_study("cfast-room"), rows, workers=2)["peak_temperature"]
    # McCaffrey, Quintiere and Harkleroad (1981), with a lining that is thermally thick for the 520 s of steady burning.
    losses = np.sqrt(0.2e-3 * 750 * 1.0 / 520) * (2 * 4 * 4.5 + 17 * 2.5 - 2 * width)
    np.testing.assert_allclose(peak - 20, 6.85 * (power**2 / (2 * width * 2**0.5 * losses)) ** (1 / 3), rtol=0.25)
    assert peak[1] > peak[0] + 100


def test_no_run_is_made_that_the_result_does_not_count_or_the_budget_allow(solver):
    error = {"margin": {"form": "sum", "bias": 0, "scatter": 0.3}}
    study = analyses.load_study(solver.write(outputs=CURVE), {"parameters.m": {"dist": "normal", "mean": 4, "sd": 0.3}})
    study = study.set({"R.mean": "m"}, model_error=error)
    assert analyses.run(study, 6).summary["model_calls"] == len(solver.started) == 7
    solver.log.unlink()
    found = uq.form(study, budget=30)
    assert len(solver.started) <= found.summary["model_calls"] <= 30
