"""Writes the measured pages of the manual: `python benchmarks/run.py performance` or `validation`.

Each script in the folder of that name prints one section of Markdown, which replaces the text under the comment
`<!-- SCRIPT -->` in the pages of that name in `docs/reference`. To add a script, put its comment where its section
belongs. Each runs in a process of its own, so that its time and memory are its own. Name scripts after the first
argument to redo only their sections.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
REFERENCE = HERE.parent / "docs" / "reference"
PAGES = {"performance": "performance.md", "validation": "validation/*.md"}


def scripts(subject):
    return sorted((HERE / subject).glob("[!_]*.py"))


def page_of(script):
    """The page that holds a script's section."""
    marker = f"<!-- {script.stem} -->\n"
    found = [page for page in REFERENCE.glob(PAGES[script.parent.name]) if marker in page.read_text("utf-8")]
    if len(found) != 1:
        sys.exit(f"{marker.strip()} must stand in one page of {REFERENCE}, and it is in {len(found)}.")
    return found[0]


def replaced(text, name, section):
    """A page's text with a new section under the comment `name`."""
    pattern = rf"(<!-- {name} -->\n).*?(?=<!-- \w+ -->\n|\Z)"
    return re.sub(pattern, lambda old: f"{old[1]}{section.strip()}\n\n", text, flags=re.DOTALL).strip() + "\n"


def main(subject, *only):
    chosen = [script for script in scripts(subject) if not only or any(name in script.stem for name in only)]
    for script, page in [(script, page_of(script)) for script in chosen]:
        print(f"Running {script.name}", file=sys.stderr)
        path = os.pathsep.join(filter(None, [str(HERE), os.environ.get("PYTHONPATH")]))
        environment = os.environ | {"PYTHONPATH": path, "PYTHONUTF8": "1", "PYTHONDONTWRITEBYTECODE": "1"}
        printed = subprocess.check_output([sys.executable, script], env=environment, encoding="utf-8")
        page.write_text(replaced(page.read_text("utf-8"), script.stem, printed), "utf-8")
    if subject == "validation":
        print("If a figure has changed, update the summary in validation/index.md too.", file=sys.stderr)


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in PAGES:
        sys.exit(__doc__)
    main(*sys.argv[1:])
