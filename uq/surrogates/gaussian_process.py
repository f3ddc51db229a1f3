"""One number as a Gaussian process of a few inputs (Rasmussen and Williams 2006), built with tinygp.

The kernel is the sum of a smooth part, a rough part, a curve for each input alone (Duvenaud et al. 2011), a plane and
noise, so the runs decide how much of each there is. The output is warped by an inverse hyperbolic sine, whose width is
learnt with the rest (Snelson et al. 2004).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize
from tinygp import GaussianProcess, kernels, transforms

_BLOCK = 64  # Arrays are padded to a multiple of this many runs, so that a further run seldom compiles anything.
_MOST_FOR_TUNING = 384
_UNUSED = 1e20  # the noise variance that hides a row of padding
_JITTER = 2e-12
_ROWS = 512

# For the logarithm of each setting: its least and greatest value, and the mean and sd of its prior.
_SETTINGS = np.array(
    [
        (-7.0, 7.0, 0.0, 3.0),  # the smooth part's sd
        (-12.0, 5.0, -3.0, 4.0),  # the rough part's sd
        (-3.0, 3.0, 0.0, 1.0),  # its lengths over those of the smooth part
        (-7.0, 3.0, -1.0, 2.0),  # the sd of the plane's slopes
        (-13.0, 0.0, -9.0, 4.0),  # the noise's sd
        (-10.0, 5.0, 2.0, 3.0),  # the warp's width, in the output's spread
        (-9.0, 7.0, -1.0, 3.0),  # the sd of each input's own curve
    ]
)
_LENGTH = (-2.5, 6.0, 1.0, 1.5)  # in an input's standard deviations
_GUESSES = ((0, -4, 0, -1, -4, 3, 0), (-1, 0, 0, -1, -4, 2, -3), (-1, -1, 0, -1, -4, -3, -1))  # smooth, rough, skewed


class Process(NamedTuple):
    """A process that has learnt from the rows of `x` that are `used`. It is a JAX pytree."""

    settings: Any
    x: Any
    used: Any
    weights: Any
    whitening: Any
    warp: Any
    """The centre and the width of the warp, and the mean and the sd of the warped outputs."""
    surprise: Any
    """The squared error of each run in its predicted variance, when that run is left out."""
    left_out: Any
    """What is predicted for each run when it is left out."""

    def latent(self, point: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The mean and the sd of the warped output at one point.

        The sd is raised near runs that cross-validation predicts worse than it should, as at a kink.
        """
        kernel = _kernel(self.settings)
        across = jax.vmap(kernel.evaluate, (None, 0))(point, self.x) * self.used
        variance = kernel.evaluate(point, point) - jnp.sum((self.whitening @ across) ** 2)
        nearness = self.used / (self.distances(point) + 1e-12) ** 3
        doubt = jnp.maximum(nearness @ self.surprise / nearness.sum(), 1.0)
        return across @ self.weights, jnp.sqrt((jnp.maximum(variance, 0.0) + _noise(self.settings)) * doubt)

    def distances(self, point: jax.Array) -> jax.Array:
        """The squared distance to each run, in which an input counts by how fast the output changes with it."""
        scales = jnp.exp(-jnp.minimum(_lengths(self.settings).min(0), 2.0))
        return jnp.sum(((point - self.x) * scales) ** 2, axis=1)

    def output(self, latent: Any) -> jax.Array:
        centre, width, mean, sd = self.warp
        return centre + width * jnp.sinh(jnp.clip(mean + sd * latent, -50, 50))

    def covariance(self, points: np.ndarray) -> np.ndarray:
        """That of the warped output among some points, noise included."""
        return np.array(_covariance(self, points))


def fit(x: np.ndarray, y: np.ndarray, centre: float = 0.0, earlier: Process | None = None) -> Process:
    """The process of greatest posterior density. The warp is straight near `centre`, and logarithmic far from it.

    The search starts from the settings of an `earlier` process if there is one, and otherwise from several guesses.
    """
    table = np.vstack([_SETTINGS, np.tile(_LENGTH, (2 * x.shape[1], 1))])
    table[len(_SETTINGS) : -x.shape[1], 2] += np.log(x.shape[1] / 2) / 2  # Hvarfner et al. (2024)
    anchor = np.array([centre, np.sqrt(np.mean((y - centre) ** 2)) or 1.0])
    some = np.unique(np.linspace(0, len(y) - 1, min(len(y), _MOST_FOR_TUNING)).astype(int))
    data = jax.device_put((*_padded(x[some], y[some], centre), anchor, table))

    def cost(settings: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = _cost_and_slope(settings, *data)
        return (float(value), np.array(slope)) if np.isfinite(value) and np.isfinite(slope).all() else (1e10, settings)

    def search(start: np.ndarray, steps: int) -> Any:
        options = {"maxfun": steps, "maxls": 6, "ftol": 1e-5}
        return optimize.minimize(cost, start, jac=True, method="L-BFGS-B", bounds=table[:, :2], options=options)

    if earlier is not None:
        best = search(np.asarray(earlier.settings), 20)
    else:
        best = min((search(np.append(g, table[len(g) :, 2]), 40) for g in _GUESSES), key=lambda found: found.fun)
        for column in np.argsort(_lengths(best.x)[0])[:3] if x.shape[1] > 1 else ():
            best = min(best, search(_acting_alone(best.x, column), 30), key=lambda found: found.fun)
        best = search(best.x, 60)
    return _conditioned(best.x, *_padded(x, y, centre), anchor)


def _acting_alone(settings: np.ndarray, column: int) -> np.ndarray:
    """The guess that an input's own curve explains what the other parts now do. A local search seldom gets there."""
    guess = settings.copy()
    lengths = _lengths(guess)
    lengths[:, column] = 3.5, min(lengths[0, column], 0.0)
    guess[4], guess[6] = max(guess[4], -4.0), max(guess[6], 0.5)
    return guess


def padded(rows: np.ndarray, value: float = 0.0, block: int = _BLOCK) -> np.ndarray:
    return np.concatenate([rows, np.full((-len(rows) % block, *rows.shape[1:]), value)])


def in_blocks(function: Callable[..., Any], learnt: Any, points: np.ndarray) -> tuple[np.ndarray, ...]:
    """What a compiled function of rows gives for any number of them."""
    parts = [function(learnt, block) for block in padded(points, block=_ROWS).reshape(-1, _ROWS, points.shape[1])]
    return tuple(np.concatenate(each)[: len(points)] for each in zip(*parts, strict=True))


def _padded(x: np.ndarray, y: np.ndarray, centre: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return padded(x), padded(y, centre), padded(np.ones(len(y)))


def _kernel(settings: jax.Array) -> kernels.Kernel:
    smooth, rough, ratio, slopes = jnp.exp(settings[:4])
    local = smooth**2 * kernels.ExpSquared() + rough**2 * kernels.Matern52(ratio, kernels.L2Distance())
    together, alone = jnp.exp(-_lengths(settings))
    curves = jnp.exp(2 * settings[6]) * transforms.Linear(alone, kernels.Custom(_additive))
    return transforms.Linear(together, local) + curves + slopes**2 * kernels.DotProduct() + 4.0


def _additive(first: jax.Array, second: jax.Array) -> jax.Array:
    return jnp.exp(-((first - second) ** 2) / 2).mean()


def _lengths(settings: Any) -> Any:
    """Their logarithms: a row for the parts in all the inputs together, and one for each input's own curve."""
    return settings[len(_SETTINGS) :].reshape(2, -1)


def _noise(settings: jax.Array) -> jax.Array:
    squares = jnp.exp(2 * settings)
    return squares[4] + _JITTER * (squares[0] + squares[1] + squares[6] + 50 * squares[3] + 4.0)


def _prior(settings: jax.Array, x: jax.Array, used: jax.Array) -> GaussianProcess:
    return GaussianProcess(_kernel(settings), x, diag=jnp.where(used > 0, _noise(settings), _UNUSED))


def _warping(settings: jax.Array, y: jax.Array, used: jax.Array, anchor: jax.Array) -> tuple[jax.Array, jax.Array]:
    width = anchor[1] * jnp.exp(settings[5])
    z = jnp.arcsinh((y - anchor[0]) / width)
    mean = z @ used / used.sum()
    sd = jnp.sqrt((z - mean) ** 2 @ used / used.sum() + 1e-28)
    return (z - mean) / sd * used, jnp.stack([anchor[0], width, mean, sd])


@jax.jit
@jax.value_and_grad
def _cost_and_slope(
    settings: jax.Array, x: jax.Array, y: jax.Array, used: jax.Array, anchor: jax.Array, table: jax.Array
) -> jax.Array:
    z, (centre, width, _, sd) = _warping(settings, y, used, anchor)
    stretch = jnp.log(sd * jnp.hypot(width, y - centre) / anchor[1]) @ used
    padding = jnp.log(2 * np.pi * _UNUSED) / 2 * (1 - used).sum()
    prior = jnp.sum(((settings - table[:, 2]) / table[:, 3]) ** 2) / 2
    return stretch + prior - padding - _prior(settings, x, used).log_probability(z)


@jax.jit
def _conditioned(settings: jax.Array, x: jax.Array, y: jax.Array, used: jax.Array, anchor: jax.Array) -> Process:
    z, warp = _warping(settings, y, used, anchor)
    solver = _prior(settings, x, used).solver
    whitening = solver.solve_triangular(jnp.eye(len(y)))
    weights, precision = solver.solve_triangular(solver.solve_triangular(z), transpose=True), (whitening**2).sum(0)
    found = Process(settings, x, used, weights, whitening, warp, weights**2 / precision * used, z)
    return found._replace(left_out=found.output(z - weights / precision * used))  # Dubrule (1983)


@jax.jit
def _covariance(process: Process, points: jax.Array) -> jax.Array:
    kernel = _kernel(process.settings)
    explained = process.whitening @ (kernel(process.x, points) * process.used[:, None])
    return kernel(points, points) - explained.T @ explained + _noise(process.settings) * jnp.eye(len(points))
