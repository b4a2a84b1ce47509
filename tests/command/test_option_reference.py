"""Keeps docs/options.md in step with the option tables."""

import re
import subprocess

from support import ROOT, VOLUTE, volute

PAGE = (ROOT / "docs" / "options.md").read_text()


def test_the_reference_is_not_stale():
    fresh = subprocess.check_output([ROOT / "scripts" / "list-options", VOLUTE], text=True)
    assert fresh == PAGE, "run: scripts/list-options > docs/options.md"


def test_each_command_has_all_its_options():
    for command in re.findall(r"^  ([a-z]+) ", volute("--help").stdout, re.MULTILINE):
        section = PAGE.split(f"\n## {command}\n")[1].split("\n## ")[0]
        for option in re.findall(r"^  (?:-o, )?(--\S+)", volute(command, "--help").stdout, re.MULTILINE):
            assert re.search(f"{option}[ `]", section), (command, option)
