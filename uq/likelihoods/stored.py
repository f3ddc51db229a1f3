"""Data as a posterior stores them, so that they can be fitted again or known again."""

import json
from collections.abc import Mapping
from dataclasses import fields
from hashlib import sha256
from typing import Any

import numpy as np

from ..errors import InputError
from .base import Data, forms


def recorded(data: Data) -> dict[str, Any]:
    """The data as a study file's posterior holds them."""
    found = {field.name: getattr(data, field.name) for field in fields(data) if field.name != "rows"}
    found = {key: x.tolist() if isinstance(x, np.ndarray) else x for key, x in found.items() if x is not None}
    kind = data.form
    return {"kind": kind, "mark": mark([kind, data.target, data.name, found["observed"], _sizes(data)]), **found}


def restored(entry: Mapping[str, Any]) -> Data:
    try:
        given: dict[str, Any] = {key: np.array(x) if isinstance(x, list) else x for key, x in entry.items()}
        del given["kind"], given["mark"]
        rows = tuple(f"entry {i + 1}" for i in range(len(entry["observed"])))
        return forms()[entry["kind"]](rows=rows, **given)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"posterior: its data are written by an update, and have been damaged ({error!r})") from None


def mark(content: Any) -> str:
    """A short fingerprint, by which data are known again."""
    return sha256(json.dumps(content, default=str).encode()).hexdigest()[:16]


def _sizes(data: Data) -> list[float]:
    sizes = (getattr(data, key) for key in ("n", "trials", "exposure") if hasattr(data, key))
    return next(sizes, np.zeros(0)).tolist()
