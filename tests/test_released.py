"""The two promises: public names keep working, and released files keep opening. Never edit `released` but to add."""

import inspect
import json
import runpy
import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer
import xarray

from fireuq import analyses
from fireuq.analyses import registry
from fireuq.analyses.catalog.composition import every_input
from fireuq.analyses.cli import app
from fireuq.analyses.workflows.saved_results import result_kinds

RELEASED = Path(__file__).with_name("released")


def surface():
    """A line for each public name, argument, flag, study, and input, option and output of a built-in model."""
    pages = runpy.run_path(Path(__file__).parents[1] / "docs" / "generate.py")

    def arguments(item):
        if not pages["signature"](item):
            return []
        found = [each for each in inspect.signature(item).parameters.values() if each.name != "self"]
        return [f"{x.name}=" if x.kind is x.KEYWORD_ONLY else f"{i}:{x.name}" for i, x in enumerate(found, 1)]

    for section, items in pages["public"]().items():
        for name, item in items.items():
            yield name, [] if section == pages["RETURNED"] else arguments(item)
            for key, member in pages["members"](item).items():
                yield f"{name}.{key}", arguments(member)
    for name, command in typer.main.get_command(app).commands.items():
        yield f"fireuq {name}", [flag for parameter in command.params for flag in parameter.opts]
    yield "studies", list(registry.bundled_studies())
    for name in registry.summaries("model"):
        model = registry.find("model", name)
        yield f"model {name}", [*every_input(model), *model.options, *(f">{output}" for output in model.outputs)]


def test_the_public_names_and_flags_are_those_listed():
    lines = (line.partition(" | ") for line in (RELEASED / "public.txt").read_text("utf-8").splitlines())
    listed = {(name, word) for name, _, words in lines for word in ["", *words.split()]}
    present = {(name, word) for name, words in surface() for word in ["", *words]}
    assert listed - present == set(), "these were released, and must keep working"
    assert present - listed == set(), "list these in public.txt if they are to be public for ever"


def test_every_kind_of_result_has_a_saved_example():
    assert {path.stem for path in RELEASED.rglob("*.nc")} == set(result_kinds())


@pytest.mark.parametrize("path", sorted(RELEASED.rglob("*.nc")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_saved_result_opens_whole(path):
    result = analyses.load_result(path)
    with xarray.open_datatree(path, engine="h5netcdf") as raw:
        assert (result.kind, result.summary) == (path.stem, json.loads(raw.attrs["summary"]))
        assert result.study == json.loads(raw.attrs["study"])
        for key in json.loads(raw.attrs["arrays"]):
            np.testing.assert_array_equal(result.data[key], raw[f"data/{key}"])
    assert " ".join(result.headline()[0].split()[:3]) in repr(result)
    assert all(len(table.to_pandas()) == len(table.rows) for table in result.tables())


@pytest.mark.slow
def test_every_saved_result_goes_into_a_report(tmp_path):
    files = sorted(RELEASED.rglob("*.nc"))
    page = analyses.write_report(files, tmp_path / "all.html", export=["xlsx"])[0].read_text("utf-8")
    assert page.count("To repeat this result") >= len(files)


@pytest.mark.parametrize("path", sorted(RELEASED.rglob("*.toml")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_study_file_opens_whole(path):
    written, loaded = tomllib.loads(path.read_text("utf-8")), analyses.load_study(path).to_dict()
    for key, value in written.items():
        if isinstance(value, dict):
            assert {name: loaded[key][name] for name in value} == value
        else:
            assert loaded[key] == value


def test_a_store_of_runs_is_found_and_opens_whole():
    runs = analyses.stored_runs(analyses.load_study(RELEASED / "format-2" / "program" / "program.toml")).sort_values(
        "load"
    )
    np.testing.assert_array_equal(runs[["load", "peak"]], [[3.5, 410.5], [6, np.nan]])
    assert runs.failure.tolist() == ["", "had no result"]
