"""A digest of what a Python function computes: its code, and every variable and function of the user's that it names.

It is the same in another process. What is installed counts by its name and its version.
"""

import dis
import hashlib
import importlib.util
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

from .store import file_digest

_OF_CLASSES = ("__module__", "__dict__", "__weakref__", "__doc__", "__dataclass_fields__", "__dataclass_params__")


def fingerprint(item: Any) -> str | None:
    """None if it uses something that cannot be described, such as an open connection."""
    try:
        return _digest(item, set())
    except Exception:
        return None


@cache
def is_installed(place: str) -> bool:
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return "site-packages" in Path(place).parts or any(Path(place).is_relative_to(home) for home in homes)


def _digest(item: Any, seen: set[int]) -> str:
    class Describer(pickle.Pickler):
        def persistent_id(self, x: Any) -> str | None:
            parts = None if x is item else _parts(x, seen)
            return None if parts is None else _digest(parts, seen)

    found = hashlib.sha256()
    describer = Describer(SimpleNamespace(write=found.update), 4)  # type: ignore[arg-type]
    describer.fast = True  # Otherwise the bytes would depend on which equal objects are one and the same.
    describer.dump(item := [item])
    return found.hexdigest()


def _parts(x: Any, seen: set[int]) -> list[Any] | None:
    """What stands for an object that pickle would describe by its name, or differently each time."""
    if x is None or type(x) in (str, bytes, int, float, bool, list, tuple, dict):
        return None
    if isinstance(x, set | frozenset):
        return sorted(_digest(each, set(seen)) for each in x)
    if isinstance(x, CodeType):
        return [x.co_code, x.co_consts, x.co_names, x.co_varnames, x.co_freevars]
    if type(x).__module__.startswith("fireuq.") and hasattr(type(x), "described"):
        return [x.described()]
    if not isinstance(x, FunctionType | type | ModuleType):
        return [x.__wrapped__] if callable(x) and hasattr(x, "__wrapped__") else None
    name = x.__name__ if isinstance(x, ModuleType) else x.__module__ or ""
    # A decorator gives its own function the name of the user's, and a library's may hold the user's in its closure.
    home = x.__globals__.get("__name__", "") if isinstance(x, FunctionType) else name
    held = [x.__defaults__, x.__kwdefaults__, *_cells(x)] if isinstance(x, FunctionType) else []
    if id(x) in seen:
        return [getattr(x, "__qualname__", "")]
    if _is_library(home, x):
        version = vars(sys.modules.get(home.partition(".")[0], sys)).get("__version__", "")
        seen.add(id(x))
        own = [each for each in held[2:] if isinstance(each, FunctionType | int | float | str)]
        return [home, getattr(x, "__qualname__", ""), str(version), own, getattr(x, "__wrapped__", None)]
    seen.add(id(x))
    if isinstance(x, FunctionType):
        used = {key: x.__globals__[key] for key in _names(x.__code__, "LOAD_GLOBAL") if key in x.__globals__}
        return [x.__code__, held, used, vars(x), [_imported(key) for key in _names(x.__code__, "IMPORT_NAME")]]
    if isinstance(x, ModuleType):
        return [{key: value for key, value in sorted(vars(x).items()) if not key.startswith("__")}]
    members = {key: value for key, value in vars(x).items() if key not in _OF_CLASSES and not key.startswith("_abc")}
    plain = {key: getattr(value, "fget", getattr(value, "func", value)) for key, value in members.items()}
    return [x.__bases__, {key: value for key, value in plain.items() if "descriptor" not in type(value).__name__}]


def _cells(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            yield cell.cell_contents


def _is_library(name: str, item: Any) -> bool:
    module = item if isinstance(item, ModuleType) else sys.modules.get(name)
    if module is None or name == "__main__":
        return False
    file = vars(module).get("__file__")
    return name.partition(".")[0] == "fireuq" or not isinstance(file, str) or is_installed(file)


def _names(code: CodeType, operation: str) -> list[str]:
    own = {each.argval for each in dis.get_instructions(code) if each.opname == operation}
    return sorted(own.union(*(_names(x, operation) for x in code.co_consts if isinstance(x, CodeType))))


def _imported(name: str) -> list[str]:
    """The files of a module of the user's that a function imports only when it is called."""
    with suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(name.partition(".")[0])
        if spec and spec.has_location and spec.origin and spec.name != "fireuq" and not is_installed(spec.origin):
            files = [x for folder in spec.submodule_search_locations or () for x in Path(folder).rglob("*.py")]
            return [file_digest(x) for x in sorted(files) or [Path(spec.origin)]]
    return []
