"""A reliability analysis repeated without the model's error, and then without the uncertainty of the parameters."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from ..errors import InputError
from ..results.result import Result, plain
from ..sampling.parameters import lesser_studies
from ..studies.study import Study

_LEAST_COV = 0.05  # The other stages are only for comparison.
_LEAST_CALLS = 2000


def add_stages(study: Study, result: Result, keys: Sequence[str], analyse: Callable[..., Result]) -> None:
    """Give the result the `keys` of each stage. `analyse` takes a study, and `cov` and `budget` if the result did.

    The stages share what is left of the budget, and their calls are counted with the result's. A slow model has none.
    """
    if not study.acting_errors or study.is_slow:
        return
    summary, stages = result.summary, []
    settings: Mapping[str, Any] = summary["settings"]
    for kind, lesser in reversed(lesser_studies(study).items()):
        found, limits = None, {}
        if "budget" in settings:
            limits = {"cov": max(settings["cov"], _LEAST_COV), "budget": settings["budget"] - summary["model_calls"]}
        if limits.get("budget", _LEAST_CALLS) >= _LEAST_CALLS:
            with suppress(InputError):  # Without its error, a study may have nothing uncertain left.
                found = analyse(lesser, **limits).summary
                summary["model_calls"] += found["model_calls"]
        if found is None:
            summary["notes"].append(
                "The answer without the model's error, or for variability alone, is missing: either nothing uncertain "
                "is left in it, or the budget did not reach."
            )
            break
        stages.append({"kind": kind} | {key: found.get(key) for key in keys})
    if stages:
        summary["without_model_error"] = {key: stages[0][key] for key in keys}
        whole = {"kind": "model_error"} | {key: summary.get(key) for key in keys}
        summary["contributions"] = plain({"stages": [*stages[::-1], whole]})
