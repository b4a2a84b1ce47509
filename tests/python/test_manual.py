"""Runs the manual's examples as they are written.

A page's fenced blocks of `sh` and `python` run in order, in one folder that holds only a simulated meas.dat and
spiral.seq, if RAW_FILES names a folder with those. Indented blocks show what cannot run here, such as an installation.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
# tests/command/test_tutorial.py runs the commands of these, and judges their images too.
JUDGED_ELSEWHERE = {"tutorial.md", "off-resonance.md", "gradients.md", "unknowns.md"}


def blocks_of(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)


def needs_running(page):
    return any(language == "python" or page.name not in JUDGED_ELSEWHERE for language, _ in blocks_of(page))


@pytest.mark.parametrize("page", filter(needs_running, sorted(DOCS.glob("*.md"))), ids=lambda page: page.stem)
def test_the_examples_run(page, tmp_path):
    for name in ("meas.dat", "spiral.seq") if "RAW_FILES" in os.environ else ():
        shutil.copy(Path(os.environ["RAW_FILES"], name), tmp_path)
    # One script runs them all, so that a block of Python sees the names of those before it.
    script = "import subprocess as _shell\n" + "".join(
        code if language == "python" else f"_shell.run(['bash', '-ec', {code!r}], check=True)\n"
        for language, code in blocks_of(page)
    )
    path = f"{Path(shutil.which(os.environ.get('VOLUTE', 'volute'))).parent}:{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env={**os.environ, "PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
