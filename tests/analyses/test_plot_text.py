"""Text stays text in every plot, and a plot that fails costs no result."""

import base64
import re
from pathlib import Path

import pytest
from matplotlib.text import Text

from fireuq import analyses, uq
from fireuq.uq.results import plotting
from fireuq.uq.sampling.result import MonteCarloResult

ODD = r"$\foo$"


@pytest.fixture(scope="module")
def result():
    model = uq.Model(lambda x: x, outputs={"output": uq.Output(ODD)})
    return uq.monte_carlo(uq.Study(model, {"x": uq.Normal(mean=0, sd=1)}), 200)


def test_any_text_in_any_figure_is_literal_and_powers_of_ten_are_not():
    figure, (axes,) = plotting.figure()
    axes.plot([1, 2], [1, 1000], label="_base")
    axes.plot([1, 2], [2, 3])
    axes.bar([1], [5], label=f"_{ODD}")
    axes.set_xticks([1, 2, 3], [ODD, "$5 or $6", ODD])
    axes.set(title=ODD, ylabel=ODD, yscale="log")
    legends = axes.legend(title=ODD), figure.legend()
    plotting.as_image(figure, "png", 30)
    assert [[text.get_text() for text in legend.get_texts()] for legend in legends] == [["_base", f"_{ODD}"]] * 2
    mathematics = {text.get_text() for text in figure.findobj(Text) if text.get_parse_math() and text.get_text()}
    assert mathematics and all("10^" in text for text in mathematics)


def test_a_user_may_still_add_mathematics(result):
    figure = result.plot()
    title = figure.suptitle(r"$\beta$")
    plotting.as_image(figure, "svg")
    assert title.get_parse_math()


def test_a_report_keeps_its_labels(result, tmp_path):
    (page,) = analyses.write_report({"_base": result, ODD: result}, tmp_path / "r.html")
    compared = base64.b64decode(re.search(r"svg\+xml;base64,([^\"]+)", page.read_text("utf-8"))[1]).decode()
    assert "<!-- _base -->" in compared and f"<!-- {ODD} -->" in compared
    assert "could not be drawn" not in page.read_text("utf-8")


@pytest.mark.parametrize("failing", [(MonteCarloResult, "sketches"), ("matplotlib.figure.Figure.savefig",)])
def test_a_failed_plot_costs_no_result(failing, result, cli, monkeypatch):
    monkeypatch.setattr(*failing, lambda *_, **__: 1 / 0)
    assert "could not be drawn (ZeroDivisionError" in cli("run", "egress", "-n", "100", "--out", "out").stderr
    assert analyses.load_result("out").summary["n"] == 100
    cli("report", "out", "--export", "png,csv")
    for page in (Path("report.html").read_text("utf-8"), result._repr_html_()):
        assert "could not be drawn" in page and "<table" in page


def test_an_earlier_results_plot_goes_with_it(cli, monkeypatch):
    cli("run", "egress", "-n", "100", "--out", "out")
    Path("out/run-kept.png").write_bytes(next(Path("out").glob("*.png")).read_bytes())
    monkeypatch.setattr(MonteCarloResult, "sketches", lambda _: {})
    cli("run", "egress", "-n", "200", "--out", "out", "--force")
    assert sorted(path.name for path in Path("out").iterdir()) == ["run-kept.png", "run.json", "run.nc"]
