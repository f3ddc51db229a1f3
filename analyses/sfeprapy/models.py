"""SFEPRAPY's descriptions of a room. Each is the timber compartment, given in other terms."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp

from ...uq.studies.model import LIMITS, Input, Model, Option
from ..catalog.composition import built_in
from ..catalog.parts import limit_bits
from ..catalog.timber_compartment import IN_RANGE, TimberCompartment
from ..catalog.timber_compartment import MODEL as TIMBER
from ..registry import provide

_REPLACED = (
    "floor_area",
    "aspect_ratio",
    "window_area_ratio",
    "window_height_ratio",
    "beam_position",
    "section_factor",
)
_INPUTS = {
    "window_height": Input("m", "height of the windows", above=0, plausible=(0.05, 30)),
    "permanent_opening": Input(
        "", "share of the windows that is always open", default=0, at_least=0, at_most=1, plausible=(0, 1)
    ),
    "beam_distance": Input(
        "m", "travelling: the member's distance along the longer side", at_least=0, plausible=(0, 700)
    ),
    "protected_perimeter": Input("m", "protected perimeter of the steel section", above=0, plausible=(0.1, 15)),
    "steel_area": Input("m²", "area of the steel section", above=0, plausible=(0.0001, 0.5)),
}


def _outputs(depth: Any, breadth: Any, window_area: Any, values: Mapping[str, Any]) -> dict[str, jax.Array]:
    x, longer = values, jnp.maximum(depth, breadth)
    converted = {
        "floor_area": depth * breadth,
        "aspect_ratio": jnp.minimum(depth, breadth) / longer,
        "window_area_ratio": window_area / (depth * breadth),
        "window_height_ratio": x["window_height"] / x["height"],
        "window_fallout": x["window_fallout"] * (1 - x["permanent_opening"]) + x["permanent_opening"],
        "beam_position": x["beam_distance"] / longer,
        "section_factor": x["protected_perimeter"] / x["steel_area"],
    }
    found = TIMBER.function(**{**values, **converted})
    inside = (x["beam_distance"] <= longer) | x["worst_position"] | (found["fire_model"] != 2)
    too_wide = window_area > 2 * (depth + breadth) * x["window_height"] * (1 + 1e-9)
    impossible = [x["window_height"] > x["height"], ~inside, too_wide]
    broken = found["in_range" + LIMITS] + limit_bits(impossible, len(IN_RANGE.limits))
    return found | {"in_range": broken == 0, "in_range" + LIMITS: broken}


def _model(function: Callable[..., Any], name: str, plan: Mapping[str, Input], without: Collection[str] = ()) -> Model:
    """The model whose floor and window area the inputs `plan` describe, which also stand for those `without`."""
    inputs = {**plan, **{key: x for key, x in TIMBER.inputs.items() if key not in _REPLACED}, **_INPUTS}
    inputs = {key: x for key, x in inputs.items() if key not in without}
    own = ("windows taller than the room", "a member beyond the end of the room", "windows wider than all the walls")
    outputs = {**TIMBER.outputs, "in_range": replace(IN_RANGE, limits=(*IN_RANGE.limits, *own))}
    options = TimberCompartment.declared(Option)  # SFEPRAPY has no natural fire.
    return built_in(function, name=name, inputs=inputs, outputs=outputs, options=options, batch=TIMBER.batch)


def mcs0(*, depth: Any, breadth: Any, window_width: Any, **values: Any) -> dict[str, Any]:
    return _outputs(depth, breadth, window_width * values["window_height"], values)


provide(
    "model",
    "sfeprapy-mcs0",
    "The timber compartment by its lengths, as in SFEPRAPY's mcs0 sheets.",
    _model(
        mcs0,
        "sfeprapy-mcs0",
        {
            "depth": Input(
                "m", "one side of the floor; a travelling fire runs along the longer", above=0, plausible=(1, 700)
            ),
            "breadth": Input("m", "the other side", above=0, plausible=(1, 700)),
            "window_width": Input("m", "total width of the windows", above=0, plausible=(0.1, 2000)),
        },
    ),
)


def mcs2(*, floor_area: Any, aspect_ratio: Any, window_area_ratio: Any, **values: Any) -> dict[str, Any]:
    depth = (floor_area / aspect_ratio) ** 0.5
    return _outputs(depth, floor_area / depth, floor_area * window_area_ratio, values)


provide(
    "model",
    "sfeprapy-mcs2",
    "The timber compartment by its area and ratios, as in SFEPRAPY's mcs2 sheets.",
    _model(
        mcs2,
        "sfeprapy-mcs2",
        {name: TIMBER.inputs[name] for name in ("floor_area", "aspect_ratio", "window_area_ratio")},
    ),
)


def mcs2_ratios(*, window_height_ratio: Any, beam_position: Any, beam_height: Any, **values: Any) -> dict[str, Any]:
    """As in SFEPRAPY, a member above a low room's ceiling is moved down to it."""
    area, aspect, height = values["floor_area"], values["aspect_ratio"], values["height"]
    depth = (area / aspect) ** 0.5
    return mcs2(
        window_height=window_height_ratio * height,
        beam_distance=beam_position * jnp.maximum(depth, area / depth),
        beam_height=jnp.minimum(beam_height, height),
        **values,
    )


provide(
    "model",
    "sfeprapy-mcs2-ratios",
    "As sfeprapy-mcs2, with the window's height and the member's place as ratios too.",
    _model(
        mcs2_ratios,
        "sfeprapy-mcs2-ratios",
        {name: TIMBER.inputs[name] for name in _REPLACED if name != "section_factor"},
        without=("window_height", "beam_distance"),
    ),
)
