"""FORM and SORM: the design points of a limit state, and what they say."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from ..distributions.base import Distribution
from ..errors import InputError, is_number, unknown
from ..execution.gradients import Differentiator, Slopes
from ..execution.points import values_at
from ..studies.failure import Failure
from .limit_state import LimitState, OutOfCalls
from .search import Found, search, sideways

_RELEVANT = 1e-3  # A further design point is listed if its probability is at least this share of the first's.


class Form:
    """FORM for one criterion, from the origin and from other `starts`."""

    def __init__(self, limit: LimitState, criterion: Failure, starts: Sequence[np.ndarray]) -> None:
        self.study, self.criterion, self._account = limit.study, criterion, limit.account
        self.slopes = Differentiator(limit.evaluator, criterion.output)
        self.slopes.spend, self._seen = limit.account.spend, list[tuple[np.ndarray, Slopes]]()
        self._sign = -1.0 if criterion.above else 1.0
        origin, searches = np.zeros(limit.dimensions), []
        self.points: list[Found] = []
        try:
            noise, blur = self.slopes.noise.sd, self.slopes.noise.sd / self.slopes.step
            at_origin = self._slope(origin)[0]
            origin_fails, scale = at_origin < 0, abs(at_origin) if 0 < abs(at_origin) < np.inf else np.inf
            for start in (origin, *starts):
                found = search(self._slope, start, scale, noise, blur)
                if found.converged and abs(found.beta) > 1e-4 and (found.beta < 0) != origin_fails:
                    found = found._replace(status="it reached the far side of the failure region")
                searches.append(found)
                if found.converged and all(
                    np.linalg.norm(found.point - x.point) > 0.05 + 2 * sideways(found.point, found.gradient, blur)
                    for x in self.points
                ):
                    self.points.append(found)
        except OutOfCalls:
            searches.append(Found(origin, origin, "the budget of model calls ran out"))
        self.points.sort(key=lambda found: round(abs(found.beta), 6))
        tails = [special.ndtr(-abs(found.beta)) for found in self.points]
        self.points = [found for found, tail in zip(self.points, tails, strict=True) if tail >= _RELEVANT * tails[0]]
        self.status = "converged" if self.points else searches[0].status

    @property
    def flagged(self) -> np.ndarray:
        """Which of the model's flags the nearest design point raises."""
        return self._at(self.points[0].point).evaluation.flagged[:, 0]

    def describe(self, characteristic: Mapping[str, float]) -> dict[str, Any]:
        described: dict[str, Any] = {
            "criterion": str(self.criterion),
            "converged": bool(self.points),
            "status": self.status,
        }
        if not self.points:
            return described | {"beta": None, "pf": None, "design_points": []}
        beta = self.points[0].beta
        described |= {"beta": beta, "pf": special.ndtr(-beta)}
        if len(self.points) > 1:
            # Beyond each point lies more failure if the origin is safe, and more safety if it is not.
            described["pf_all_points"] = _system_probability(self.points, series=beta > 0)
        return described | {"design_points": [self._describe(found, characteristic) for found in self.points]}

    def second_order(self) -> dict[str, Any]:
        """Breitung's and Hohenbichler's corrections for the curvature at the nearest design point."""
        if not self.points:
            raise InputError(f"SORM needs a converged design point, and FORM found none: {self.status}")
        found = self.points[0]
        beta, side = abs(found.beta), np.sign(found.beta) or 1.0
        tangents = np.linalg.svd(found.alpha[None])[2][1:]
        hessian = self._sign * self.slopes.hessian(found.point)
        if not np.isfinite(hessian).all():
            raise InputError("SORM needs finite second derivatives at the design point, and the model has none there")
        curvatures = np.linalg.eigvalsh(tangents @ hessian @ tangents.T) / np.linalg.norm(found.gradient)
        tail = special.ndtr(-beta)
        hazard = np.exp(-(beta**2) / 2) / np.sqrt(2 * np.pi) / tail
        factors = [1 + scale * side * curvatures for scale in (beta, hazard)]
        if any((each <= 0).any() for each in factors):
            raise InputError("SORM does not apply: the limit state curves round the origin too tightly; use sampling")
        tails = [tail / np.sqrt(each.prod()) for each in factors]
        if max(tails) >= 1:
            raise InputError("SORM does not apply: its correction gives a probability above 1; use sampling")
        breitung, hohenbichler = (x if side > 0 else 1 - x for x in tails)
        return {
            "pf": hohenbichler,
            "beta": -side * special.ndtri(tails[1]),
            "pf_breitung": breitung,
            "curvatures": curvatures,
        }

    def _slope(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        self._account.spend(0 if self.slopes.notes else 1)
        self._seen.append((point, found := self.slopes(point[None])))
        return float(self.criterion.margin(found.value[0])), self._sign * found.by_point[0]

    def _at(self, point: np.ndarray) -> Slopes:
        """At a design point. Where that would take more runs, the search's last point beside it serves."""
        if not self.slopes.notes:
            return self.slopes(point[None])
        return min(self._seen, key=lambda seen: float(np.linalg.norm(seen[0] - point)))[1]

    def _describe(self, found: Found, characteristic: Mapping[str, float]) -> dict[str, Any]:
        space, by_input = self.study.space, self._at(found.point).by_input[0]
        values = {name: np.ravel(x)[0] for name, x in values_at(space, found.point[None], unit=False).items()}
        scale = self._sign / np.linalg.norm(found.gradient)
        by_score, by_number = self.slopes.pulled_back(found.point, scale * np.nan_to_num(by_input, posinf=0, neginf=0))
        # By each variable's own score, so that for correlated inputs α does not depend on their order.
        length = np.linalg.norm(list(by_score.values()))
        alpha = {name: -float(by_score[name]) / length + 0.0 for name in space.names}
        centre = {name: np.ravel(x)[0] for name, x in values_at(space, np.zeros((1, len(alpha))), unit=False).items()}
        typical = centre | {
            name: float(space.entries[name].bind(centre).quantile(level)) for name, level in characteristic.items()
        }
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = {name: np.divide(values[name], typical[name]) for name in alpha}
            factors = {n: np.nan if not x > 0 else x if alpha[n] >= 0 else 1 / x for n, x in ratios.items()}
        known = dict(zip(self.slopes.evaluator.inputs, np.isfinite(by_input), strict=True))
        sensitivity: dict[str, dict[str, float]] = {}
        for name in space.order:
            entry = by_number.entries[name]
            if isinstance(entry, Distribution) and entry.family == "fitted":
                sensitivity[name] = {}  # A fitted curve has no parameter that anyone would change.
            elif isinstance(entry, Distribution):
                sensitivity[name] = {
                    key: float(x) for key, x in entry.parameters.items() if getattr(x, "shape", None) == ()
                }
            elif known.get(name) and name not in space.varying():
                sensitivity[name] = {"value": float(entry)}
        return {
            "beta": found.beta,
            "values": {name: values[name] for name in alpha},
            "standard_normal": dict(zip(alpha, found.point, strict=True)),
            "alpha": alpha,
            "characteristic": {name: typical[name] for name in alpha},
            "partial_factors": factors,
            "beta_sensitivity": sensitivity,
        }


def first_order(
    limit: LimitState, starts: Sequence[np.ndarray], characteristic: Mapping[str, float]
) -> tuple[dict[str, Any], list[Form]]:
    """The `form` entry of a result, for one criterion or a system."""
    before = limit.account.calls
    forms = {criterion: Form(limit, criterion, starts) for criterion in limit.criteria}
    components = [form.describe(characteristic) for form in forms.values()]
    described = components[0]
    if len(forms) > 1:
        failed = next((form for form in forms.values() if not form.points), None)
        described = {"criterion": str(limit), "converged": not failed, "beta": None, "pf": None, "design_points": []}
        described |= {
            "status": f"for {failed.criterion}, {failed.status}" if failed else "converged",
            "components": components,
        }
        if not failed:
            sets = [[forms[criterion].points[0] for criterion in each] for each in limit.cut_sets]
            described["pf"] = pf = _cut_set_probability(sets)
            described["beta"] = -special.ndtri(pf)
    return described | {"model_calls": limit.account.calls - before}, list(forms.values())


def check_characteristic(limit: LimitState, characteristic: Mapping[str, float]) -> None:
    for name, level in characteristic.items():
        if name not in limit.study.space.names:
            raise InputError(f"characteristic: {unknown('uncertain input', name, limit.study.space.names)}")
        if not is_number(level) or not 0 < level < 1:
            raise InputError(f"characteristic: {name} needs a fractile between 0 and 1, not {level!r}")


def _system_probability(planes: Sequence[Found], *, series: bool) -> float:
    """The probability of lying beyond any, or all, of the tangent planes at some design points."""
    return _cut_set_probability([[plane] for plane in planes] if series else [planes])


def _cut_set_probability(sets: Sequence[Sequence[Found]]) -> float:
    """Each set's probability, less its overlap with the others.

    Points are drawn beyond each set's planes in turn by Genz's sequential conditioning, and shared equally among all
    the sets that they lie in. That stays accurate in the far tail, and for planes that are parallel.
    """
    from scipy.stats import qmc

    normals = np.array([plane.alpha for each in sets for plane in each])
    total, size = 0.0, min(normals.shape)
    unit = qmc.Sobol(size, rng=0).random(2**14).clip(1e-12, 1 - 1e-12)
    for each in sets:
        own = sorted(each, key=lambda plane: -plane.beta)
        basis, triangle = np.linalg.qr(np.vstack([[plane.alpha for plane in own], normals]).T)
        scores, weights = special.ndtri(unit), np.ones(len(unit))
        for i, plane in enumerate(own[:size]):
            if abs(triangle[i, i]) > 1e-3:
                beyond = special.ndtr((scores[:, :i] @ triangle[:i, i] - plane.beta) / abs(triangle[i, i]))
                scores[:, i] = -np.sign(triangle[i, i]) * special.ndtri(np.maximum(unit[:, i] * beyond, 1e-300))
                weights *= beyond
        inside = [
            np.all([scores @ (plane.alpha @ basis[:, :size]) >= plane.beta - 1e-9 for plane in other], axis=0)
            for other in sets
        ]
        mine = next(hit for other, hit in zip(sets, inside, strict=True) if other is each)
        total += float(np.mean(weights * mine / np.maximum(np.sum(inside, axis=0), 1)))
    return min(total, 1.0)
