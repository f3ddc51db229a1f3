"""Target probabilities of failure, a year, and their conversion to other reference periods."""

import math
from typing import NamedTuple

from ....uq.errors import InputError, is_number, unknown


class _TargetProbability(NamedTuple):
    annual: float
    meaning: str
    source: str


_BAKER = "Wade and Baker (2022), Table "
_ISO_2394 = {"large": (1e-3, 5e-4, 1e-4), "normal": (1e-4, 1e-5, 5e-6), "small": (1e-5, 5e-6, 1e-6)}
_ASCE_7 = {
    "gradual": ("neither sudden nor widespread", (1.25e-4, 3e-5, 1.25e-5, 5e-6)),
    "sudden-or-widespread": ("sudden or widespread", (3e-5, 5e-6, 2e-6, 7e-7)),
    "sudden-and-widespread": ("sudden and widespread", (5e-6, 7e-7, 2.5e-7, 1e-7)),
}

TARGETS = {
    **{
        f"iso-2394-{cost}-cost-{harm}": _TargetProbability(
            annual, f"{harm} consequences, {cost} relative cost of safety", f"ISO 2394, in {_BAKER}32"
        )
        for cost, row in _ISO_2394.items()
        for harm, annual in zip(("minor", "moderate", "large"), row, strict=True)
    },
    **{
        f"asce-7-{category.lower()}-{name}": _TargetProbability(
            annual, f"risk category {category}, failure {words}", f"ASCE 7-16, in {_BAKER}34"
        )
        for name, (words, row) in _ASCE_7.items()
        for category, annual in zip(("I", "II", "III", "IV"), row, strict=True)
    },
    "cc2a": _TargetProbability(1e-4, "up to 4 storeys", f"Fu et al., in {_BAKER}42"),
    "cc2b": _TargetProbability(1e-5, "5 to 15 storeys", f"Fu et al., in {_BAKER}42"),
    "cc3": _TargetProbability(5e-6, "over 15 storeys", f"Fu et al., in {_BAKER}42"),  # printed as 5e-5, beside β = 4.4
    "wade-baker-to-10-m": _TargetProbability(1e-4, "up to 10 m high", f"{_BAKER}45"),
    "wade-baker-to-25-m": _TargetProbability(5e-5, "over 10 and up to 25 m", f"{_BAKER}45"),
    "wade-baker-to-60-m": _TargetProbability(1e-5, "over 25 and up to 60 m", f"{_BAKER}45"),
    "wade-baker-over-60-m": _TargetProbability(5e-6, "over 60 m", f"{_BAKER}45"),
    "en-1990": _TargetProbability(1.3e-6, "ultimate limit state", "Wade and Baker (2022), section 9.6"),
    "nfsc": _TargetProbability(7.23e-5 / 55, "7.23e-5 in a life of 55 years", "Schleich et al. (2002), section 5.4.2"),
    "normal-evacuation": _TargetProbability(1.3e-4, "proposed, not adopted", "Schleich et al. (2002), section 5.4.2"),
    "difficult-evacuation": _TargetProbability(
        1.3e-5, "proposed, not adopted", "Schleich et al. (2002), section 5.4.2"
    ),
    "no-evacuation": _TargetProbability(1.3e-6, "proposed, not adopted", "Schleich et al. (2002), section 5.4.2"),
}

BANDED = {
    "wade-baker": (
        "height",
        {
            10: "wade-baker-to-10-m",
            25: "wade-baker-to-25-m",
            60: "wade-baker-to-60-m",
            math.inf: "wade-baker-over-60-m",
        },
    ),
    "consequence-class": ("storeys", {4: "cc2a", 15: "cc2b", math.inf: "cc3"}),
}
"""Tables that choose by the building: what they go by, and the target up to each limit."""


def annual_target(target: object, height: float | None = None, *, storeys: int | None = None) -> float:
    """The probability itself, or the one that a name stands for.

    "wade-baker" goes by the building's `height` in m, and "consequence-class" by its `storeys`.
    """
    if isinstance(target, str):
        if target in BANDED:
            measure, bands = BANDED[target]
            size = height if measure == "height" else storeys
            if size is None:
                raise InputError(
                    f"the target {target} needs the building's {measure}; or name one of {', '.join(bands.values())}"
                )
            if not is_number(size) or size <= 0:
                raise InputError(f"{measure} must be above 0, not {size!r}")
            target = next(name for limit, name in bands.items() if size <= limit)
        if target not in TARGETS:
            raise InputError(unknown("target", target, [*BANDED, *TARGETS]) + " (see fireuq list targets)")
        return TARGETS[target].annual
    if not is_number(target) or not 0 < target < 1:  # type: ignore[operator]
        raise InputError(
            f"target must be a probability a year, between 0 and 1, or the name of a table, not {target!r}"
        )
    return float(target)  # type: ignore[arg-type]


def convert_period(probability: float, years: float, to_years: float) -> float:
    """A probability of failure in `years`, as one in `to_years`. Years are taken to be independent."""
    if not is_number(probability) or not 0 <= probability < 1:
        raise InputError(f"probability must be at least 0 and below 1, not {probability!r}")
    if not all(is_number(period) and period > 0 for period in (years, to_years)):
        raise InputError(f"both periods must be above 0 years, not {years!r} and {to_years!r}")
    return -math.expm1(to_years / years * math.log1p(-probability))
