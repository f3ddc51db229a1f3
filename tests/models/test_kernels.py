"""Single kernels give what plain loops do, at any size."""

import jax
import jax.numpy as jnp
import numpy as np

from fireuq.models.numerics.kernels import single_kernel


def test_a_batch_large_enough_for_xla_to_share_among_threads():
    def grown(x):
        y = jax.lax.scan(lambda total, _: (1.01 * total + 1, None), x, length=5)[0]
        return jnp.exp(y) / (1 + y * y)

    x = np.linspace(0, 1, 400_000)
    y = 1.01**5 * x + (1.01**5 - 1) / 0.01
    np.testing.assert_allclose(jax.jit(jax.vmap(single_kernel(grown)))(x), np.exp(y) / (1 + y * y), rtol=1e-12)
