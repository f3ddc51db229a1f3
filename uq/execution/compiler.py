"""How batch kernels are compiled, and the cache that keeps them between runs."""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import platformdirs

# Wide vectors nearly double the speed where the processor has them, and are ignored where it does not.
_FAST = (("xla_cpu_prefer_vector_width", 512), ("xla_llvm_disable_expensive_passes", True))
# XLA's older emitters take two thirds of the time to compile, but are slower on long vectors and batched gradients.
_OLDER = (("xla_cpu_use_fusion_emitters", False),)
# These halve the time to compile, which is nearly all the cost of a function of one point.
_QUICK = (("xla_backend_optimization_level", 0), *_OLDER)
# Waking another thread for part of a small gradient takes longer than all of its arithmetic.
_ON_ONE_THREAD = (
    ("xla_disable_hlo_passes", "tree_reduction_rewriter,cpu-parallel-task-assigner"),
    ("xla_cpu_multi_thread_eigen", False),
    ("xla_cpu_scheduler_type", "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED"),
)


def compiled(function: Callable[..., Any], *, vectors: bool = True, short: bool = False) -> Callable[..., Any]:
    """`jax.jit`, tuned for `vectors` of samples or for single points. It cannot be called inside another jit.

    Vectors of up to a few hundred are `short`.
    """
    return jax.jit(function, compiler_options=_accepted(_FAST + _OLDER * short if vectors else _QUICK))


def compiled_for_chains(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.jit`, tuned for a function of one point that a sampler calls many thousands of times."""
    return jax.jit(function, compiler_options=_accepted(_FAST + _ON_ONE_THREAD + _OLDER))


@cache
def _accepted(options: tuple[tuple[str, Any], ...]) -> dict[str, Any]:
    """XLA's options change between versions, and it refuses one that it does not know. The last is given up first."""
    try:
        jax.jit(jnp.negative, compiler_options=dict(options)).lower(jax.ShapeDtypeStruct((), float)).compile()
    except jax.errors.JaxRuntimeError:
        return _accepted(options[:-1]) if options else {}
    return dict(options)


def run_inline() -> None:
    """Every call waits for its result, so handing it to another thread only costs time. This must precede any call."""
    with suppress(AttributeError):
        jax.config.update("jax_cpu_enable_async_dispatch", False)


def cache_folder() -> Path | None:
    """The folder that FIREUQ_CACHE names, by default the user's cache; None if it is "off" or cannot be made."""
    folder = os.environ.get("FIREUQ_CACHE") or platformdirs.user_cache_dir("fireuq")
    with suppress(OSError):
        if folder != "off":
            Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)
            return Path(folder).absolute()
    return None


def use_disk_cache() -> None:
    """Keep compiled code in `cache_folder`.

    A cache that the user has set up for JAX is left alone. A damaged or read-only one costs only the compilation.
    """
    if not jax.config.values["jax_compilation_cache_dir"] and (folder := cache_folder()):
        warnings.filterwarnings("ignore", message="Error (reading|writing) persistent compilation cache")
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.02)
        _drop_damaged_entries(folder)


def _drop_damaged_entries(folder: Path) -> None:
    """JAX never replaces an entry, even one that a full disk cut short. So remove any that it fails to read.

    It has no public way to learn of one. Under a version that is laid out otherwise, such an entry only stays.
    """
    with suppress(ImportError, AttributeError):
        entries: Any = import_module("jax._src.compilation_cache")
        read = entries.get_executable_and_time

        def read_or_drop(key: str, *arguments: Any, **options: Any) -> Any:
            found = None, None
            try:
                return (found := read(key, *arguments, **options))
            finally:
                if found[0] is None:
                    with suppress(OSError):
                        (folder / f"{key}-cache").unlink()

        entries.get_executable_and_time = read_or_drop
