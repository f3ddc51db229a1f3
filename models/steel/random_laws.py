"""Steel's yield strength and a spray's thermal properties against temperature, each with its scatter.

Neither paper was at hand. The strength is from fsetools' transcription of Elhami Khorasani, Gardoni and Garlock
(2015), and the spray from magnelPy's of Gernay, Elhami Khorasani and Garlock (2016). Temperatures are in °C, and both
laws are level below 20 °C. ε is a standard normal, one for each member.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from ..numerics.arrays import AMBIENT, Scalar
from .resistance import steel_reduction

CEILING, GREATEST_HEAT = 1.7, 1700.0
"""What the strength, over the nominal one, and the spray's specific heat in J/(kg K) tend to."""


class Coefficients(NamedTuple):
    """Of intercept + slope x + curvature x^n + scatter ε."""

    intercept: Scalar
    slope: Scalar
    curvature: Scalar
    scatter: Scalar

    def at(self, x: Scalar, epsilon: Scalar, n: float = 2) -> jax.Array:
        return jnp.asarray(self.intercept + self.slope * x + self.curvature * x**n + self.scatter * epsilon)


STRENGTH = Coefficients(0.412, -0.81e-3, 0.58e-6, 0.43)
SPRAY = (
    Coefficients(-2.72, 1.89e-3, -0.195e-6, 0.209),
    Coefficients(-2.028, 7.83, 0.0, 0.122),
    Coefficients(6.81, -1.61e-3, 0.44e-6, 0.213),
)
"""For the conductivity, the density and the specific heat."""


class SprayProperties(NamedTuple):
    """In W/(m K), kg/m³ and J/(kg K)."""

    conductivity: jax.Array
    density: jax.Array
    specific_heat: jax.Array


def random_strength(temperature: Scalar, epsilon: Scalar, coefficients: Coefficients = STRENGTH) -> jax.Array:
    """Steel's yield strength over its nominal value at 20 °C, for a standard normal `epsilon`.

    It scatters at 20 °C too, about a median of 1.16, so it must not multiply a strength that is itself random. The law
    is fsetools' transcription of Elhami Khorasani, Gardoni and Garlock (2015), but with °C where that has kelvins.
    """
    share = (steel_reduction(temperature).strength + 1e-6) / CEILING
    odds = share / (1 - share) * jnp.exp(coefficients.at(jnp.maximum(temperature, AMBIENT), epsilon, 1.9))
    return CEILING * odds / (1 + odds)


def random_spray(
    temperature: Scalar, epsilon: Scalar, coefficients: tuple[Coefficients, ...] = SPRAY
) -> SprayProperties:
    """A spray's `conductivity`, `density` and `specific_heat` in SI units, for a standard normal `epsilon`.

    The specific heat is the law's own, which is negative at 20 °C for `epsilon` above 3.1. The law is magnelPy's
    transcription of Gernay, Elhami Khorasani and Garlock (2016).
    """
    t, (conductivity, density, heat) = jnp.maximum(temperature, AMBIENT), coefficients
    return SprayProperties(
        jnp.exp(conductivity.at(t, epsilon)),
        jnp.exp(density.at(t**-0.0065, epsilon)),
        GREATEST_HEAT - jnp.exp(heat.at(t, epsilon)),
    )
