"""A study's model file and its helpers are its own, and are read as they are now."""

import importlib
import os
import py_compile
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from fireuq import analyses, uq
from fireuq.uq.sampling import checkpoint

STUDY = 'format = 1\nmodel = "model.py:f"\n[inputs]\nx = { dist = "uniform", min = 0.999, max = 1.001 }\n'
RETURN = "def f(x):\n    return K * x\n"
ADD = "import sys, pathlib\nsys.path.{}str(pathlib.Path(__file__).parent / 'lib'))\nfrom helper import K\n"
# Each has the file that holds K, and the other files.
LAYOUTS = {
    "beside": ("helper.py", {"model.py": "from helper import K\n" + RETURN}),
    "subfolder": ("lib/deep/helper.py", {"model.py": "import lib.deep.helper\nK = lib.deep.helper.K\n" + RETURN}),
    "package": (
        "lib/helper.py",
        {
            "model.py": "import lib\ndef f(x):\n    return lib.other.lib.K * x\n",
            "lib/__init__.py": "from .helper import K\nfrom . import other\n",
            "lib/other.py": "import lib\n",
        },
    ),
    "path first": ("lib/helper.py", {"model.py": ADD.format("insert(0, ") + RETURN}),
    "path last": ("lib/helper.py", {"model.py": ADD.format("append(") + RETURN}),
    "late": ("lib/helper.py", {"model.py": "def f(x):\n    from lib.helper import K\n    return K * x\n"}),
    "rare": (
        "lib/helper.py",
        {"model.py": "def f(x):\n if abs(x - 1) < 1e-9: return x\n from lib import helper\n return helper.K * x"},
    ),
    "by name": (
        "helper.py",
        {"model.py": "import importlib\ndef f(x):\n    return importlib.import_module('helper').K * x\n"},
    ),
    "data": ("k.txt", {"model.py": "exec(open(__file__.replace('model.py', 'k.txt')).read())\n" + RETURN}),
}


def write(folder, layout, value):
    holder, others = LAYOUTS[layout]
    for name, text in {"s.toml": STUDY, holder: f"K = {value}", **others}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        os.utime(folder / name, (1e9, 1e9))  # as if every edit fell within one second
    return folder / "s.toml"


def factor(study):
    return uq.evaluate(study, {"x": [2.0]})["output"][0] / 2


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_study_has_its_own_helpers_as_they_are_now(layout, tmp_path):
    path = list(sys.path)
    a, b = (analyses.load_study(write(tmp_path / name, layout, value)) for name, value in (("a", 11), ("b", 100)))
    assert [factor(a), factor(b), factor(a)] == [11, 100, 11]
    py_compile.compile(tmp_path / "a" / LAYOUTS[layout][0])
    assert factor(analyses.load_study(write(tmp_path / "a", layout, 55))) == 55
    assert sys.path == path and not {"helper", "lib"} & sys.modules.keys()


@pytest.mark.parametrize("layout", ["beside", "path first", "by name"])
def test_the_sessions_module_of_the_same_name_is_neither_used_nor_lost(layout, tmp_path, monkeypatch):
    own = ModuleType("helper")
    own.K, own.__file__ = 7, str(tmp_path / "helper.py")
    monkeypatch.setitem(sys.modules, "helper", own)
    assert factor(analyses.load_study(write(tmp_path / "a", layout, 11))) == 11
    assert sys.modules["helper"] is own


def test_an_input_from_another_study_leaves_this_one_its_helper(tmp_path):
    write(tmp_path / "a", "late", 11)
    path = write(tmp_path / "b", "late", 100)
    path.write_text(STUDY.partition("x =")[0] + 'x = { study = "../a/s.toml", n = 200 }')
    assert uq.monte_carlo(analyses.load_study(path), 200).quantile(0.5).value == pytest.approx(1100, rel=1e-3)


def test_a_study_that_was_loaded_before_an_edit_says_so(tmp_path):
    study = analyses.load_study(write(tmp_path, "beside", 11))
    assert "changed after" not in repr(uq.monte_carlo(study, 100))
    write(tmp_path, "beside", 55)
    assert "helper.py changed after this study was loaded" in repr(uq.monte_carlo(study, 100))


@pytest.mark.parametrize("layout", ["subfolder", "rare", "data"])
def test_a_run_is_not_resumed_after_an_edit(layout, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint.Checkpoint, "save_if_due", checkpoint.Checkpoint.save)

    def run(value):
        study = analyses.load_study(write(tmp_path, layout, value))
        return uq.monte_carlo(study, 100, chunk=100, checkpoint=tmp_path / "progress")

    run(11)
    assert run(11).summary["timing"]["resumed_samples"] == 100
    with pytest.raises(uq.InputError, match="different run"):
        run(55)


@pytest.mark.slow
def test_calibration_sees_a_change_behind_a_jitted_function(tmp_path):
    from fireuq.analyses.workflows.calibration import fire_tests, history_models, records

    (tmp_path / "m.py").write_text(
        "import jax\nK = [1.0]\nscaled = jax.jit(lambda x: K[0] * x)\n"
        "def f(time, gain):\n    return {'rise': scaled(gain) * time}\nf.K = K\n"
    )
    (tmp_path / "t.csv").write_text("time (s),rise\n" + "".join(f"{t},{t}\n" for t in range(20)))
    (tmp_path / "s.toml").write_text(
        'format = 1\nmodel = "m.py:f"\nparameters.g = { dist = "normal", mean = 1, sd = 1 }\ninputs.gain = "g"\n'
        '[[tests]]\nfile = "t.csv"\ntime = "time"\nfit = { rise = "rise" }\n'
    )
    study = analyses.load_study(tmp_path / "s.toml")
    model = history_models.history_model(study)
    record = records.read_record(fire_tests.parse(study.sections["tests"])[0], tmp_path, model)
    for value in (1.0, 3.0):
        model.function.__wrapped__.K[0] = value
        times, run, _ = history_models.runner(model, study, record)
        np.testing.assert_allclose(run({"gain": 2.0})["rise"], 2 * value * times)


@pytest.mark.slow
def test_helpers_reach_workers_that_cannot_see_the_files(tmp_path):
    from distributed import Client, LocalCluster

    local = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**local) as cluster, Client(cluster) as client:
        for value, layout in enumerate(LAYOUTS, 2):
            study = analyses.load_study(write(tmp_path / "here", layout, value))
            study.model.function.modules.sources()
            Path(tmp_path / "here").rename(tmp_path / f"gone-{value}")
            assert uq.monte_carlo(study, 64, client=client).quantile(0.5).value == pytest.approx(value, rel=1e-3)
        path = write(tmp_path / "pid", "beside", 1)
        path.with_name("model.py").write_text("import os\ndef f(x):\n    return x * os.getpid()\n")
        with pytest.raises(uq.InputError, match="another answer on a worker"):
            uq.monte_carlo(analyses.load_study(path), 64, client=client)


GUARDED = "import sys\nif {0!r} not in sys.path: sys.path.append({0!r})\nfrom common import K\n" + RETURN


@pytest.fixture
def library(tmp_path, monkeypatch):
    """Writes K into a folder that is on the session's path already, and gives the study."""
    (tmp_path / "shared").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "shared")
    path = write(tmp_path / "study", "beside", 0)
    path.with_name("model.py").write_text(GUARDED.format(str(tmp_path / "shared")))

    def library(value):
        (tmp_path / "shared" / "common.py").write_text(f"K = {value}")
        return path

    yield library
    sys.modules.pop("common", None)


def test_a_helper_on_the_sessions_path_is_fresh(library):
    assert [factor(analyses.load_study(library(value))) for value in (11, 22)] == [11, 22]
    assert "common" not in sys.modules


@pytest.mark.parametrize("loaded_before", [True, False])
def test_a_module_that_the_session_imported_is_named_once_it_is_stale(library, loaded_before, monkeypatch):
    def warnings(path):
        return " ".join(uq.monte_carlo(analyses.load_study(path), 64).warnings)

    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    path = library(11)
    common = importlib.import_module("common")
    assert not loaded_before or "common.py" not in warnings(path)
    assert "common.py has changed since your session imported it" in warnings(library(222))
    importlib.reload(common)
    assert "common.py" not in warnings(path) and factor(analyses.load_study(path)) == 222
