"""The HTML report and its exports."""

import base64
import csv
import html
import re
import shlex
from pathlib import Path

import openpyxl
import pytest

from fireuq import analyses, uq
from fireuq.analyses.report import comparison

TITLE = "<script>alert(1)</script> costs $5 & $6"


@pytest.fixture(scope="module")
def egress():
    return analyses.load_study("egress")


@pytest.mark.slow
def test_the_page_stands_alone_and_keeps_text_as_text(egress, tmp_path):
    run = analyses.run(egress.set(title=TITLE), 2000)
    other = analyses.run(egress.set(door_width=3.0), 2000)
    files = analyses.write_report(
        {TITLE: run, "=1+1": other}, tmp_path / "r.html", export=["csv", "xlsx", "png", "svg"]
    )
    page = files[0].read_text("utf-8")
    assert "<script" not in page
    assert html.escape(TITLE) in page
    assert all(address.startswith(("data:", "#")) for address in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page.index("margin: median") < page.index("Inputs that differ") < page.index("To repeat")
    assert "Changed from the study" in page
    assert {file.suffix for file in files} == {".html", ".csv", ".xlsx", ".png", ".svg"}

    with (tmp_path / "r-compared-2-inputs-that-differ.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file)) == [["", TITLE, "'=1+1"], ["door_width", "4.8", "3"]]
    cell = openpyxl.load_workbook(tmp_path / "r-compared.xlsx").worksheets[1]["C2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    outputs = openpyxl.load_workbook(tmp_path / "r-2-1-1.xlsx").worksheets[0]
    assert outputs["B3"].value == pytest.approx(other.summary["outputs"]["margin"]["mean"], rel=1e-14)


@pytest.mark.parametrize(
    "arguments",
    [
        "run egress -n 3000 --design sobol --seed 4 --set door_width=4",
        "sensitivity egress -n 256 --group room=height,door_width --second-order --seed 2",
        "reliability egress --cov 0.1 --characteristic growth_rate=0.8",
    ],
)
def test_the_page_says_how_to_repeat_the_result(cli, arguments):
    first = cli.json(*arguments.split(), "--out", "saved")
    cli("report", "saved")
    page = Path("report.html").read_text("utf-8")
    Path("study.toml").write_bytes(base64.b64decode(re.search(r'"study.toml" href="[^,]*,([^"]*)', page)[1]))
    again = cli.json(*shlex.split(html.unescape(re.search(r"<pre>fireuq (.*)</pre>", page)[1])))
    assert again | {"timing": 0} == first | {"timing": 0}


def test_bad_requests_are_refused(cli, egress):
    uq.monte_carlo(egress, 100).save("run.nc")
    Path("broken.nc").write_text("not a result")
    assert "broken.nc" in cli.error("report", "broken.nc")
    assert "no file" in cli.error("report", "absent.nc")
    assert "export format" in cli.error("report", "run.nc", "--export", "pdf")
    cli("report", "run.nc", "--out", "page.html")
    assert "already exists" in cli.error("report", "run.nc", "--output", "page.html")


def test_a_difference_in_the_buildings_or_within_a_long_list_is_listed():
    def run(longest, p2):
        minutes = {"dist": "discrete", "values": [*range(30, 50), longest]}
        risk = {"p1": 1e-3, "p2": p2, "p3": 1, "p4": 0.1, "units_per_storey": 4}
        risk["buildings"] = [{"storeys": 3, "height": 9}]
        return analyses.run(analyses.study(severity, {"minutes": minutes}, risk=risk), 500)

    def severity(minutes):
        return {"time_equivalence": minutes}

    changes = comparison.tables({"a": run(60, 0.2), "b": run(200, 1)})[-1]
    assert [row[0] for row in changes.rows] == ["minutes", "risk.p2"]
    assert list(changes.rows[1]) == ["risk.p2", "0.2", "1"]
