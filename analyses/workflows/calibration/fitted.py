"""A calibration before and after its posterior is sampled."""

from dataclasses import dataclass
from typing import Any

from ....uq.inference.joint_fit import JointFit
from ....uq.inference.samplers import Draws
from ....uq.results.result import Array
from ....uq.studies.study import Study


@dataclass(frozen=True)
class Prepared:
    """A fit, the marks of the channels in it, and what reading its files gave to say."""

    fit: JointFit
    marks: list[str]
    warnings: list[str]
    notes: list[str]


@dataclass(frozen=True)
class Calibrated:
    """The study `before`, with the priors of its error, and `after`. `names` are the model's own learnt parameters."""

    before: Study
    after: Study
    names: list[str]
    draws: Draws
    summary: dict[str, Any]
    arrays: dict[str, Array]
