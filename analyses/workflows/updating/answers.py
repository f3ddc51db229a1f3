"""A study's answers, each with the credible interval that its uncertain parameters give it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....uq.epistemic import credible_intervals
from ....uq.epistemic.credible_intervals import DoubleLoop, credible
from ....uq.execution.evaluator import Evaluator
from ....uq.results.tables import per_cent
from ....uq.sampling.designs import Design
from ....uq.sampling.monte_carlo import monte_carlo
from ....uq.sampling.parameters import parameter_draws
from ....uq.sampling.result import MonteCarloResult
from ....uq.studies.study import Study
from ...risk import risk_table
from ...risk.ratings import ENOUGH_BEYOND, with_ratings
from ...risk.tables import rating_name

_LEVELS = ("0.5", "0.8", "0.9", "0.95", "0.99")
_LOW_LEVELS = ("0.01", "0.05", "0.2")
_CURVE = 1 - np.geomspace(0.98, 1e-3, 25)
_DRAWS = credible_intervals.OUTER * credible_intervals.REPEATS
_ENOUGH_FAILURES = 100
_BUDGET = 400_000  # model calls for a rating's importance sampling; a twentieth of that for a model in plain Python
_MOST_NOISE, _MOST_WIDENING = 0.1, 0.02  # of an interval's variance, and of the figure itself


@dataclass(frozen=True)
class Simulation:
    """A run over all that is uncertain, and the outputs at each draw of the parameters."""

    run: MonteCarloResult
    given: DoubleLoop | None

    @classmethod
    def of(cls, study: Study, n: int, seed: int, design: str) -> "Simulation":
        run = monte_carlo(study, n, seed=seed, design=design)
        tails = [(name, True) for name in list(run.summary["outputs"])[:1]]
        if study.failure:
            output, above, _ = study.criterion()
            survivors_are_rare = (run.summary["failure"]["pf"] or 0.0) > 0.5
            tails += [(output, above)] + [(output, not above)] * survivors_are_rare
        tails += [(risk_table.parse(study.sections["risk"]).output, True)] if "risk" in study.sections else []
        plan = Design(design, n, len(study.space.names), seed)
        return cls(run, credible_intervals.double_loop(study, list(dict.fromkeys(tails)), plan) if tails else None)


class Answers:
    """`summary` has the figures of a run, with credible intervals. `questions` are the main ones at each of `draws`."""

    def __init__(self, study: Study, simulation: Simulation, seed: int) -> None:
        self.study, self.given, self.noisy = study, simulation.given, dict[str, float]()
        self.questions: dict[str, np.ndarray] = {}
        self.summary: dict[str, Any] = {"outputs": {}}
        self.curve: np.ndarray | None = None
        self.probabilities: list[str] = []
        self._seed, self._size = seed, simulation.run.summary["kept"]
        self._budget = max(simulation.run.summary["n"], _BUDGET if Evaluator(study).traceable else _BUDGET // 20)
        run = with_ratings(study, simulation.run, self._budget) if "risk" in study.sections else simulation.run
        self.warnings = list(run.warnings)
        self.notes = [x for x in run.summary["notes"] if x != run.interval_note_of(study)]
        self.summary |= {key: run.summary[key] for key in ("contributions",) if key in run.summary}
        extended, terms = risk_table.with_factors(study) if "risk" in study.sections else (study, {})
        self.draws = self._parameter_draws(extended, [name for names in terms.values() for name in names], seed)
        if self.given is None:
            return
        if terms:
            self._ratings(self.given, run.summary["ratings"], terms)
        if study.failure:
            self._failure(self.given, run.summary["failure"])
        for name, entry in list(run.summary["outputs"].items())[:1]:
            self._output(self.given, run, name, entry)
        if self.noisy:
            worst = max(self.noisy, key=self.noisy.__getitem__)
            self.warnings.append(
                f"Monte Carlo noise widens {len(self.noisy)} of the credible intervals. It is {self.noisy[worst]:.0%} "
                f"of the variance for {worst}. Use more samples."
            )

    def _parameter_draws(self, study: Study, terms: list[str], seed: int) -> dict[str, np.ndarray]:
        """Those that the model was run at, each repeated beside other draws of the p-factors."""
        own = self.given.parameters if self.given else {}
        others = parameter_draws(study, terms, _DRAWS, seed + 1) if terms else {}
        order = np.random.default_rng(seed).permutation(_DRAWS)  # Two Sobol sequences in step are not independent.
        fixed = {name: np.full(_DRAWS, x) for name, x in study.prior_medians.items() if name in study.parameters}
        return (
            fixed | {name: np.resize(x, _DRAWS) for name, x in own.items()} | {k: x[order] for k, x in others.items()}
        )

    def _credible(self, estimates: np.ndarray, about: str) -> Any:
        found = credible(estimates)
        ends, share = found["credible_interval"], found["noise_share"] or 0.0
        if share > _MOST_NOISE and np.ptp(ends) * (1 - np.sqrt(1 - share)) > _MOST_WIDENING * np.abs(ends).max():
            self.noisy[about] = share
        return ends

    def _output(self, given: DoubleLoop, run: MonteCarloResult, name: str, entry: Mapping[str, Any]) -> None:
        low_fails = self.study.failure and self.study.criterion()[:2] == (name, False)
        shown, main = (_LOW_LEVELS + _LEVELS, "0.2") if low_fails else (_LEVELS, "0.8")
        levels = np.append([float(level) for level in shown], _CURVE)
        found = given.quantiles(name, np.tile(levels, (len(given.weights), 1)))
        estimates = {level: run.quantile(float(level), name) for level in shown}
        self.summary["outputs"][name] = {
            "unit": entry["unit"],
            "main_level": main,
            "quantiles": {level: x.value for level, x in estimates.items()},
            "quantile_intervals": {level: x.interval for level, x in estimates.items()},
            "credible_intervals": {
                level: self._credible(found[..., i], f"the {level} fractile of {name}") for i, level in enumerate(shown)
            },
        }
        band = np.quantile(found[0, :, len(shown) :], [0.025, 0.975], axis=0)
        self.curve = np.vstack([1 - _CURVE, [run.quantile(level, name).value for level in _CURVE], band])
        self.questions[f"{100 * float(main):g} % fractile of {name}"] = np.resize(
            found[0, :, shown.index(main)], _DRAWS
        )

    def _failure(self, given: DoubleLoop, entry: Mapping[str, Any]) -> None:
        criterion = self.study.criterion()
        found = given.exceedance(criterion.output, criterion.threshold, criterion.above)
        enough = entry["count"] >= _ENOUGH_FAILURES
        self.summary["failure"] = dict(entry) | {
            "credible_interval": self._credible(found, f"P({criterion})") if enough else None
        }
        if enough:
            logs, thin = given.log_exceedance(criterion, self._size)
            self.questions[f"P({criterion})"] = np.resize(logs, _DRAWS)
            if thin:
                (self.warnings if thin > 0.5 else self.notes).append(
                    f"At {per_cent(thin)} of the parameters' draws few samples fail. What to measure next rests there "
                    f"on an extrapolated P({criterion}), and the lower end of its credible interval is rough."
                )
        elif given.parameters:
            self.warnings.append(
                f"With {entry['count']} failure(s), P({criterion}) has no credible interval; that needs "
                f"{_ENOUGH_FAILURES}. Use more samples."
            )

    def _ratings(self, given: DoubleLoop, rows: list[dict[str, Any]], terms: Mapping[str, list[str]]) -> None:
        risk = risk_table.parse(self.study.sections["risk"])
        buildings = risk_table.buildings(risk)
        factors = {factor: np.prod([self.draws[name] for name in names], axis=0) for factor, names in terms.items()}
        with np.errstate(divide="ignore"):
            allowed = np.column_stack([each.target / each.annual_fires(factors) for each in buildings])
        found, least = _required(given, risk.output, allowed), np.quantile(allowed, 0.025, axis=0, method="lower")
        if (rare := least * self._size < ENOUGH_BEYOND).any():
            span = [least[rare].min(), min(np.median(allowed[:, rare], axis=0).max(), 0.5)]
            far = credible_intervals.tail_loop(self.study, risk.output, span, self._budget, self._seed)
            found[..., rare] = _required(far, risk.output, allowed[:, rare])
        self.summary["ratings"] = []
        for i, row in enumerate(rows):
            ends = self._credible(found[..., i], rating_name(row))
            more = {"required_credible_interval": ends, "frr_credible_interval": [risk.rating(end) for end in ends]}
            self.summary["ratings"].append(row | more)
        for fitted in (False, True):
            i = min((i for i, x in enumerate(buildings) if x.sprinklered == fitted), key=lambda i: rows[i]["allowed"])
            self.questions[f"highest rating, {'with' if fitted else 'no'} sprinklers"] = found[0, :, i]
        self.probabilities = [name for factor in ("p2", "p3", "p4") for name in terms[factor]]


def _required(given: DoubleLoop, output: str, allowed: np.ndarray) -> np.ndarray:
    """The minutes that are exceeded with the probabilities `allowed`, which have a row for each draw."""
    outer, count = len(given.weights), allowed.shape[1]
    levels = (1 - allowed).reshape(-1, outer, count).transpose(1, 0, 2).reshape(outer, -1)
    found = given.quantiles(output, np.maximum(levels, 0), unsolved_high=True)
    found = found.reshape(3, outer, -1, count).transpose(0, 2, 1, 3).reshape(3, _DRAWS, -1)
    return np.where(allowed >= 1, 0.0, found)
