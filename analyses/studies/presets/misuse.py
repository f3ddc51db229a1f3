"""Warns where a preset stands for what it does not describe, as a cold material's properties do for protection."""

from collections.abc import Iterator

from ....uq.studies.checks import references
from ....uq.studies.plausibility import also_check
from ....uq.studies.study import Study
from .values import CITATION, HOT, KINDS

# These conduct far better in a fire, and their cold values are known by sight, with or without a citation.
_INSULATORS = ("gypsum-insulation", "sealing-cement", "calcium-silicate-board")


@also_check
def _cold_protection(study: Study) -> Iterator[str]:
    sources, entries = study.sections.get("sources", {}), {**study.parameters, **study.inputs}
    for kind in ("conductivity", "specific_heat"):
        if (name := f"protection_{kind}") not in study.inputs:
            continue
        used, presets = [name, *references(entries[name])], KINDS[kind].presets
        numbers = [entries[x] for x in used] + [getattr(entries[x], "parameters", {}).get("mean") for x in used]
        for material in (x for x in presets if not x.endswith(HOT)):
            cited = any(str(sources.get(x, "")).startswith(f"{CITATION}{kind}.{material}:") for x in used)
            if cited or (kind == "conductivity" and material in _INSULATORS and presets[material].value in numbers):
                hot = presets.get(material + HOT)
                better = f'The preset "{material}{HOT}" is {hot.value:g}, at 500 °C.' if hot else "Give a tested value."
                yield (
                    f"{name} is that of {material} at 20 °C, {presets[material].value:g} {KINDS[kind].unit}. "
                    f"Protection works at several hundred degrees, where its properties differ greatly. {better}"
                )


@also_check
def _derated_twice(study: Study) -> Iterator[str]:
    sources, efficiency = study.sections.get("sources", {}), study.prior_medians.get("combustion_efficiency", 1)
    used = ["fled", *references(study.inputs["fled"])] if "fled" in study.inputs else []
    if efficiency < 1 and any(str(sources.get(name, "")).startswith(f"{CITATION}fled.jcss-") for name in used):
        yield (
            "The JCSS's fire load already allows for incomplete combustion, so a combustion_efficiency below 1 takes "
            "that off twice, and the fires are too mild. Set combustion_efficiency = 1."
        )
