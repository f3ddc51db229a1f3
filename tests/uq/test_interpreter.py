"""NumPy gives what XLA does for the programs that it is asked to interpret."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from scipy import optimize, special

from fireuq import analyses, uq
from fireuq.uq.distributions import interpreter
from fireuq.uq.distributions.standard_normal import ndtr, ndtri, normal_tails
from fireuq.uq.execution.points import values_at
from fireuq.uq.posteriors.copula import MixtureCopula
from fireuq.uq.posteriors.marginal import Fitted, ramps

TABLE = np.array([0.5, -2.0, 3.0, 7.0, 1.5])
POINTS = np.random.default_rng(0).normal(size=(7, 4))


def every_rule(table, x):
    place, grid = (3 * x[0]).astype(int), x[:, None] * table + lax.iota(float, 5)
    halved = lax.while_loop(lambda s: s[0] > table[0] / 9, lambda s: (s[0] / 2, s[1] + 1), (jnp.abs(x[1]), 0))
    return [
        *halved,
        lax.fori_loop(0, 3, lambda _, y: jnp.tanh(y * table[2]), x),
        lax.dynamic_slice(table, (place,), (2,)),
        lax.dynamic_slice(x, (place,), (1,)),
        lax.dynamic_update_slice(table, x[:2], (place,)),
        table[(2 * jnp.abs(x)).astype(int)],
        lax.select_n(jnp.clip(place, 0, 2), x[0], x[1], table[0]),
        lax.pad(grid, x[3], [(1, 0, 0), (0, 2, 0)]),
        lax.slice(grid, (1, 0), (4, 5), (2, 2))[::-1].T.reshape(-1),
        *jnp.split(jnp.concatenate([grid, jnp.stack([table, table**-2])]), [1, 4]),
        jnp.einsum("ij,ik->kji", grid, grid[:, :2]),
        grid @ table,
        grid.sum(0) + grid.max() - grid.min(1)[2],
        ((x > 0) & (table[1] > 0)).any() | ~((x < 1) & (table[0] > 0)).all(),
        jnp.where(x[0] > -9, x[1] * 1.0 + 0.0, table[0]),
        jnp.where(x >= x[2], jnp.minimum(x, 0.3), jnp.maximum(-x, 0.1)),
        jnp.logaddexp(x, 1.0) + jnp.expm1(x) ** 3 + jnp.abs(x) ** 0.3 + jnp.sign(x) * jnp.floor(x) / jnp.ceil(x + 9),
        lax.erf(x) + lax.lgamma(x) + lax.digamma(x * x) + jax.nn.sigmoid(x) + jnp.sqrt(x) + jnp.log(x),
        jnp.sin(x) + jnp.cos(2 * x) + jnp.tan(3 * x) + jnp.arctan(x),
        ndtri(ndtr(x)),
    ]


def test_every_rule_agrees_with_xla(compilations):
    found = interpreter.at_each(every_rule, TABLE, POINTS)
    assert not compilations
    for ours, theirs in zip(found, jax.jit(jax.vmap(every_rule, (None, 0)))(TABLE, POINTS), strict=True):
        np.testing.assert_allclose(ours, np.asarray(theirs), rtol=1e-12, strict=True)


def test_a_program_without_a_rule_is_compiled():
    def ordered(table, x):
        return jnp.sort(x) * table[0]

    for points in (POINTS, POINTS[:1]):
        np.testing.assert_array_equal(interpreter.at_each(ordered, TABLE, points), np.sort(points) / 2)
    np.testing.assert_array_equal(interpreter.interpreted(ordered)(TABLE, POINTS[0]), np.sort(POINTS[0]) / 2)


@pytest.mark.parametrize("name", ["apartments", "steel-column"])
def test_a_point_s_values_need_no_compiler_and_do_not_depend_on_its_neighbours(name, compilations):
    space = analyses.load_study(name).space
    points = np.random.default_rng(1).random((17_000, len(space.names)))
    whole = values_at(space, points, unit=True)
    for rows in (slice(0, 1), slice(8000, 9500), slice(16_990, None)):
        part = values_at(space, points[rows], unit=True)
        assert all(np.array_equal(part[key], whole[key][rows]) for key in space.varying())
    assert not compilations


def test_changing_a_number_or_a_family_compiles_nothing(housing, compilations):
    uq.monte_carlo(housing, 100)
    compilations.clear()
    uq.monte_carlo(housing.set(thermal_inertia=900, fled={"dist": "weibull", "shape": 3, "scale": 500}), 300)
    assert not compilations


def test_the_normal_s_tails_and_slopes():
    z = np.array([-37, -8, -1.5, 0, 0.3, 8.0])
    np.testing.assert_allclose(normal_tails(z), [special.ndtr(z), special.ndtr(-z)], rtol=1e-12)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.jacfwd(normal_tails)))(z), [density, -density], rtol=1e-12)
    slopes = jax.jit(jax.vmap(jax.grad(ndtri)))(np.append(special.ndtr(z[:-1]), 0))
    np.testing.assert_allclose(slopes, np.append(1 / density[:-1], 0), rtol=1e-9)


@pytest.mark.parametrize("knots", [6, 41, 161])
def test_a_fitted_curve_is_its_sum_of_ramps_however_far_out(knots):
    slopes, z = np.random.default_rng(knots).lognormal(size=knots + 1), np.append(np.linspace(-38, 38, 153), 0.1)
    curve = Fitted(intercept=2.0, slopes=slopes)
    np.testing.assert_allclose(curve.from_normal(z), 2 + ramps(z, knots, np) @ slopes, rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(curve.cdf(curve.from_normal(z[60:80])), special.ndtr(z[60:80]), rtol=1e-10)
    rates = (ramps(z + 1e-6, knots, np) - ramps(z - 1e-6, knots, np)) @ slopes / 2e-6
    first, second = interpreter.at_each(_two_slopes, curve, z[:, None])
    np.testing.assert_allclose(first, rates, rtol=1e-5)
    assert np.isfinite(second).all()


def _two_slopes(curve, z):
    return jax.jvp(lambda z: jax.jvp(curve.from_normal, (z,), (1.0,))[1], (z[0],), (1.0,))


def test_a_copula_s_roots_and_their_slopes_where_its_components_lie_far_apart():
    weights, means = np.array([0.02, 0.68, 0.3]), np.array([[-9.0, 3], [0, 0], [4, -6]])
    choleskys = np.array([[[0.01, 0], [0.5, 2]], [[1, 0], [-0.4, 0.3]], [[0.2, 0], [0, 0.05]]])
    copula, spreads = MixtureCopula(("a", "b"), weights, means, choleskys), np.linalg.norm(choleskys, axis=2)

    def root(weights, means, spreads, z):
        side = -np.sign(z)
        tail = special.ndtr(side * z)
        return optimize.brentq(
            lambda x: weights @ special.ndtr(side * (x - means) / spreads) - tail, -50, 50, xtol=1e-14
        )

    def second_score(u):
        steps = (root(weights, means[:, 0], spreads[:, 0], u[0]) - means[:, 0]) / spreads[:, 0]
        shares = special.softmax(np.log(weights / spreads[:, 0]) - steps**2 / 2)
        gaps = root(shares, means[:, 1] + choleskys[:, 1, 0] * steps, choleskys[:, 1, 1], u[1]) - means[:, 1]
        below, above = (weights @ special.ndtr(side * gaps / spreads[:, 1]) for side in (1, -1))
        return special.ndtri(below) if below < above else -special.ndtri(above)

    points = np.array([(a, b) for a in (-8, -2.06, -2, -0.1, 0.52, 0.53, 3, 8) for b in (-8, -1, 0.4, 8)], float)
    scores, slopes = interpreter.at_each(lambda c, u: (c.scores(u), jax.jacfwd(c.scores)(u)), copula, points)
    np.testing.assert_allclose(scores, [(u[0], second_score(u)) for u in points], atol=1e-8)
    differences = [[(second_score(u + h) - second_score(u - h)) / 2e-6 for h in 1e-6 * np.eye(2)] for u in points]
    np.testing.assert_allclose(slopes[:, 1], differences, rtol=1e-4, atol=1e-5)
