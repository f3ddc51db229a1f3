"""The [annual] table: how often the study's fire occurs, which makes each failure probability an annual one."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from pydantic import Field

from ...uq.errors import InputError
from ...uq.results.result import also_add, plain
from ...uq.studies.plausibility import also_check
from ...uq.studies.study import Study
from ..registry import provide
from ..studies.presets.targets import annual_target
from ..studies.schema import Schema, StudyTable

_USUAL_FIRES = 0.1  # a year. With more, a second fire in the year is no longer negligible.


class Annual(Schema):
    """`fires` is a probability a year. `height` and `storeys` are for a `target` that goes by them."""

    fires: float = Field(gt=0, le=1)
    target: Any = None
    height: float | None = Field(None, gt=0)
    storeys: int | None = Field(None, gt=0)

    @property
    def goal(self) -> float | None:
        return None if self.target is None else annual_target(self.target, self.height, storeys=self.storeys)

    def of(self, pf: float | None, interval: Any, credible: Any = None) -> dict[str, Any]:
        """`pf` is None where no sample failed. The verdict is None where either interval straddles the target."""
        ends, known = ([self.fires * end for end in x] if x else None for x in (interval, credible))
        reach = [*(ends or [self.fires * (pf or 0.0)]), *(known or ())]
        meets = None if self.goal is None or min(reach) <= self.goal < max(reach) else max(reach) <= self.goal
        found = {"fires": self.fires, "pf": pf and self.fires * pf, "pf_interval": ends}
        found |= {"credible_interval": known} if known else {}
        return plain(found | {"target": self.goal, "meets_target": meets})


def parse(table: Any) -> Annual:
    if isinstance(table, dict) and "fires" not in table:
        raise InputError("fires is missing; give the probability of the fire in a year, as with --annual-fires")
    annual = Annual.parse(table)
    annual.goal  # noqa: B018  It refuses an unknown target.
    return annual


@also_add
def _add(study: Study, summary: dict[str, Any]) -> None:
    if "annual" in study.sections:
        annual = parse(study.sections["annual"])
        for holder in _holders(summary):
            pf = None if holder.get("pf_is_bound") and not holder["pf_interval"][0] else holder["pf"]
            holder["annual"] = annual.of(pf, holder["pf_interval"], holder.get("credible_interval"))


def _holders(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Wherever a run, a reliability analysis or an update keeps a failure probability."""
    places = [summary, *(x.get("failure") for x in (summary, summary.get("before", {}), summary.get("after", {})))]
    return [x for x in places if isinstance(x, dict) and "pf_interval" in x and (x["pf"] or x["pf_interval"])]


@also_check
def _doubts(study: Study) -> Iterator[str]:
    with suppress(InputError):
        if (
            "annual" in study.sections
            and (fires := parse(study.sections["annual"]).fires) > _USUAL_FIRES
            and fires != 1
        ):
            yield f"In [annual], fires = {fires:g} is implausible for fires that threaten the structure, in one year."
        if "annual" in study.sections and study.failure is None:
            yield "The study has no failure criterion, so its fires a year apply only to a criterion given apart."


provide("table", "annual", StudyTable(parse))
