"""Sensitivity and reliability on the bundled studies, and through the command line."""

import numpy as np
import pytest
from scipy import stats

from fireuq import analyses, uq


def test_egress_reproduces_mcghies_table_6_41():
    rates, areas = np.meshgrid([0.00293, 0.0117, 0.0466], [5000, 2500, 1500], indexing="ij")
    rows = {"growth_rate": rates.ravel(), "floor_area": areas.ravel(), "height": 3, "fire_model_factor": 1}
    published = [20.44, 14.06, 10.67, 14.26, 9.81, 7.44, 9.96, 6.85, 5.20]
    np.testing.assert_allclose(
        uq.evaluate(analyses.load_study("egress"), rows)["available_time"], published, atol=0.006
    )


@pytest.mark.slow
def test_the_commands_keep_their_contract(cli):
    run = cli.json("run", "egress", "-n", "400000", "--out", "saved")
    found = cli.json("reliability", "egress", "--out", "saved")
    assert found["pf"] == pytest.approx(run["failure"]["pf"], rel=0.1)
    assert found["pf_interval"][0] < found["pf"] < found["pf_interval"][1]
    assert found["form"]["converged"] is True
    assert found["form"]["beta"] == pytest.approx(found["beta"], abs=0.2)
    assert analyses.load_result("saved/reliability.nc").to_dict() == found

    indices = cli.json("sensitivity", "egress", "--out", "saved")
    from_run = cli.json("sensitivity", "saved", "--out", "saved")
    assert from_run["model_calls"] == 0
    assert from_run["S1"] == pytest.approx(indices["S1"], abs=0.015)
    for method in ("morris", "derivative", "tornado"):
        cli("sensitivity", "egress", "--method", method, "-n", "1000", "--out", "saved")
        assert analyses.load_result(f"saved/{method}.nc").ranking[0] == max(indices["ST"], key=indices["ST"].get)


@pytest.mark.slow
def test_the_inverse_through_the_command_line(cli):
    width = cli.json(
        "reliability", "egress", "--solve", "floor_area", "--target", "1e-3", "--set", "occupant_density=0.1"
    )
    again = cli.json("reliability", "egress", "--set", "occupant_density=0.1", "--set", f"floor_area={width['value']}")
    assert again["pf"] == pytest.approx(1e-3, rel=0.12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("reliability egress --method frm", "did you mean 'form'"),
        ("reliability egress --solve height", "--solve does not apply"),
        ("reliability egress --ratings", "[risk]"),
        ("sensitivity egress --output margn", "did you mean 'margin'"),
        ("sensitivity egress --group a=height,hieght", "did you mean 'height'"),
        ("sensitivity egress --group a=height --group a=growth_rate", "--group names a twice"),
        ("compare egress --vary door_width=3,4 --vary door_width=5,6", "--vary names door_width twice"),
        ("sensitivity egress --method morris --second-order", "does not apply"),
    ],
)
def test_bad_requests_are_refused(cli, arguments, message):
    assert message in cli.error(*arguments.split())


@pytest.mark.slow
@pytest.mark.exhaustive
def test_housing_tail_agrees_with_a_large_plain_run(housing):
    plain = analyses.run(housing, 3_000_000, design="random")
    for minutes in (120, 180):
        ours, theirs = (
            uq.failure_probability(housing.set(failure=f"time_equivalence > {minutes}")),
            plain.exceedance(minutes),
        )
        assert abs(ours.pf - theirs.value) < 0.8 * np.hypot(np.ptp(ours.pf_interval), np.ptp(theirs.interval))
    for ours, theirs in zip(analyses.required_ratings(housing).ratings, plain.ratings, strict=True):
        spread = np.hypot(np.ptp(ours["required_interval"]), np.ptp(theirs["required_interval"]))
        assert abs(ours["required_min"] - theirs["required_min"]) <= 0.9 * spread
        assert np.ptp(ours["required_interval"]) < 3


@pytest.mark.slow
def test_housing_indices_agree_with_salib_on_the_baseline(housing, baseline):
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    def scipy_quantile(given, p):
        if given["dist"] == "table":
            return np.interp(p, given["probabilities"], given["values"])
        if given["dist"] == "uniform":
            return given["min"] + p * (given["max"] - given["min"])
        ends = ((given[end] - given["mean"]) / given["sd"] for end in ("min", "max"))
        return stats.truncnorm.ppf(p, *ends, given["mean"], given["sd"])

    inputs = housing.to_dict()["inputs"]
    names = [name for name, given in inputs.items() if isinstance(given, dict)]
    problem = {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}
    unit = dict(zip(names, sample(problem, 4096, calc_second_order=False, seed=5).T, strict=True))
    columns = [scipy_quantile(inputs[name], unit[name]) if name in unit else inputs[name] for name in baseline.COLUMNS]
    minutes = baseline.time_equivalence(np.column_stack(np.broadcast_arrays(*columns)), 4, 10.0, 1.0)
    # The baseline has no answer for a fire too cool to heat the thinnest member; such fires are the mildest.
    assert np.isnan(minutes).mean() < 1e-3
    theirs = analyze(problem, np.nan_to_num(minutes, nan=np.nanmin(minutes)), calc_second_order=False, seed=5)
    ours = uq.sobol(housing).summary
    for order in ("S1", "ST"):
        for name, index, half in zip(names, theirs[order], theirs[f"{order}_conf"], strict=True):
            low, high = ours[f"{order}_interval"][name]
            assert low - half <= index <= high + half, (order, name)
