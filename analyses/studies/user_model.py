"""Loads the Python function that a study names as its model. This is the only place where a user's code is run."""

import sys
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from types import ModuleType

from ...uq.errors import InputError, unknown
from ...uq.execution.cluster import SHIPPED_MODULES
from ...uq.studies.model import Model
from ...uq.studies.trial import describe
from .. import registry
from ..files.text import decode, read_bytes


def find_model(reference: str, folder: Path) -> Model:
    """A built-in model by name, or "FILE.py:NAME" relative to `folder`, where NAME is a function or a `Model`."""
    if model := registry.find("model", reference):
        return model
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(
            f'{unknown("model", reference, registry.summaries("model"))} (your own is written "FILE.py:FUNCTION")'
        )
    module = _run(folder / file)
    found = getattr(module, name, None)
    if isinstance(found, Model):
        return replace(found, name=reference)
    if not callable(found):
        own = [
            key for key, x in vars(module).items() if isinstance(x, Model) or (callable(x) and not key.startswith("_"))
        ]
        raise InputError(f"{file}: {unknown('function', name, own)}")
    return Model(found, name=reference)


def _run(path: Path) -> ModuleType:
    """Run the file as a module that can import its neighbours. An unchanged file is run only once."""
    source, folder = decode(read_bytes(path, 10), path), path.resolve().parent
    name = "_fireuq_model_" + sha256(f"{path.resolve()}\n{source}".encode()).hexdigest()[:16]
    if name in sys.modules:
        return sys.modules[name]
    module, before = ModuleType(name), set(sys.modules)
    module.__file__ = str(path.resolve())
    sys.modules[name] = module
    sys.path.insert(0, str(folder))
    try:
        exec(compile(source, module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise InputError(f"{path.name} failed to load{describe(error)}") from error
    finally:
        sys.path.remove(str(folder))
    for imported in set(sys.modules) - before:
        file = Path(getattr(sys.modules[imported], "__file__", None) or "/")
        if file.parent in (folder, folder / imported.partition(".")[0]) and not imported.startswith("fireuq"):
            SHIPPED_MODULES.add(imported)
    return module
