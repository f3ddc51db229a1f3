"""The manual's examples and the notebooks run, its links lead somewhere, and its reference pages are current."""

import os
import re
import runpy
import shlex
from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


def label(page):
    return page.relative_to(ROOT).with_suffix("").as_posix().removeprefix("docs/")


def examples(page):
    """Each block's marker, language and text."""
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [block for block in blocks if block[0] != "not run" and (block[0] or block[1] in ("sh", "python"))]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=label)
def test_the_examples_run(page, cli):
    blocks, names, ran = examples(page), {"__name__": "example"}, 0
    for marker, language, text in blocks:
        if marker.startswith("file: "):
            Path(marker.removeprefix("file: ")).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
            ran += 1
        else:
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("fireuq "):
                    cli(*shlex.split(line, comments=True)[1:])
                    ran += 1
    assert ran


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_notebooks_run_without_the_reference_files(path, tmp_path, request):
    notebook = nbformat.read(path, 4)
    if "cfast-room" in path.read_text("utf-8"):
        request.getfixturevalue("cfast")
    saved = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any({"text/html", "image/png"} & set(output.get("data", ())) for output in saved)
    client = nbclient.NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}})
    client.execute(env=os.environ | {"FIREUQ_SHARED": str(tmp_path / "absent")})
    fresh = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in saved + fresh if output.get("name") == "stderr"] == []


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], anchor


def test_the_readme_leads_to_every_page():
    """It lists each one, except that the validation summary lists the validation pages."""
    listed = {
        index.parent / file
        for index in (ROOT / "README.md", DOCS / "reference" / "validation" / "index.md")
        for file in re.findall(r"\]\(([^)#]+)", index.read_text("utf-8"))
    }
    assert [label(page) for page in PAGES[1:] if page not in listed] == []


def test_the_reference_pages_are_current():
    for file, page in runpy.run_path(DOCS / "generate.py")["PAGES"].items():
        assert (DOCS / "reference" / Path(file).name).read_text("utf-8") == page(), "run python docs/generate.py"


def test_the_validation_summary_covers_every_built_in_model():
    models = re.findall(r"(?m)^## (.*)", (DOCS / "reference" / "models.md").read_text("utf-8"))
    summary = (DOCS / "reference" / "validation" / "index.md").read_text("utf-8")
    assert models
    assert [name for name in models if f"`{name}`" not in summary] == []


@pytest.mark.parametrize("subject", ["performance", "validation"])
def test_each_benchmark_rewrites_its_own_section_and_no_other(subject):
    run = runpy.run_path(ROOT / "benchmarks" / "run.py")
    for script in run["scripts"](subject):
        text = run["page_of"](script).read_text("utf-8")
        section = text.split(f"<!-- {script.stem} -->\n")[1].split("<!-- ")[0].strip()
        assert run["replaced"](text, script.stem, "New \\1 figures.\n") == text.replace(section, "New \\1 figures.")
