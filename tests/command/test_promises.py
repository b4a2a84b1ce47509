"""Nothing that a release offered has gone. tests/release holds the headers, example and names of each."""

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

RELEASES = ROOT / "tests" / "release"
LIBRARY = Path(VOLUTE).with_name("libvolute.so")
needs_plain_library = pytest.mark.skipif(SANITIZED, reason="a sanitized library needs a sanitized program")


@pytest.fixture(params=["2b5bc77", "8e09b72"])
def release(request):
    return RELEASES / request.param


@pytest.fixture
def names(release):
    return json.loads((release / "names.json").read_text())


def compiled_and_run(source, include):
    link = [f"-L{LIBRARY.parent}", f"-Wl,-rpath,{LIBRARY.parent}", "-lvolute", "-lm"]
    subprocess.run(["cc", "-Werror", f"-I{include}", source, "-o", "program", *link], check=True)
    return subprocess.check_output(["./program"], text=True)


def paths_in(value, prefix=""):
    if not isinstance(value, dict):
        return {prefix[1:]}
    return set().union(*(paths_in(item, f"{prefix}.{key}") for key, item in value.items()))


@needs_plain_library
def test_the_released_example_runs_on_this_library(release):
    assert "RMS error" in compiled_and_run(release / "reconstruct.c", release / "include")


@needs_plain_library
def test_functions_constants_and_struct_fields_are_as_released(release):
    headers = re.sub(
        r"/\*.*?\*/", "", "".join(p.read_text() for p in release.glob("include/volute/*.h")), flags=re.DOTALL
    )
    prototypes = re.findall(r"^VOLUTE_API ([^;]*?\b(volute_\w+)\([^;]*;)", headers, re.MULTILINE)
    values = re.findall(r"\bVOLUTE_\w+", " ".join(re.findall(r"enum \{(.*?)\}", headers, re.DOTALL)))
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", headers, re.DOTALL):
        for field in re.findall(r"(\w+)(?:\[\w+\])?[,;]", body):
            values += [f"offsetof({name}, {field})", f"sizeof((({name} *)0)->{field})"]
    assert len(prototypes) > 40 and len(values) > 200
    # Declaring a function again fails if its type has changed, and taking its address if it is not exported.
    lines = ["#include <stdio.h>", "#include <volute/volute.h>", *(text for text, _ in prototypes)]
    lines += [f"void *address_of_{name} = (void *){name};" for _, name in prototypes]
    lines += ["int main(void) {", *(f'printf("{value} %zu\\n", (size_t){value});' for value in values), "}"]
    Path("probe.c").write_text("\n".join(lines))
    assert compiled_and_run("probe.c", ROOT / "include") == compiled_and_run("probe.c", release / "include")


def test_each_command_keeps_its_options_and_their_choices(names):
    for command, options in names["options"].items():
        shown = volute(command, "--help").stdout
        offered = {
            name: set(words.split("|")) for name, words in re.findall(r"^  (?:-o, )?--(\S+) ?(\S*)", shown, re.M)
        }
        for name, words in options.items():
            assert offered[name] >= set(words), (command, name)


def test_the_report_keeps_its_fields(names):
    simulate("--size=16", "--coils=2")
    recon("sim.npz")
    assert paths_in(report()) >= set(names["report"])


def test_the_service_keeps_its_routes(names):
    simulate("--size=16")
    with serving() as server:
        scan = server.upload(("data", "sim.npz"))
        for route in names["routes"]:
            method, path = route.replace("/v1/scans/ID", scan).split()
            status = server.request(method, path).status
            assert status < 300 or (
                status in (400, 415) and path in ("/v1/recon", "/v1/scans", f"{scan}/velocity")
            ), route


@needs_plain_library
def test_python_keeps_its_names_and_keywords(names):
    shutil.copytree(ROOT / "python" / "volute", "volute")
    shutil.copy(LIBRARY, "volute")
    shutil.copy(LIBRARY.with_name("libvolute-io.so"), "volute")
    program = f"""
import dataclasses, inspect, volute
from volute._keywords import is_array
for keyword in {names["python keywords"]}:
    is_array(keyword)  # raises for a keyword that it does not know
for name, members in {names["python"]}.items():
    thing = eval("volute." + name)
    assert [p for p in inspect.signature(thing).parameters if p in members] == members, name
"""
    subprocess.run([sys.executable, "-c", program], check=True, env={**os.environ, "PYTHONPATH": "."})
