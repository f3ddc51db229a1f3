"""The BFD curve: one expression for the growth and the decay of a fire."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from ..fire import Fire
from ..numerics.arrays import AMBIENT, Scalar
from ..numerics.magnitudes import in_si_units

_REACH = 3.0  # in units of √s_c, where the rise is 0.012 % of its peak


@in_si_units
@partial(jax.jit, static_argnames="steps")
def bfd_fire(peak_rise: Scalar, peak_time: Scalar, shape: Scalar, *, steps: int = 240) -> Fire:
    """20 + T_m exp(−(ln t − ln t_m)² / s_c), for a `peak_rise` in K at `peak_time` s, and a `shape` constant above 0.

    The curve is Barnett's, named in Wade and Baker (2022), 7.1. This form has not been checked against his paper. It
    is fitted to a fire, not predicted from a room, and has no stated range. It never quite returns to 20 °C, so the
    history ends where the rise is 0.012 % of its peak.
    """
    distance = np.linspace(-_REACH, _REACH, 2 * (steps // 2) + 1)
    time = peak_time * jnp.exp(distance * jnp.sqrt(shape))
    return Fire(jnp.append(0.0, time), AMBIENT + jnp.append(0.0, peak_rise * np.exp(-(distance**2))))
