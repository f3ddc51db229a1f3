"""What a reviewer reads: a rating's chain, the terminal in brief, and each warning once."""

import html
import math
from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from fireuq import analyses, uq
from fireuq.uq.results.condensing import condensed


@pytest.fixture(scope="module")
def rated():
    risk = {"p1": 5e-4, "p2": 0.2, "p3": 0.1, "p4": 0.05, "units_per_storey": 10, "target": 1e-5}
    risk["buildings"] = [{"storeys": 8, "height": 25}, {"storeys": 9, "height": 26}]
    return analyses.study(lambda x: {"time_equivalence": x}, x=uq.Exponential(mean=20), risk=risk)


def test_a_rating_shows_each_factor_as_it_was_used(rated):
    result = analyses.run(rated, 50_000)
    low, _, tall, fitted = result.ratings
    assert [tuple(x["p_factors"].values()) for x in (low, tall, fitted)] == [
        (5e-4, 0.2, 0.1, 1),
        (5e-4, 1, 0.1, 1),
        (5e-4, 1, 0.1, 0.05),
    ]
    for x in result.ratings:
        assert x["annual_fires"] == pytest.approx(10 * x["storeys"] * math.prod(x["p_factors"].values()))
        assert x["annual_pf"] == pytest.approx(x["annual_fires"] * math.exp(-x["frr_min"] / 20), rel=0.1)
    assert result.main_tables()[0].to_pandas()["p2"].tolist() == ["0.2", "0.2", "1", "1"]
    assert any("Above 25 m" in note for note in result.summary["notes"])
    assert [line.get_xdata()[0] for line in result.plot().axes[0].lines[-2:]] == [tall["frr_min"], fitted["frr_min"]]


@pytest.mark.slow
def test_the_terminal_fits_a_screen_and_a_flag_gives_the_rest(cli):
    brief, full = (" ".join(cli("run", "housing", "-n", 4000, *flag).stdout.split(" ")) for flag in ([], ["--full"]))
    assert len(brief.splitlines()) <= 45 < len(full.splitlines())
    assert "600 units × p1 0.000486 × p2 1 × p3 0.0625 × p4 1" in " ".join(brief.split())
    warnings = cli.json("run", "housing", "-n", 4000)["warnings"]
    assert all(text in " ".join(full.split()) for text in warnings)
    assert all(text in " ".join(brief.split()) for text in condensed(warnings))


def test_condensing_keeps_the_greatest_share_and_everything_that_is_different():
    flag = "are too hot; they are included. They have: a gas above 1200 °C (9%); a big room (1%)."
    others = ["x is NaN in 3 samples.", "y is NaN in 3 samples.", "The fit is poor. " * 50]
    warnings = [f"a: 120 of 1,000 samples (12.00%) {flag}", f"b: 300 of 1,000 samples (30.00%) {flag}"]
    warnings += [f"b: 61% of the 1,200 failures {flag}", *others, "a: Use 200 samples.", "b: Use 900 samples."]
    assert condensed(warnings, ["a", "b"]) == [
        "a; b: up to 30% of the samples and up to 61% of the failures are too hot; they are included. Mostly: a gas "
        "above 1200 °C; a big room.",
        *others,
        "a: Use 200 samples. Likewise for b.",
    ]
    assert condensed(warnings[:3], ["a", "b"]) == warnings[:3]


@pytest.mark.slow
def test_a_report_opens_with_the_answer_and_gives_each_warning_once(rated, tmp_path):
    results = {"few": analyses.run(rated, 500), "alike": analyses.run(rated, 500), "many": analyses.run(rated, 50_000)}
    page = html.unescape(analyses.write_report(results, tmp_path / "r.html")[0].read_text("utf-8"))
    (warning,) = results["few"].warnings
    assert page.count(warning) == 1 and f"Warning:</b> few; alike: {warning}" in page
    assert page.index(results["many"].headline()[0]) < page.index(warning)


def test_small_plots_have_room_for_their_points_and_ticks(rated):
    one = rated.set(risk={"buildings": [{"storeys": 8, "height": 25}]}, failure="time_equivalence > 100")
    for figure in (analyses.run(one, 5000).plot("ratings"), uq.form(one).plot()):
        renderer = FigureCanvasAgg(figure).get_renderer()
        figure.draw(renderer)
        for axes in figure.axes:
            low, high = axes.get_xlim()
            ticks = [
                x.get_window_extent(renderer) for x in axes.get_xticklabels() if low <= x.get_position()[0] <= high
            ]
            assert not any(a.overlaps(b) for a, b in combinations(ticks, 2))
            for point in (x for line in axes.lines for x in line.get_transform().transform(line.get_xydata())):
                assert axes.bbox.padded(-3).contains(*point)
                assert not any(legend.get_window_extent(renderer).contains(*point) for legend in figure.legends)


def test_a_rating_with_too_few_samples_is_never_stated_as_known(rated):
    result = analyses.run(rated.set({"risk.p1": 0.05}), 2000)
    assert result.headline()[0].endswith("min or more.") and "may be far higher" in result.headline()[1]
    assert any("too few samples" in x.get_text() for x in result.plot("ratings").legends[0].texts)
