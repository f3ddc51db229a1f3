"""Takes a fire as a user gives it: as lists or columns, and perhaps with a thermocouple's noise."""

import inspect
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import jax
import numpy as np

from ..fire import Fire

_Function = TypeVar("_Function", bound=Callable[..., Any])

_NOISY = 1000.0  # K of dips in all. Behind 20 mm of board, equation 4.27 turns so much into about 20 K of heating.


def takes_records(function: _Function) -> _Function:
    """The same function of a `fire`. If it has a `lag_term`, it warns where that would turn noise into heat."""
    has_lag = "lag_term" in inspect.signature(function).parameters

    @wraps(function)
    def taking(fire: Fire, *arguments: Any, **options: Any) -> Any:
        if not any(isinstance(x, jax.core.Tracer) for x in jax.tree.leaves(fire)):
            fire = Fire(*(x if isinstance(x, jax.Array) else np.asarray(x, float) for x in fire))  # type: ignore[arg-type]
            lags = has_lag and options.get("lag_term", True) and options.get("heating", "lumped") == "lumped"
            if lags and (dips := _dips(np.asarray(fire.temperature))) > _NOISY:
                warnings.warn(
                    f"{function.__name__}: the gas dips and rises again by {dips:,.0f} K in all, which the e^(φ/10) "
                    'term turns into heat in the steel. Average the record, or use heating="three-node"',
                    stacklevel=2,
                )
        return function(fire, *arguments, **options)

    return taking  # type: ignore[return-value]


def _dips(gas: np.ndarray) -> float:
    """The sum of its falls, less that from its peak to its end."""
    return float(np.maximum(-np.diff(gas), 0).sum() - (gas.max() - gas[-1]))
