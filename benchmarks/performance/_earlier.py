"""An earlier fireuq, installed from the git history beside this one."""

import io
import subprocess
import sys
import tarfile

from common import ROOT


def install(commit, folder):
    """Returns the folder to put on PYTHONPATH. The commit's dependencies are those already installed."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True)
    if archive.returncode:
        sys.exit(f"The commit {commit} is not in this clone's history: {archive.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        parts = [each for each in files if each.name.split("/")[0] in ("uq", "models", "analyses")]
        files.extractall(folder / "fireuq", parts, filter="data")
    return folder
