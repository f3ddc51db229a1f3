"""Everything that differs between PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import inspect
import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np


@contextmanager
def quiet() -> Iterator[None]:
    """Keeps the libraries' notices from the terminal, and PyTensor from compiling C for work that JAX will do."""
    loggers = {
        logger: logger.disabled for logger in map(logging.getLogger, ("pymc", "arviz", "pytensor.configdefaults"))
    }
    with warnings.catch_warnings():
        for category in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", category)
        warnings.filterwarnings("ignore", module=r"(arviz|pymc|pytensor|nutpie|xarray|tqdm).*")
        try:
            for logger in loggers:
                logger.disabled = True
            import pymc  # noqa: F401  Its import is what gives most of the notices.
            import pytensor

            with pytensor.config.change_flags(cxx=""):
                yield
        finally:
            for logger, disabled in loggers.items():
                logger.disabled = disabled


def spare_the_user() -> None:
    """PyMC 6 would say of each of our nodes, in the user's own calls, that Numba hands it to Python. That is meant."""
    warnings.filterwarnings("ignore", message="Numba will use object mode to run (JAXOp|CustomDist_)")


def as_arviz(groups: Mapping[str, Mapping[str, Any]], dims: Mapping[str, Any], coords: Mapping[str, Any]) -> Any:
    """An `InferenceData`, or under ArviZ 1 a `DataTree`."""
    import arviz

    given: dict[str, Any] = {name: group for name, group in groups.items() if group}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**given, dims=dict(dims), coords=dict(coords))
    return arviz.from_dict(given, dims=dict(dims), coords=dict(coords))


def leave_one_out(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each observation's expected log predictive density and Pareto k, from an array of (chain, draw, observation)."""
    import arviz

    data = as_arviz({"posterior": {"x": log_likelihood.sum(-1)}, "log_likelihood": {"y": log_likelihood}}, {}, {})
    found = arviz.loo(data, pointwise=True)
    return np.asarray(found.loo_i if arviz.__version__.startswith("0.") else found.elpd_i), np.asarray(found.pareto_k)


def low_rank_adaptation() -> dict[str, Any]:
    """nutpie's setting for a mass matrix that follows correlations."""
    import nutpie

    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}
