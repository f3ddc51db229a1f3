"""Plain Monte Carlo on any study."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, whole_number
from ..execution.evaluator import Evaluator
from ..execution.flags import flags_of
from ..execution.points import MOST_ROWS
from ..execution.progress import progress_bar
from ..execution.workers import cores, run_in_order
from ..results.result import plain
from ..runs.ledger import refuse_budget, with_ledger
from ..studies.study import Study
from ..studies.with_errors import WITHOUT
from .checkpoint import Checkpoint
from .contributions import contributions
from .designs import GROUPS, Design
from .result import MonteCarloResult
from .samples import severity_of
from .summary import summarise
from .tally import MOST_STREAMED_FLAGS, Tally, binned, block_moments, marks_of, most_severe

MOST_KEPT = 30_000_000
"""A run keeps its samples if they hold at most this many numbers (240 MB), and streams otherwise."""

_MOST_FOR_A_STAGE = 1_000_000


@with_ledger
def monte_carlo(
    study: Study,
    n: int = 100_000,
    *,
    seed: int = 0,
    design: str = "lhs",
    chunk: int | None = None,
    progress: bool = False,
    client: Any = None,
    checkpoint: str | Path | None = None,
    workers: int | None = None,
    surrogate: bool = False,
    budget: int | None = None,
) -> MonteCarloResult:
    """Evaluate the study at `n` points of a "lhs" (Latin hypercube), "random" or scrambled "sobol" design.

    The answer depends on the seed alone: not on `chunk`, the rough number of samples in one task, nor on `client`, a
    Dask client or a scheduler's address to spread the tasks over. Progress is saved to the file `checkpoint`, from
    which the same call resumes.

    `workers` is how many runs of a slow model go at once. With `surrogate`, the samples are of a Gaussian process that
    has learnt from at most `budget` runs of the model, by default 200.
    """
    plan = Design(design, n, len(study.space.names), seed)
    refuse_budget(surrogate, budget)
    if surrogate:
        from .by_surrogate import sampled

        return sampled(study, budget, seed, lambda stand_in: sample_design(stand_in, plan, chunk=chunk))
    return sample_design(study, plan, chunk=chunk, progress=progress, client=client, checkpoint=checkpoint)


@with_ledger
def sample_design(
    study: Study,
    plan: Design,
    *,
    chunk: int | None = None,
    progress: bool = False,
    client: Any = None,
    checkpoint: str | Path | None = None,
) -> MonteCarloResult:
    """`monte_carlo`, at the points of a design that may serve other studies too."""
    outputs = tuple(name for name, kind in study.kinds.items() if kind != "history")
    if not outputs:
        raise InputError(f"the model {study.declared.name} returns only histories; add a number to summarise")
    evaluator = Evaluator(study)
    task = _Task(evaluator, plan, outputs, streams=plan.n * (len(study.space.varying()) + len(outputs)) > MOST_KEPT)
    if task.streams and len(flags_of(study)) > MOST_STREAMED_FLAGS:
        raise InputError(f"a run this large can follow {MOST_STREAMED_FLAGS} flags at most; use a smaller n")
    if evaluator.runner is not None:  # It spreads the runs itself, shows their progress, and resumes from its store.
        chunk, client, progress, checkpoint = chunk or _MOST_FOR_A_STAGE, None, False, None
    saver = None if checkpoint is None else Checkpoint(Path(checkpoint), study, plan)
    done, tally = saver.load() if saver else (0, Tally())
    if chunk is None:
        usual = max(16 * study.declared.batch, MOST_ROWS)
        chunk = min(usual, plan.n // max(2 * cores(), 4) + 1) if evaluator.traceable else 1
        chunk = max(chunk, min(plan.n // 256, 131_072)) if client is not None else chunk
    step = max(1, whole_number("chunk", chunk, 1) // plan.block_size)
    work = (range(start, min(start + step, plan.blocks)) for start in range(done, plan.blocks, step))

    started, resumed = time.perf_counter(), len(plan.rows(range(done)))
    if client is None:
        evaluator.prepare(outputs, unit=True)
    ready = time.perf_counter()
    parts = run_in_order(task, work, threads=evaluator.traceable, client=client)
    with progress_bar("Sampling", plan.n, progress) as advance, closing(parts):
        advance(resumed)
        try:
            for blocks, part in parts:
                with _uninterrupted():
                    tally.add(part)
                    done = blocks.stop
                    if saver:
                        saver.save_if_due(done, tally)
                advance(len(plan.rows(blocks)))
        except KeyboardInterrupt:
            if saver and done:
                with suppress(InputError):
                    saver.save(done, tally)
            raise
    arrays = tally.arrays()
    timing = {"compile_s": ready - started, "evaluate_s": time.perf_counter() - ready, "resumed_samples": resumed}
    result = summarise(evaluator, plan, arrays, timing)
    if study.acting_errors:
        again = partial(monte_carlo, n=min(plan.n, _MOST_FOR_A_STAGE), seed=plan.seed, design=plan.kind, client=client)
        result.summary.update(plain(contributions(study, result.summary, lambda lesser: again(lesser).summary)))
    return result


@dataclass(frozen=True)
class _Task:
    """Evaluates some blocks of the design, and reduces them to a part of the tally."""

    evaluator: Evaluator
    design: Design
    outputs: tuple[str, ...]
    streams: bool

    def __call__(self, blocks: range) -> tuple[range, dict[str, np.ndarray]]:
        study, groups = self.evaluator.study, self.design.groups(self.design.rows(blocks))
        evaluation = self.evaluator.at(self.design.points(blocks), self.outputs, unit=True)
        values, possible, kept, counts = evaluation.inputs, evaluation.possible, evaluation.kept, evaluation.counts
        found = {name: evaluation.outputs[name] for name in self.outputs}

        def count(which: np.ndarray) -> np.ndarray:
            return np.bincount(groups[which], minlength=GROUPS)

        part = {"counts/possible": count(possible), "counts/kept": count(kept)}
        part["counts/outside"] = np.array([counts.outside[name] for name in study.inputs])
        part["counts/not_finite"] = np.array([counts.failed[name] for name in study.kinds])
        part["counts/flagged"] = counts.flagged
        if study.failure:
            criterion = study.criterion()
            margin = criterion.margin(evaluation.numbers(criterion.output))
            part |= {"counts/failed": count(kept & (margin < 0)), "counts/undecided": count(kept & np.isnan(margin))}
            if (own := found.get(criterion.output + WITHOUT)) is not None:
                part["counts/failed_without_error"] = count(kept & ~(criterion.margin(own) >= 0))
            part["counts/all_failures"] = count(possible & ~(margin >= 0))
            part["counts/flagged_failures"] = np.count_nonzero(evaluation.flagged[:, kept & ~(margin >= 0)], axis=1)
        marks = marks_of(kept, evaluation.flagged) if self.streams else kept
        for name, column in found.items():
            kind = study.kinds[name]
            if kind == "flag":
                part[f"counts/true/{name}"] = count(column)
            elif kind == "label":
                labels = range(len(study.declared.output(name).labels))
                part[f"counts/labels/{name}"] = np.array([np.count_nonzero(column == label) for label in labels])
            else:
                part[f"moments/{name}"] = block_moments(column, kept, self.design.block_size)
                if self.streams:
                    part[f"bins/{name}"] = binned(column[possible], groups[possible], marks[possible])
        if self.streams and (ranked := severity_of(study.failure, [x for x in found if study.kinds[x] == "number"])):
            rows, severity = np.array(self.design.rows(blocks)), found[ranked[0]] * (-1.0 if ranked[1] else 1.0)
            part["worst/rows"] = most_severe(rows[kept], severity[kept])
        if not self.streams:
            part |= {f"inputs/{name}": values[name] for name in study.space.varying()}
            part |= {f"outputs/{name}": column for name, column in found.items()}
            part |= {"design/group": groups, "design/possible": possible, "design/kept": kept}
            if len(evaluation.flagged):
                part["design/flagged"] = np.packbits(evaluation.flagged, axis=0).T
        return blocks, part


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C until the block ends, so that a tally is never saved half updated."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    pressed: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if pressed:
        signal.raise_signal(signal.SIGINT)
