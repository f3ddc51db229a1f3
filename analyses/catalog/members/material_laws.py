"""The inputs of the random material laws, and each law as a model of a coupon, to calibrate on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, ClassVar

import jax
import jax.numpy as jnp

from ....models.numerics.arrays import Scalar
from ....models.steel.random_laws import (
    CEILING,
    GREATEST_HEAT,
    SPRAY,
    STRENGTH,
    Coefficients,
    SprayProperties,
    random_spray,
    random_strength,
)
from ....uq.studies.model import Input, Output
from ...registry import provide
from ..composition import compose
from ..parts import Outputs, Part, Standalone

_CONDUCTIVITY, _DENSITY, _HEAT = SPRAY
_Temperature = Annotated[Scalar, Input("°C", "of the coupon", at_least=0, at_most=1200, plausible=(10, 1200))]


def _epsilon(law: str) -> Input:
    return Input("", f'{law}: its ε, which is the preset "standard-normal"', plausible=(-6, 6))


def _term(law: str, term: str, default: Scalar, reach: float, unit: str = "") -> Input:
    """A coefficient whose plausible values are those within `reach` of the published one."""
    value = float(default)
    return Input(unit, f"{law}: {term}", default=value, plausible=(round(value - reach, 9), round(value + reach, 9)))


def _scatter(law: str, default: Scalar) -> Input:
    return Input("", f"{law}: the factor on ε", default=float(default), at_least=0, plausible=(0.01, 2))


_STEEL = "random strength"
_K, _RHO, _C = (f"random spray's {name}" for name in ("conductivity", "density", "specific heat"))


class StrengthLaw(Part):
    strength_epsilon: Annotated[Scalar, _epsilon(_STEEL)]
    strength_intercept: Annotated[Scalar, _term(_STEEL, "the constant", STRENGTH.intercept, 2)]
    strength_slope: Annotated[Scalar, _term(_STEEL, "the factor on T", STRENGTH.slope, 0.01, "1/K")]
    strength_curvature: Annotated[Scalar, _term(_STEEL, "the factor on T^1.9", STRENGTH.curvature, 2e-5)]
    strength_scatter: Annotated[Scalar, _scatter(_STEEL, STRENGTH.scatter)]

    def random_strength(self, temperature: Scalar) -> jax.Array:
        terms = self.strength_intercept, self.strength_slope, self.strength_curvature, self.strength_scatter
        return random_strength(temperature, self.strength_epsilon, Coefficients(*terms))


class SprayLaw(Part):
    spray_epsilon: Annotated[Scalar, _epsilon("random spray")]
    spray_conductivity_intercept: Annotated[Scalar, _term(_K, "the constant", _CONDUCTIVITY.intercept, 2)]
    spray_conductivity_slope: Annotated[Scalar, _term(_K, "the factor on T", _CONDUCTIVITY.slope, 0.01, "1/K")]
    spray_conductivity_curvature: Annotated[Scalar, _term(_K, "the factor on T²", _CONDUCTIVITY.curvature, 1e-5)]
    spray_conductivity_scatter: Annotated[Scalar, _scatter(_K, _CONDUCTIVITY.scatter)]
    spray_density_intercept: Annotated[Scalar, _term(_RHO, "the constant", _DENSITY.intercept, 10)]
    spray_density_slope: Annotated[Scalar, _term(_RHO, "the factor on T^−0.0065", _DENSITY.slope, 10)]
    spray_density_scatter: Annotated[Scalar, _scatter(_RHO, _DENSITY.scatter)]
    spray_heat_intercept: Annotated[Scalar, _term(_C, "the constant", _HEAT.intercept, 2)]
    spray_heat_slope: Annotated[Scalar, _term(_C, "the factor on T", _HEAT.slope, 0.01, "1/K")]
    spray_heat_curvature: Annotated[Scalar, _term(_C, "the factor on T²", _HEAT.curvature, 1e-5)]
    spray_heat_scatter: Annotated[Scalar, _scatter(_C, _HEAT.scatter)]

    def random_spray(self, temperature: Scalar) -> SprayProperties:
        laws = tuple(
            Coefficients(*(getattr(self, f"spray_{name}_{term}", 0.0) for term in Coefficients._fields))
            for name in ("conductivity", "density", "heat")
        )
        return random_spray(temperature, self.spray_epsilon, laws)


class SteelCoupon(Standalone, StrengthLaw):
    """On the scale of `median_logit` the law's scatter is a model error, so a fit needs no unknown for each test."""

    temperature: _Temperature

    outputs: ClassVar[Mapping[str, Output]] = {
        "strength_ratio": Output("", "r: the yield strength at that temperature, over the nominal one at 20 °C"),
        "median_logit": Output("", 'ln(r / (1.7 − r)) at ε = 0; its model error, a "sum", is the law\'s scatter'),
    }

    def evaluate(self) -> Outputs:
        median = replace(self, strength_epsilon=0.0).random_strength(self.temperature)
        logit = jnp.log(median / (CEILING - median))
        return {"strength_ratio": self.random_strength(self.temperature), "median_logit": logit}


class SprayCoupon(Standalone, SprayLaw):
    """The model error of each median, as a factor, is that law's scatter."""

    temperature: _Temperature

    outputs: ClassVar[Mapping[str, Output]] = {
        "conductivity": Output("W/(m K)", "thermal conductivity of the spray"),
        "density": Output("kg/m³", "its density"),
        "specific_heat": Output("J/(kg K)", "its specific heat"),
        "median_conductivity": Output("W/(m K)", 'at ε = 0; its model error, a "factor", is the law\'s scatter'),
        "median_density": Output("kg/m³", "likewise"),
        "median_heat_deficit": Output("J/(kg K)", "likewise, for 1700 less the specific heat"),
        "specific_heat_positive": Output(
            meaning="whether the law gives a specific heat above 0",
            warning="have a specific heat of 0 or less, which no material has; they are included as the law gives them",
        ),
    }

    def evaluate(self) -> Outputs:
        found, median = (x.random_spray(self.temperature) for x in (self, replace(self, spray_epsilon=0.0)))
        return found._asdict() | {
            "median_conductivity": median.conductivity,
            "median_density": median.density,
            "median_heat_deficit": GREATEST_HEAT - median.specific_heat,
            "specific_heat_positive": found.specific_heat > 0,
        }


provide(
    "model",
    "steel-coupon",
    "The random law of steel's yield strength at one temperature, to calibrate on coupon tests.",
    compose("steel-coupon", SteelCoupon),
)
provide(
    "model",
    "spray-coupon",
    "The random law of a spray's thermal properties at one temperature, to calibrate on coupon tests.",
    compose("spray-coupon", SprayCoupon),
)
