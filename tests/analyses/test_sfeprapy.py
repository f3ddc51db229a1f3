"""SFEPRAPY's input sheets."""

import csv
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import stats

from fireuq import analyses, uq

ROWS = {
    "PARAMETERS": ("Office", "Store"),
    "n_simulations": (2000, 2000),
    "fire_mode": (3, 3),
    "fire_time_step": (10, 10),
    "fire_tlim": (0.25, 0.25),
    "room_depth": (10, 30),
    "room_breadth": (20, 12),
    "room_height": (3, 3),
    "room_wall_thermal_inertia": (800, 800),
    "window_width": (15, 25),
    "window_height": (2, 2),
    "window_open_fraction": (0.5, 1),
    "window_open_fraction_permanent": (0.2, 0),
    "fire_load_density:dist": ("gumbel_r_", "norm_"),
    "fire_load_density:mean": (400, 700),
    "fire_load_density:sd": (120, 100),
    "fire_load_density:lbound": (10, 300),
    "fire_load_density:ubound": (1500, 1500),
    "fire_combustion_efficiency": (0.9, 0.9),
    "fire_hrr_density": (0.25, 0.25),
    "fire_spread_speed": (0.01, 0.005),
    "fire_nft_limit": (1323.15, 1323.15),
    "beam_position_horizontal": (15, 21),
    "beam_position_vertical": (2.9, 2.9),
    "beam_cross_section_area": (0.02, 0.02),
    "protection_protected_perimeter": (2.4, 2.4),
    "protection_k": (0.2, 0.2),
    "protection_rho": (800, 800),
    "protection_c": (1700, 1700),
    "solver_temperature_goal": (823.15, 823.15),
    "phi_teq": (1.2, 1),
    "p1": (1e-6, 2e-6),
    "p2": (0.1, 0.1),
    "p3": (0.25, 0.25),
    "p4": (1, 1),
    "general_room_floor_area": (600, 100),
}
RATIOS = dict.fromkeys(["room_depth", "room_breadth", "window_width", "window_height", "beam_position_horizontal"]) | {
    "room_floor_area": 200,
    "room_breadth_depth_ratio": 0.5,
    "window_area_floor_ratio": 0.15,
    "window_height_room_height_ratio": 0.6,
    "beam_position_horizontal_ratio": 0.75,
}
TIMBER = {"timber_exposed_area": 200, "timber_charring_rate": 0.7, "timber_density": 400, "timber_hc": 13.2}


@pytest.fixture
def sheet(tmp_path):
    def write(changes=(), delimiter=",", mark=".", encoding="utf-8", above=()):
        rows = {
            name: x if isinstance(x, tuple) else (x, x) for name, x in (ROWS | dict(changes)).items() if x is not None
        }
        with (tmp_path / "sheet.csv").open("w", newline="", encoding=encoding) as file:
            cells = (
                [name, *(x if isinstance(x, str) else str(x).replace(".", mark) for x in row)]
                for name, row in rows.items()
            )
            csv.writer(file, delimiter=delimiter).writerows([*above, *cells])
        return tmp_path / "sheet.csv"

    return write


def office(path):
    return analyses.read_sfeprapy(path).cases["Office"]


def spread(row, dist, **parts):
    return {row: None, f"{row}:dist": dist} | {f"{row}:{part}": value for part, value in parts.items()}


def test_saved_forms_give_the_same_studies(sheet, tmp_path):
    clean, book = office(sheet()).inputs, openpyxl.Workbook()
    book.active.append(["Notes"])
    inputs = book.create_sheet("inputs")
    for name, row in ROWS.items():
        inputs.append([None, name.upper(), *row])
    book.save(tmp_path / "sheet.xlsx")
    assert office(tmp_path / "sheet.xlsx").inputs == clean
    assert office(sheet(delimiter=";", mark=",", encoding="cp1252", above=[["Bâtiment 4"], []])).inputs == clean
    assert office(sheet(delimiter="\t", encoding="utf-16")).inputs == clean
    assert office(sheet({"room_height": "3000 mm", "solver_temperature_goal": "550 °C"})).inputs == clean
    assert (clean["critical_temperature"], clean["limit_time"]) == (550, 15)


def test_each_distribution_means_what_it_does_in_sfeprapy(sheet):
    rows = {
        **spread("window_open_fraction", "lognorm_mod_", mean=0.2, sd=0.2, lbound=1e-4, ubound=0.9),
        **spread("fire_nft_limit", "lognorm_", mean=1300, sd=90, lbound=700, ubound=1500),
        **spread("fire_tlim", "uniform_", lbound=0.5, ubound=0.25),
        **spread("phi_teq", "constant_", lbound=1, ubound=2, mean=0, sd=0),
        **spread("room_height", "discrete_", values="3,3.5", weights="0.25,0.75"),
    }
    inputs, levels = office(sheet(rows)).inputs, np.array([0.01, 0.3, 0.99])

    def lognormal(mean, sd, low, high, p):
        sigma = np.sqrt(np.log1p((sd / mean) ** 2))
        x = stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2))
        return x.ppf(x.cdf(low) + p * (x.cdf(high) - x.cdf(low)))

    np.testing.assert_allclose(
        inputs["window_fallout"].quantile(levels), 1 - lognormal(0.2, 0.2, 1e-4, 0.9, 1 - levels)
    )
    np.testing.assert_allclose(
        inputs["near_field_temperature"].quantile(levels), lognormal(1300, 90, 700, 1500, levels) - 273.15
    )
    assert inputs["limit_time"].support() == (15, 30)
    assert inputs["model_factor"] == 1.5
    assert inputs["height"].moments()[0] == pytest.approx(3.375)


def test_the_distributions_of_2025(sheet):
    rows = {
        **spread("fire_load_density", "uniform_", mean=500, sd=50, lbound="", ubound=""),
        **spread("phi_teq", "constant", value=1.1),
        **spread("fire_hrr_density", "br187_hrr_density_", lbound=0.1, ubound=0.7),
        **spread("room_height", "uniform", mean=3, sd=0.5, lbound=2.9),
    }
    inputs = office(sheet(rows)).inputs
    assert inputs["fled"].support() == pytest.approx((413.4, 586.6), abs=0.01)
    assert inputs["height"].support() == pytest.approx((2.9, 3.866), abs=0.001)
    assert inputs["model_factor"] == 1.1
    np.testing.assert_allclose(inputs["hrr_density"].cdf([0.32, 0.445, 0.57]), [0.17, 0.545, 0.92])
    fled = office(sheet(spread("fire_load_density", "br187_fuel_load_density_", lbound=10, ubound=9000))).inputs["fled"]
    assert fled.moments()[0] == pytest.approx(600, abs=0.1)
    both = analyses.read_sfeprapy(sheet(spread("room_height", "uniform_", mean=3, sd=0.1, lbound=2.5, ubound=4)))
    assert both.cases["Office"].inputs["height"].support() == (2.5, 4)
    assert "room_height:mean, room_height:sd" in both.warnings[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [("norm_", "normal_"), ("gumbel_r_", "gumbel"), ("lognorm_", "lognormal"), ("lognorm_mod_", "lognormal_mod_")],
)
def test_a_distribution_may_have_its_newer_name(sheet, old, new):
    parts = {"mean": 0.5, "sd": 0.1, "lbound": 0.1, "ubound": 0.9}
    found = [repr(office(sheet(spread("window_open_fraction", x, **parts))).inputs) for x in (old, new)]
    assert found[0] == found[1]


def test_the_ratios_of_2025_keep_their_meaning(sheet):
    study = office(sheet(RATIOS))
    assert [study.inputs[name] for name in ("window_area_ratio", "window_height_ratio", "beam_position")] == [
        0.15,
        0.6,
        0.75,
    ]
    assert office(sheet(RATIOS | {"beam_position_horizontal_ratio": -1})).options["worst_position"]


@pytest.mark.slow
def test_the_ratios_of_2025_give_what_their_lengths_do(sheet):
    rows = {"fled": [200, 400, 800, 1400]}
    lengths = uq.evaluate(
        office(sheet({"window_height": 1.8, "window_width": 30 / 1.8, "beam_position_vertical": 3})), rows
    )
    ratios = uq.evaluate(office(sheet(RATIOS | {"beam_position_vertical": 3.5})), rows)
    np.testing.assert_allclose(ratios["time_equivalence"], lengths["time_equivalence"], rtol=1e-9)
    assert set(ratios["fire_model"]) == {0, 2}


def test_a_sheets_encoding_can_be_stated(sheet):
    path = sheet({"PARAMETERS": ("Офис", "Склад")}, encoding="cp866")
    assert "encoding" in analyses.read_sfeprapy(path).notes[0]
    assert list(analyses.read_sfeprapy(path, encoding="cp866").cases) == ["Офис", "Склад"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"room_height": None}, "room_height is missing"),
        ({"phi_teq": None, "phi_tec": 1.2}, "did you mean 'phi_teq'"),
        ({"fire_load_density:dist": "gumble_r_"}, "did you mean 'gumbel_r_'"),
        ({"fire_load_density:sd": None}, "needs a :sd row"),
        ({"fire_load_density": 500}, "gives a value and line"),
        ({"room_height": "#REF!"}, "room_height: '#REF!' on line 8"),
        ({"protection_k": -1}, "protection_k .here protection_conductivity.: must be above 0"),
        ({"fire_mode": 7}, "from 0 to 4"),
        ({"fire_tlim": 1200}, "in hours"),
        ({"timber_exposed_area": 10}, "timber_hc is missing"),
        ({"PARAMETERS": "Office"}, "two cases are named"),
        ({"solver_temperature_goal": None, "protection_d_p": 0.02}, "an mcs1 sheet"),
        ({"occupancy_type": "__CAR_PARK__"}, "car park"),
        ({"beam_position_horizontal": None, "beam_position_horizontal_ratio": 0.7}, "_ratio cannot stand for it"),
    ],
)
def test_faults_are_named(sheet, changes, message):
    with pytest.raises(uq.InputError, match=message):
        analyses.read_sfeprapy(sheet(changes))


def test_unused_rows_are_named(sheet):
    found = analyses.read_sfeprapy(sheet({"occupancy_factor": 2}))
    assert "fire_time_step" in found.notes[0]
    assert "occupancy_factor" in found.warnings[0]


@pytest.mark.slow
def test_a_case_is_the_compartment_model_in_other_terms(sheet, housing):
    same = {"floor_area": 200, "aspect_ratio": 0.5, "height": 3, "window_area_ratio": 0.15, "window_fallout": 0.6}
    same |= {"window_height_ratio": 2 / 3, "thermal_inertia": 800, "combustion_efficiency": 0.9, "hrr_density": 0.25}
    same |= {"spread_speed": 0.01, "near_field_temperature": 1050, "beam_position": 0.75, "beam_height": 2.9}
    same |= {"section_factor": 120, "limit_time": 15, "model_factor": 1.2, "fire": "en+travelling"}
    rows = {"fled": [200, 400, 800, 1400]}
    ours, theirs = uq.evaluate(office(sheet()), rows), uq.evaluate(housing.set(**same), rows)
    np.testing.assert_allclose(ours["time_equivalence"], theirs["time_equivalence"], rtol=1e-9)
    assert set(ours["fire_model"]) == {0, 2}


@pytest.mark.slow
def test_timber_chars_until_the_steel_peaks(sheet):
    study, rows = office(sheet(TIMBER)), {"fled": [150.0, 350.0]}
    found = uq.evaluate(study, rows)
    np.testing.assert_allclose(found["timber_fled"], found["char_depth"] / 1000 * 200 * 400 * 13.2 / 200)
    bare = {"fled": rows["fled"] + found["timber_fled"], "timber_area": 0}
    np.testing.assert_allclose(uq.evaluate(study, bare)["time_equivalence"], found["time_equivalence"])
    steel = uq.evaluate(study, rows, outputs=["steel_temperature"])["steel_temperature"]
    np.testing.assert_allclose(2 * steel.argmax(axis=1), found["char_depth"] / 0.7, atol=1.5)


@pytest.mark.slow
def test_a_negative_position_takes_the_worst_of_five(sheet):
    store = {"fire_mode": 1}
    worst = analyses.read_sfeprapy(sheet(store | {"beam_position_horizontal": -1})).cases["Store"]
    fixed = analyses.read_sfeprapy(sheet(store | {"fire_mode": 3})).cases["Store"]
    each = uq.evaluate(fixed, {"beam_distance": 30 * np.arange(7, 12) / 12})["time_equivalence"]
    assert np.ptp(each) > 0.5
    assert uq.evaluate(worst)["time_equivalence"] == pytest.approx(each.max())


@pytest.mark.slow
def test_cases_combine_by_their_p_factors_and_convert_to_study_files(sheet, cli):
    found = cli.json("run", sheet(), "--out", "saved")
    assert found["combined"]["weights"] == pytest.approx({"Office": 0.75, "Store": 0.25})
    assert found["combined"]["annual_probability"] == pytest.approx(2e-5)
    saved = analyses.load_result("saved")
    assert saved.to_dict() == found
    first, second = (part.samples("time_equivalence") for part in saved.parts.values())
    pooled = np.quantile([*first, *first, *first, *second], 0.8, method="inverted_cdf")
    assert found["outputs"]["time_equivalence"]["quantiles"]["0.8"] == pytest.approx(pooled)
    cli("init", sheet())
    assert cli.json("run", "store.toml")["outputs"] == found["cases"]["Store"]["outputs"]
    cli("report", "saved")
    assert "Store" in Path("report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_templates(shared):
    cases = analyses.read_sfeprapy(shared / "reference/peer/sfeprapy_mcs0.csv").run(8000).parts
    first, second, timber = cases.values()
    for run, expected in ((first, [49.0, 58.4, 64.2]), (second, [47.8, 62.5, 72.2])):
        assert [run.quantile(level).value for level in (0.5, 0.8, 0.9)] == pytest.approx(expected, abs=2)
    # SFEPRAPY finds no answer where the timber does not settle, and its figures count those samples as exceedances.
    as_theirs = np.where(timber.samples("timber_settled"), timber.samples("time_equivalence"), 1e4)
    assert np.quantile(as_theirs, [0.5, 0.8, 0.9]) == pytest.approx([72, 96, 119], rel=0.03)
    (case,) = analyses.read_sfeprapy(shared / "reference/peer/sfeprapy_mcs2.csv").cases.values()
    assert case.options["worst_position"]
    assert case.inputs["aspect_ratio"].support() == (0.312, 0.712)


@pytest.mark.parametrize(
    ("row", "cell", "warns"),
    [
        ("solver_temperature_goal", 550, True),
        ("solver_temperature_goal", 650, True),
        ("fire_nft_limit", 1050, True),
        ("solver_temperature_goal", 623, False),
        ("solver_temperature_goal", 893, False),
        ("solver_temperature_goal", "550 K", False),
    ],
)
def test_celsius_in_a_row_of_kelvin_is_named(sheet, row, cell, warns):
    found = analyses.read_sfeprapy(sheet({row: cell})).warnings
    assert any(f"{row} is in K, so {cell} is" in text for text in found) == warns
