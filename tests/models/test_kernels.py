"""Single kernels give what plain loops do, at any size."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from fireuq.models.numerics.arrays import two_thirds_power
from fireuq.models.numerics.batching import redo_where
from fireuq.models.numerics.kernels import single_kernel


def test_a_batch_large_enough_for_xla_to_share_among_threads():
    def grown(x):
        y = jax.lax.scan(lambda total, _: (1.01 * total + 1, None), x, length=5)[0]
        return jnp.exp(y) / (1 + y * y)

    x = np.linspace(0, 1, 400_000)
    y = 1.01**5 * x + (1.01**5 - 1) / 0.01
    np.testing.assert_allclose(jax.jit(jax.vmap(single_kernel(grown)))(x), np.exp(y) / (1 + y * y), rtol=1e-12)


@pytest.mark.parametrize("share", [0, 0.1, 0.7, 1])
def test_just_the_samples_that_need_it_are_redone(share):
    needed, x = np.random.default_rng(0).random(50) < share, np.arange(50.0)[:, None]
    found = jax.vmap(lambda needed, x: redo_where(needed, jnp.square, x, -x, 8))(needed, x)
    np.testing.assert_array_equal(found, np.where(needed[:, None], x**2, -x))


def test_the_two_thirds_power_and_its_slope():
    x = np.geomspace(1e-20, 1e30, 2001)
    found = jax.jit(jax.vmap(jax.value_and_grad(two_thirds_power)))(x)
    np.testing.assert_allclose(found, [np.cbrt(x) ** 2, 2 / 3 / np.cbrt(x)], rtol=1e-14)
