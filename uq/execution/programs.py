"""Keeps the traced programs of built-in models on disk. JAX caches what it compiles, but traces anew in every process.

A program is filed under a digest of all of fireuq's own files. That says nothing of code changed in memory, as a
notebook may do, so only the command line turns this on.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ..errors import InputError
from ..results.files import whole_file
from .compiler import cache_folder, compiled
from .tracing import Keyed

_DIGEST_BYTES = 32
_SHORT = 256  # samples in a batch
_wanted = False


def keep_programs() -> None:
    global _wanted
    _wanted = True


def kernel(function: Callable[..., Any], model: Keyed, *key: Any, vectors: bool = True) -> Callable[..., Any]:
    """`compiled(function)`, for a function of arrays that the `model` function and the `key` define completely."""
    if not model.built_in:
        return compiled(function, vectors=vectors)

    @cache
    def for_shapes(*shapes: jax.ShapeDtypeStruct) -> Callable[..., Any]:
        tuned = partial(compiled, vectors=vectors, short=shapes[0].shape[-1] <= _SHORT)
        if not (_wanted and (folder := cache_folder())):
            return tuned(function)
        identity = repr([source_digest(), jax.__version__, jax.default_backend(), model.key])
        path = folder / f"program-{hashlib.sha256(f'{identity}{key}{shapes}'.encode()).hexdigest()}"
        try:
            program = _read(path) or _write(path, jax.export.export(jax.jit(function))(*shapes).serialize())
        except (ValueError, NotImplementedError):  # A program that calls back into Python cannot be kept.
            return tuned(function)
        return tuned(jax.export.deserialize(bytearray(program)).call)

    return lambda *arrays: for_shapes(*(jax.ShapeDtypeStruct(np.shape(x), np.result_type(x)) for x in arrays))(*arrays)


def _read(path: Path) -> bytes | None:
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
            return content[_DIGEST_BYTES:]
    return None


def _write(path: Path, program: bytearray) -> bytes:
    with suppress(InputError), whole_file(path, overwrite=True) as draft:
        draft.write_bytes(hashlib.sha256(program).digest() + program)
    return bytes(program)


@cache
def source_digest() -> str:
    """A digest of all of fireuq's own files."""
    digest, root = hashlib.sha256(), Path(__file__).parents[2]
    for path in sorted(path for part in ("uq", "models", "analyses") for path in (root / part).rglob("*.*")):
        if path.suffix != ".pyc" and path.is_file():
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()
