"""What a model offers to `fireuq calibrate`.

A built-in model may provide a `HistoryModel` under its own name; `members/protected_steel.py` is an
example. The two share their inputs and options, so a calibrated study runs like any other. A model that declares
history outputs, and needs no measured driver, can be calibrated without one.
"""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from ...uq.studies.model import Input, Output


@dataclass(frozen=True, eq=False)
class HistoryModel:
    """A model of one fire test.

    `function` takes keyword arguments: `time`, a rising NumPy array in s; an array like it for each of the `drivers`
    that the test gives; and all of the study's inputs and options. It returns a dict of `outputs`, each with a value at
    every time. A driver that has a `default` may be left out by a test, and is then not passed. Columns are converted
    to the declared units. A record of more than `most_steps` rows is run on that many steps, and interpolated.
    """

    function: Callable[..., Any]
    _: KW_ONLY
    drivers: Mapping[str, Input] = field(default_factory=dict)
    outputs: Mapping[str, Output] = field(default_factory=dict)
    most_steps: int | None = None
