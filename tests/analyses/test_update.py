"""`update`: closed forms, and the posterior's way back into a study."""

import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from fireuq import analyses, uq
from fireuq.analyses.report import comparison
from fireuq.analyses.workflows.updating.answers import Answers, Simulation
from fireuq.uq.inference import compat

LOADS = np.array([612.0, 455, 730, 580, 905, 388, 640, 702, 519, 671, 566, 810])
MODEL = "def demand(load):\n    return {'demand': load / 10}\n"
STUDY = """
format = 1
model = "model.py:demand"
failure = "demand > 80"

[parameters]
load_mean = { dist = "normal", mean = 500, sd = 100 }
share = { dist = "beta", alpha = 1, beta = 1 }
rate = { dist = "gamma", shape = 2, rate = 1000 }
gauge = { dist = "normal", mean = 10, sd = 2 }

[inputs]
load = { dist = "normal", mean = "load_mean", sd = 150 }

[[data]]
input = "load"
file = "survey.csv"
column = "FLED"

[[data]]
parameter = "share"
events = 358
trials = 1545

[[data]]
parameter = "rate"
events = [3, 4]
exposure = [1000, 1500]

[[data]]
parameter = "gauge"
values = [11, 13]
error = 1
"""


def normal_update(mean, sd, values, spread):
    precision = sd**-2 + len(values) / spread**2
    return stats.norm((mean / sd**2 + np.sum(values) / spread**2) / precision, precision**-0.5)


MEAN = normal_update(500, 100, LOADS, 150)
EXACT = {
    "load_mean": MEAN,
    "share": stats.beta(359, 1188),
    "rate": stats.gamma(9, scale=1 / 3500),
    "gauge": normal_update(10, 2, [11, 13], 1),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds a study, and under `out` what the command made of it."""
    from typer.testing import CliRunner

    from fireuq.analyses.cli import app

    folder = tmp_path_factory.mktemp("update")
    (folder / "model.py").write_text(MODEL)
    (folder / "study.toml").write_text(STUDY)
    (folder / "survey.csv").write_text("Room,FLED\n" + "".join(f"r{i},{x}\n" for i, x in enumerate(LOADS)))
    arguments = ["update", str(folder / "study.toml"), "--out", str(folder / "out"), "--json", "--survey", "20"]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    (folder / "printed.json").write_text(done.stdout)
    return folder


@pytest.fixture(scope="module")
def found(folder):
    return json.loads((folder / "printed.json").read_text())


@pytest.mark.parametrize("name", EXACT)
def test_closed_forms(found, name):
    exact, posterior = EXACT[name], found["posterior"][name]
    assert posterior["mean"] == pytest.approx(exact.mean(), abs=0.07 * exact.std())
    assert posterior["sd"] == pytest.approx(exact.std(), rel=0.06)
    assert posterior["interval"] == pytest.approx(exact.interval(0.95), abs=0.25 * exact.std())
    assert found["diagnostics"]["converged"] and found["warnings"] == []


def test_variability_and_knowledge_are_kept_apart(found):
    for word, mean in (("before", stats.norm(500, 100)), ("after", MEAN)):
        ends, new_case = np.array(mean.interval(0.95)), stats.norm(mean.mean(), np.hypot(150, mean.std()))
        output, failure = found[word]["outputs"]["demand"], found[word]["failure"]
        assert output["quantiles"]["0.8"] == pytest.approx(new_case.ppf(0.8) / 10, abs=0.4)
        assert output["credible_intervals"]["0.8"] == pytest.approx(stats.norm(ends, 150).ppf(0.8) / 10, abs=1)
        assert failure["pf"] == pytest.approx(new_case.sf(800), rel=0.05)
        assert failure["credible_interval"] == pytest.approx(stats.norm(ends, 150).sf(800), rel=0.25)


def test_an_output_that_fails_low_is_shown_by_its_low_fractiles(folder):
    result = analyses.update(analyses.load_study(folder / "out", {"failure": "demand < 30"}), n=20_000)
    ends = stats.norm(np.array(MEAN.interval(0.95)), 150).ppf(0.01) / 10
    assert result.summary["after"]["outputs"]["demand"]["credible_intervals"]["0.01"] == pytest.approx(ends, abs=1.2)
    assert "20 % fractile of demand" in repr(result)


def test_the_worth_of_a_survey_matches_its_closed_form(found):
    worth = found["measure_next"]["80 % fractile of demand"]
    assert worth["shares"]["load_mean"] > 0.99
    narrowed = normal_update(0, MEAN.std(), np.zeros(20), 150).std() / MEAN.std()
    assert (worth["surveys"][0]["of"], worth["surveys"][0]["size"]) == ("load", "20 cases")
    assert worth["surveys"][0]["narrowing"] == pytest.approx(1 - narrowed, abs=0.04)


def test_every_method_accepts_the_updated_study(folder, cli):
    saved, sd = folder / "out" / "updated.toml", np.hypot(150, MEAN.std())
    median = cli.json("run", folder / "out", "-n", 20000)["outputs"]["demand"]["quantiles"]["0.5"]
    assert median == pytest.approx(MEAN.mean() / 10, abs=0.4)
    assert cli.json("reliability", saved)["form"]["beta"] == pytest.approx((800 - MEAN.mean()) / sd, abs=0.03)
    assert cli.json("sensitivity", saved)["S1"]["load_mean"] == pytest.approx(MEAN.var() / sd**2, abs=0.015)


def test_a_saved_result_loads_back_whole(folder, found):
    loaded = analyses.load_result(folder / "out")
    assert loaded.to_dict() == found
    assert loaded.study["posterior"] == analyses.load_study(folder / "out").to_dict()["posterior"]
    assert float(loaded.to_arviz().posterior["share"].mean()) == pytest.approx(found["posterior"]["share"]["mean"])
    assert "What to measure next" in repr(loaded) and list(loaded.plots()) == ["before-and-after", "parameters"]


def test_another_study_can_borrow_the_posterior(folder, cli):
    borrow = ("--set", f"posterior={folder / 'out' / 'updated.toml'}")
    assert "nothing in this study uses" in cli.error("run", "housing", *borrow)
    study = analyses.load_study("housing", {"posterior": folder / "out", "fled.mean": "load_mean"})
    assert study.space.entries["load_mean"].moments() == pytest.approx((MEAN.mean(), MEAN.std()), abs=3)


def test_data_never_count_twice(folder):
    study = analyses.load_study(folder / "out")
    for entry in ({"parameter": "share", "events": 358, "trials": 1545}, {"input": "load", "values": [*LOADS, 700]}):
        with pytest.raises(uq.InputError, match="counted already"):
            analyses.update(study, [entry])


def test_a_posterior_refuses_a_changed_prior(folder, cli):
    for change in ("load_mean.sd=50", "load.sd=100"):
        assert "is not as it was" in cli.error("run", folder / "out", "--set", change)


def test_a_doubtful_posterior_says_so_wherever_it_goes(folder):
    study = analyses.load_study(folder / "out")
    doubtful = replace(study, posterior=replace(study.posterior, warnings=("The chains disagree.",)))
    analyses.save_study(doubtful, folder / "doubtful.toml")
    run = analyses.run(analyses.load_study(folder / "doubtful.toml"), 1000)
    for result in (run, uq.tornado(run)):
        assert result.warnings[0] == "The study's posterior is in doubt. The chains disagree."


def uncertain_spread(family="normal"):
    priors = {"mean": uq.Lognormal(mu=6.2, sigma=0.3), "sd": uq.Lognormal(mu=5, sigma=0.5)}
    return uq.Study(lambda x: x, {"x": {"dist": family, "mean": "mean", "sd": "sd"}}, parameters=priors)


@pytest.mark.slow
@pytest.mark.parametrize("keeps_data", [True, False])
def test_two_updates_in_turn_equal_one_on_both(keeps_data):
    """Against the posterior on a grid.

    Without its data the first posterior must serve as a prior by itself, which holds only where its draws reached.
    With them, the second data may lie far out in its tail.
    """
    bounds = (900, 950, 1000) if keeps_data else (800,)
    first, second = LOADS[:8], [f">{x}" for x in bounds]
    once = analyses.update(uncertain_spread("lognormal"), [{"input": "x", "values": first}], n=0, draws=2000)
    assert once.summary["correlation"]["mean"]["sd"] > 0.2
    study = once.updated if keeps_data else uq.with_posterior(uncertain_spread("lognormal"), once.to_arviz())
    twice = analyses.update(study, [{"input": "x", "values": second}], n=0, draws=2000).summary

    mean, sd = np.meshgrid(np.linspace(300, 1500, 400), np.linspace(30, 1300, 400))
    sigma = np.sqrt(np.log1p((sd / mean) ** 2))
    each = stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2))
    weights = stats.lognorm(0.3, scale=np.exp(6.2)).pdf(mean) * stats.lognorm(0.5, scale=np.exp(5)).pdf(sd)
    weights *= np.prod([*map(each.pdf, first), *map(each.sf, bounds)], axis=0)
    cov = np.cov(mean.ravel(), sd.ravel(), aweights=weights.ravel(), ddof=0)
    for name, grid, spread in zip(("mean", "sd"), (mean, sd), np.sqrt(np.diag(cov)), strict=True):
        slack = 1 if keeps_data else 2
        assert twice["posterior"][name]["mean"] == pytest.approx(
            np.average(grid, weights=weights), abs=0.07 * slack * spread
        )
        assert twice["posterior"][name]["sd"] == pytest.approx(spread, rel=0.07 * slack)
    assert twice["correlation"]["mean"]["sd"] == pytest.approx(cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1]), abs=0.08)


@pytest.mark.slow
def test_pooled_surveys_match_quadrature():
    study = uq.Study(
        lambda x: x, {"x": uq.Normal(mean="mean", sd=150)}, parameters={"mean": uq.Normal(mean=500, sd=200)}
    )
    n, means = np.array([30, 400, 12, 90]), np.array([700.0, 520, 810, 640])
    result = analyses.update(study, [{"input": "x", "n": n, "mean": means, "between_sd": 100}], n=0)
    grid, density = np.linspace(-200, 1500, 500), 0
    for between in np.arange(1, 500, 2):
        scatter = stats.multivariate_normal(cov=np.diag(between**2 + 150**2 / n) + between**2)
        density += stats.norm(0, 100).pdf(between) * stats.norm(500, 200).pdf(grid) * scatter.pdf(means - grid[:, None])
    centre = np.average(grid, weights=density)
    assert result.summary["posterior"]["mean"]["mean"] == pytest.approx(centre, abs=10)
    assert result.summary["posterior"]["mean"]["sd"] == pytest.approx(
        np.sqrt(np.cov(grid, aweights=density, ddof=0)), rel=0.08
    )


@pytest.mark.slow
def test_cross_validation_finds_the_family():
    values = stats.gumbel_r(450, 110).rvs(200, random_state=0)
    result = analyses.update(uncertain_spread(), [{"input": "x", "values": values, "compare": ["gumbel"]}], n=0)
    best, worse = result.summary["families"]["x"]
    assert (best["family"], worse["used"]) == ("gumbel", True)
    fitted = stats.gumbel_r(*stats.gumbel_r.fit(values)).logpdf(values).sum()
    assert best["elpd"] == pytest.approx(fitted - 2, abs=1)  # Akaike's estimate, for two parameters
    assert any("gumbel distribution predicts" in text for text in result.warnings)


@pytest.mark.slow
def test_far_data_are_warned_of_and_noise_is_not_uncertainty():
    study = uq.Study(
        lambda x: x,
        {"x": uq.Normal(mean="mean", sd=150)},
        parameters={"mean": uq.Normal(mean=500, sd=20)},
        failure="output > 1000",
    )
    result = analyses.update(study, [{"input": "x", "n": 10**8, "mean": 700}], n=10_000)
    assert "far from the prior of mean" in result.warnings[0]
    output = result.summary["after"]["outputs"]["output"]
    assert np.ptp(output["credible_intervals"]["0.95"]) == pytest.approx(3.92 * 150 / 10**4, rel=0.15)
    assert np.ptp(output["quantile_intervals"]["0.95"]) > 1


@pytest.mark.slow
def test_an_uncertain_end_is_sampled_by_smc():
    study = uq.Study(lambda x: x, {"x": uq.Uniform(min=0, max="top")}, parameters={"top": uq.Uniform(min=1, max=100)})
    result = analyses.update(study, [{"input": "x", "values": [3, 9, 10, 4, 6, 2]}], n=0).summary
    assert result["diagnostics"]["sampler"] == "smc"
    assert result["posterior"]["top"]["median"] == pytest.approx(stats.pareto(5, scale=10).median(), rel=0.01)


@pytest.mark.slow
def test_p_factors_end_in_ratings():
    result = analyses.update(analyses.load_study("p-factors"), n=50_000)
    posterior, random = result.summary["posterior"], np.random.default_rng(0)
    assert posterior["flashover_share"]["mean"] == pytest.approx(358 / 1545, abs=0.002)
    assert posterior["fire_rate"]["sd"] == pytest.approx(0.5e-3 / 11**0.5, rel=0.1)
    run = analyses.run(result.updated, 50_000)
    assert [x["required_min"] for x in result.summary["ratings"]] == [x["required_min"] for x in run.ratings]
    row = next(
        x for x in result.summary["ratings"] if (x["storeys"], x["units_per_storey"], x["sprinklered"]) == (20, 6, True)
    )
    p1 = np.prod([random.normal(x["mean"], x["sd"], 10**5) for x in posterior.values()], axis=0)
    fires = 120 * p1 * 0.0625 * stats.beta(1 + 4 / 38, 5 - 4 / 38, 0.03, 0.38).rvs(10**5, random_state=random)
    ends = np.quantile(run.samples("time_equivalence"), 1 - 1e-5 / np.quantile(fires, [0.025, 0.975]))
    assert row["required_credible_interval"] == pytest.approx(ends, abs=1)
    assert next(iter(result.summary["measure_next"]["highest rating, with sprinklers"]["shares"])) == "p4"


@pytest.mark.slow
@pytest.mark.exhaustive
def test_fire_load_ratings_match_a_run_at_each_end():
    """With the spread fixed, a rating rises with the mean, so its credible interval is that of two ordinary runs."""
    study = analyses.load_study("fire-load", {"fled_sd": 150})
    result = analyses.update(study, [{"input": "fled", "n": 20, "mean": 600}], n=50_000)
    ends = result.updated.space.entries["fled_mean"].quantile(np.array([0.025, 0.975]))
    runs = [analyses.run(study.set(fled_mean=float(end)), 200_000).ratings for end in ends]
    for row, low, high in zip(result.summary["ratings"], *runs, strict=True):
        if row["allowed"] > 0.01:
            assert row["required_credible_interval"] == pytest.approx(
                [low["required_min"], high["required_min"]], rel=0.04
            )


def test_predictive_sampling_of_the_data(folder):
    with compat.quiet(), analyses.observed_model(analyses.load_study(folder / "study.toml")):
        import pymc

        draws = analyses.load_result(folder / "out").to_arviz().posterior.isel(draw=slice(100))
        made = pymc.sample_posterior_predictive(draws, random_seed=0, progressbar=False).posterior_predictive
    assert float(made["data_1"].std()) == pytest.approx(np.hypot(150, MEAN.std()), rel=0.04)
    assert float(made["data_2"].mean()) == pytest.approx(358, abs=4)


def test_a_borrowed_posterior_knows_its_data_again(folder):
    study = analyses.load_study("housing", {"posterior": folder / "out", "fled.mean": "load_mean"})
    with pytest.raises(uq.InputError, match="counted already"):
        analyses.update(study, [{"input": "fled", "values": [*sorted(LOADS), 700]}])


def test_so_does_a_posterior_from_arviz_data(folder):
    study, result = analyses.load_study(folder / "study.toml"), analyses.load_result(folder / "out")
    with pytest.raises(uq.InputError, match="counted already"):
        analyses.update(uq.with_posterior(study, result.to_arviz(), names=["load_mean"]))


def test_a_report_shows_the_posterior_that_is_in_force(folder):
    runs = [analyses.run(analyses.load_study(folder / name), 200) for name in ("study.toml", "out")]
    (differing,) = (x for x in comparison.tables(dict(zip("ab", runs, strict=True))) if x.title == "Inputs that differ")
    before, after = next(row[1:] for row in differing.rows if row[0] == "load_mean")
    assert before == "normal (mean 500, sd 100)"
    assert float(after.split()[2].strip(",")) == pytest.approx(MEAN.mean(), abs=3)


@pytest.mark.slow
def test_the_warnings_of_a_fit_and_of_the_run_before_it_are_kept(tmp_path):
    study = uq.Study(
        lambda x: jnp.where(x > 900, jnp.nan, x),
        {"x": uq.Normal(mean="m", sd=30)},
        parameters={"m": uq.Normal(mean=700, sd=200)},
    )
    values = [*stats.norm(600, 90).ppf((np.arange(30) + 0.5) / 30), ">100", ""]
    result = analyses.update(study, [{"input": "x", "values": values}], n=10_000)
    assert any(
        re.match(r"Before the update: output is NaN or infinite in 1,[56]\d\d", text) for text in result.warnings
    )
    again = analyses.update(result.updated, [{"input": "x", "values": [601]}], n=0)
    for each in (result, again):
        later = " ".join(uq.monte_carlo(each.updated, 100).warnings)
        assert "the scatter of these data" in later and "were left out" in later


@pytest.mark.slow
def test_a_posterior_of_format_1_is_updated_further_and_saved_as_format_2(tmp_path):
    old = analyses.load_study(Path(__file__).parents[1] / "released" / "format-1" / "updated.toml")
    with pytest.raises(uq.InputError, match="counted already"):
        analyses.update(old, [{"input": "fled", "values": [455, 530, 612, 698, 780]}])
    further = analyses.update(old, [{"input": "fled", "values": [640, 702]}], n=0).updated
    analyses.save_study(further, tmp_path / "new.toml")
    new = analyses.load_study(tmp_path / "new.toml").to_dict()
    assert (old.to_dict()["format"], new["format"]) == (1, 2)
    assert new["posterior"] == further.to_dict()["posterior"]
    assert new["posterior"]["data"][0] == old.to_dict()["posterior"]["data"][0]


@pytest.mark.slow
@pytest.mark.parametrize("partner", [80, "strength_mean"])
def test_a_survey_of_an_input_says_nothing_of_one_that_is_correlated_with_it(partner):
    values = [52, 61, 47, 58]
    study = analyses.study(
        lambda strength, load: strength - load,
        {"strength": uq.Normal(mean=partner, sd=10), "load": uq.Normal(mean="load_mean", sd=8)},
        parameters={"load_mean": uq.Normal(mean=50, sd=10), "strength_mean": uq.Normal(mean=80, sd=3)},
        correlation={("strength", "load"): 0.5},
        failure="output < 10",
        data=[{"input": "load", "values": values}],
    )
    found = analyses.update(study, n=50_000).summary
    variance = 1 / (1 / 100 + 4 / 64)
    mean = variance * (50 / 100 + sum(values) / 64)
    assert list(found["posterior"]) == ["load_mean"] and list(found["after"]["inputs"]) == ["load"]
    spread = (100 + 64 - 80 + variance + 9 * (partner != 80)) ** 0.5
    assert found["after"]["failure"]["pf"] == pytest.approx(stats.norm.cdf(10, 80 - mean, spread), rel=0.08)


def shifted(**more):
    inputs, parameters = {"x": uq.Normal(mean="m", sd=1)}, {"m": uq.Normal(mean=0, sd=0.3)}
    return uq.Study(lambda x: {"y": x}, inputs, parameters=parameters, **more)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_credible_interval_of_a_nearly_certain_failure(seed):
    study = shifted(failure="y > -3")
    found = Answers(study, Simulation.of(study, 100_000, seed, "lhs"), seed).summary["failure"]["credible_interval"]
    assert stats.norm.ppf(found) == pytest.approx([3 - 0.588, 3 + 0.588], abs=0.15)


@pytest.mark.slow
def test_families_are_compared_in_a_study_with_a_model_error():
    data = [{"input": "x", "values": [0.1, 0.5, -0.3, 1.2, 0.7, -0.9, 0.2, 0.33], "compare": ["gumbel"]}]
    result = analyses.update(shifted(model_error={"y": {"form": "sum", "scatter": 0.1}}), data, n=0, draws=500)
    assert "gumbel" in str(result.summary["families"])


@pytest.mark.slow
def test_pooled_surveys_reach_arviz_and_the_result_is_pickled_without_its_model():
    result = analyses.update(shifted(), [{"input": "x", "n": [30, 40, 50], "mean": [0.1, 0.4, -0.2]}], n=0, draws=500)
    assert result.to_arviz().log_likelihood["data_1"].shape[-1] == 3
    assert pickle.loads(pickle.dumps(result)).summary == result.summary


@pytest.mark.slow
def test_the_samplers_warnings_stay_with_a_users_own_posterior():
    import pymc

    with pymc.Model() as model:
        pymc.Normal("m", 0, 0.3)
        pymc.HalfNormal("own", 1)
    with pytest.warns(uq.SamplingWarning) as sampled:
        draws = uq.sample(model, 100, tune=100, chains=2, method="nuts")
    with pytest.warns(uq.SamplingWarning) as carried:
        uq.with_posterior(shifted(), draws)
    assert {str(x.message) for x in sampled if x.category is uq.SamplingWarning} <= {str(x.message) for x in carried}
