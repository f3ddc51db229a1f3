"""What importing fireuq does, and that one file adds a fire, a member, a family or a form of data."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(code, **how):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, **how).stdout


@pytest.mark.parametrize("use", ["uq.Gumbel(mean=1, sd=1).from_normal(early)", "models.iso_834(jnp.asarray(60.0))"])
def test_float64_although_jax_ran_first(use):
    code = f"import jax.numpy as jnp; early = jnp.ones(2); from fireuq import {use.split('.')[0]}; print({use}.dtype)"
    assert run(code).strip() == "float64"


def test_help_and_list_load_nothing_heavy():
    code = "import sys; from fireuq.analyses.cli import app; app(['list'], standalone_mode=False); print(*sys.modules)"
    assert not {"jax", "numpy", "pandas"} & set(run(code).split())


def test_the_version_is_the_installed_one(cli):
    assert cli("--version").stdout.split() == ["fireuq", version("fireuq")]


@pytest.mark.slow
def test_each_file_that_the_manual_shows_extends_a_copy_of_the_package(tmp_path):
    for part in ("uq", "models", "analyses"):
        shutil.copytree(ROOT / part, tmp_path / "fireuq" / part)
    page = (ROOT / "docs" / "extending.md").read_text("utf-8")
    files = re.findall(r"<!-- not run -->\n```python\n# (\S+)\n(.*?)```", page, re.DOTALL)
    assert len(files) == 4
    for name, text in files:
        (tmp_path / "fireuq" / name).write_text(text, "utf-8")
    (tmp_path / "s.toml").write_text(
        """format = 1
        model = "glazing"
        options = { fire = "plateau" }
        parameters = { heat = { dist = "logistic", loc = 900, scale = 50 } }
        inputs = { plateau_temperature = "heat", plateau_time = 30, breaking_temperature = 300 }
        data = [{ parameter = "heat", estimate = [950], standard_error = [1] }]
        """
    )
    code = """if True:
        import json
        from fireuq import analyses, uq
        study = analyses.load_study("s.toml")
        model = analyses.observed_model(study)
        margin = uq.evaluate(study)["glass_margin"][0]
        print(json.dumps([margin, study.parameters["heat"].moments(), list(model.named_vars)]))"""
    margin, moments, names = json.loads(run(code, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}))
    assert margin == pytest.approx(300 - 900)
    assert moments == pytest.approx([900, 50 * math.pi / math.sqrt(3)])
    assert names == ["heat", "data_1"]
