"""A steel member in a fire test: the standard fire as a model, and a measured one to calibrate on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from ....models.fire import Fire
from ....models.fires.nominal import iso_834
from ....models.numerics.arrays import AMBIENT, Scalar
from ....models.numerics.kernels import single_kernel
from ....uq.studies.model import Held, History, Input, Output
from ....uq.studies.with_errors import Adjust, unchanged
from ..history import HistoryModel
from ..parts import STANDARD_FIRE, Outputs, Standalone
from ..protection import CriticalTemperature

_MINUTES = np.arange(0.0, 361.0, 1.0)


class InFurnace(Standalone):
    exposure_factor: Annotated[
        Scalar,
        Input(
            "", "the gas's rise in temperature at the member, over that given", default=1, above=0, plausible=(0.2, 2.5)
        ),
    ]
    initial_temperature: Annotated[
        Scalar, Input("°C", "of the steel", default=AMBIENT, above=-100, at_most=500, plausible=(-50, 100))
    ]
    critical_temperature: CriticalTemperature

    batch = 256
    reaches: ClassVar[Mapping[str, Sequence[str]]] = {"steel_temperature": ("fire_resistance",)}
    listed_last: ClassVar[Sequence[str]] = ("exposure_factor", "initial_temperature", "critical_temperature")
    outputs: ClassVar[Mapping[str, Output]] = {
        "fire_resistance": Held(
            "min",
            "time to the critical temperature in the ISO 834 fire, up to 360",
            reason="runs from 0, and is capped at 360 min",
            ends=(0, 360),
        ),
        "reached": Output(
            meaning="whether the steel reaches the critical temperature within 360 min",
            warning="stay below the critical temperature for 360 min, and count as lasting that long",
        ),
        "steel_temperature": History(
            "°C", "steel temperature in the ISO 834 fire", times=_MINUTES, standard=STANDARD_FIRE
        ),
    }

    def steel_temperature(self, fire: Fire) -> jax.Array:
        raise NotImplementedError

    def evaluate(self) -> Outputs:
        return self.carrying(unchanged)

    def carrying(self, adjust: Adjust) -> Outputs:
        steel = adjust("steel_temperature", self._heated(60 * _MINUTES, iso_834(60 * _MINUTES)))
        critical = self.critical_temperature
        # The steel only ever warms here, so each step counts for the share of it that is spent below the limit.
        shares = jnp.clip((critical - steel[:-1]) / jnp.maximum(jnp.diff(steel), 1e-9), 0, 1)
        return {
            "fire_resistance": shares @ np.diff(_MINUTES),
            "reached": steel[-1] >= critical,
            "steel_temperature": steel,
        }

    def faults(self) -> Iterator[str]:
        if self.initial_temperature >= self.critical_temperature:
            yield "initial_temperature must be below critical_temperature"

    @classmethod
    def in_measured_fire(cls, most_steps: int) -> HistoryModel:
        def history(time: np.ndarray, gas_temperature: np.ndarray, **values: Any) -> Outputs:
            return {"steel_temperature": single_kernel(cls.of(values)._heated)(time, gas_temperature)}

        return HistoryModel(
            history,
            drivers={"gas_temperature": Input("°C", "gas temperature at the member", above=-100, at_most=2000)},
            outputs={"steel_temperature": Output("°C", "steel temperature")},
            most_steps=most_steps,
        )

    def _heated(self, time: np.ndarray, gas: Any) -> jax.Array:
        return self.steel_temperature(Fire(jnp.asarray(time), AMBIENT + self.exposure_factor * (gas - AMBIENT)))
