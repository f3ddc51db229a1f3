"""Everything that differs between PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import atexit
import inspect
import logging
import os
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from ..notices import ignoring

_LOCK = threading.RLock()
_SETTINGS = ExitStack()
_users = 0


@contextmanager
def quiet() -> Iterator[None]:
    """Keeps the libraries' notices from the terminal, and PyTensor from compiling C for work that JAX will do.

    Most of those settings belong to the whole process. The first thread to come makes them, and the last undoes them.
    """
    global _users
    with (
        ignoring(DeprecationWarning, PendingDeprecationWarning, FutureWarning),
        ignoring(module=r"arviz|pymc|pytensor|nutpie|xarray|tqdm"),
    ):
        try:
            with _LOCK:
                _users += 1
                if _users == 1:
                    _make_settings()
            yield
        finally:
            with _LOCK:
                _users -= 1
                if not _users:
                    _SETTINGS.close()


def _make_settings() -> None:
    for logger in map(logging.getLogger, ("pymc", "arviz", "pytensor.configdefaults")):
        _SETTINGS.callback(setattr, logger, "disabled", logger.disabled)
        logger.disabled = True
    if not {"arviz", "pymc"} <= sys.modules.keys():
        with warnings.catch_warnings(), _somewhere_to_write():  # They add filters of their own.
            import arviz  # noqa: F401
            import pymc  # noqa: F401  Its import is what gives most of the notices.
    import pytensor

    _SETTINGS.enter_context(pytensor.config.change_flags(cxx=""))


@contextmanager
def _somewhere_to_write() -> Iterator[None]:
    """On import, ArviZ writes in the user's cache and PyTensor in the home folder, and each fails if it cannot."""
    usual, spare = dict(os.environ), {}
    if not _can_write(Path(platformdirs.user_cache_dir("arviz", "arviz"))):
        spare["XDG_CACHE_HOME"] = _temporary_folder()
    if sys.platform != "win32" and not _can_write(Path(os.path.expanduser("~/.pytensor"))):  # noqa: PTH111
        flags = usual.get("PYTENSOR_FLAGS", "")
        spare["PYTENSOR_FLAGS"] = f"base_compiledir={_temporary_folder()},{flags}"  # The user's own come last, and win.
    os.environ.update(spare)
    try:
        yield
    finally:
        for name in spare:
            del os.environ[name]
        os.environ.update({name: usual[name] for name in spare if name in usual})


def _can_write(folder: Path) -> bool:
    try:
        tempfile.TemporaryFile(dir=next(each for each in (folder, *folder.parents) if each.exists())).close()
    except OSError:
        return False
    return True


def _temporary_folder() -> str:
    folder = tempfile.mkdtemp(prefix="fireuq-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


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
