"""Heat release: the design curve (Schleich et al. 2002, 4.3; EN 1991-1-2, E.4), or a measured history."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..fire import phase_progress
from ..numerics.arrays import Scalar, safe_power
from ..numerics.magnitudes import in_si_units

STEADY_SHARE = 0.7
"""The share of the fuel that has burnt when the decay starts."""

DECAY_SPAN = 2 * (1 - STEADY_SHARE)
"""The decay's length, as a share of the time that all the fuel would last at the rate at which the decay starts."""

WOOD = 0.8 * 17.5
"""MJ/kg, the effective heat of combustion of wood."""


class DesignFire(NamedTuple):
    """A fuel bed of `area` m² that releases `fire_load` MJ/m² in all, at up to `hrr_density` MW/m².

    It reaches 1 MW after `growth_time` s. Its base is `elevation` m above the floor, and its top `height` m.
    """

    fire_load: Scalar
    area: Scalar
    growth_time: Scalar = 300.0
    hrr_density: Scalar = 0.25
    elevation: Scalar = 0.0
    height: Scalar = 1.0
    heat_of_combustion: Scalar = WOOD


class HeatRelease(NamedTuple):
    """`power` in MW at each `time` in s, from a fire of `area` m², which is one number or one for each time.

    The fire's base is `elevation` m above the floor. `heat_of_combustion` is in MJ/kg.
    """

    time: jax.Array
    power: jax.Array
    area: Scalar = 1.0
    elevation: Scalar = 0.0
    heat_of_combustion: Scalar = WOOD


@in_si_units
@jax.jit
def design_heat_release(
    fire: DesignFire, *, ventilation: Scalar | None = None, flashover_time: Scalar | None = None
) -> HeatRelease:
    """Growth as t², a plateau, and a straight decay once 70 % of the fuel has burnt.

    The fuel bed limits the plateau, or else the `ventilation` A_w √h in m^(5/2) does (equation E.6). At
    `flashover_time` s a fire that is still growing jumps to the plateau. The zone models need neither argument: they
    find the air supply and the flashover for themselves.
    """
    energy, plateau = fire.fire_load * fire.area, fire.hrr_density * fire.area
    if ventilation is not None:
        plateau = jnp.minimum(plateau, 0.1 * fire.heat_of_combustion * ventilation)
    spent = safe_power(3 * STEADY_SHARE * energy * fire.growth_time**2, 1 / 3)
    grown = jnp.minimum(fire.growth_time * jnp.sqrt(plateau), spent)
    if flashover_time is not None:
        grown = jnp.minimum(grown, flashover_time)
    level = jnp.maximum(jnp.where(grown < spent, plateau, (grown / fire.growth_time) ** 2), 1e-12)
    steady = jnp.maximum(STEADY_SHARE * energy - grown**3 / (3 * fire.growth_time**2), 0) / level
    growth, jump, held, decay = phase_progress(121, (48, 1, 24, 48))
    time = growth * grown + held * steady + decay * DECAY_SPAN * energy / level
    undecayed = jnp.where(np.asarray(jump > 0), level, (time / fire.growth_time) ** 2)
    return HeatRelease(
        time, undecayed * (1 - decay), undecayed / fire.hrr_density, fire.elevation, fire.heat_of_combustion
    )
