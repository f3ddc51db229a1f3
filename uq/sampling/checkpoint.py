"""Saves a long run's progress, so that it can resume to the same answer.

Code does not define a model: it may read a variable or a file. So a few of the saved samples are evaluated again.
"""

import hashlib
import inspect
import json
import time
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..execution.evaluator import Evaluator
from ..execution.programs import source_digest
from ..execution.user_modules import modules_of
from ..results.files import whole_file
from ..studies.study import Study
from ..studies.trial import first_change
from .designs import Design
from .given_inputs import medians
from .tally import Tally

_INTERVAL = 5.0  # s between saves, at the least
_FORMAT = 2
_SPREAD = 12  # samples that are evaluated again, beside the extreme ones
_WITNESS = "witness/"
_AGAIN = "Repeat that run, or delete the file to start anew"


class Checkpoint:
    def __init__(self, path: Path, study: Study, design: Design) -> None:
        self.path, self._due = path, time.monotonic() + _INTERVAL
        self._study, self._design, self._evaluator = study, design, Evaluator(study)
        self._described = [study.to_dict(), repr(design), version("fireuq"), *_code(self._evaluator)]

    def load(self) -> tuple[int, Tally]:
        """The number of blocks done, and their tally."""
        if not self.path.exists():
            return 0, Tally()
        try:
            with np.load(self.path, allow_pickle=False) as file:
                saved = dict(file)
            identity, done, layout = str(saved.pop("identity")), int(saved.pop("done")), int(saved.pop("format", 1))
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
            raise InputError(
                f"the saved progress in {self.path} cannot be read ({error}); delete it to start again"
            ) from None
        if layout != _FORMAT:
            raise InputError(
                f"{self.path} holds the progress of a run by another version of fireuq, which this one cannot check. "
                "Finish the run with that version, or delete the file to start anew"
            )
        if identity != self._identity:
            raise InputError(
                f"{self.path} holds the progress of a different run: the study, its model, the number of samples, the "
                f"design, the seed or fireuq's version has changed. {_AGAIN}"
            )
        self._check({key.removeprefix(_WITNESS): saved.pop(key) for key in list(saved) if key.startswith(_WITNESS)})
        return done, Tally(saved)

    def save_if_due(self, done: int, tally: Tally) -> None:
        if time.monotonic() >= self._due:
            self.save(done, tally)

    def save(self, done: int, tally: Tally) -> None:
        started, arrays = time.monotonic(), tally.arrays()
        samples = {key: x for key, x in arrays.items() if key.startswith(("inputs/", "outputs/"))}
        arrays |= {_WITNESS + key: x for key, x in (_telling(samples) if samples else self._first_samples).items()}
        with whole_file(self.path, overwrite=True) as draft, draft.open("wb") as file:
            np.savez(file, identity=self._identity, done=done, format=_FORMAT, **arrays)  # type: ignore[arg-type]
        self._due = time.monotonic() + max(_INTERVAL, 20 * (time.monotonic() - started))

    @cached_property
    def _identity(self) -> str:
        return hashlib.sha256(json.dumps([*self._described, source_digest()], default=repr).encode()).hexdigest()

    @cached_property
    def _first_samples(self) -> dict[str, np.ndarray]:
        """A run that streams keeps no samples, so its first block is evaluated once more."""
        outputs = [name for name, kind in self._study.kinds.items() if kind != "history"]
        found = self._evaluator.at(self._design.points(range(1)), outputs, unit=True)
        inputs = {f"inputs/{name}": found.inputs[name] for name in self._study.space.varying()}
        return _telling(inputs | {f"outputs/{name}": found.outputs[name] for name in outputs})

    def _check(self, samples: Mapping[str, np.ndarray]) -> None:
        """Refuse unless the model still gives the saved samples' outputs."""
        inputs, outputs = (
            {key.removeprefix(group): x for key, x in samples.items() if key.startswith(group)}
            for group in ("inputs/", "outputs/")
        )
        count = len(next(iter(outputs.values())))
        found = self._evaluator.evaluate(medians(self._study) | inputs, count, list(outputs)).outputs
        for name, column in outputs.items():
            then, now = column.astype(float), found[name].astype(float)
            if (row := first_change(then, now, 1e-8, 1e-12)) is not None:
                raise InputError(
                    f"{self.path} holds the progress of a different run: a sample that gave {name} = {then[row]:.9g} "
                    f"now gives {now[row]:.9g}, so a variable, module or file of the model has changed. {_AGAIN}"
                )


def _telling(samples: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A few samples spread through the run, those at each end of every column, and one where each has failed."""
    rows = set(np.linspace(0, len(next(iter(samples.values()))) - 1, _SPREAD).astype(int))
    for column in samples.values():
        failed = np.isnan(column)
        rows |= {failed.argmax(), np.where(failed, np.inf, column).argmin(), np.where(failed, -np.inf, column).argmax()}
    return {key: column[sorted(rows)] for key, column in samples.items()}


def _code(evaluator: Evaluator) -> Iterator[str]:
    """What is known of a user's model: its traced program, which says everything, and its source."""
    function = evaluator.model.function
    if evaluator.program:
        yield evaluator.program.digest
    if modules := modules_of(function):
        yield from sorted(repr(source.code) for source in modules.sources().values())
    elif not evaluator.function.built_in:
        with suppress(OSError, TypeError):
            yield inspect.getsource(inspect.unwrap(function))
