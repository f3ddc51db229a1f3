"""What an outside program and a slow Python function have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .children import Children
from .store import Run, Store, key_of

Outputs = dict[str, np.ndarray]

GAVE_NAN = "gave NaN"


def has_program(sections: Mapping[str, Any]) -> bool:
    """Whether a study has a [program] table, and so takes each method's smaller default size.

    A function that was only timed as slow does not, since its answer would then depend on the machine.
    """
    return "program" in sections


def is_all_nan(outputs: Outputs) -> bool:
    """Whether a run that ended well has nothing to show for it."""
    numbers = [x for x in outputs.values() if x.dtype.kind == "f"]
    return bool(numbers) and all(np.isnan(x).all() for x in numbers)


class Outcome(NamedTuple):
    """A run's `outputs`, or else its `failure`, with the `folder` that it left. It `is_new` if it was just made."""

    inputs: Mapping[str, float]
    outputs: Outputs | None
    failure: str = ""
    folder: Path | None = None
    is_new: bool = False
    seconds: float = 0.0
    source: str = ""


class Unreadable(Exception):
    """A run ended as if it had worked, and its outputs cannot be read."""


class Runner(ABC):
    """A model as it now stands. Its `store` holds the runs of every model that is the same."""

    name: str
    store: Store
    timeout: float | None
    writes_files = False

    @abstractmethod
    def attempt(self, values: Mapping[str, float], place: Path, children: Children) -> tuple[Run, bytes]:
        """Make one run, with `place` for its files. Returns it, and the archive of those to keep."""

    @abstractmethod
    def digest_now(self, file: str) -> str:
        """The present digest of one of the files that a run has `read`."""

    @abstractmethod
    def outputs(self, run: Run) -> Outputs | None:
        """Those of a run that did not fail, or None if the store lacks some. It may raise `Unreadable`."""

    def stored_as(self, output: str) -> str:
        """The name under which an output of a run made elsewhere is kept. It changes with the output's definition."""
        return output

    def shaped(self, outputs: Outputs) -> Outputs:
        """The outputs as the model gives them, with every history of one length."""
        return outputs

    def outcome(self, run: Run, *, is_new: bool = False) -> Outcome | None:
        outputs, failure = None, run.failure
        try:
            if not failure and (outputs := self.outputs(run)) is None:
                return None
        except Unreadable as error:
            failure = str(error)
        folder = self.store.failed_folder(key_of(run.inputs)) if failure and not run.source else None
        return Outcome(run.inputs, outputs, failure, folder, is_new, run.seconds, run.source)

    def stored(self, key: str) -> Outcome | None:
        """The run at some inputs, if one that is still of this model is in the store."""
        for run in self.store.runs(key):
            more_time = run.timeout is not None and (self.timeout or np.inf) > run.timeout
            same = all(self.digest_now(file) == then for file, then in run.read.items())
            if same and not more_time and (found := self.outcome(run)):
                return found
        return None

    def everything(self) -> list[Outcome]:
        return [found for key in self.store.keys() if (found := self.stored(key))]  # noqa: SIM118

    def imported(self) -> list[Outcome | None]:
        """The runs that were made elsewhere. One that lacks an output as it is now defined is None."""
        keys = self.store.keys() if (self.store.folder / "imported").exists() else []
        return [self.stored(key) for key in keys if any(run.source for run in self.store.runs(key))]


class Outside(ABC):
    """A model's function that is known to be slow, and that is never traced."""

    @abstractmethod
    def runner(self, name: str, options: Mapping[str, Any]) -> Runner: ...
