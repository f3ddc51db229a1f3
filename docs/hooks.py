"""MkDocs hooks that add the notebooks, with their saved outputs, and the API pages to the site."""

import html
import json
import re
import runpy
import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from fireuq import analyses, models, uq

DOCS = Path(__file__).parent
REFERENCE = runpy.run_path(str(DOCS / "generate.py"))


@cache
def source() -> tempfile.TemporaryDirectory:
    """A copy of the three packages under one `fireuq` folder, which is how mkdocstrings expects to find them."""
    folder = tempfile.TemporaryDirectory()
    for package in (analyses, models, uq):
        target = Path(folder.name, *package.__name__.split("."))
        shutil.copytree(package.__path__[0], target, ignore=shutil.ignore_patterns("__pycache__"))
    return folder


class NamedTuples(griffe.Extension):
    """Gives a named tuple the signature of its fields, as Griffe does for a dataclass."""

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        if "NamedTuple" in map(str, cls.bases):
            kind = griffe.ParameterKind.positional_or_keyword
            fields = [each for each in cls.attributes.values() if "property" not in each.labels]
            own = [griffe.Parameter(x.name, annotation=x.annotation, default=x.value, kind=kind) for x in fields]
            parameters = griffe.Parameters(griffe.Parameter("self", kind=kind), *own)
            cls.set_member("__init__", griffe.Function("__init__", parameters=parameters))


@event_priority(100)  # Before mkdocstrings reads its settings.
def on_config(config: MkDocsConfig) -> None:
    python = config.plugins["mkdocstrings"].config.handlers["python"]
    python["paths"] = [source().name]
    python["options"]["extensions"] = [f"{__file__}:NamedTuples"]


def on_files(files: Files, config: MkDocsConfig) -> None:
    notebooks = sorted((DOCS.parent / "notebooks").glob("*.ipynb"))
    pages = {f"getting-started/{path.stem}.md": notebook_page(path) for path in notebooks} | api_pages()
    for name, text in pages.items():
        if name in files.src_uris:
            files.remove(files.src_uris[name])
        files.append(File.generated(config, name, content=text))


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Point links to a notebook's file at its page, and show the file names that mark examples."""
    if not re.search(r"(?m)^(##|:::) ", markdown):
        page.meta["hide"] = ["toc"]  # It would be empty, and wide tables need the room.
    markdown = re.sub(r"\.\./notebooks/([\w-]+)\.ipynb", r"getting-started/\1.md", markdown)
    return re.sub(r"<!-- file: (\S+) -->\n```(\w+)", r'```\2 title="\1"', markdown)


def notebook_page(path: Path) -> str:
    parts = []
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        text = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            parts.append(text.replace("](../docs/", "](../"))
        else:
            parts.append(f"```python\n{text}\n```")
            parts += [f'<div class="output">\n{output_html(output)}\n</div>' for output in cell["outputs"]]
    return "\n\n".join([*parts, f"To run this notebook, open `notebooks/{path.name}` in Jupyter."])


def output_html(output: dict[str, Any]) -> str:
    forms = {kind: "".join(lines) for kind, lines in output.get("data", {"text/plain": output.get("text")}).items()}
    if "text/html" in forms:
        return forms["text/html"]
    if "image/png" in forms:
        return f'<img alt="The plot that the code above draws" src="data:image/png;base64,{forms["image/png"]}">'
    return f"<pre><code>{html.escape(forms['text/plain'])}</code></pre>"


def api_pages() -> dict[str, str]:
    """A page for each part of the public API, and an index in place of the plain listing."""
    pages = {}
    index = [
        "# Python API",
        "These pages hold all of the public API: `from fireuq import analyses, models, uq`."
        " Whatever is not listed here is internal, and may change.",
    ]
    for section, items in REFERENCE["public"]().items():
        returned = section == REFERENCE["RETURNED"]
        file = f"api/{'returned' if returned else section}.md"
        paths = {
            name: f"{x.__module__}.{x.__qualname__}" if returned else f"fireuq.{name}" for name, x in items.items()
        }
        entries = [api_entry(name, item, paths[name], returned) for name, item in items.items()]
        pages[f"reference/{file}"] = "\n\n".join([f"# {section}", *entries])
        links = (f"[{name.rpartition('.')[2]}]({file}#{path})" for name, path in paths.items())
        index += [f"## [{section}]({file})", ", ".join(links)]
    return pages | {"reference/python-api.md": "\n\n".join(index)}


def api_entry(name: str, item: Any, path: str, returned: bool) -> str:
    constructed = not returned and bool(REFERENCE["signature"](item))
    options = {
        "heading": name,
        "toc_label": name.rpartition(".")[2],
        "members": list(REFERENCE["members"](item)),
        "inherited_members": list(REFERENCE["members"](item)),
        "merge_init_into_class": constructed,
    }
    keys = f"\n\nIts keys are {', '.join(f'`{key}`' for key in item)}." if isinstance(item, dict) else ""
    return f"::: {path}\n    options: {json.dumps(options)}{keys}"
