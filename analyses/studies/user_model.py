"""Loads the Python function that a study names as its model, by running the file that defines it."""

from dataclasses import replace
from pathlib import Path

from ...uq.errors import InputError, unknown
from ...uq.execution.user_modules import UserFunction, UserModules, modules_of
from ...uq.runs.calls import describe
from ...uq.studies.model import BuiltIn, Model
from ...uq.studies.plausibility import also_check
from ...uq.studies.study import Study
from .. import registry
from ..files.text import decode, read_bytes


@also_check
def _stale_modules(study: Study) -> list[str]:
    modules = modules_of(study.declared.function)
    return [
        f"{file} has changed since your session imported it, and the model uses the earlier code. "
        "Reload it with importlib.reload, or restart Python, and load the study again."
        for file in (modules.stale() if modules else ())
    ]


def find_model(reference: str, folder: Path) -> Model:
    """A built-in model by name, or "FILE.py:NAME" relative to `folder`, where NAME is a function or a `Model`."""
    if model := registry.find("model", reference):
        return model
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(
            f'{unknown("model", reference, registry.summaries("model"))} (your own is written "FILE.py:FUNCTION")'
        )
    path = folder / file
    # The file is run each time, since nothing can tell which helpers or data files it would read now.
    modules = UserModules(path.resolve(), decode(read_bytes(path, 10), path))
    try:
        module = modules.run()
    except (Exception, SystemExit) as error:
        raise InputError(f"{path.name} failed to load{describe(error)}") from error
    found = getattr(module, name, None)
    if isinstance(found, Model):
        function = found.function if isinstance(found.function, BuiltIn) else UserFunction(found.function, modules)
        return replace(
            found, function=function, name=reference, check=found.check and UserFunction(found.check, modules)
        )
    if not callable(found):
        own = [
            key for key, x in vars(module).items() if isinstance(x, Model) or (callable(x) and not key.startswith("_"))
        ]
        raise InputError(f"{file}: {unknown('function', name, own)}")
    return Model(UserFunction(found, modules), name=reference)
