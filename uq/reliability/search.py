"""The search for a design point: the point of g(u) = 0 nearest to the origin."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Slope = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""From a point to g and its gradient."""

_MOST_STEPS = 60
_MOST_HALVINGS = 12
_LONGEST_STEP = 4.0
_FARTHEST = 20.0  # Φ(−20) is 3e-89.
_OFF_SURFACE, _OFF_NORMAL = 1e-5, 1e-3  # Together they put β within about 1e-5.
_SLIGHT_KINK = 5e-4  # A kink that moves β by less, as one in a table of fractiles may, is not worth a failure.


class Found(NamedTuple):
    """Where a search ended. `status` is "converged", or says why not."""

    point: np.ndarray
    gradient: np.ndarray
    status: str

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def alpha(self) -> np.ndarray:
        return -self.gradient / np.linalg.norm(self.gradient)

    @property
    def beta(self) -> float:
        return float(self.alpha @ self.point)


def search(slope: Slope, start: np.ndarray, scale: float, noise: float = 0.0, blur: float = 0.0) -> Found:
    """Sequential quadratic programming with a line search. The first step is Hasofer, Lind, Rackwitz and Fiessler's.

    The later ones learn the surface's curvature by damped BFGS updates, without which that method circles or crawls.
    A trial point at which the model gives NaN shortens the step. `scale` is a typical size of g: where the gradient
    grows without bound, as at the edge of a square root, a short step to g = 0 does not mean that g gets there.
    `noise` and `blur` are the sd of the error in g and in each of its slopes. The search ends as near as they allow.
    """
    u, (g, gradient), hessian = start, slope(start), np.eye(len(start))
    if not _is_sound(g, gradient):
        return Found(u, gradient, "the model or its gradient is not finite at the start")
    for _ in range(_MOST_STEPS):
        norm = np.linalg.norm(gradient)
        if norm <= 1e-14 * abs(g) or norm == 0:
            return Found(u, gradient, "the limit state is flat there")
        normal = gradient / norm
        on_surface = abs(g) <= max(min(_OFF_SURFACE * norm, 1e-3 * scale), min(4 * noise, 0.05 * norm))
        off_normal = np.linalg.norm(u - (u @ normal) * normal)
        arrived = Found(normal * (u @ normal - g / norm), gradient, "converged")
        if on_surface and off_normal < max(_OFF_NORMAL, sideways(u, gradient, blur)):
            return arrived
        by_u, by_normal = np.linalg.solve(hessian, np.stack([u, normal], axis=1)).T
        multiplier = (g / norm - normal @ by_u) / (normal @ by_normal)
        step = -by_u - multiplier * by_normal
        # The merit of a point is ½|u|² + penalty · |g|, which a short enough step along `step` always lowers.
        penalty = (2 * abs(multiplier) + 1) / norm
        merit, descent = u @ u / 2 + penalty * (abs(g) + 2 * noise), u @ step - penalty * abs(g)
        for share in min(1.0, _LONGEST_STEP / np.linalg.norm(step)) * 0.5 ** np.arange(_MOST_HALVINGS):
            trial = u + share * step
            new_g, new_gradient = slope(trial)
            if (
                _is_sound(new_g, new_gradient)
                and trial @ trial / 2 + penalty * abs(new_g) <= merit + 1e-4 * share * descent
            ):
                break
        else:
            if on_surface and np.linalg.norm(u) - abs(arrived.beta) < _SLIGHT_KINK:
                return arrived
            met_nan = not _is_sound(new_g, new_gradient)
            return Found(
                u, gradient, "the model gives NaN just beyond" if met_nan else "it stalled at a jump or a kink"
            )
        hessian = _updated(hessian, trial - u, trial - u + multiplier * (new_gradient - gradient) / norm)
        u, g, gradient = trial, new_g, new_gradient
        if np.linalg.norm(u) > _FARTHEST:
            return Found(u, gradient, f"it found no failure within {_FARTHEST:g} standard deviations")
    return Found(u, gradient, f"it was still moving after {_MOST_STEPS} steps")


def sideways(point: np.ndarray, gradient: np.ndarray, blur: float) -> float:
    """How far along the surface an error of `blur` in each slope may put a design point. Beyond 0.3, β would suffer."""
    return min(3 * blur * float(np.sqrt(len(point)) * np.linalg.norm(point) / np.linalg.norm(gradient)), 0.3)


def _is_sound(g: float, gradient: np.ndarray) -> bool:
    return bool(np.isfinite(g) and np.isfinite(gradient).all())


def _updated(hessian: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Powell's damped BFGS update, which stays positive definite. A matrix that degenerates is started afresh."""
    expected = hessian @ step
    curvature = step @ expected
    if not curvature > 1e-20:
        return hessian
    if step @ change < 0.2 * curvature:
        share = 0.8 * curvature / (curvature - step @ change)
        change = share * change + (1 - share) * expected
    new = hessian + np.outer(change, change) / (step @ change) - np.outer(expected, expected) / curvature
    return new if np.isfinite(new).all() and np.linalg.cond(new) < 1e6 else np.eye(len(step))
