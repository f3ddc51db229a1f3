"""An input whose distribution is that of an output of another study."""

import warnings
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from ...uq.distributions.listed import Table
from ...uq.errors import InputError, Problems
from ...uq.sampling.result import MonteCarloResult
from .. import registry
from ..studies.loading import load_study, locate
from ..studies.presets.values import SIMULATED, Preset
from ..studies.schema import Schema
from .run import run

_loading: ContextVar[tuple[Path, ...]] = ContextVar("loading", default=())


class _Simulation(Schema):
    study: str
    output: str | None = None
    n: int | None = Field(None, ge=100)
    seed: int | None = Field(None, ge=0)
    set: dict[str, Any] = Field(default_factory=dict)


def output_distribution(result: MonteCarloResult, output: str | None = None) -> Table:
    """An output of a Monte Carlo run as a distribution, to be the input of another study.

    It is a table of a few hundred fractiles, closest in the tails. It ends at the least and the greatest sample.
    A distribution holds no warnings, so the run's are raised as Python warnings.
    """
    for text in result.warnings:
        warnings.warn(f"The run behind this distribution is in doubt. {text}", stacklevel=2)
    return _as_table(result, output)


def _as_table(result: MonteCarloResult, output: str | None) -> Table:
    samples = result.empirical(output)
    if unknown := samples.unsolved.sum() + samples.counts[np.isinf(samples.values)].sum():
        raise InputError(f"the output is NaN or infinite in {int(unknown):,} samples, so it has no distribution")
    cumulative = np.cumsum(samples.counts)
    wanted = np.concatenate([[0], ndtr(np.linspace(-6, 6, 361)), np.linspace(0, 1, 101)]) * samples.size
    values = np.unique(samples.values[np.searchsorted(cumulative, wanted).clip(0, len(cumulative) - 1)])
    if len(values) < 2:
        raise InputError(f"the output is {values[0]:g} in every sample; give that number instead")
    # A value that many samples share keeps its whole probability, in a step too narrow to see.
    below, through = (np.append(0, cumulative)[np.searchsorted(samples.values, values, s)] for s in ("left", "right"))
    shared = (through - below > 1) | (below == 0)
    gaps = np.diff(values, prepend=-np.inf)
    starts = values - np.minimum(1e-9 * np.abs(values), gaps / 2)
    ends = np.maximum(values, np.nextafter(starts, np.inf) + 1e-12 * (starts == 0))
    knots, levels = np.append(starts[shared], ends), np.append(below[shared], through) / samples.size
    knots, first = np.unique(knots, return_index=True)
    return Table(values=knots, probabilities=levels[first])


def _simulated(entry: dict[str, Any], folder: Path) -> Preset:
    """`{ study = "STUDY", output = "NAME", n = ..., seed = ..., set = { ... } }`, of which only `study` is needed."""
    wanted, problems, bundled = _Simulation.parse(entry), Problems(), registry.bundled_studies()
    # A bundled study has no files of the user's beside it, so a path then starts from where the user is.
    path = (Path() if folder in {x.parent for x in bundled.values()} else folder) / wanted.study
    path = locate(wanted.study if wanted.study in bundled and not path.is_file() else path).resolve()
    if path in _loading.get():
        raise InputError(f"{wanted.study} takes an input from itself")
    token = _loading.set((*_loading.get(), path))
    with problems.about(wanted.study):
        try:
            study = load_study(path, wanted.set)
        finally:
            _loading.reset(token)
        output = study.choose_output(wanted.output)
        result = run(study, wanted.n, seed=wanted.seed)
        table = _as_table(result, output)
    problems.raise_any()
    kept = f", of which the {result.summary['kept']:,} with {study.keep} true" if study.keep else ""
    changed = "".join(f", {name} = {value}" for name, value in wanted.set.items())
    source = (
        f"{SIMULATED}{output} of {wanted.study}{changed}; {result.summary['n']:,} samples{kept}, seed {result.seed}."
    )
    return Preset(table.to_dict(), " ".join([source, *result.warnings]))


registry.provide("entry", "study", _simulated)
