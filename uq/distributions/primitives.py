"""JAX's primitives in NumPy, for arrays that have one more axis than JAX sees: the samples, which come last.

That axis has length 1 in a value that the samples share. No rule lets a sample's result depend on how many there are.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from importlib import import_module
from typing import Any

import numpy as np

Rule = Callable[..., Any]

_FEW = 4  # rows, which are combined sooner one by one


def scipy_function(name: str) -> Rule:
    return getattr(import_module("scipy.special"), name)


def rule_for(equation: Any) -> Rule:
    """The function that works out one equation of a jaxpr. Raises `NotImplementedError` if there is none."""
    name, (result, *_) = equation.primitive.name, (x.aval for x in equation.outvars)
    if name in _ELEMENTWISE and (name != "div" or result.dtype.kind == "f"):
        return _ELEMENTWISE[name]
    if name in _SPECIAL:
        return scipy_function(_SPECIAL[name])
    if name in _REDUCTIONS:
        return partial(_reduce, _REDUCTIONS[name], equation.params["axes"])
    if name in _WITH_SETTINGS and _is_usual(name, equation.params, [x.aval for x in equation.invars]):
        return partial(_WITH_SETTINGS[name], equation.params, result)
    raise NotImplementedError(name)


def _is_usual(name: str, p: Any, operands: Sequence[Any]) -> bool:
    """Whether an equation is of the form that its rule covers."""
    match name:
        case "gather":
            simple = operands[0].ndim == 1 and p["slice_sizes"] == (1,) and operands[1].shape[-1:] == (1,)
            return simple and p["mode"].name != "FILL_OR_DROP" and p["dimension_numbers"].offset_dims in _ends(operands)
        case "dynamic_slice" | "dynamic_update_slice":
            return operands[0].ndim == 1
        case "pad":
            return all(low >= 0 and high >= 0 and not inner for low, high, inner in p["padding_config"])
        case "reshape":
            return p["dimensions"] is None
        case "pure_callback":
            return p["vmap_method"] == "broadcast_all"
    return True


def _ends(operands: Sequence[Any]) -> list[tuple[int, ...]]:
    return [(), (operands[1].ndim - 1,)]


def _spread(*arrays: np.ndarray) -> list[np.ndarray]:
    """The arrays, each with as many samples as any."""
    count = max(x.shape[-1] for x in arrays)
    return [x if x.shape[-1] == count else np.broadcast_to(x, (*x.shape[:-1], count)) for x in arrays]


def _reduce(combine: Rule, axes: Sequence[int], x: np.ndarray) -> np.ndarray:
    if not axes or (x.ndim == 2 and 0 < len(x) <= _FEW):
        return reduce(combine, x) if axes else x
    # NumPy adds in another order when there is only one sample, so that is given a twin.
    many = np.ascontiguousarray(np.broadcast_to(x, (*x.shape[:-1], max(x.shape[-1], 2))))
    return combine.reduce(many, tuple(axes), x.dtype)[..., : x.shape[-1]]  # type: ignore[attr-defined]


def _dot(p: Any, result: Any, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    def arranged(x: np.ndarray, summed: Sequence[int], shared: Sequence[int]) -> np.ndarray:
        own = [axis for axis in range(x.ndim - 1) if axis not in (*summed, *shared)]
        sizes = (math.prod(x.shape[axis] for axis in axes) for axes in (summed, shared, own))
        return x.transpose(*summed, *shared, *own, -1).reshape(*sizes, x.shape[-1])

    if first.ndim == second.ndim == 2 and not result.shape and len(first):
        return reduce(np.add, map(np.multiply, first, second))
    a, b = (arranged(x, *axes) for x, *axes in zip((first, second), *p["dimension_numbers"], strict=True))
    total = np.zeros((*a.shape[1:3], b.shape[2], max(a.shape[-1], b.shape[-1])), result.dtype)
    for x, y in zip(a, b, strict=True):
        total += x[:, :, None] * y[:, None]
    return total.reshape(*result.shape, total.shape[-1])


def _broadcast(p: Any, result: Any, x: np.ndarray) -> np.ndarray:
    sizes = dict(zip(p["broadcast_dimensions"], x.shape, strict=False))
    x = x.reshape(*(sizes.get(axis, 1) for axis in range(result.ndim)), x.shape[-1])
    return x if x.shape[:-1] == result.shape else np.broadcast_to(x, (*result.shape, x.shape[-1]))


def _reshape(_: Any, result: Any, x: np.ndarray) -> np.ndarray:
    return x.reshape(*result.shape, x.shape[-1])


def _slice(p: Any, _: Any, x: np.ndarray) -> np.ndarray:
    return x[tuple(map(slice, p["start_indices"], p["limit_indices"], p["strides"] or [1] * (x.ndim - 1)))]


def _pad(p: Any, result: Any, x: np.ndarray, filling: np.ndarray) -> np.ndarray:
    padded = np.full((*result.shape, max(x.shape[-1], len(filling))), filling)
    padded[tuple(slice(each[0], each[0] + size) for each, size in zip(p["padding_config"], x.shape, strict=False))] = x
    return padded


def _take(x: np.ndarray, places: np.ndarray) -> np.ndarray:
    if x.shape[-1] == 1:
        return x[:, 0].take(places, mode="clip")
    return x[places.clip(0, len(x) - 1), np.arange(x.shape[-1])]


def _stretch(start: np.ndarray, size: int, length: int) -> np.ndarray:
    return np.minimum(np.maximum(start, 0), length - size) + np.arange(size)[:, None]


def _update(_: Any, __: Any, x: np.ndarray, part: np.ndarray, start: np.ndarray) -> np.ndarray:
    updated = _spread(x, part, start)[0].copy()
    updated[_stretch(start, len(part), len(x)), np.arange(updated.shape[-1])] = part
    return updated


def _select(which: np.ndarray, *cases: np.ndarray) -> np.ndarray:
    if which.dtype != bool:
        return np.choose(which, cases)
    if (chosen := np.count_nonzero(which)) in (0, which.size):
        return cases[bool(chosen)]
    return np.where(which, cases[1], cases[0])


def _and(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    for one, other in ((first, second), (second, first)):
        if one.shape == (1,) and one.dtype == bool and one[0]:
            return other
    return first & second


def _power(p: Any, _: Any, x: np.ndarray) -> np.ndarray:
    product = reduce(np.multiply, [x] * abs(p["y"])) if p["y"] else np.ones_like(x)
    return 1 / product if p["y"] < 0 else product


def _callback(p: Any, _: Any, *operands: np.ndarray) -> list[np.ndarray]:
    found = p["callback"](*(np.moveaxis(x, -1, 0) for x in _spread(*operands)))
    return [np.moveaxis(np.asarray(x), 0, -1) for x in found]


def _iota(p: Any, result: Any) -> np.ndarray:
    return np.indices(result.shape, result.dtype)[p["dimension"]][..., None]


_SAME = "add abs exp expm1 log log1p sign sqrt square floor ceil sin cos tan tanh"
_ELEMENTWISE: dict[str, Rule] = {name: getattr(np, name) for name in _SAME.split()} | {
    **{"add_any": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "neg": np.negative},
    "atan": np.arctan,
    **{"max": np.maximum, "min": np.minimum, "pow": np.power, "is_finite": np.isfinite, "select_n": _select},
    **{"eq": np.equal, "ne": np.not_equal, "lt": np.less, "le": np.less_equal},
    **{"gt": np.greater, "ge": np.greater_equal, "and": _and, "or": np.bitwise_or, "not": np.invert},
}
_SPECIAL = {"erf": "erf", "erfc": "erfc", "lgamma": "gammaln", "digamma": "digamma", "logistic": "expit"}
_REDUCTIONS: dict[str, Rule] = {
    **{"reduce_sum": np.add, "reduce_max": np.maximum, "reduce_min": np.minimum},
    **{"reduce_and": np.bitwise_and, "reduce_or": np.bitwise_or},
}
# Each takes the equation's parameters, the shape and type of its first result, and the operands.
_WITH_SETTINGS: dict[str, Rule] = {
    "broadcast_in_dim": _broadcast,
    "concatenate": lambda p, _, *parts: np.concatenate(_spread(*parts), p["dimension"]),
    "convert_element_type": lambda _, result, x: x.astype(result.dtype, copy=False),
    "dot_general": _dot,
    "dynamic_slice": lambda _, result, x, start: _take(x, _stretch(start, result.size, len(x))),
    "dynamic_update_slice": _update,
    "gather": lambda p, result, x, places: _reshape(p, result, _take(x, places)),
    "integer_pow": _power,
    "iota": _iota,
    "pad": _pad,
    "pure_callback": _callback,
    "reshape": _reshape,
    "rev": lambda p, _, x: np.flip(x, p["dimensions"]),
    "slice": _slice,
    "split": lambda p, _, x: np.split(x, np.cumsum(p["sizes"])[:-1], p["axis"]),
    "squeeze": _reshape,
    "stack": lambda p, _, *parts: np.stack(_spread(*parts), p["axis"]),
    "transpose": lambda p, _, x: x.transpose(*p["permutation"], -1),
    "unstack": lambda p, _, x: list(np.moveaxis(x, p["axis"], 0)),
}
