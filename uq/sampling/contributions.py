"""What variability, uncertain parameters and the model's error each contribute to the answer of a Monte Carlo run."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..results.contributions import contribution_table
from ..results.tables import Table
from ..studies.study import Study
from ..studies.with_errors import WITHOUT
from .parameters import lesser_studies

Summary = Mapping[str, Any]


def contributions(study: Study, whole: Summary, run: Callable[[Study], Summary]) -> dict[str, Any]:
    """The entry of a result for a study with a model error, or nothing if that error changes no number.

    The run itself has the outputs without the error. Only holding the parameters takes another `run`,
    which a slow model is spared.
    """
    changed = [name for name in whole["outputs"] if name + WITHOUT in whole["outputs"]]
    if not changed:
        return {}
    failure = whole.get("failure", {})
    name = study.criterion().output if failure and study.criterion().output in changed else changed[0]
    lesser, without = lesser_studies(study), failure.get("without_model_error", failure)
    stages = [_stage(list(lesser)[-1], whole["outputs"][name + WITHOUT], without)]
    stages.append(_stage("model_error", whole["outputs"][name], failure))
    if len(lesser) > 1 and not study.is_slow:
        held = run(lesser["variability"])
        stages.insert(0, _stage("variability", held["outputs"][name], held.get("failure", {})))
    variances = np.array([stage["sd"] for stage in stages], float) ** 2
    if name in study.acting_errors and study.acting_errors[name].form == "factor" and stages[-2]["mean"]:
        variances[:-1] *= np.square(np.divide(*np.array([stages[-1]["mean"], stages[-2]["mean"]], float)))
    # The stages come from different samples, so one that adds next to nothing may seem to take a little away.
    added = np.maximum(np.diff(variances, prepend=0.0), 0.0)
    for stage, part in zip(stages, added, strict=True):
        stage["variance_share"] = part / added.sum() if added.sum() > 0 else None
    return {"contributions": {"output": name, "criterion": failure.get("criterion"), "stages": stages}}


def _stage(kind: str, output: Summary, failure: Summary) -> dict[str, Any]:
    found = {"kind": kind, **{key: output[key] for key in ("mean", "sd", "quantiles")}}
    return found | ({key: failure[key] for key in ("pf", "pf_interval")} if failure else {})


def contribution_tables(summary: Summary) -> list[Table]:
    if not (found := summary.get("contributions")):
        return []
    columns = {"0.01": "1 %", "0.5": "50 %", "0.99": "99 %", "sd": "sd", "share": "% of variance"}
    columns |= {"pf": f"P({found['criterion']})", "pf_interval": "95 % interval"} if found["criterion"] else {}
    shares = [x["variance_share"] and round(100 * x["variance_share"]) for x in found["stages"]]
    stages = [x | x["quantiles"] | {"share": share} for x, share in zip(found["stages"], shares, strict=True)]
    return [contribution_table(stages, found["output"], columns)]
