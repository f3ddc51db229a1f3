import numpy as np
import pytest
from scipy import optimize

from fireuq import models
from fireuq.models import Section
from fireuq.models.steel.rolled import rolled_sections

IPE_400, HE_200_B = (
    Section.i_section(0.4, 0.18, 0.0086, 0.0135, 0.021),
    Section.i_section(0.2, 0.2, 0.009, 0.015, 0.018),
)


@pytest.mark.parametrize(
    ("section", "tabulated", "factors"),
    [
        (IPE_400, (84.46, 1307, 1156, 3.95), (174, 152, 137, 116)),
        (HE_200_B, (78.08, 642.5, 569.6, 5.07), (147, 122, 102, 77)),
    ],
)
def test_rolled_sections_match_their_tables(section, tabulated, factors):
    found = 1e4 * section.area, 1e6 * section.plastic_modulus, 1e6 * section.elastic_modulus, 100 * section.gyration
    np.testing.assert_allclose(found, tabulated, rtol=1.5e-3)
    found = [section.section_factor(sides, boxed=boxed) for boxed in (False, True) for sides in (4, 3)]
    np.testing.assert_allclose(found, factors, atol=1)
    assert section.shadow_factor() == pytest.approx(factors[2] / factors[0], abs=0.01)


def test_solid_bars_as_the_limit_of_hollow_sections():
    round_bar, flat = Section.circular_hollow(0.04, 0.02), Section.rectangular_hollow(0.2, 0.1, 0.05)
    np.testing.assert_allclose(
        [round_bar.section_factor(), round_bar.gyration, round_bar.shadow_factor()], [100, 0.01, 1]
    )
    np.testing.assert_allclose([flat.plastic_modulus, flat.gyration], [0.1 * 0.2**2 / 4, 0.1 / 12**0.5])


def test_critical_temperatures_of_table_4_1():
    found = models.critical_temperature(np.array([0.22, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]))
    np.testing.assert_allclose(found, [711, 664, 620, 585, 554, 526, 496], atol=0.6)
    assert models.critical_temperature(1.01) < 20
    assert models.critical_temperature(0.0) == models.critical_temperature(0.013)


def test_reduction_factors_agree_with_the_critical_temperature():
    shares = np.linspace(0.1, 0.9, 17)
    np.testing.assert_allclose(models.steel_reduction(models.critical_temperature(shares)).strength, shares, atol=0.03)
    np.testing.assert_allclose(models.steel_reduction(550.0), [0.625, 0.27, 0.455])
    assert models.tension_resistance(IPE_400, 355.0, 600.0) == pytest.approx(0.47 * 355 * 84.46e-4, rel=1e-3)


@pytest.mark.parametrize("length", [1e-6, 2.0, 6.0, 40.0])
def test_a_column_fails_where_the_ayrton_perry_equation_says(length):
    squash, euler = 0.47 * 235 * HE_200_B.area, 0.31 * 210e3 * HE_200_B.area * (np.pi * HE_200_B.gyration / length) ** 2
    bow = 0.65 * np.sqrt(squash / euler)
    load = optimize.brentq(lambda n: (1 - n / squash) * (1 - n / euler) - bow * n / squash, 0, min(squash, euler))
    assert models.column_resistance(HE_200_B, 235.0, 600.0, length) == pytest.approx(load, rel=1e-6)
    assert models.column_resistance(HE_200_B, 235.0, 1250.0, length) == 0


def test_beams():
    assert models.beam_resistance(IPE_400, 355.0, 600.0, adaptation=0.85) == pytest.approx(
        0.47 * 0.464 / 0.85, rel=1e-3
    )
    assert models.beam_resistance(IPE_400, 355.0, 20.0, adaptation=0.7, elastic=True) == pytest.approx(0.4104, rel=1e-3)
    slender, stocky = (models.beam_resistance(IPE_400, 355.0, 600.0, critical_moment=x) for x in (1e-6, 1e9))
    np.testing.assert_allclose([slender, stocky], [0.31e-6, 0.47 * 0.464], rtol=2e-3)


def test_each_named_section_has_its_published_area():
    for name, (*sizes, area) in rolled_sections().items():
        depth, width, web, flange, root = sizes
        found = 2 * width * flange + (depth - 2 * flange) * web + (4 - np.pi) * root**2
        assert found / 100 == pytest.approx(area, rel=0.006), name
    assert len(rolled_sections()) == 197


def test_sections_by_name():
    for name, section in (("IPE400", IPE_400), ("he 200 b", HE_200_B), ("HEB 200", HE_200_B)):
        np.testing.assert_allclose(Section.rolled(name), section)
    assert Section.rolled("254×254×73 UC").gyration == pytest.approx(0.0648, rel=2e-3)
    with pytest.raises(ValueError, match="unknown section 'HEB185'; did you mean 'HEB180'"):
        Section.rolled("HEB185")
