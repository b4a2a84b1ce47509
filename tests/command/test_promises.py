"""Nothing that a release offered has gone. tests/release holds its headers, its example and a list of its names."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from serving import serving
from support import ROOT, SANITIZED, VOLUTE, recon, report, simulate, volute

RELEASE = ROOT / "tests" / "release"
NAMES = json.loads((RELEASE / "names.json").read_text())
HEADERS = re.sub(r"/\*.*?\*/", "", "".join(p.read_text() for p in RELEASE.glob("include/volute/*.h")), flags=re.DOTALL)
LIBRARY = Path(VOLUTE).with_name("libvolute.so")
needs_plain_library = pytest.mark.skipif(SANITIZED, reason="a sanitized library needs a sanitized program")


def compiled_and_run(source, include):
    link = [f"-L{LIBRARY.parent}", f"-Wl,-rpath,{LIBRARY.parent}", "-lvolute", "-lm"]
    subprocess.run(["cc", "-Werror", f"-I{include}", source, "-o", "program", *link], check=True)
    return subprocess.check_output(["./program"], text=True)


def paths_in(value, prefix=""):
    if not isinstance(value, dict):
        return {prefix[1:]}
    return set().union(*(paths_in(item, f"{prefix}.{key}") for key, item in value.items()))


@needs_plain_library
def test_the_released_example_runs_on_this_library():
    assert "RMS error" in compiled_and_run(RELEASE / "reconstruct.c", RELEASE / "include")


@needs_plain_library
def test_functions_constants_and_struct_fields_are_as_released():
    prototypes = re.findall(r"^VOLUTE_API ([^;]*?\b(volute_\w+)\([^;]*;)", HEADERS, re.MULTILINE)
    values = re.findall(r"\bVOLUTE_\w+", " ".join(re.findall(r"enum \{(.*?)\}", HEADERS, re.DOTALL)))
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", HEADERS, re.DOTALL):
        for field in re.findall(r"(\w+)(?:\[\w+\])?[,;]", body):
            values += [f"offsetof({name}, {field})", f"sizeof((({name} *)0)->{field})"]
    assert len(prototypes) > 40 and len(values) > 200
    # Declaring a function again fails if its type has changed, and taking its address if it is not exported.
    lines = ["#include <stdio.h>", "#include <volute/volute.h>", *(text for text, _ in prototypes)]
    lines += [f"void *address_of_{name} = (void *){name};" for _, name in prototypes]
    lines += ["int main(void) {", *(f'printf("{value} %zu\\n", (size_t){value});' for value in values), "}"]
    Path("probe.c").write_text("\n".join(lines))
    assert compiled_and_run("probe.c", ROOT / "include") == compiled_and_run("probe.c", RELEASE / "include")


@pytest.mark.parametrize("command", NAMES["options"])
def test_a_command_keeps_its_options_and_their_choices(command):
    shown = volute(command, "--help").stdout
    offered = {name: set(words.split("|")) for name, words in re.findall(r"^  (?:-o, )?--(\S+) ?(\S*)", shown, re.M)}
    for name, words in NAMES["options"][command].items():
        assert offered[name] >= set(words), name


def test_the_report_keeps_its_fields():
    simulate("--size=16", "--coils=2")
    recon("sim.npz")
    assert paths_in(report()) >= set(NAMES["report"])


def test_the_service_keeps_its_routes():
    simulate("--size=16")
    with serving() as server:
        scan = server.upload(("data", "sim.npz"))
        for route in NAMES["routes"]:
            method, path = route.replace("/v1/scans/ID", scan).split()
            status = server.request(method, path).status
            assert status < 300 or (status in (400, 415) and path in ("/v1/recon", "/v1/scans")), route


@needs_plain_library
def test_python_keeps_its_names_and_keywords():
    shutil.copytree(ROOT / "python" / "volute", "volute")
    shutil.copy(LIBRARY, "volute")
    program = f"""
import dataclasses, inspect, volute
from volute._keywords import is_array
for keyword in {NAMES["python keywords"]}:
    is_array(keyword)  # raises for a keyword that it does not know
for name, members in {NAMES["python"]}.items():
    thing = eval("volute." + name)
    assert [p for p in inspect.signature(thing).parameters if p in members] == members, name
"""
    subprocess.run([sys.executable, "-c", program], check=True, env={**os.environ, "PYTHONPATH": "."})
