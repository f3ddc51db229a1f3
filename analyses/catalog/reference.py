"""A built-in model's inputs, options and outputs, from its declarations. The help and the manual both show these."""

from ...uq.errors import InputError, unknown
from ...uq.results.tables import Table
from ...uq.studies.checks import declared_kinds
from ...uq.studies.model import Input, Model, Option
from .. import registry
from .composition import every_input


def model_tables(name: str) -> list[Table]:
    fire = registry.find("fire", name)
    model = registry.find("model", name) or (
        fire and Model(fire, inputs=fire.declared(Input), options=fire.declared(Option), outputs=fire.outputs)
    )
    if model is None:
        raise InputError(unknown("model or fire", name, [*registry.summaries("model"), *registry.summaries("fire")]))
    kinds = declared_kinds(model)
    inputs = [
        [
            key,
            x.unit,
            x.range_text.removesuffix(x.unit).strip(),
            x.plausible_text.removesuffix(x.unit).strip(),
            "" if x.default is None else f"{x.default:g}",
            x.meaning,
        ]
        for key, x in every_input(model).items()
    ]
    options = [
        [
            key,
            ", ".join(map(str, x.choices)) or "true, false" * isinstance(x.default, bool),
            _written(x.default),
            x.meaning,
        ]
        for key, x in model.options.items()
    ]
    outputs = [[key, x.unit or ", ".join(x.labels), kinds[key], x.meaning] for key, x in model.outputs.items()]
    tables = [
        Table("Inputs", ["name", "unit", "range", "plausible", "default", "meaning"], inputs),
        Table("Options", ["name", "choices", "default", "meaning"], options),
        Table("Outputs", ["name", "unit", "kind", "meaning"], outputs),
    ]
    return [table for table in tables if table.rows]


def _written(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
